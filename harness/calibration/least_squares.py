"""Bounded least squares, and what its Jacobian says that the data cannot tell."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Floats
from ..hosting.fmu import FmuFailure
from .quantity import Quantity
from .slopes import Moved, Probe, measured_probe, slope

MOST_ROUNDS = 100
MOST_STARTS = 5
NUDGE = 0.03  # of its size: if that much of one parameter fits better, the solver had stalled
BETTER = 0.995  # of the sum of squares
NEAR = 1e-3  # of its size, a parameter is on its bound
SILENT = 1e-7  # of the spread: changing a parameter by its own size does less than this
ALIKE = 0.05  # the share of a parameter's effect that no mix of the others has
FAR = 1e5  # sizes away, a bound would only distort the solver's scaling


@dataclass(frozen=True)
class Unknown:
    name: str
    quantity: Quantity
    start: float
    low: float
    high: float

    def size(self, value: float) -> float:
        """What counts as a large change. A temperature's zero is arbitrary."""
        if self.quantity.is_temperature:
            return 10.0
        if self.high - self.low <= 1:
            return self.high - self.low
        return max(abs(value), 0.1 * abs(self.start)) or min(self.high - self.low, 1.0)


class LeastSquares:
    def __init__(
        self, unknowns: list[Unknown], residuals: Callable[[Mapping[str, float]], Floats]
    ) -> None:
        self.unknowns, self._residuals = unknowns, residuals
        self.values = np.array([u.start for u in unknowns], float)
        self.low, self.high = np.array([(u.low, u.high) for u in unknowns]).T
        self._last = self.values, residuals(self.named(self.values))
        self._probes: list[Probe] = []  # at `values`
        self._settled = self._stalled = False

    def named(self, values: Floats) -> dict[str, float]:
        return dict(zip((u.name for u in self.unknowns), values.tolist(), strict=True))

    def _sizes(self, values: Floats) -> Floats:
        return np.array([u.size(value) for u, value in zip(self.unknowns, values, strict=True)])

    def residuals(self, values: Floats) -> Floats:
        """NaN where the FMU refuses these values, from which the solver draws back."""
        if not np.array_equal(values, self._last[0]):
            try:
                self._last = values, self._residuals(self.named(values))
            except FmuFailure:
                return np.full(len(self._last[1]), np.nan)
        return self._last[1]

    def _moved(self, values: Floats, number: int) -> Moved:
        size = self._sizes(values)[number]

        def residuals_at(sizes_away: float) -> Floats | None:
            moved = values.copy()
            moved[number] += sizes_away * size
            if not self.low[number] <= moved[number] <= self.high[number]:
                return None
            found = self.residuals(moved)
            return found if np.isfinite(found).all() else None

        return residuals_at

    def _measure_probes(self) -> None:
        here, numbers = self.residuals(self.values), range(len(self.values))
        self._probes = [measured_probe(here, self._moved(self.values, i)) for i in numbers]

    def _have_effect(self) -> NDArray[np.bool_]:
        effects = [math.sqrt(np.mean(probe.slope**2)) for probe in self._probes]
        return np.array(effects) > SILENT

    def solve(self, tell: Callable[[int], None]) -> None:
        """What has no effect keeps its first guess. It may gain one once the others have moved."""
        rounds = itertools.count()
        self._measure_probes()
        for _ in range(MOST_STARTS):
            free, used = self._have_effect(), self._probes
            self._settled = not free.any() or self._descend(free, lambda: tell(next(rounds)))
            self._stalled = self._settled and self._nudge(free)
            self._measure_probes()
            was_too_short = any(
                now.length > 10 * then.length for now, then in zip(self._probes, used, strict=True)
            )
            if not (self._stalled or was_too_short or (self._have_effect() & ~free).any()):
                return

    def _descend(self, free: NDArray[np.bool_], tick: Callable[[], None]) -> bool:
        """Move the `free` values, counted in sizes from 1. True if they have settled."""
        from scipy.optimize import least_squares

        start, sizes = self.values, self._sizes(self.values)

        def values_of(x: Floats) -> Floats:
            values = start.copy()
            values[free] += (x - 1) * sizes[free]
            return np.asarray(np.clip(values, self.low, self.high))

        def jacobian(x: Floats) -> Floats:
            tick()
            values = values_of(x)
            here, grown = self.residuals(values), self._sizes(values) / sizes
            columns = [
                slope(here, self._moved(values, i), self._probes[i].length) / grown[i]
                for i in np.flatnonzero(free).tolist()
            ]
            return np.transpose(columns)

        reach = (np.array([self.low, self.high]) - start)[:, free] / sizes[free]
        found = least_squares(
            lambda x: self.residuals(values_of(x)),
            np.ones(free.sum()),
            jacobian,
            np.where(np.abs(reach) > FAR, np.copysign(np.inf, reach), reach + 1),
            ftol=1e-7,
            xtol=1e-7,
            max_nfev=MOST_ROUNDS,
        )
        self.values = values_of(found.x)
        return bool(found.status > 0)

    def _nudge(self, free: NDArray[np.bool_]) -> bool:
        """Move one value to a clearly better one nearby, if there is one."""
        here = self.residuals(self.values)
        to_beat = BETTER * (here @ here) - len(here) * SILENT**2
        for number in np.flatnonzero(free).tolist():
            if self._probes[number].is_drowned:
                continue
            for sizes_away in (NUDGE, -NUDGE):
                there = self._moved(self.values, number)(sizes_away)
                if there is not None and there @ there < to_beat:
                    self.values = self.values.copy()
                    self.values[number] += sizes_away * self._sizes(self.values)[number]
                    return True
        return False

    def doubts(self) -> Iterator[str]:
        if not self._settled:
            yield f"the fit has not settled in {MOST_ROUNDS} rounds; start again from these values"
        elif self._stalled:
            yield (
                "the fit has stalled, and values near these fit better; start again from them, or "
                "give the FMU's solver a finer tolerance"
            )
        sizes, names = self._sizes(self.values), [u.name for u in self.unknowns]
        effects = np.transpose([probe.slope for probe in self._probes])
        strengths = np.linalg.norm(effects, axis=0)
        errors = self.residuals(self.values)
        noise = math.sqrt(np.mean(errors**2))
        felt = strengths > max(noise, SILENT * math.sqrt(len(errors)))
        shapes = effects / np.where(felt, strengths, 1.0)
        for i, (unknown, value) in enumerate(zip(self.unknowns, self.values, strict=True)):
            name, shown = unknown.name, unknown.quantity.text(value)
            if self._probes[i].is_drowned:
                yield (
                    f"the fit has stalled on {name}, whose effect drowns in the FMU's own noise, "
                    f"so {shown} says nothing; export the FMU with a finer tolerance, or fix {name}"
                )
                continue
            if not felt[i]:
                yield (
                    f"{name} has no effect that these measurements show, so {shown} says nothing; "
                    "fix it, or add a run in which it matters"
                )
                continue
            others = [k for k in np.flatnonzero(felt) if k != i]
            mix = np.linalg.lstsq(shapes[:, others], shapes[:, i], rcond=1e-3)[0]
            if others and np.linalg.norm(shapes[:, i] - shapes[:, others] @ mix) < ALIKE:
                main = np.abs(mix) > 0.2 * np.abs(mix).max()
                partners = " and ".join(names[k] for k in np.array(others)[main])
                yield (
                    f"{name} trades against {partners}: other values fit as well as {shown}; "
                    "fix one of them, or add a run that tells them apart"
                )
            for side, bound in (("lower", unknown.low), ("upper", unknown.high)):
                if abs(value - bound) <= NEAR * min(sizes[i], unknown.high - unknown.low):
                    yield (
                        f"{name} ends on its {side} bound, {unknown.quantity.text(bound)}; "
                        "widen that, or check the other parameters and the units"
                    )
