"""A scenario as plain numbers in kW and kWh, which a peer can take without importing thermofmu."""

import sys
from typing import Any

import numpy as np

from harness.network import Network, PlanningForm, Storage, Unit


def as_numbers(network: Network) -> dict[str, Any]:
    odd_units = any(u.charges or u.capacity.varies for u in network.units)
    if network.timeline.step != 3600 or odd_units or not all(s.one_way for s in network.storages):
        sys.exit("the peers take hourly steps, steady capacities and storages on one bus")
    count = network.timeline.count
    return {
        "buses": network.buses,
        "demands": [{"name": d.name, "bus": d.bus, "power": d.power.truth} for d in network.loads],
        "units": [_unit(unit) for unit in network.units],
        "storages": [_storage(storage, count) for storage in network.storages],
        "steps": count,
        "horizon": round(float(network.control.horizon)),
    }


def _unit(unit: Unit) -> dict[str, Any]:
    return {
        "name": unit.name,
        "capacity": unit.capacity.truth,
        "cost": unit.pays * unit.price.truth if unit.price else 0.0,
        "ports": [(port.bus, port.sign, port.share.truth) for port in unit.ports],
        "commitment": unit.commitment,
        "power_cost": unit.sizing.power_cost if unit.sizing else None,
    }


def _storage(storage: Storage, count: int) -> dict[str, Any]:
    """Where it is sized, its loss is `base_loss` and `loss_per_kwh` times its capacity."""

    def loss(sized: Storage) -> np.ndarray:
        return np.broadcast_to(PlanningForm(sized, 3600).loss(0, storage.temp_env.truth), count)

    per_kwh = np.zeros(count)
    if storage.sizing:
        storage = storage.with_capacity(1e5)
        per_kwh = (loss(storage.with_capacity(2e5)) - loss(storage)) / 1e5
    c = PlanningForm(storage, 3600)
    return (
        {"name": storage.name, "bus": storage.bus_in, "start": c.start}
        | {"capacity": c.capacity, "low": c.low / c.capacity, "high": c.high / c.capacity}
        | {"in_max": c.in_max, "out_max": c.out_max, "eta_in": c.gain_in, "eta_out": c.gain_out}
        | {"base_loss": loss(storage) - per_kwh * c.capacity, "loss_per_kwh": per_kwh}
        | {"loss_rate": c.loss_rate, "explicit": c.explicit}
        | {"energy_cost": storage.sizing.energy_cost if storage.sizing else None}
    )
