"""One [run.NAME]: its inputs and measurements on one grid, and its pass through the FMU."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fmus.errors import InputError
from fmus.units import split_quantity

from ..basics.arrays import Floats
from ..basics.clock import Seconds, index_of
from ..basics.notes import Notes
from ..hosting.fmu import FmuFailure
from ..scenario.experiment import Logged, Measured, Run
from ..series.align import Request, naming, tell
from ..series.reader import Reader
from ..series.values.units import is_volume_flow
from . import sensors
from .initial import MeasuredStart
from .logs import Log, complete_input, read_log
from .measurement import Measurement, value_at
from .span import Span
from .subject import Subject, at

TRICKLE = 0.01  # of an input's largest value in any run: up to it, the input counts as off


class Trial:
    """`shared` are the parameters of all runs, with the first guesses."""

    def __init__(
        self,
        name: str,
        spec: Run,
        subject: Subject,
        shared: Mapping[str, Any],
        reader: Reader,
        part: float,
        notes: Notes,
    ) -> None:
        self.name, self.key, self.spec, self.subject = name, f"run.{name}", spec, subject
        self.start_time = float(spec.fmu_start_time or 0)
        self.warnings: list[str] = []  # the FMU's, in the last pass
        self.values = subject.values(f"{self.key}.parameters", spec.parameters)
        if twice := set(spec.inputs) & set(self.values):
            raise InputError(f"{self.key}: {min(twice)} is an input and a parameter; remove one")
        self.quantities = dict(subject.quantities)  # and the sensors'
        self._shared, self._notes = shared, notes
        self._requests: dict[str, Request] = {}
        self._by_density: list[str] = []  # the inputs that are volumes of the tank's water
        inputs = self._read("inputs", reader)
        measured = self._read("measured", reader) | self._read("sensors", reader)
        self.span = span = Span(self.key, spec, inputs, measured, notes)

        times = [log.starts for log in inputs.values()]
        for key, log in measured.items():
            times += [log.starts, log.ends] if self._is_mean(key) else [log.stamps]
        rows = span.rows(times)
        if not subject.description.coSimulation.canHandleVariableCommunicationStepSize:
            common = float(np.gcd.reduce(np.diff(rows).astype(int))) or 1.0
            part = common / math.ceil(common / min(part, common))
        self.times = span.divided(rows, part)
        self.rows = np.searchsorted(self.times, rows)
        self.inputs = {_name(key): self._held(key, log) for key, log in inputs.items()}
        self.measured = {_name(key): self._measurement(key, log) for key, log in measured.items()}
        self.start = self._measured_start(measured) if spec.initial else None
        tell(notes, [(self._requests[key], log.notes) for key, log in (inputs | measured).items()])

    def _read(self, table: str, reader: Reader) -> dict[str, Log]:
        logs, step = {}, round(float(self.spec.step)) if self.spec.step else None
        for name, given in getattr(self.spec, table).items():
            key = f"{table}.{name}"
            with at(f"{self.key}.{key}"):
                if table == "sensors":
                    self._add_sensor(name)
                else:
                    self.subject.named(name, "input" if table == "inputs" else "output")
                if not isinstance(given, Logged):
                    self.values[name] = self._constant(name, given)
                    continue
            quantity = self.quantities[name]
            self._requests[key] = Request(f"{self.key}.{key}", given, quantity.unit)
            with naming(self._requests[key]):
                density = partial(self._density, name, given.density)
                logs[key] = read_log(reader, given, quantity, step, self.spec.timezone, density)
        return logs

    def _add_sensor(self, name: str) -> None:
        if not set(sensors.TENTHS) <= set(self.subject.quantities):
            raise InputError(
                f"{self.subject.name} has no temp[1] to temp[10] to read a height from; "
                "use `measured`, or a LayeredStorage"
            )
        if name in self.quantities:
            raise InputError(
                f"{self.subject.name} has a variable of this name; give the sensor another, like "
                f'sensor_{name} = {{ column = "{name}", height = 0.5 }}'
            )
        self.quantities[name] = replace(self.quantities["temp[1]"], settable=False)

    def _constant(self, name: str, given: object) -> Any:
        quantity = self.quantities[name]
        number, unit = (
            split_quantity(given) if isinstance(given, str) and quantity.unit else (0, None)
        )
        if unit and is_volume_flow(unit, quantity.unit):
            given = f"{unit.convert(number, 'm3/s') * self._density(name, None)!r} kg/s"
        return quantity.value(given)

    def _density(self, name: str, told: Any) -> float:
        """In kg/m3, of the fluid of a flow that is given by volume."""
        if told is not None:
            return float(told)
        if self.subject.model is None or "density" not in self.subject.quantities:
            raise InputError("it is a flow by volume; give its series a `density`, in kg/m3")
        density = float(self.value_of("density"))
        if name in ("m_flow_charge", "m_flow_discharge"):
            self._by_density.append(name)
            self._notes.guess(f"{name} is turned into a mass flow by the tank's `density`")
        else:
            self._notes.warn(
                f"{name} is a flow by volume, and is given the tank's density, {density:g} kg/m3; "
                "give its series the `density` of its own fluid, which for glycol is higher"
            )
        return density

    def value_of(self, name: str) -> Any:
        """Of a parameter or an input that is no series; if it is fitted, its first guess."""
        return {**self._shared, **self.values}.get(name, self.quantities[name].start)

    def _held(self, key: str, log: Log) -> Floats:
        held = np.searchsorted(log.starts, self.times, "right") - 1
        request = self._requests[key]
        assert isinstance(request.spec, Logged)
        with naming(request):
            complete_input(log, request.spec, self.quantities[_name(key)], np.unique(held[:-1]))
        return log.values[held]

    def _spec_of(self, key: str) -> Measured:
        spec = self._requests[key].spec
        assert isinstance(spec, Measured)
        return spec

    def _is_mean(self, key: str) -> bool:
        told = self._spec_of(key).mean
        return self.quantities[_name(key)].mean if told is None else told

    def _measurement(self, key: str, log: Log) -> Measurement:
        mean, spec, quantity = self._is_mean(key), self._spec_of(key), self.quantities[_name(key)]
        begins, ends = (log.starts, log.ends) if mean else (log.stamps, log.stamps)
        used = ~np.isnan(log.values) & (begins >= self.times[0]) & (ends <= self.times[-1])
        if not used.any():
            raise InputError(
                f"{self.key}.{key}: none of its values is within the run; check its times"
            )
        first, last = (np.searchsorted(self.times, times[used]) for times in (begins, ends))
        only_while = quantity.carried_by if spec.only_while is None else spec.only_while or ""
        if only_while:
            with at(f"{self.key}.{key}.only_while"):
                self.subject.named(only_while, "input")
        height = getattr(spec, "height", None)
        return Measurement(
            quantity,
            log.values[used],
            first,
            last if mean else None,
            spec.weight,
            only_while,
            height,
        )

    def _measured_start(self, logs: Mapping[str, Log]) -> MeasuredStart:
        states, heights = {}, []
        for key, log in logs.items():
            measured = self.measured[_name(key)]
            if measured.quantity.mean or (value := value_at(log, self.span.start)) is None:
                continue
            if measured.height is None:
                states[_name(key)] = value
            else:
                heights.append((measured.height, value))
        start = MeasuredStart(self.subject, states, heights)
        with at(f"{self.key}.initial"):
            start.parameters({**self._shared, **self.values})
        return start

    def course_of(self, name: str) -> Floats:
        """An input at each time, be it a series or not."""
        if name in self.inputs:
            return self.inputs[name]
        return np.full(len(self.times), float(self.value_of(name) or 0.0))

    def score_only_while_on(self, trials: Sequence["Trial"]) -> None:
        """A meter seldom reads 0 at rest, so what counts as on is judged over all the `trials`."""
        for name, measured in list(self.measured.items()):
            if flow := measured.only_while:
                largest = max(trial.course_of(flow).max() for trial in trials)
                is_on = self.course_of(flow) > max(TRICKLE * largest, 0.0)
                self.measured[name] = measured.while_on(is_on)
                if not len(self.measured[name].values):
                    del self.measured[name]
                    tell_of_it = self._notes.guess if largest > 0 else self._notes.warn
                    tell_of_it(
                        f"{self.key}: {name} is not scored, as {flow} never runs; "
                        "only_while = false would score it at rest"
                    )

    def settings(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Floats]]:
        """The run's parameters and inputs, given those that all runs share."""
        found, inputs = {**values, **self.values}, dict(self.inputs)
        if self.start:
            found = {**values, **self.start.parameters(found), **self.values}
        for name in self._by_density if "density" in found else ():  # it may be fitted
            changed: dict[str, Any] = inputs if name in inputs else found
            changed[name] = changed[name] * (found["density"] / self.value_of("density"))
        return found, inputs

    def play(
        self, values: Mapping[str, Any], names: Sequence[str], halved: bool = False
    ) -> dict[str, Floats]:
        """The course of each of these outputs and sensors."""
        heights = {
            name: self.spec.sensors[name].height for name in names if name in self.spec.sensors
        }
        tenths = [tenth for height in heights.values() for tenth in sensors.shares_at(height)]
        outputs = list(dict.fromkeys([*(name for name in names if name not in heights), *tenths]))
        times, (values, inputs) = self.times, self.settings(values)
        if halved:
            times = np.interp(np.arange(2 * len(times) - 1) / 2, np.arange(len(times)), times)
            inputs = {name: np.repeat(column, 2)[:-1] for name, column in inputs.items()}
        try:
            table, self.warnings = self.subject.play(
                values, times, inputs, outputs, self.start_time
            )
        except FmuFailure as error:
            raise FmuFailure(f"{self.key}: {error}") from None
        courses = dict(zip(outputs, table[:: 1 + halved].T, strict=True))
        courses |= {name: sensors.reading(height, courses) for name, height in heights.items()}
        return {name: courses[name] for name in names}

    def over(self, name: str, course: Floats, first: Seconds, last: Seconds | None) -> Floats:
        """A variable at some times of the grid, or its means between them."""
        if last is None:
            return course[first]
        steps = course[1:] if self.quantities[name].mean else (course[1:] + course[:-1]) / 2
        sums = np.concatenate([[0.0], np.cumsum((steps - steps[0]) * np.diff(self.times))])
        means = steps[0] + (sums[last] - sums[first]) / (self.times[last] - self.times[first])
        return np.where(last == first + 1, steps[first], means)

    def errors(self, courses: Mapping[str, Floats]) -> dict[str, Floats]:
        """Simulated less measured."""
        return {
            name: self.over(name, courses[name], m.first, m.last) - m.values
            for name, m in self.measured.items()
        }

    def frame(self, values: Mapping[str, Any], courses: Mapping[str, Floats]) -> pd.DataFrame:
        """States at each row's time; inputs and means from there to the next row."""
        rows, columns = self.rows, {}

        def label(name: str, kind: str = "") -> str:
            return f"{name}{kind} [{self.quantities[name].label}]"

        for name, column in self.settings(values)[1].items():
            columns[label(name)] = column[rows]
        for name, course in courses.items():
            columns[label(name)] = course[rows]
            if self.quantities[name].mean:
                columns[label(name)] = np.append(
                    self.over(name, course, rows[:-1], rows[1:]), np.nan
                )
        for name, errors in self.errors(courses).items():
            found = self.measured[name]
            for kind, shown in ((" measured", found.values), (" residual", errors)):
                columns[label(name, kind)] = np.full(len(rows), np.nan)
                columns[label(name, kind)][np.searchsorted(rows, found.first)] = shown
        times = self.times[rows]
        index = (
            index_of(times.round().astype(np.int64), self.span.zone) if self.span.dated else times
        )
        return pd.DataFrame(columns, pd.Index(index, name="time"))


def _name(key: str) -> str:
    """Of a key like measured.soc."""
    return key.partition(".")[2]
