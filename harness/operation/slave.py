"""dispatcher.fmu: a pythonfmu slave around a Dispatcher. Exported FMUs import it by this name."""

import json
import math
import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pythonfmu.enums import Fmi2Status

from components.slave import STEPPING, BaseSlave
from fmus.errors import InputError

from ..network.parts import KW, KWH
from ..scenario.files import Files
from ..scenario.load import Document
from .decision import Decision
from .dispatcher import LEARNED, Dispatcher
from .fmu_variables import NOT_MEASURED, variables_of

FORMAT_VERSION = 2


class Metered(NamedTuple):
    """What units have done between two times of the FMU's clock, in kW."""

    start: float
    stop: float
    flows: dict[str, float]


class DispatcherSlave(BaseSlave):
    """A storage dispatcher. After a step, its outputs are the means to apply over that step."""

    about: dict[str, Any]  # the manifest

    _dispatcher: Dispatcher | None = None  # until it is initialised

    @cached_property
    def _document(self) -> Document:
        folder = Path(self.resources or ".", "files")
        files = {name: (folder / str(i)).read_bytes() for i, name in enumerate(self.about["files"])}
        return Document(self.about["name"], self.about["tables"], Files(None, files))

    @cached_property
    def _told(self) -> set[str]:
        """The warnings so far, without their numbers."""
        return set()

    def initialise(self) -> None:
        self._dispatcher = Dispatcher(self._document)
        self._number: int | None = None  # of the scenario's step in which the rows begin
        self._rows = np.zeros(0)
        self._metered = [Metered(self.time, self.time, {})]
        self.step(0.0)
        self._number = None  # the inputs may still change before the first step

    def step(self, dt: float) -> None:
        length = self.about["step"]
        number = math.floor(self.time / length + 1e-9)
        since = max(self.time - number * length, 0.0)
        self._read_meters(
            keep_from=((number if self._number is None else self._number) - 1) * length
        )
        if number != self._number or since < 1e-9 * length:
            self._decide(number, since)
        # A communication step may cover a part of one row of the plan, or many rows.
        edges = np.clip(np.arange(len(self._rows) + 1) * length, since, since + max(dt, 1e-6))
        means = np.diff(edges) @ self._rows / (edges[-1] - edges[0])
        for name, kw in zip(self.declared("output"), means.tolist(), strict=True):
            setattr(self, name, kw * KW)

    def _decide(self, number: int, since: float) -> None:
        """For a step that began `since` seconds ago.

        First it calls for any that the last communication step has covered whole, so that the
        dispatcher knows what the units were told in them.
        """
        first, rows = number if self._number is None else self._number, self._rows
        if not 0 < number - first < len(rows):
            first, rows = number, rows[:0]
        stores, hours = len(self.about["stores"]), self.about["step"] / 3600
        for step in range(min(first + 1, number), number + 1):
            ahead, told, intakes = rows[step - first : number - first + 1], {}, np.zeros(stores)
            if len(ahead):
                lasted = np.append(np.full(len(ahead) - 1, hours), since / 3600)
                intakes = lasted @ (ahead[:, 0 : 2 * stores : 2] - ahead[:, 1 : 2 * stores : 2])
            if step > first + 1:
                told = dict(
                    zip(self.about["units"], rows[step - first - 1, 2 * stores :], strict=True)
                )
            decision = self._call(step, intakes.tolist(), told | self._measured(step - 1))
        self._number, self._rows = number, self._rows_of(decision)
        if self._phase == STEPPING:
            self._pass_on(decision)

    def _call(self, step: int, intakes: list[float], measured: dict[str, float]) -> Decision:
        """The levels are taken back to the start of the step, by the kWh taken in since then."""
        levels = {}
        for (store, name), intake in zip(self.about["stores"].items(), intakes, strict=True):
            level = getattr(self, f"{name}.energy") / KWH
            levels[store] = max(level - intake, min(level, 0.0))
        present = {
            key: [self.variables[name].unit.to_display(getattr(self, name))]
            for key, (name, _) in self.about.get("live", {}).items()
        }
        assert self._dispatcher
        return self._dispatcher.step(self._dispatcher.time_of(step), levels, present, measured)

    def _pass_on(self, decision: Decision) -> None:
        for text in decision.warnings:
            kind = re.sub(r"[\d.-]+", "", text)
            if LEARNED not in text and kind not in self._told:
                self._told.add(kind)
                self._report(f"{decision.time}: {text}; this is said only once", Fmi2Status.warning)

    def _read_meters(self, keep_from: float) -> None:
        """They tell of the communication step that has just ended."""
        last = self._metered[-1]
        watts = {
            unit: getattr(self, f"{name}.measured", NOT_MEASURED)
            for unit, (name, _) in self.about["units"].items()
        }
        flows = {unit: each / KW for unit, each in watts.items() if each != NOT_MEASURED}
        since = last.stop if self.time > last.stop else last.start
        earlier = [each for each in self._metered if keep_from < each.stop <= since]
        self._metered = [*earlier, Metered(since, self.time, flows)]

    def _measured(self, number: int) -> dict[str, float]:
        """The mean kW in this step of the scenario, of the units that were measured in it."""
        start, stop = number * self.about["step"], (number + 1) * self.about["step"]
        seconds: dict[str, float] = defaultdict(float)
        sums: dict[str, float] = defaultdict(float)
        for each in self._metered:
            if (overlap := min(each.stop, stop) - max(each.start, start)) > 0:
                for unit, kw in each.flows.items():
                    seconds[unit] += overlap
                    sums[unit] += overlap * kw
        return {unit: sums[unit] / seconds[unit] for unit in seconds}

    def _rows_of(self, decision: Decision) -> Any:
        """The outputs in kW, for each step of the plan."""
        stores, units = self.about["stores"], self.about["units"]
        columns = [f"{store}.{port}_set [kW]" for store in stores for port in ("q_in", "q_out")]
        rows = decision.plan[[*columns, *(column for _, column in units.values())]].to_numpy(
            copy=True
        )
        setpoints = [kw for store in stores for kw in decision.storages[store]]
        rows[0] = [*setpoints, *(decision.units[unit] for unit in units)]
        return rows

    def _get_fmu_state(self) -> dict[str, Any]:
        own = None
        if self._dispatcher and self._phase >= STEPPING:
            own = [self._dispatcher.state(), self._number, self._rows.tolist(), *self._metered]
        return super()._get_fmu_state() | {"own": own}

    def _set_fmu_state(self, state: dict[str, Any]) -> None:
        super()._set_fmu_state(state)
        self._dispatcher = None
        if state["own"]:
            kept, self._number, rows, *metered = state["own"]
            self._dispatcher, self._rows = Dispatcher(self._document, state=kept), np.array(rows)
            # A state with no meters in it begins them at the start of its step.
            began = (self._number or 0) * self.about["step"]
            self._metered = [Metered(*each) for each in metered] or [Metered(began, began, {})]

    @staticmethod
    def _fmu_state_to_bytes(state: dict[str, Any]) -> bytes:
        return json.dumps(state).encode()

    @classmethod
    def _fmu_state_from_bytes(cls, state: bytes) -> dict[str, Any]:
        found = dict(json.loads(state))
        if found["layout"] in cls.layouts:
            found |= cls._with_defaults_after(found["values"])
        return found


def slave_of(manifest: str) -> type[DispatcherSlave]:
    about = json.loads(manifest)
    if about["format_version"] > FORMAT_VERSION:
        raise InputError("this dispatcher.fmu is of a later release of thermofmu; update that")
    members = {"about": about, "__doc__": DispatcherSlave.__doc__, **variables_of(about)}
    return type("dispatcher", (DispatcherSlave,), members)
