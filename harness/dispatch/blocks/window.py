"""What a program is told before each solve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...loop import Level
from ...network import Schedule, View

States = Mapping[type[Any], Any]
"""Of the linking blocks, by their class."""


class TerminalValue(NamedTuple):
    """What a kWh is worth that a window leaves in a storage.

    Between the falling `edges`, in kWh, and beyond them, it is worth the rising `slopes`. At the
    `anchor` it is worth `price`; `margin` more below it, and less above.
    """

    anchor: float
    price: float
    margin: float
    edges: Floats
    slopes: Floats

    def pieces(self) -> tuple[Floats, Floats]:
        """The widths of the pieces below the anchor and above it, and what a kWh costs in each."""
        edges = np.concatenate([[math.inf], self.edges, [-math.inf]])
        widths = -np.diff([np.minimum(edges, self.anchor), np.maximum(edges, self.anchor)])
        below = np.maximum(self.slopes, self.price + self.margin)
        return widths, np.array([below, -np.minimum(self.slopes, self.price - self.margin)])

    def level_at(self, worth: float) -> float:
        """In kWh: below it a kWh is worth this or more, and above it less."""
        edges = [math.inf, *self.edges.tolist(), -math.inf]
        level: float = edges[self.slopes.searchsorted(worth)]
        if worth > self.price + self.margin:
            return min(level, self.anchor)
        return max(level, self.anchor) if worth <= self.price - self.margin else self.anchor

    def cost_of(self, levels: Floats) -> Floats:
        """Of ending at these levels, and not at the anchor."""
        edges = np.concatenate([[math.inf], self.edges, [-math.inf]])
        tops, bottoms = edges[:-1], edges[1:]
        gained = np.clip(levels[:, None], bottoms, tops) - np.clip(self.anchor, bottoms, tops)
        below, above = self.pieces()[1]
        return np.asarray(np.maximum(-gained, 0.0) @ below + np.maximum(gained, 0.0) @ above)


class Margin(NamedTuple):
    """What it costs to leave a storage near a limit. Each field is by side, the lower first."""

    limits: Sequence[float]  # kWh
    widths: Floats  # kWh, by piece, from the limit inwards
    costs: Floats  # of a kWh that is lacking, by piece and step

    def cost_of(self, step: int, levels: Floats) -> Floats:
        """Of having these levels after a step."""
        cost = np.zeros(len(levels))
        for inwards, limit, widths, costs in zip(
            (1, -1), self.limits, self.widths, self.costs, strict=True
        ):
            lacking = widths.cumsum() - inwards * (levels[:, None] - limit)
            cost += np.clip(lacking, 0.0, [math.inf, *widths[1:]]) @ costs[:, step]
        return cost


@dataclass(slots=True)
class Window:
    """The steps to plan, and what is known when they begin. The mappings are by storage."""

    view: View
    states: States
    expected_peaks: Sequence[Floats] = ()  # kW, for each peak charge and each of its periods
    levels: Mapping[str, Level] = field(default_factory=dict)
    targets: Mapping[str, float | None] = field(default_factory=dict)  # kWh; None leaves it free
    is_final: bool = True  # whether the targets are to be met at its end
    terminal_values: Mapping[str, TerminalValue] = field(default_factory=dict)
    margins: Mapping[str, Margin] = field(default_factory=dict)
    planned: Schedule | None = None  # where a plan's step is settled, that plan from this step on
