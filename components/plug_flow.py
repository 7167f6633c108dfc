"""Moves the water of a layered tank as a plug. The cells move with it, so nothing is smeared."""

import math

from .cells import MOST_CELLS, Cells, blend, inside

HAIR = 1e-9  # layers; a port this near to a cell's edge is on it
SPARE_CELLS = 8  # that one part of a step may add


class PlugFlow(Cells):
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

    def loosen(self) -> None:
        """Give each cell a share of its own."""
        if self.count == 0.0:
            for i in range(self.n_layers + 1):
                self.share[i] = self.fill(i)
            self.count = self.n_layers + 1.0
            self.tidy()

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
            above_inlet += taken * (self.cell[i] - temp)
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

    def split(self, depth: float) -> int:
        """Put the edge of a cell at this depth, and return the first cell below it."""
        top = 0.0
        for i in range(self.last() + 1):
            if top >= depth - HAIR:
                return i
            below = top + self.share[i] - depth
            if below > HAIR:
                self.share[i] -= below
                self.insert(i + 1, below, self.cell[i])
                return i + 1
            top += self.share[i]
        return self.last() + 1

    def insert(self, at: int, layers: float, temp: float) -> None:
        if self.count < MOST_CELLS:
            for i in range(self.last(), at - 1, -1):
                self.cell[i + 1] = self.cell[i]
                self.share[i + 1] = self.share[i]
            self.cell[at] = temp
            self.share[at] = layers
            self.count += 1.0

    def tidy(self) -> None:
        """Drop empty cells, and join those that mix least until few enough are left."""
        kept = 0
        for i in range(self.last() + 1):
            if self.share[i] > 0.0:
                self.cell[kept] = self.cell[i]
                self.share[kept] = self.share[i]
                kept += 1
        self.count = float(max(kept, 1))
        allowed = min(2 * self.n_layers + SPARE_CELLS, MOST_CELLS - SPARE_CELLS)
        # Some pairs are always smaller than this, even beside two fronts.
        largest = 2.0 * self.n_layers / (allowed - 6)
        for _ in range(kept - allowed):
            best = 0
            least = math.inf
            for i in range(self.last()):
                both = self.share[i] + self.share[i + 1]
                if both <= largest:
                    step = self.cell[i] - self.cell[i + 1]
                    mixed = self.share[i] * self.share[i + 1] / both * step * step
                    if mixed < least:
                        best = i
                        least = mixed
            both = self.share[best] + self.share[best + 1]
            self.cell[best] = blend(
                self.cell[best], self.cell[best + 1], self.share[best + 1] / both
            )
            self.share[best] = both
            for i in range(best + 1, self.last()):
                self.cell[i] = self.cell[i + 1]
                self.share[i] = self.share[i + 1]
            self.count -= 1.0
