"""timeseries.csv: the ledger and the FMUs' records as columns."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..basics.arrays import Floats
from ..books.books import Books
from ..network import Network, Storage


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


def timeseries(books: Books) -> pd.DataFrame:
    ledger, logs = books.ledger, books.ledger.stores
    network, done, booked, view = ledger.network, ledger.done, ledger.booked, ledger.view
    columns: dict[str, Any] = {}
    for load in network.loads:
        columns[f"{load.name}.power [kW]"] = load.power.seen(view)
    for number, unit in enumerate(network.units):
        columns |= {f"{unit.name}.{port} [kW]": kw for port, kw in ledger.ports_of(number).items()}
        if unit.price:
            columns[price_column(unit.name, network)] = unit.price.seen(view)
        if unit.cop:
            columns[f"{unit.name}.cop [-]"] = unit.cop.seen(view)
    for i, on in zip(network.committed, booked.on, strict=True):
        columns[f"{network.units[i].name}.on [-]"] = np.where(on > 0.5, 1.0, 0.0)
    for log, planned in zip(logs, ledger.planned, strict=True):
        columns |= _storage_columns(log.storage, log.outputs, log.setpoints, planned)
    if ledger.outlook is not None:
        for log, levels in zip(logs, ledger.outlook, strict=True):
            columns[f"{log.storage.name}.energy_outlook [kWh]"] = levels
    for storage in books.unbuilt:
        zeros = dict.fromkeys(
            ["energy", "soc", "q_in", "q_out", "q_loss", "e_in", "e_out", "e_loss"], np.zeros(done)
        )
        for name, values in _storage_columns(
            storage, zeros, np.zeros((2, done)), np.zeros(done)
        ).items():
            columns.setdefault(name, values)  # a pipe in its place has the flows
    for bus, unmet, surplus in zip(network.buses, booked.unmet, booked.surplus, strict=True):
        columns |= {f"{bus}.unmet [kW]": unmet, f"{bus}.surplus [kW]": surplus}
    cut = {
        name: values[:done] if np.ndim(values) else np.full(done, values)
        for name, values in columns.items()
    }
    return pd.DataFrame(cut, index=network.timeline.index[:done])


def price_column(name: str, network: Network) -> str:
    return f"{name}.price [{network.currency or 'currency'}/kWh]"


def _storage_columns(
    storage: Storage, history: Mapping[str, Floats], setpoints: Floats, planned: Floats
) -> dict[str, Floats]:
    q_in, q_out = setpoints
    columns = {"q_in_set [kW]": q_in, "q_out_set [kW]": q_out, "energy_planned [kWh]": planned}
    for name, variable, _ in storage.model.scalars():
        if name in history:
            unit = "-" if variable.unit.name == "1" else variable.unit.shown
            columns[f"{name} [{unit}]"] = variable.unit.to_display(history[name])
    return {f"{storage.name}.{name}": values for name, values in columns.items()}
