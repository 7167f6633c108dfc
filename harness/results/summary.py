"""summary.json."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from components import Slave
from components.variables import NO_LIMIT

from ..basics.notes import Notes
from ..books.books import Books
from ..books.ledger import Ledger
from ..loop import StoreLog
from ..network import Storage
from ..network.parts import KW, KWH
from ..network.planned_model import slave_of, takes_heat_requests
from .bands import booked_cascades
from .payback import Investment, partial_periods, premises_of_worth
from .warnings import warn

FORMAT_VERSION = 1


def summarise(books: Books, frame: pd.DataFrame, notes: Notes) -> dict[str, Any]:
    ledger, baseline, sizes = books.ledger, books.baseline, books.sizes
    network, timeline, logs = ledger.network, ledger.network.timeline, books.ledger.stores
    quality = None if books.by_controller else ledger.quality
    costs = ledger.costs()
    storages = {p.storage.name: _storage(p.storage, p, frame, timeline.hours) for p in logs}
    storages |= {s.name: _storage(s, None, frame, timeline.hours) for s in books.unbuilt}
    outlay, bare_outlay, bare_costs = network.outlay(), baseline.network.outlay(), baseline.costs()
    investment = outlay.cost
    total, without = sum(costs.values()) + investment, sum(bare_costs.values()) + bare_outlay.cost
    saving = without - total - books.level_cost
    warn(books, storages, notes)
    for text in partial_periods(books, saving):
        notes.warn(text)

    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "total_cost": total,
        "cost_without_storage": without,
        "saving": saving,
        "level_cost": books.level_cost,
        "same_service": ledger.serves_as(baseline),
        "operating_cost": total - investment,
        "investment_cost": investment,
        "investment_without_storage": bare_outlay.cost,
        "currency": network.currency or None,
        "unmet_kwh": ledger.unmet(),
        "unmet_without_storage_kwh": baseline.unmet(),
        "co2_kg": ledger.co2(),
        "co2_without_storage_kg": baseline.co2(),
        "plan_deviation_kwh": _deviation(frame, logs) if quality else None,
        "lp_bound": quality.bound if quality else None,
        "lp_gap": quality.lp_gap if quality else None,
        "gap": quality.gap if quality else None,
        "gap_is_proven": quality.is_proven if quality else None,
        "strategy": network.control.strategy if quality else "controller",
        "horizon_hours": books.horizon_hours,
        "outlook": network.outlook if quality and network.control.strategy == "mpc" else None,
        "plans": quality.plans if quality else 0,
        "start": timeline.at(0),
        "stop": timeline.at(ledger.done),
        "steps": ledger.done,
        "step_hours": timeline.hours,
        "complete": ledger.done == timeline.count,
        "costs": costs,
        "costs_without_storage": bare_costs,
        "monthly_peaks_kw": ledger.monthly_peaks(),
        "storages": storages,
        "units": _units(ledger),
        "units_without_storage": _units(baseline),
    }
    if cascades := booked_cascades(ledger):
        summary["temperature_bands"] = {bus: each.bands() for bus, each in cascades.items()}
    if any(storage.outlay().capex for storage in network.storages):
        worth = Investment(books, saving)
        for text in premises_of_worth(network):
            notes.guess(text)
        figures = {
            "payback_years": worth.payback_years(),
            "npv": worth.present_value(worth.interest),
            "irr": worth.internal_rate(),
            "cash_flow": worth.cash_flow(),
        }
        is_comparable = summary["same_service"] and summary["complete"]
        summary |= figures if is_comparable else dict.fromkeys(figures)
    if sizes and sizes.days:
        summary["typical_days"] = {
            "predicted_cost": sizes.predicted_cost,
            "simulated_cost": total,
            "linked": sizes.linked,
            "days": sizes.days,
        }
    return summary | {"assumptions": notes.guessed, "warnings": notes.warnings}


def _units(ledger: Ledger) -> dict[str, dict[str, Any]]:
    found, booked = {}, ledger.booked
    for i, (unit, flow) in enumerate(zip(ledger.network.units, booked.units, strict=True)):
        if unit.table not in ("sink", "storage"):
            capacity = float(np.max(unit.capacity.truth)) if unit.rating is None else unit.rating
            output, limited = booked.total(flow), 0 < capacity < np.inf
            found[unit.name] = {
                "capacity_kw": capacity if capacity < np.inf else None,
                "output_kwh": output,
                "full_load_hours": output / capacity if limited else None,
                "starts": ledger.starts(i),
                "investment": unit.outlay().cost,
            }
            if unit.cop:
                drive = booked.total(ledger.ports_of(i)["drive"])
                found[unit.name]["seasonal_cop"] = output / drive if drive else None
    return found


def _deviation(frame: pd.DataFrame, logs: Sequence[StoreLog]) -> float:
    names = [log.storage.name for log in logs]
    gaps = [(frame[f"{n}.energy [kWh]"] - frame[f"{n}.energy_planned [kWh]"]).abs() for n in names]
    return float(np.nan_to_num(gaps).max(initial=0.0))


def _storage(
    storage: Storage, log: StoreLog | None, frame: pd.DataFrame, hours: float
) -> dict[str, Any]:
    """Without a log, sizing has chosen not to build it."""
    model, name = storage.lumped_model(), storage.name
    q_in, q_out, q_loss = (
        float(frame[f"{name}.q_{flow} [kW]"].sum()) * hours for flow in ("in", "out", "loss")
    )
    energy = frame[f"{name}.energy [kWh]"]
    start = capacity = power = conversion_loss = investment = 0.0
    dimensions = dict.fromkeys(model.dimensions(), 0.0)
    if log:
        start, capacity = log.start, model.capacity / KWH
        power, dimensions = max(model.q_in_max, model.q_out_max), model.dimensions()
        ports: Slave = model
        if takes_heat_requests(storage.model) and not storage.foreign:  # it may book them as losses
            ports = slave_of(storage.model, storage.parameters)
        conversion_loss = q_in * (1 - ports.gain_in()) + q_out * (1 / ports.gain_out() - 1)
        investment = storage.outlay().cost
    return {
        "model": storage.model.identifier,
        "capacity_kwh": capacity,
        "power_kw": power / KW if power < NO_LIMIT else None,
        "energy_start_kwh": start,
        "energy_end_kwh": float(energy.iloc[-1]) if len(energy) else start,
        "in_kwh": q_in,
        "out_kwh": q_out,
        "loss_kwh": q_loss,
        "conversion_loss_kwh": conversion_loss,
        "full_cycles": q_out / capacity if capacity else 0.0,
        "investment": investment,
        **dimensions,
    }
