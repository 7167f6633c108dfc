"""What a run gives back, from the ledger and the FMUs' records."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fmus.archive import write_whole

from .dispatch.ledger import Ledger
from .loop.plants import Plant
from .network import Network, Storage
from .scenario.load import Document
from .series.numbers import Floats

NOISE = 1e-7  # kW; the solver's tolerance


@dataclass
class Result:
    """`summary` is summary.json, and `timeseries` is timeseries.csv with `time` as its index."""

    summary: dict[str, Any]
    timeseries: pd.DataFrame
    network: Network = field(repr=False)
    document: Document = field(repr=False)

    def write(self, out: str | Path, report: bool = True) -> list[Path]:
        """Write the files into the folder `out`, each whole or not at all."""
        files = {
            "timeseries.csv": _timeseries_csv(self.timeseries),
            "summary.json": json.dumps(self.summary, indent=2, ensure_ascii=False) + "\n",
        }
        if report:
            from .report import render

            files["report.html"] = render(self)
        for name, text in files.items():
            write_whole(Path(out, name), text.encode())
        return [Path(out, name) for name in files]


class RunFailed(RuntimeError):
    """An FMU failed on the way. `result` holds the steps before that."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return RuntimeError, (str(self),)


def spreadsheet_text(text: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _timeseries_csv(frame: pd.DataFrame) -> str:
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(
        ["time", *map(spreadsheet_text, frame.columns)]
    )
    row = "%s" + ",%.12g" * len(frame.columns) + "\n"
    rows = zip(frame.index.astype(str), frame.to_numpy() + 0.0, strict=True)
    return header.getvalue() + "".join(
        (row % (time, *values.tolist())).replace("nan", "") for time, values in rows
    )


def timeseries(ledger: Ledger, plants: Sequence[Plant], unbuilt: Sequence[Storage]) -> pd.DataFrame:
    network, done = ledger.network, ledger.done
    ledger.flows[np.abs(ledger.flows) < NOISE] = 0.0
    columns: dict[str, Any] = {}
    for load in network.loads:
        columns[f"{load.name}.power [kW]"] = load.power.truth
    for unit, flow in zip(network.units, ledger.units, strict=True):
        columns |= {f"{unit.name}.{p.variable} [kW]": flow * p.share.truth for p in unit.ports}
        if unit.price:
            columns[price_column(unit.name, network)] = unit.price.truth
        if unit.cop:
            columns[f"{unit.name}.cop [-]"] = unit.cop.truth
    for plant, planned in zip(plants, ledger.planned, strict=True):
        columns |= _storage_columns(plant.storage, plant.history(done), plant.setpoints.T, planned)
    for storage in unbuilt:
        zeros = dict.fromkeys(
            ["energy", "soc", "q_in", "q_out", "q_loss", "e_in", "e_out", "e_loss"], np.zeros(done)
        )
        columns |= _storage_columns(storage, zeros, np.zeros((2, done)), np.zeros(done))
    for bus, unmet, surplus in zip(network.buses, ledger.unmet, ledger.surplus, strict=True):
        columns |= {f"{bus}.unmet [kW]": unmet, f"{bus}.surplus [kW]": surplus}
    cut = {
        name: values[:done] if np.ndim(values) else np.full(done, values)
        for name, values in columns.items()
    }
    return pd.DataFrame(cut, index=network.timeline.index[:done])


def price_column(name: str, network: Network) -> str:
    return f"{name}.price [{network.currency or 'currency'}/kWh]"


def _storage_columns(
    storage: Storage, history: dict[str, Floats], setpoints: Floats, planned: Floats
) -> dict[str, Floats]:
    columns = {
        "q_in_set [kW]": setpoints[0],
        "q_out_set [kW]": setpoints[1],
        "energy_planned [kWh]": planned,
    }
    for name, variable, _ in storage.model.scalars():
        if name in history:
            unit = "-" if variable.unit.name == "1" else variable.unit.shown
            columns[f"{name} [{unit}]"] = variable.unit.to_display(history[name])
    return {f"{storage.name}.{name}": values for name, values in columns.items()}
