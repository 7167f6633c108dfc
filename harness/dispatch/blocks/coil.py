"""The power of an ice store's coil, which depends on how much ice there is.

    q <= W (1 - exp(-UA(x) / W)) |T_in - T|,  with x and T at the step's mean level

That is concave in x, so chords bound it from below. With no ice it is linear in T. The coil grows
with the store, so in sizing the chords' constants are multiples of the capacity.
"""

import math
from itertools import pairwise

import numpy as np

from components.balance import LumpedStorage
from components.ice_coil import PlannedCoil
from components.variables import FREEZING

from ...network.parts import KW, KWH
from ...series.arrays import Indices
from ..solver import ranks
from ..solver.either_or import Pair
from .store import Coefficients, Store

WITHIN = 0.004  # of the coil's best power; chords are added until they are this near
MOST_CHORDS = 12


def limit_by_coil(store: Store, capacity: Indices | None = None) -> None:
    model, c, program = store.model, store.c, store.program
    if not isinstance(model, PlannedCoil):
        return
    ends = [store.before, store.before + 1]
    # Water that is warmer than the glycol shuts the port, and must not be forbidden by that.
    warmest = max(model.temp_max, model.temp_start) > model.temp_melt
    beyond = program.columns(len(store.q_in), rank=0.0 if warmest else ranks.IMPOSSIBLE)
    store.pairs = [*store.pairs, *[Pair(store.q_in, beyond, pays=False)] * warmest]
    for melts, flow, stored in (
        (True, store.q_in, c.gain_in),
        (False, store.q_out, 1 / c.gain_out),
    ):
        points = _corners(model, melts)
        per_warm = _passes(model, 0.0, melts) * KWH / model.per_kelvin() * (-1 if melts else 1)
        for (x0, q0), (x1, q1) in pairwise((x, _power(model, x, melts)) for x in points):
            slope = (q1 - q0) / (x1 - x0)
            constant = q0 - slope * x0
            rows = program.rows(len(flow), -math.inf, constant if capacity is None else 0.0)
            program.enter(rows, flow, stored)
            program.enter(rows, store.warm[ends], -per_warm / 2)
            if melts:
                program.enter(rows, beyond, -1.0)
            if c.knee:
                program.enter(rows, store.ice[ends], -slope / c.knee / 2)
            if capacity is not None:
                program.enter(rows, capacity, -constant / c.capacity)


def usual_powers(model: LumpedStorage, c: Coefficients) -> tuple[float, float]:
    """In and out, in kW; through a coil, with half the ice."""
    if not isinstance(model, PlannedCoil):
        return c.in_max, c.out_max
    return min(c.in_max, _power(model, 0.5, True)), min(c.out_max, _power(model, 0.5, False))


def _passes(model: PlannedCoil, x: float, melts: bool) -> float:
    return model.passes(model.m_flow_max * model.fluid_heat_capacity, x, melts) / KW


def _power(model: PlannedCoil, x: float, melts: bool) -> float:
    lift = model.temp_melt - FREEZING if melts else FREEZING - model.temp_freeze
    return _passes(model, x, melts) * lift


def _corners(model: PlannedCoil, melts: bool) -> list[float]:
    """The shares of ice between which the chords run: the worst one is halved, again and again."""
    points = [0.0, 1.0]
    best = max(abs(_power(model, x, melts)) for x in points)
    while len(points) <= MOST_CHORDS:
        gaps = [
            _power(model, (a + b) / 2, melts)
            - (_power(model, a, melts) + _power(model, b, melts)) / 2
            for a, b in pairwise(points)
        ]
        if gaps[worst := int(np.argmax(gaps))] <= WITHIN * best:
            break
        points.insert(worst + 1, (points[worst] + points[worst + 1]) / 2)
    return points
