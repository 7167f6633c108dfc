"""A value over time: what it really is, and what a plan may see of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..series.arrays import Floats, Indices


class View(NamedTuple):
    """Some steps, of which a plan knows the first `known`, or all."""

    steps: Any  # an index, a slice or an array of indices
    known: int | None = None
    recalled: Indices | None = None  # under persistence, the known step that stands in for each
    last_year: bool = False

    @property
    def indices(self) -> Indices:
        steps = self.steps
        return np.arange(steps.start, steps.stop) if isinstance(steps, slice) else np.array(steps)


@dataclass(frozen=True, eq=False)
class Signal:
    """`truth` is one number or one for each step."""

    truth: Any
    forecast: Floats | None = None
    measured: bool = False  # a series, which persistence cannot foresee as it can a tariff
    formula: Callable[..., Any] | None = None
    parts: tuple["Signal", ...] = ()
    last_year: Floats | None = None

    @property
    def varies(self) -> bool:
        return isinstance(self.truth, np.ndarray)

    @property
    def mean(self) -> float:
        return float(np.mean(self.truth))

    def times(self, factor: float) -> "Signal":
        return self if factor == 1 else derived(lambda value: value * factor, self)

    def seen(self, view: View) -> Any:
        if not isinstance(self.truth, np.ndarray):
            return self.truth
        if view.known is None and not view.last_year:
            return self.truth[view.steps]
        if self.formula:
            return self.formula(*(part.seen(view) for part in self.parts))
        if view.last_year:
            return (self.truth if self.last_year is None else self.last_year)[view.steps]
        if self.forecast is not None:
            truth, forecast = self.truth[view.steps], self.forecast[view.steps]
            return np.concatenate([truth[: view.known], forecast[view.known :]])
        if self.measured and view.recalled is not None:
            return self.truth[view.recalled]
        return self.truth[view.steps]


def derived(formula: Callable[..., Any], *parts: Signal) -> Signal:
    return Signal(formula(*(part.truth for part in parts)), formula=formula, parts=parts)


def total(terms: list[Signal]) -> Signal:
    return terms[0] if len(terms) == 1 else derived(lambda *values: sum(values, 0.0), *terms)
