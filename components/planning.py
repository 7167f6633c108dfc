"""What a model tells an optimizer beyond its energy balance. All of it is linear, and in SI."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

WITHIN = 0.004  # of the best power; chords are added until they are this near
MOST_CHORDS = 12


class PowerLimit(NamedTuple):
    """What a port adds to the level, or draws from it, is at most

        constant + per_ice (energy below the knee) + per_warm (energy above the knee)

    The constant is in W and grows with the store, and the slopes are in W/J. A limit that `shuts`
    can fall below zero, and the port is then shut.
    """

    charges: bool
    constant: float
    per_ice: float
    per_warm: float
    shuts: bool = False


class TemperatureLine(NamedTuple):
    """A temperature in K at the knee, and its rise in K for each J above that."""

    at_knee: float
    slope: float


def chords(curve: Callable[[float], float]) -> list[tuple[float, float]]:
    """The constant and the slope of each of the lines that follow a concave curve from 0 to 1."""
    points = [0.0, 1.0]
    best = max(abs(curve(x)) for x in points)
    while len(points) <= MOST_CHORDS:
        gaps = [curve((a + b) / 2) - (curve(a) + curve(b)) / 2 for a, b in pairwise(points)]
        if max(gaps) <= WITHIN * best:
            break
        worst = gaps.index(max(gaps))
        points.insert(worst + 1, (points[worst] + points[worst + 1]) / 2)
    lines = []
    for a, b in pairwise(points):
        slope = (curve(b) - curve(a)) / (b - a)
        lines.append((curve(a) - slope * a, slope))
    return lines
