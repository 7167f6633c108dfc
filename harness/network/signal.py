"""A value over time: what it really is, and what a plan may see of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..series.numbers import Floats

Indices = NDArray[np.int64]


class View(NamedTuple):
    """Some steps, as seen from the first of them unless `exact`."""

    steps: Any  # an index, a slice or an array of indices
    exact: bool = True
    recalled: Indices | None = None  # under persistence, the known step that stands in for each


@dataclass(frozen=True, eq=False)
class Signal:
    """`truth` is one number or one for each step."""

    truth: Any
    forecast: Floats | None = None
    measured: bool = False  # a series, which persistence cannot foresee as it can a tariff
    formula: Callable[..., Any] | None = None
    parts: tuple["Signal", ...] = ()

    @property
    def varies(self) -> bool:
        return isinstance(self.truth, np.ndarray)

    def times(self, factor: float) -> "Signal":
        return self if factor == 1 else derived(lambda value: value * factor, self)

    def seen(self, view: View) -> Any:
        if not isinstance(self.truth, np.ndarray):
            return self.truth
        if view.exact:
            return self.truth[view.steps]
        if self.formula:
            return self.formula(*(part.seen(view) for part in self.parts))
        if self.forecast is not None:
            return np.concatenate([self.truth[view.steps][:1], self.forecast[view.steps][1:]])
        if self.measured and view.recalled is not None:
            return self.truth[view.recalled]
        return self.truth[view.steps]


def derived(formula: Callable[..., Any], *parts: Signal) -> Signal:
    return Signal(formula(*(part.truth for part in parts)), formula=formula, parts=parts)


def total(terms: list[Signal]) -> Signal:
    return terms[0] if len(terms) == 1 else derived(lambda *values: sum(values, 0.0), *terms)
