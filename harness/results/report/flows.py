"""The result's columns, sorted by bus, and what is lost between them."""

from typing import Any

import numpy as np
import pandas as pd

from ...basics.arrays import Floats
from ...network import Network

VISIBLE = 1e-4  # kW


def bus_flows(network: Network, frame: pd.DataFrame) -> dict[str, dict[str, Floats]]:
    """For each bus in use and whoever uses it: the kW put on it, negative where they are taken."""
    flows: dict[str, dict[str, Floats]] = {bus: {} for bus in network.buses}

    def add(bus: str, label: str, column: str, sign: int) -> None:
        values = sign * frame[f"{column} [kW]"].to_numpy()
        if np.abs(values).max(initial=0.0) > VISIBLE:
            flows[bus][label] = flows[bus].get(label, 0.0) + values

    for load in network.loads:
        add(load.bus, load.name, f"{load.name}.power", load.sign)
    for unit in network.units:
        for port in unit.ports:
            add(port.bus, unit.name, f"{unit.name}.{port.variable}", port.sign)
    for storage in network.storages:
        add(storage.bus_out, storage.name, f"{storage.name}.q_out", 1)
        add(storage.bus_in, storage.name, f"{storage.name}.q_in", -1)
    for bus in network.buses:
        add(bus, "unmet load", f"{bus}.unmet", 1)
        add(bus, "unmet load", f"{bus}.surplus", -1)
    return {bus: found for bus, found in flows.items() if found}


def losses(network: Network, frame: pd.DataFrame, summary: dict[str, Any]) -> dict[str, float]:
    """The kWh that each converter and each storage loses; a gain is negative."""
    lost = {}
    for unit in network.units:
        if not (unit.price or unit.cop):
            net = sum(p.sign * frame[f"{unit.name}.{p.variable} [kW]"].sum() for p in unit.ports)
            lost[f"{unit.name}, in conversion"] = -net * summary["step_hours"]
    for name, storage in summary["storages"].items():
        lost[f"{name}, to the surroundings"] = storage["loss_kwh"]
        lost[f"{name}, in its ports"] = storage["conversion_loss_kwh"]
    return {name: kwh for name, kwh in lost.items() if abs(kwh) > VISIBLE}
