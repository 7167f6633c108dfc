"""The water of a layered tank as a stack of cells, and what happens to it at rest.

Depths and amounts are in layers, from the lid down. As long as all water moves together, there are
n_layers + 1 cells: the first is partly filled, the last holds the rest of a layer, and the others
are whole. Once only a part of it moves, or it is stirred,
each cell has a `share` of its own.
"""

import math

from .variables import KELVIN, ONE, Declarations, added, grown, internal

MOST_LAYERS = 100
MOST_CELLS = 2 * MOST_LAYERS + 48  # with those at the outlets, and all that a part of a step adds
HAIR = 1e-9  # layers; a port this near to a cell's edge is on it
NEGLIGIBLE = 1e-200  # less than this could round to zero when divided into parts


class Cells(Declarations):
    cell: list[float] = grown(5, MOST_CELLS, internal(KELVIN, "Cells from the top", size=101))
    top_fill: float = internal(ONE, "Share of a layer that the first cell holds")
    share: list[float] = grown(5, MOST_CELLS, added(3, internal(ONE, "Layers in each", size=101)))
    count: float = added(3, internal(ONE, "Cells that have a share; 0 while top_fill gives them"))

    n_layers: int
    temp_env: float

    def depth_of(self, height: float) -> float:
        return (1.0 - height) * self.n_layers

    def last(self) -> int:
        return int(self.count) - 1 if self.count > 0.0 else self.n_layers

    def fill(self, i: int) -> float:
        """The layers that a cell holds."""
        if self.count > 0.0:
            return self.share[i]
        if i == 0:
            return self.top_fill
        return 1.0 - self.top_fill if i == self.n_layers else 1.0

    def cool(self, wall: float, lid: float) -> float:
        """Decay toward the surroundings; returns the loss in kelvin of one layer."""
        lost = 0.0
        depth = 0.0
        lowest = self.n_layers - 1.0
        for i in range(self.last() + 1):
            # Lid and floor each act on one layer's worth of water, however thin the end cell is.
            fill = self.fill(i)
            exposed = 0.0
            if depth < 1.0 or depth + fill > lowest:
                exposed = inside(depth, fill, 0.0, 1.0) + inside(depth, fill, lowest, math.inf)
            drop = (self.temp_env - self.cell[i]) * math.expm1(-wall - lid * exposed)
            self.cell[i] -= drop
            lost += drop * fill
            depth += fill
        return lost

    def mix_inversions(self) -> None:
        """Pool neighbours, from the top down, until no pool is colder than the next."""
        n = self.last()
        mass = [0.0] * MOST_CELLS  # of the pool that ends in each cell
        start = [0.0] * MOST_CELLS  # that pool's first cell
        mixed = False
        for i in range(n + 1):
            mass[i] = self.fill(i)
            first = i
            for _ in range(i):
                above = first - 1
                if first == 0 or self.cell[above] >= self.cell[i]:
                    break
                mass[i] += mass[above]
                self.cell[i] = blend(self.cell[i], self.cell[above], mass[above] / mass[i])
                first = int(start[above])
                mixed = True
            start[i] = first
        if mixed:
            last = n
            for i in range(n - 1, -1, -1):
                if i < start[last]:
                    last = i
                self.cell[i] = self.cell[last]

    def temp_at(self, depth: float) -> float:
        """The temperature `depth` layers below the lid.

        Within a cell it follows the gentler of the slopes to its neighbours, which reads a smooth
        profile well and leaves a sharp front sharp.
        """
        i = 0
        top = 0.0
        if self.count > 0.0:
            for _ in range(self.last()):
                if top + self.share[i] > depth:
                    break
                top += self.share[i]
                i += 1
        else:
            position = depth + 1.0 - self.top_fill
            i = int(position) if position < self.n_layers else self.n_layers
            top = i - 1.0 + self.top_fill
        if i == 0 or i == self.last():
            return self.cell[i]
        fill = self.fill(i)
        upper = (self.cell[i - 1] - self.cell[i]) * 2.0 / (fill + self.fill(i - 1))
        lower = (self.cell[i] - self.cell[i + 1]) * 2.0 / (fill + self.fill(i + 1))
        return self.cell[i] - max(min(upper, lower), 0.0) * (depth - top - fill / 2.0)


def inside(depth: float, fill: float, top: float, bottom: float) -> float:
    """The share of a cell that lies between two depths."""
    if depth >= top and depth + fill <= bottom:
        return 1.0
    overlap = min(depth + fill, bottom) - max(depth, top)
    return min(overlap / fill, 1.0) if overlap > 0.0 else 0.0


def blend(first: float, second: float, share: float) -> float:
    """The mean of two temperatures, with `share` of the second."""
    return second if share >= 1.0 else first + (second - first) * share
