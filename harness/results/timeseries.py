"""timeseries.csv: the ledger and the FMUs' records as columns."""

import csv
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..loop.ledger import Ledger
from ..loop.plants import Plant
from ..network import Network, Storage
from ..series.arrays import Floats

NOISE = 1e-7  # kW; the solver's tolerance


def spreadsheet_text(text: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def csv_text(frame: pd.DataFrame) -> str:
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
    for i, on in zip(network.committed, ledger.on, strict=True):
        columns[f"{network.units[i].name}.on [-]"] = np.where(on > 0.5, 1.0, 0.0)
    for plant, planned in zip(plants, ledger.planned, strict=True):
        columns |= _storage_columns(plant.storage, plant.history(done), plant.setpoints.T, planned)
    for plant, levels in zip(plants, ledger.outlook, strict=False):
        columns[f"{plant.storage.name}.energy_outlook [kWh]"] = levels
    for storage in unbuilt:
        zeros = dict.fromkeys(
            ["energy", "soc", "q_in", "q_out", "q_loss", "e_in", "e_out", "e_loss"], np.zeros(done)
        )
        for name, values in _storage_columns(
            storage, zeros, np.zeros((2, done)), np.zeros(done)
        ).items():
            columns.setdefault(name, values)  # a pipe in its place has the flows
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
