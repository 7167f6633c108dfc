"""The run by calendar month, and the flows of the plant without storage."""

from typing import Any

import numpy as np
import pandas as pd

from ..books.books import Books
from ..books.ledger import Ledger


def by_month(books: Books) -> pd.DataFrame:
    """Energies and operating costs. A peak counts in the month in which it is set."""
    ledger, network = books.ledger, books.ledger.network
    booked, timeline = ledger.booked, network.timeline
    firsts = np.flatnonzero(np.diff(timeline.months[: ledger.done], prepend=-1))
    powers = {load.name: load.power.seen(ledger.view) for load in network.loads}
    powers |= {unit.name: kw for unit, kw in zip(network.units, booked.units, strict=True)}
    for storage, q_in, q_out in zip(network.storages, booked.q_in, booked.q_out, strict=True):
        powers |= {f"{storage.name} in": q_in, f"{storage.name} out": q_out}
    columns = {
        f"{name} [kWh]": np.add.reduceat(np.broadcast_to(kw, ledger.done), firsts) * timeline.hours
        for name, kw in powers.items()
    }
    currency = network.currency or "currency"
    here, there = (
        np.add.reduceat(each.cost_by_step(), firsts) for each in (ledger, books.baseline)
    )
    columns[f"Operating cost [{currency}]"] = here
    if network.storages:
        columns[f"Without storage [{currency}]"] = there
        columns[f"Saved [{currency}]"] = there - here
    return pd.DataFrame(columns, pd.Index(timeline.index[firsts].strftime("%Y-%m"), name="Month"))


def supply_by_bus(ledger: Ledger) -> pd.DataFrame:
    """The kW that units put on each bus with a load or a peak charge, or take off a cold one."""
    network = ledger.network
    supplies: dict[str, Any] = {}
    signs = {network.units[i].ports[0].bus: 1 for i, _ in network.charges}
    signs |= {bus: 1 if load.mean >= 0 else -1 for bus, load in network.net_loads.items()}
    for (number, port), kw in zip(network.ports, ledger.ports, strict=True):
        if signs.get(port.bus) == port.sign and network.units[number].table != "storage":
            supplies[port.bus] = supplies.get(port.bus, 0) + kw
    return pd.DataFrame(supplies)
