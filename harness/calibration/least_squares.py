"""Bounded least squares, and what its Jacobian says that the data cannot tell."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..loop.fmu import FmuFailure
from ..series.arrays import Floats
from .quantity import Quantity

PROBE = 1e-4  # of a parameter's size: large enough to stand out of an FMU's own solver's noise
MOST_ROUNDS = 100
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
        if self.quantity.unit in ("degC", "K"):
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
        self._settled = False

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

    def slopes(self, values: Floats, probe: float = PROBE) -> Floats:
        """Forward differences; backward at a bound, or where the FMU refuses."""
        here = self.residuals(values)
        found = np.zeros((len(here), len(values)))
        for i, size in enumerate(self._sizes(values)):
            for change in (probe * size, -probe * size):
                moved = values.copy()
                moved[i] += change
                if self.low[i] <= moved[i] <= self.high[i]:
                    slope = (self.residuals(moved) - here) / change
                    if np.isfinite(slope).all():
                        found[:, i] = slope
                        break
        return found

    def solve(self, tell: Callable[[int], None]) -> None:
        from scipy.optimize import least_squares

        start, sizes, rounds = self.values, self._sizes(self.values), iter(range(10**9))
        # What has no effect keeps its first guess.
        free = np.sqrt(np.mean(self.slopes(start) ** 2, axis=0)) * sizes > SILENT

        def values_of(x: Floats) -> Floats:
            values = start.copy()
            values[free] += (x - 1) * sizes[free]
            return np.asarray(np.clip(values, self.low, self.high))

        def jacobian(x: Floats) -> Floats:
            tell(next(rounds))
            return np.asarray((self.slopes(values_of(x)) * sizes)[:, free])

        self._settled = True
        while free.any():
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
            start = self.values = values_of(found.x)
            self._settled = found.status > 0
            # A parameter may gain an effect once the others have moved.
            woken = ~free & np.any(self.slopes(start) != 0, axis=0) if not free.all() else ~free
            if not woken.any():
                break
            free |= woken

    def doubts(self) -> Iterator[str]:
        if not self._settled:
            yield f"the fit has not settled in {MOST_ROUNDS} rounds; start again from these values"
        sizes, names = self._sizes(self.values), [u.name for u in self.unknowns]
        effects = self.slopes(self.values) * sizes
        strengths = np.linalg.norm(effects, axis=0)
        errors = self.residuals(self.values)
        noise = math.sqrt(np.mean(errors**2))
        felt = strengths > max(noise, SILENT * math.sqrt(len(errors)))
        shapes = effects / np.where(felt, strengths, 1.0)
        for i, (unknown, value) in enumerate(zip(self.unknowns, self.values, strict=True)):
            name, shown = unknown.name, unknown.quantity.text(value)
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
