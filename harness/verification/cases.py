"""Parameters and inputs to try a model on, from its declarations alone, and their shrinking."""

import math
import random
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from components import KELVIN, NO_LIMIT, ONE, WATT, Slave
from components.trials import FILLING
from components.variables import FINITE, Variable

from ..basics.clock import DAY, HOUR

MOST_DRAWS = 50  # for one case, as a model's `check` may refuse most
SPREAD = 3.0  # a parameter is tried up to so many times as large and as small
SWING = 15.0  # K

Step = dict[str, float]


class Case(NamedTuple):
    """In SI. Each step has its `dt`. What is not named has its default."""

    parameters: dict[str, Any]
    steps: list[Step]

    def text(self, model: type[Slave]) -> str:
        def listed(values: Mapping[str, Any]) -> str:
            return ", ".join(f"{n} = {_shown(model.variables[n], x)}" for n, x in values.items())

        parts = [listed(self.parameters) or "its defaults"]
        for step in self.steps:
            inputs = listed({name: value for name, value in step.items() if name != "dt"})
            parts.append(f"{step['dt']:.10g} s " + (f"with {inputs}" if inputs else "at rest"))
        return "; then ".join(parts)


def _shown(variable: Variable, value: Any) -> str:
    if variable.size:
        return f"[{', '.join(variable.quantity(each) for each in value)}]"
    return str(value).lower() if variable.kind is bool else variable.quantity(value)


class Draws:
    """The same ones in each run. The parameters that are `given` are in all of them."""

    def __init__(self, model: type[Slave], given: Mapping[str, Any], seed: str) -> None:
        self.model, self.given, self.dice = model, given, random.Random(seed)

    def ordinary(self) -> Case:
        """A few steps of up to some hours, which may overfill it or overdraw it."""
        parameters, store = self._parameters(switches=True)
        lengths = [60.0, 900.0, HOUR, round(self.dice.uniform(1.0, FILLING))]
        return Case(parameters, self._steps(store, lengths, self._usual))

    def hourly(self) -> Case:
        """With the switches as they are, as one may choose a rougher method."""
        parameters, store = self._parameters(switches=False)
        return Case(parameters, self._steps(store, [HOUR], self._usual)[:2])

    def as_in_a_plan(self) -> Case:
        """No input moves but those that charge and discharge it, and the surroundings."""
        parameters, store = self._parameters(switches=True)
        return Case(parameters, self._steps(store, [900.0, HOUR, 3.0 * HOUR], self._planned))

    def extreme(self) -> Case:
        parameters, store = self._parameters(switches=True)
        lengths = [1e-3, 1.0, HOUR, 30.0 * DAY]
        return Case(parameters, self._steps(store, lengths, self._extreme)[:2])

    def _parameters(self, switches: bool) -> tuple[dict[str, Any], Any]:
        """And a store that has them. If it fails on them, that is for the check to find."""
        default = self._started(self.given)
        for _ in range(MOST_DRAWS):
            drawn = {
                name: self._parameter(variable, _power_of(default))
                for name, variable in self.model.declared("parameter").items()
                if self.dice.random() < 0.4 and (switches or variable.kind is not bool)
            } | dict(self.given)
            try:
                store = None if self.model(**drawn).problem() else self._started(drawn)
            except Exception:
                return drawn, default
            if store and getattr(store, "capacity", True):
                return drawn, store
        return dict(self.given), default

    def _started(self, parameters: Mapping[str, Any]) -> Slave:
        store = self.model(**parameters)
        store.initialise()
        return store

    def _parameter(self, variable: Variable, power: float) -> Any:
        values = [self._near(variable, start, power) for start in variable.starts]
        return values if variable.size else values[0]

    def _near(self, variable: Variable, start: Any, power: float) -> Any:
        dice, low, high = self.dice, variable.low, variable.high
        if variable.kind is bool:
            return not start
        if variable.unit.name == KELVIN.name and start > 10 * SWING:  # else it is a difference
            value = start + dice.uniform(-SWING, SWING)
        elif variable.unit is ONE and low >= 0 and high <= 1:
            value = dice.choice([low if low == 0 else high, high, *[dice.uniform(0.2, 1)] * 3])
        elif start >= NO_LIMIT or not start:
            is_a_power = variable.unit.name == WATT.name
            value = power * dice.uniform(0, 2) if is_a_power else self._small(variable)
        elif low == 0 and dice.random() < 0.1:
            value = 0.0
        else:
            value = start * SPREAD ** dice.uniform(-1, 1)
        return variable.kind(min(max(value, low), high))

    def _small(self, variable: Variable) -> float:
        """For a parameter that is 0 by default, and so says little of its usual size."""
        return float(variable.unit.nominal * 10 ** self.dice.uniform(-3, 0))

    def _steps(
        self, store: Any, lengths: list[float], value: Callable[[Variable, float, bool], float]
    ) -> list[Step]:
        charge, discharge = store.trial_inputs()
        inputs, steps = self.model.declared("input"), []
        flows = [abs(x) for n, x in (charge | discharge).items() if inputs[n].request]
        phases: list[Step] = [{}, charge, charge, discharge, discharge, charge | discharge]
        for _ in range(self.dice.randint(1, 5)):
            driven, step = self.dice.choice(phases), {"dt": float(self.dice.choice(lengths))}
            for name, variable in inputs.items():
                usual = driven.get(name, variable.start)
                if name not in driven and variable.request:
                    flow = max(flows, default=variable.unit.nominal)
                    usual = _power_of(store) if variable.unit.name == WATT.name else flow
                drawn = value(variable, usual, name in driven)
                found = min(max(drawn, variable.low), variable.high)
                step |= {name: found} if found != variable.start else {}
            steps.append(step)
        return steps

    def _usual(self, variable: Variable, usual: float, is_driven: bool) -> float:
        if not is_driven and self.dice.random() < 0.6:
            return variable.start
        if variable.unit.name == KELVIN.name:
            return usual + self.dice.uniform(-SWING, SWING)
        return (usual or variable.unit.nominal) * self.dice.uniform(0, SPREAD)

    def _planned(self, variable: Variable, usual: float, is_driven: bool) -> float:
        if variable.carried_by or not (is_driven or variable.name == "temp_env"):
            return usual if is_driven else variable.start
        return self._usual(variable, usual, True)

    def _extreme(self, variable: Variable, usual: float, is_driven: bool) -> float:
        size = abs(usual) or variable.unit.nominal
        ends = [end for end in (variable.low, variable.high) if abs(end) < FINITE]
        return self.dice.choice([variable.start, usual, 1e-12 * size, 1e6 * size, -size, *ends])


def _power_of(store: Any) -> float:
    return getattr(store, "capacity", 0.0) / FILLING or WATT.nominal


def shrunk(case: Case, fails: Callable[[Case], bool], given: Mapping[str, Any]) -> Case:
    """The simplest case that still `fails`: with fewer steps and values, and rounder numbers."""
    while simpler := next(filter(fails, _simpler(case, given)), None):
        case = simpler
    return case


def _simpler(case: Case, given: Mapping[str, Any]) -> Iterator[Case]:
    parameters, steps = case
    if parameters != given:
        yield Case(dict(given), steps)
    for number in reversed(range(len(steps))) if len(steps) > 1 else ():
        yield Case(parameters, steps[:number] + steps[number + 1 :])
    for plainer in _plainer(parameters, needed=given.keys(), fixed=given.keys()):
        yield Case(plainer, steps)
    for number, step in enumerate(steps):
        for plainer in _plainer(step, needed={"dt"}, fixed=()):
            yield Case(parameters, [*steps[:number], plainer, *steps[number + 1 :]])


def _plainer(values: dict[str, Any], needed: Any, fixed: Any) -> Iterator[dict[str, Any]]:
    """With one left out, or with one rounded."""
    for name in sorted(values.keys() - needed):
        yield {other: value for other, value in values.items() if other != name}
    for name, value in values.items():
        if isinstance(value, float) and math.isfinite(value) and name not in fixed:
            for digits in (1, 2, 3, 5):
                if (rounded := float(f"{value:.{digits}g}")) == value:
                    break
                yield values | {name: rounded}
