"""Packs dispatcher.fmu, with the scenario and its files."""

import json
from dataclasses import astuple
from datetime import date, time

from fmus.archive import Files, digest
from fmus.description import Experiment
from fmus.errors import InputError
from fmus.python import packed

from ..network import Network
from ..scenario.load import Document
from .fmu_variables import variable_names
from .slave import FORMAT_VERSION, slave_of
from .stretch import Stretches

ENTRY = """from fmus.hosting import hosted, keep
from harness.operation.slave import slave_of

Slave = hosted(slave_of({manifest!r}))
keep(globals())  # the loader drops a reference to these at each instantiation
"""
NEEDS = """The process that loads this FMU needs Python 3.11 or newer, with thermofmu installed.

A host that is not a Python program must be given both: on Linux, preload libpython with LD_PRELOAD,
and name the folder of the packages in PYTHONPATH.
"""


def network_of_no_run(document: Document) -> Network | None:
    """If only a dispatcher can take the scenario, as it has live values or no end."""
    stretches = Stretches(document)
    if not (stretches.live or stretches.is_endless):
        return None
    if stretches.is_endless and not stretches.scenario.time.start:
        raise InputError("time.start: it is the FMU's time 0, and is missing; give it")
    return stretches.make(stretches.live).network


def dispatcher_fmu(document: Document, network: Network, needs_tool: bool = True) -> Files:
    """`network` is the scenario's, with the chosen sizes."""
    names = variable_names([s.name for s in network.storages] + [u.name for u in network.units])
    files, timeline, stretches = document.contents(), network.timeline, Stretches(document)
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
        "live": {
            key: (name, astuple(stretches.values[key].kind))
            for key, name in variable_names(stretches.live, dotted=True).items()
        },
    }
    manifest = json.dumps(about, default=_as_text)
    resources = {f"files/{i}": content for i, content in enumerate(files.values())}
    entry = ENTRY.format(manifest=manifest).encode()
    module = f"dispatcher_{digest({'entry': entry})[:16]}"
    resources[f"{module}.py"] = entry
    count = timeline.day if network.is_endless else timeline.count
    experiment = Experiment(float(timeline.step * count), float(timeline.step))
    return packed(slave_of(manifest), module, resources, NEEDS, experiment, needs_tool)


def _as_text(value: object) -> str:
    assert isinstance(value, date | time)  # all else that TOML has, JSON has too
    return value.isoformat()
