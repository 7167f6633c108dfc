"""A value over time: what it really is, and what a plan may see of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..basics.arrays import Floats, Indices
from .forecast import learned


class View(NamedTuple):
    """Some steps, of which a plan knows the first `known`, or all."""

    steps: Any  # an index, a slice or an array of indices
    known: int | None = None
    recalled: Indices | None = None  # under persistence, the known step that stands in for each
    last_year: bool = False
    temperatures: Mapping[str, Floats] | None = None  # degC in these steps, by sensor
    now: int | None = None  # the step in which it is seen, if the future is forecast from the past
    learns: bool = False  # whether it is for all series, or only for those that are published

    @property
    def indices(self) -> Indices:
        steps = self.steps
        return np.arange(steps.start, steps.stop) if isinstance(steps, slice) else np.array(steps)

    def part(self, first: int, count: int) -> "View":
        """Of a view of steps in a row: `count` of them, from its own step `first` on."""
        at, start = slice(first, first + count), self.steps.start + first
        return self._replace(
            steps=slice(start, start + count),
            known=None if self.known is None else max(self.known - first, 0),
            recalled=None if self.recalled is None else self.recalled[at],
            temperatures={key: values[at] for key, values in (self.temperatures or {}).items()},
        )

    def with_steady(self, temperatures: Mapping[str, float]) -> "View":
        """These steps, in all of which the sensors stay at these degC."""
        count = self.steps.stop - self.steps.start
        steady = {key: np.full(count, value) for key, value in temperatures.items()}
        return self._replace(temperatures=steady)


@dataclass(frozen=True, eq=False)
class Signal:
    """`values` is one number or one for each step. A `live` one follows a storage.

    Its true values come only with the run, so they are `seen` through a view that has them. One
    that a caller of the dispatcher feeds is `live` too.
    """

    values: Any
    forecast: Floats | None = None
    measured: bool = False  # a series, which persistence cannot foresee as it can a tariff
    formula: Callable[..., Any] | None = None
    parts: tuple["Signal", ...] = ()
    last_year: Floats | None = None
    live: bool = False
    sensor: str | None = None  # the key of the temperature that it is
    published: Indices | None = None  # for each step, the last one that is known then
    day: int = 1  # steps

    @property
    def truth(self) -> Any:
        if self.live and self.formula:
            return self.formula(*(part.truth for part in self.parts))
        return self.values

    @property
    def varies(self) -> bool:
        return isinstance(self.values, np.ndarray)

    @property
    def mean(self) -> float:
        return float(np.mean(self.truth))

    def times(self, factor: float) -> "Signal":
        return self if factor == 1 else derived(lambda value: value * factor, self)

    def seen(self, view: View) -> Any:
        if not isinstance(self.values, np.ndarray):
            return self.values
        if view.known is None and not view.last_year and not self.live:
            return self.values[view.steps]
        if self.formula:
            return self.formula(*(part.seen(view) for part in self.parts))
        if self.sensor and view.temperatures:
            return view.temperatures[self.sensor]
        if view.last_year:
            return (self.truth if self.last_year is None else self.last_year)[view.steps]
        if view.now is not None and self.published is not None:
            return self._known_until(int(self.published[view.now]), view.indices)
        if self.forecast is not None:
            truth, forecast = self.truth[view.steps], self.forecast[view.steps]
            return np.concatenate([truth[: view.known], forecast[view.known :]])
        if self.measured and view.recalled is not None:
            return self.truth[view.recalled]
        if self.measured and view.learns and view.now is not None:
            return self._known_until(view.now, view.indices)
        return self.truth[view.steps]

    def _known_until(self, last: int, steps: Indices) -> Floats:
        seen, is_ahead = self.values[steps], steps > last
        if self.forecast is not None:
            seen[is_ahead] = self.forecast[steps[is_ahead]]
        elif is_ahead.any():
            seen[is_ahead] = learned(self.values, last, steps[is_ahead], self.day)
        return np.asarray(seen)


ONE = Signal(1.0)


def derived(formula: Callable[..., Any], *parts: Signal) -> Signal:
    values, live = formula(*(part.truth for part in parts)), any(part.live for part in parts)
    return Signal(values, formula=formula, parts=parts, live=live)


def total(terms: list[Signal]) -> Signal:
    return terms[0] if len(terms) == 1 else derived(lambda *values: sum(values, 0.0), *terms)
