"""Finds inputs that charge and that discharge a model, whatever they are called."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

from .variables import FINITE, KELVIN, WATT, Variable

FILLING = 6 * 3600.0  # s
MOMENT = 60.0  # s
LIFT = 30.0  # K, by which an inlet is tried warmer and colder

Inputs = dict[str, float]


def by_trying(store: Any) -> tuple[Inputs, Inputs]:
    """Those that bring the most heat in, and those that take the most out."""
    names = [*store.declared("parameter")]
    parameters = {name: getattr(store, name) for name in names}
    power = float(f"{getattr(store, 'capacity', 0.0) / FILLING:.3g}") or WATT.nominal
    candidates = [*_candidates(store.declared("input"), power)]

    def intake(before: Inputs, inputs: Inputs) -> float:
        """In W. What comes `before` is to make room, or to fill a store that starts empty."""
        twin = type(store)(**parameters | before)
        twin.do_step(0.0, 10 * MOMENT)
        for name, variable in twin.declared("input").items():
            setattr(twin, name, inputs.get(name, variable.start))
        twin.do_step(twin.time, MOMENT)
        return float(twin.q_in - twin.q_out)

    intakes: list[tuple[float, Inputs]] = [(0.0, {})]
    for before, each in product(candidates, repeat=2):
        with suppress(Exception):  # whoever steps it in earnest will tell of that
            intakes.append((intake(before, each), each))
    return max(intakes, key=lambda x: x[0])[1], min(intakes, key=lambda x: x[0])[1]


def _candidates(inputs: dict[str, Variable], power: float) -> Iterator[Inputs]:
    for name, variable in inputs.items():
        size = power if variable.unit is WATT else variable.unit.nominal
        carried = [each for each in inputs.values() if each.carried_by == name]
        if variable.request:
            temperatures = carried or [v for v in inputs.values() if v.unit is KELVIN]
            yield {name: size}
            for each in temperatures if variable.unit is not WATT else ():
                yield from ({name: size, each.name: value} for value in _around(each, LIFT))
        elif variable.unit is KELVIN:
            yield from ({name: value} for value in _around(variable, LIFT))
        else:
            is_a_range = variable.high - variable.low < FINITE and variable.unit is not WATT
            spread = min(variable.high - variable.low, 10 * size) if is_a_range else size
            yield from ({name: value} for value in _around(variable, spread))


def _around(variable: Variable, spread: float) -> tuple[float, float]:
    return max(variable.start - spread, variable.low), min(variable.start + spread, variable.high)
