"""dispatcher.fmu: a pythonfmu slave around a Dispatcher, with the scenario and its files."""

import json
import math
import re
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

import numpy as np

from components.slave import BaseSlave
from components.variables import JOULE, WATT, Variable
from fmus.archive import Files as Archive
from fmus.archive import digest
from fmus.description import Experiment
from fmus.errors import InputError
from fmus.python import packed

from ..network import Network
from ..network.parts import KW, KWH
from ..scenario.files import Files
from ..scenario.load import Document
from .decision import Decision
from .dispatcher import Dispatcher

FORMAT_VERSION = 1
ENTRY = """from fmus.hosting import hosted, keep
from harness.operation.slave import slave_of

Slave = hosted(slave_of({manifest!r}))
keep(globals())  # the loader drops a reference to these at each instantiation
"""
NEEDS = """The process that loads this FMU needs Python 3.11 or newer, with thermofmu installed.

A host that is not a Python program must be given both: on Linux, preload libpython with LD_PRELOAD,
and name the folder of the packages in PYTHONPATH.
"""


class DispatcherSlave(BaseSlave):
    """A storage dispatcher. After a step, its outputs are the means to apply over that step."""

    about: dict[str, Any]  # the manifest

    def initialise(self) -> None:
        folder = Path(self.resources or ".", "files")
        files = {name: (folder / str(i)).read_bytes() for i, name in enumerate(self.about["files"])}
        self._document = Document(self.about["name"], self.about["tables"], Files(None, files))
        self._dispatcher = Dispatcher(self._document)
        self._number, self._rows = -1, np.zeros(0)
        self.step(0.0)

    def step(self, dt: float) -> None:
        length = self.about["step"]
        number = math.floor(self.time / length + 1e-9)
        since = max(self.time - number * length, 0.0)
        if number != self._number or since < 1e-9 * length:
            self._decide(number, since)
        # A communication step may cover a part of one row of the plan, or many rows.
        edges = np.clip(np.arange(len(self._rows) + 1) * length, since, since + max(dt, 1e-6))
        means = np.diff(edges) @ self._rows / (edges[-1] - edges[0])
        for name, kw in zip(self.declared("output"), means.tolist(), strict=True):
            setattr(self, name, kw * KW)

    def _decide(self, number: int, since: float) -> None:
        """If the step began `since` seconds ago, the levels are taken back to then."""
        levels, rows, at = {}, self._rows, number - self._number
        for place, (store, name) in enumerate(self.about["stores"].items()):
            levels[store] = getattr(self, f"{name}.energy") / KWH
            if 0 < at < len(rows):
                net = rows[at, 2 * place] - rows[at, 2 * place + 1]
                levels[store] = max(levels[store] - net * since / 3600, min(levels[store], 0.0))
        decision = self._dispatcher.step(self._dispatcher.time_of(number), levels)
        self._number, self._rows = number, self._rows_of(decision)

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
        own = [self._dispatcher.state(), self._number, self._rows.tolist()]
        return super()._get_fmu_state() | {"own": own}

    def _set_fmu_state(self, state: dict[str, Any]) -> None:
        super()._set_fmu_state(state)
        kept, self._number, rows = state["own"]
        self._dispatcher, self._rows = Dispatcher(self._document, state=kept), np.array(rows)

    @staticmethod
    def _fmu_state_to_bytes(state: dict[str, Any]) -> bytes:
        return json.dumps(state).encode()

    @classmethod
    def _fmu_state_from_bytes(cls, state: bytes) -> dict[str, Any]:
        return dict(json.loads(state))


def slave_of(manifest: str) -> type[DispatcherSlave]:
    about = json.loads(manifest)
    if about["format_version"] > FORMAT_VERSION:
        raise InputError("this dispatcher.fmu is of a later release of thermofmu; update that")
    members: dict[str, Any] = {"about": about, "__doc__": DispatcherSlave.__doc__}
    for (store, name), start in zip(about["stores"].items(), about["levels"], strict=True):
        members[f"{name}.energy"] = Variable("input", start, JOULE, f"What {store} holds")
        for port, way in (("q_in", "into"), ("q_out", "out of")):
            members[f"{name}.{port}_set"] = Variable("output", 0.0, WATT, f"Heat {way} {store}")
    for unit, (name, column) in about["units"].items():
        what = column.removeprefix(f"{unit}.").removesuffix(" [kW]")
        members[f"{name}.power"] = Variable("output", 0.0, WATT, f"The {what} of {unit}")
    return type("dispatcher", (DispatcherSlave,), members)


def dispatcher_fmu(document: Document, network: Network) -> Archive:
    """`network` is the scenario's, with the chosen sizes."""
    names = _variable_names([s.name for s in network.storages] + [u.name for u in network.units])
    files = document.contents()
    timeline = network.timeline
    about = {
        "format_version": FORMAT_VERSION,
        "name": document.name,
        "tables": document.tables,
        "files": list(files),
        "step": timeline.step,
        "stores": {storage.name: names[storage.name] for storage in network.storages},
        "levels": [storage.lumped_model().energy for storage in network.storages],
        "units": {
            u.name: (names[u.name], f"{u.name}.{u.ports[0].variable} [kW]") for u in network.units
        },
    }
    manifest = json.dumps(about, default=_as_text)
    resources = {f"files/{i}": content for i, content in enumerate(files.values())}
    entry = ENTRY.format(manifest=manifest).encode()
    module = f"dispatcher_{digest({'entry': entry})[:16]}"
    experiment = Experiment(float(timeline.step * timeline.count), float(timeline.step))
    return packed(
        slave_of(manifest), module, resources | {f"{module}.py": entry}, NEEDS, experiment
    )


def _as_text(value: object) -> str:
    assert isinstance(value, date | time)  # all else that TOML has, JSON has too
    return value.isoformat()


def _variable_names(names: list[str]) -> Mapping[str, str]:
    """In the letters that FMI allows."""
    found: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"[^A-Za-z0-9_]|^(?=\d)", "_", name)
        if (other := found.setdefault(plain, name)) != name:
            raise InputError(f"{other!r} and {name!r} would share their variables; rename one")
    return {name: plain for plain, name in found.items()}
