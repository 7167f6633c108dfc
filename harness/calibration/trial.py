"""One [run.NAME]: its inputs and measurements on one grid, and its pass through the FMU."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from fmus.errors import InputError

from ..loop.fmu import FmuFailure
from ..scenario.experiment import Logged, Run
from ..series.align import Request, naming, tell
from ..series.arrays import Floats
from ..series.notes import Notes
from ..series.reader import Reader
from ..series.times.clock import Seconds, index_of, to_absolute
from .logs import Log, complete_input, read_log
from .subject import Subject, at

MOST_STEPS = 5_000_000


@dataclass
class Measurement:
    """Each value is of the grid's time `first`, or a mean from there to `last`."""

    values: Floats
    first: Seconds
    last: Seconds | None
    weight: float


class Trial:
    def __init__(
        self, name: str, spec: Run, subject: Subject, reader: Reader, part: float, notes: Notes
    ) -> None:
        self.name, self.key, self.spec, self.subject = name, f"run.{name}", spec, subject
        self.start_time = float(spec.fmu_start_time or 0)
        self.warnings: list[str] = []  # the FMU's, in the last pass
        self.values = subject.values(f"{self.key}.parameters", spec.parameters)
        if twice := set(spec.inputs) & set(self.values):
            raise InputError(f"{self.key}: {min(twice)} is an input and a parameter; remove one")
        self._requests: dict[str, Request] = {}
        inputs = self._read("inputs", reader)
        measured = self._read("measured", reader)
        logs = inputs | measured
        self.dated = any(log.dated for log in logs.values())
        self.zone = next((log.zone for log in logs.values() if log.zone), spec.timezone)
        start, stop = self._span(inputs, measured, notes)

        # A time at which a series has a row is a row of the result; the FMU may step in between.
        times = [np.array([start, stop])]
        times += [log.starts for log in inputs.values()]
        for key, log in measured.items():
            times += [log.starts, log.ends] if self._is_mean(key) else [log.stamps]
        if spec.step:
            times.append(self._every(float(spec.step), start, stop))
        rows = np.unique(np.concatenate(times))
        rows = rows[(rows >= start) & (rows <= stop)]
        if not subject.description.coSimulation.canHandleVariableCommunicationStepSize:
            common = float(np.gcd.reduce(np.diff(rows).astype(int))) or 1.0
            part = common / math.ceil(common / min(part, common))
        self.times = self._divided(rows, part)
        self.rows = np.searchsorted(self.times, rows)

        self.inputs = {}
        for key, log in inputs.items():
            held = np.searchsorted(log.starts, self.times, "right") - 1
            request, variable = self._requests[key], key.partition(".")[2]
            assert isinstance(request.spec, Logged)
            with naming(request):
                complete_input(
                    log, request.spec, subject.quantities[variable], np.unique(held[:-1])
                )
            self.inputs[variable] = log.values[held]
        self.measured = {
            key.partition(".")[2]: self._measurement(key, log) for key, log in measured.items()
        }
        tell(notes, [(self._requests[key], log.notes) for key, log in logs.items()])

    def _read(self, table: str, reader: Reader) -> dict[str, Log]:
        logs, step = {}, round(float(self.spec.step)) if self.spec.step else None
        for name, given in getattr(self.spec, table).items():
            key = f"{table}.{name}"
            with at(f"{self.key}.{key}"):
                quantity = self.subject.named(name, "input" if table == "inputs" else "output")
                if not isinstance(given, Logged):
                    self.values[name] = quantity.value(given)
                    continue
            self._requests[key] = Request(f"{self.key}.{key}", given, quantity.unit)
            with naming(self._requests[key]):
                logs[key] = read_log(reader, given, quantity, step, self.spec.timezone)
        return logs

    def _is_mean(self, key: str) -> bool:
        name = key.partition(".")[2]
        told = self.spec.measured[name].mean
        return self.subject.quantities[name].mean if told is None else told

    def _span(
        self, inputs: dict[str, Log], measured: dict[str, Log], notes: Notes
    ) -> tuple[float, float]:
        """From where all inputs are known, to the last stamp that they all reach."""
        logs = [*inputs.values(), *measured.values()]
        origin = min((log.starts[0] for log in logs if log.dated), default=0.0)
        for log in logs:
            if self.dated and not log.dated:
                log.shift(origin)
                log.notes.guess("it has no dates, and is taken to begin with the dated series")
        known = max((log.starts[0] for log in inputs.values()), default=-math.inf)
        start = known if inputs else min((log.starts[0] for log in logs), default=0.0)
        stop = max((log.stamps[-1] for log in logs), default=start)
        stop = min([stop, *(log.ends[-1] for log in inputs.values())])
        start = self._time("start", origin, start)
        stop = self._time("stop", origin, stop)
        if start < known:
            raise InputError(
                f"{self.key}.start: an input begins {known - start:g} s later; move it"
            )
        if stop <= start:
            raise InputError(
                f'{self.key}: it lasts no time; give it series that overlap, or a stop = "24h"'
            )
        for key, log in inputs.items():
            if log.ends[-1] < stop:
                notes.warn(f"{self.key}.{key} ends {stop - log.ends[-1]:g} s early, and is held")
        for key, log in (inputs | measured).items():
            early = (log.stamps < start) & (self.spec.start is None)
            late = (log.stamps > stop) & (self.spec.stop is None)
            if count := int(((early | late) & ~np.isnan(log.values)).sum()):
                notes.warn(f"{self.key}.{key}: {count} rows lie where an input has none, unused")
        return float(start), float(stop)

    def _time(self, key: str, origin: float, default: float) -> float:
        given = getattr(self.spec, key)
        if not isinstance(given, datetime):
            return default if given is None else origin + given
        if not self.dated:
            raise InputError(f'{self.key}.{key}: the series have no dates; write it like "90min"')
        if given.tzinfo:
            return given.timestamp()
        wall = np.array([int(pd.Timestamp(given).timestamp())])
        return float(to_absolute(wall, self.zone, Notes())[0])

    def _every(self, step: float, start: float, stop: float) -> Floats:
        self._check_count((stop - start) / step)
        return np.arange(start, stop, step)

    def _divided(self, rows: Floats, longest: float) -> Floats:
        parts = np.maximum(np.ceil(np.diff(rows) / longest - 1e-9), 1)
        self._check_count(parts.sum())
        counts = np.concatenate([[0], np.cumsum(parts)])
        return np.interp(np.arange(counts[-1] + 1), counts, rows)

    def _check_count(self, steps: float) -> None:
        if steps > MOST_STEPS:
            raise InputError(
                f"{self.key}: it has more than the limit of {MOST_STEPS:,} steps; shorten it, or "
                "lengthen `step` or `fmu_step`"
            )

    def _measurement(self, key: str, log: Log) -> Measurement:
        mean = self._is_mean(key)
        begins, ends = (log.starts, log.ends) if mean else (log.stamps, log.stamps)
        used = ~np.isnan(log.values) & (begins >= self.times[0]) & (ends <= self.times[-1])
        if not used.any():
            raise InputError(
                f"{self.key}.{key}: none of its values is within the run; check its times"
            )
        first, last = (np.searchsorted(self.times, times[used]) for times in (begins, ends))
        weight = self.spec.measured[key.partition(".")[2]].weight
        return Measurement(log.values[used], first, last if mean else None, weight)

    def play(
        self, values: Mapping[str, Any], names: Sequence[str], halved: bool = False
    ) -> dict[str, Floats]:
        times, inputs = self.times, self.inputs
        if halved:
            times = np.interp(np.arange(2 * len(times) - 1) / 2, np.arange(len(times)), times)
            inputs = {name: np.repeat(column, 2)[:-1] for name, column in inputs.items()}
        try:
            table, self.warnings = self.subject.play(
                {**values, **self.values}, times, inputs, names, self.start_time
            )
        except FmuFailure as error:
            raise FmuFailure(f"{self.key}: {error}") from None
        return dict(zip(names, table[:: 1 + halved].T, strict=True))

    def over(self, name: str, course: Floats, first: Seconds, last: Seconds | None) -> Floats:
        """A variable at some times of the grid, or its means between them."""
        if last is None:
            return course[first]
        steps = course[1:] if self.subject.quantities[name].mean else (course[1:] + course[:-1]) / 2
        sums = np.concatenate([[0.0], np.cumsum((steps - steps[0]) * np.diff(self.times))])
        means = steps[0] + (sums[last] - sums[first]) / (self.times[last] - self.times[first])
        return np.where(last == first + 1, steps[first], means)

    def errors(self, courses: Mapping[str, Floats]) -> dict[str, Floats]:
        """Simulated less measured."""
        return {
            name: self.over(name, courses[name], m.first, m.last) - m.values
            for name, m in self.measured.items()
        }

    def frame(self, courses: Mapping[str, Floats]) -> pd.DataFrame:
        """States at each row's time; inputs and means from there to the next row."""
        rows, columns = self.rows, {}

        def label(name: str, kind: str = "") -> str:
            return f"{name}{kind} [{self.subject.quantities[name].label}]"

        for name, column in self.inputs.items():
            columns[label(name)] = column[rows]
        for name, course in courses.items():
            columns[label(name)] = course[rows]
            if self.subject.quantities[name].mean:
                columns[label(name)] = np.append(
                    self.over(name, course, rows[:-1], rows[1:]), np.nan
                )
        for name, errors in self.errors(courses).items():
            found = self.measured[name]
            for kind, values in ((" measured", found.values), (" residual", errors)):
                columns[label(name, kind)] = np.full(len(rows), np.nan)
                columns[label(name, kind)][np.searchsorted(rows, found.first)] = values
        times = self.times[rows]
        index = index_of(times.round().astype(np.int64), self.zone) if self.dated else times
        return pd.DataFrame(columns, pd.Index(index, name="time"))
