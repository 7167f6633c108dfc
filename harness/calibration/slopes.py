"""How the residuals change with one parameter, on an FMU whose solver adds noise of its own.

Three points a probe apart give a first and a second difference. On a smooth model the second is
far the smaller. Where it is not, the first is mostly noise, and a longer probe is tried.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..basics.arrays import Floats

PROBES = (1e-4, 1e-3, 1e-2, 1e-1)  # of a parameter's size
CLEAN = 0.05  # the second difference, as a share of the first
DROWNED = 1.0  # noise alone gives about 3

Moved = Callable[[float], Floats | None]  # the residuals so many sizes away, if that is allowed


class Probe(NamedTuple):
    length: float  # in sizes
    roughness: float  # the second difference over the first; infinite where nothing changes
    slope: Floats  # for each size

    @property
    def is_drowned(self) -> bool:
        return DROWNED < self.roughness < math.inf


def measured_probe(here: Floats, moved: Moved) -> Probe:
    """The shortest probe that stands out of the noise, or else the one that comes nearest."""
    best = Probe(PROBES[0], math.inf, np.zeros(len(here)))
    for length in PROBES:
        if points := _three_points(here, moved, length):
            first = (points[2] - points[0]) / 2
            second = points[2] - 2 * points[1] + points[0]
            if first.any():
                roughness = float(np.linalg.norm(second) / np.linalg.norm(first))
                if roughness < best.roughness:
                    best = Probe(length, roughness, first / length)
        if best.roughness <= CLEAN:
            break
    return best


def slope(here: Floats, moved: Moved, length: float) -> Floats:
    """For each size. A long probe goes to both sides, since the model's curve would bias it."""
    above = moved(length)
    below = moved(-length) if above is None or length > PROBES[0] else None
    if above is not None and below is not None:
        return (above - below) / (2 * length)
    if above is not None:
        return (above - here) / length
    return np.zeros(len(here)) if below is None else (here - below) / length


def _three_points(here: Floats, moved: Moved, length: float) -> tuple[Floats, ...] | None:
    """In rising order: around `here`, or on one side of it at a bound."""
    above, below = moved(length), moved(-length)
    if above is not None and below is not None:
        return below, here, above
    if above is not None and (beyond := moved(2 * length)) is not None:
        return here, above, beyond
    if below is not None and (beyond := moved(-2 * length)) is not None:
        return beyond, below, here
    return None
