"""Moves the water of a layered tank as a plug. The cells move with it, so nothing is smeared."""

from .cells import blend, inside
from .grid import Grid


class PlugFlow(Grid):
    # All of the water at once

    def top_layer(self) -> float:
        return blend(self.cell[1], self.cell[0], self.top_fill)

    def bottom_layer(self) -> float:
        return blend(self.cell[self.n_layers], self.cell[self.n_layers - 1], self.top_fill)

    def displace(self, layers: float, down: bool, inlet: float) -> float:
        """Push water through the tank, and return the mean temperature of what leaves."""
        n = self.n_layers
        first = 0 if down else n
        last = n - first
        way = 1 if down else -1
        filled = self.fill(first)
        left = layers
        above_inlet = 0.0
        # After n + 1 cells the tank is flushed, and the rest leaves as it came.
        for _ in range(n + 1):
            if filled >= 1.0:
                for k in range(n):
                    self.cell[last - way * k] = self.cell[last - way * (k + 1)]
                filled = 0.0
            moved = min(left, 1.0 - filled)
            above_inlet += moved * (self.cell[last] - inlet)
            filled += moved
            self.cell[first] = blend(self.cell[first], inlet, moved / filled)
            left -= moved
            if left <= 0.0:
                break
        self.top_fill = filled if down else 1.0 - filled
        return inlet + above_inlet / layers

    # A part of it

    def push(self, inlet: float, outlet: float, layers: float, temp: float) -> float:
        """Move the water between two depths, and return the mean temperature of what leaves."""
        down = inlet < outlet
        first = self.split(min(inlet, outlet))
        stop = self.split(max(inlet, outlet))
        left = layers
        above_inlet = 0.0
        for k in range(stop - first):
            i = stop - 1 - k if down else first + k
            taken = min(left, self.share[i])
            leaves = self.cell[i]
            if taken < self.share[i]:
                rise = self.slope(i) if down else -self.slope(i)  # toward the outlet
                leaves += rise * (self.share[i] - taken) / 2.0
                self.cell[i] -= rise * taken / 2.0
            above_inlet += taken * (leaves - temp)
            self.share[i] -= taken
            left -= taken
            if left <= 0.0:
                break
        # What is left has flushed the span, and leaves as it came.
        self.insert(first if down else stop, layers - max(left, 0.0), temp)
        return temp + above_inlet / layers

    def heat(self, depth: float, kelvin: float) -> None:
        """Warm the layer that lies just above a depth."""
        bottom = max(depth, 1.0)
        self.split(bottom)
        top = 0.0
        for i in range(self.last() + 1):
            self.cell[i] += kelvin * inside(top, self.share[i], bottom - 1.0, bottom)
            top += self.share[i]
