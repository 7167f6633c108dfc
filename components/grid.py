"""Splits and joins the cells of a layered tank, once each has a share of its own.

Near an outlet that flows, the cells are kept thin. Otherwise it would read one thick cell after the
other, and a front would leave in steps.
"""

import math

from .cells import HAIR, MOST_CELLS, Cells, blend

THINNEST = 0.125  # layers: the most that a cell holds at an outlet
THICKENING = 0.5  # and how much more for each layer that it is away
CELLS_AT_ENDS = 8  # beyond two for each layer
CELLS_AT_AN_OUTLET = 8
LAST_RESORT = 1e30  # K2: joining these is worse than any mixing
NOWHERE = -1e9  # the depth of an outlet that rests


class Grid(Cells):
    def loosen(self) -> None:
        """Give each cell a share of its own."""
        if self.count == 0.0:
            for i in range(self.n_layers + 1):
                self.share[i] = self.fill(i)
            self.count = self.n_layers + 1.0
            self.tidy(NOWHERE, NOWHERE)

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

    def slope(self, i: int) -> float:
        """Within a cell, in K for each layer down. Neither of its edges passes a neighbour."""
        if i == 0 or i == self.last():
            return 0.0
        upper = self.cell[i] - self.cell[i - 1]
        lower = self.cell[i + 1] - self.cell[i]
        if upper * lower <= 0.0:
            return 0.0
        across = (upper + lower) / (self.share[i] + (self.share[i - 1] + self.share[i + 1]) / 2.0)
        most = 2.0 * (upper if abs(upper) < abs(lower) else lower) / self.share[i]
        return across if abs(across) < abs(most) else most

    def tidy(self, outlet: float, other: float) -> None:
        """Takes the depths of the two outlets, or NOWHERE."""
        kept = 0
        for i in range(self.last() + 1):
            if self.share[i] > 0.0:
                self.cell[kept] = self.cell[i]
                self.share[kept] = self.share[i]
                kept += 1
        self.count = float(max(kept, 1))
        allowed = 2 * self.n_layers + CELLS_AT_ENDS
        # Some pairs are always smaller than this, even beside two fronts.
        largest = 2.0 * self.n_layers / (allowed - 6)
        allowed += self.thin_out(outlet) + self.thin_out(other)
        for _ in range(self.last() + 1 - allowed):
            self.join(self.cheapest_pair(largest, outlet, other))

    def thin_out(self, outlet: float) -> int:
        """Halve the cells that are too thick for this outlet. Returns how many more it may have."""
        if outlet == NOWHERE:
            return 0
        i = 0
        top = 0.0
        for _ in range(2 * MOST_CELLS):
            if i > self.last() or self.count >= MOST_CELLS or top > outlet + 2.0 / THICKENING:
                break
            share = self.share[i]
            if share > THINNEST and share > thickest(top, top + share, outlet):
                change = self.slope(i) * share / 4.0
                self.insert(i + 1, share / 2.0, self.cell[i] + change)
                self.cell[i] -= change
                self.share[i] = share / 2.0
            else:
                top += share
                i += 1
        return CELLS_AT_AN_OUTLET

    def cheapest_pair(self, largest: float, outlet: float, other: float) -> int:
        """The upper of the two neighbours that would mix least."""
        best = 0
        least = math.inf
        top = 0.0
        for i in range(self.last()):
            both = self.share[i] + self.share[i + 1]
            if both <= largest:
                step = self.cell[i] - self.cell[i + 1]
                mixed = self.share[i] * self.share[i + 1] / both * step * step
                if mixed < least:
                    bottom = top + both
                    if both > min(thickest(top, bottom, outlet), thickest(top, bottom, other)):
                        mixed = LAST_RESORT * (1.0 + both)
                    if mixed < least:
                        best = i
                        least = mixed
            top += self.share[i]
        return best

    def join(self, upper: int) -> None:
        both = self.share[upper] + self.share[upper + 1]
        lower_share = self.share[upper + 1] / both
        self.cell[upper] = blend(self.cell[upper], self.cell[upper + 1], lower_share)
        self.share[upper] = both
        for i in range(upper + 1, self.last()):
            self.cell[i] = self.cell[i + 1]
            self.share[i] = self.share[i + 1]
        self.count -= 1.0


def thickest(top: float, bottom: float, outlet: float) -> float:
    """The most layers that a cell between these depths may hold. None may straddle the outlet."""
    if top + HAIR < outlet < bottom - HAIR:
        return THINNEST / 2.0
    return THINNEST + THICKENING * max(top - outlet, outlet - bottom) + HAIR
