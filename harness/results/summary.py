"""summary.json."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from components.variables import NO_LIMIT

from ..dispatch.plan import Quality
from ..dispatch.sizing import Choice
from ..loop.ledger import Ledger
from ..loop.plants import Plant
from ..network import Storage
from ..network.investment import years_of
from ..network.parts import KW, KWH
from .warnings import warn

FORMAT_VERSION = 1


def summarise(
    ledger: Ledger,
    baseline: Ledger,
    frame: pd.DataFrame,
    plants: Sequence[Plant],
    unbuilt: Sequence[Storage],
    quality: Quality | None,
    choice: Choice | None,
) -> dict[str, Any]:
    """Without a `quality`, a user's controller made the decisions."""
    network, timeline = ledger.network, ledger.network.timeline
    baseline.done = ledger.done
    costs = ledger.costs()
    storages = {}
    for storage, plant in [*((p.storage, p) for p in plants), *((s, None) for s in unbuilt)]:
        storages[storage.name] = _storage(storage, plant, frame, timeline.hours)
    outlay, bare_outlay, bare_costs = network.outlay(), baseline.network.outlay(), baseline.costs()
    investment = outlay.cost
    total, without = sum(costs.values()) + investment, sum(bare_costs.values()) + bare_outlay.cost
    saving = without - total - ledger.level_cost
    warn(ledger, baseline, storages, quality)

    summary = {
        "format_version": FORMAT_VERSION,
        "total_cost": total,
        "cost_without_storage": without,
        "saving": saving,
        "level_cost": ledger.level_cost,
        "same_service": ledger.serves_as(baseline),
        "operating_cost": total - investment,
        "investment_cost": investment,
        "investment_without_storage": bare_outlay.cost,
        "currency": network.currency or None,
        "unmet_kwh": ledger.unmet_kwh(),
        "unmet_without_storage_kwh": baseline.unmet_kwh(),
        "co2_kg": ledger.co2(),
        "co2_without_storage_kg": baseline.co2(),
        "plan_deviation_kwh": _deviation(frame, plants) if quality else None,
        "lp_bound": quality.bound if quality else None,
        "lp_gap": quality.gap if quality else None,
        "strategy": network.control.strategy if quality else "controller",
        "outlook": network.outlook if quality and network.control.strategy == "mpc" else None,
        "plans": quality.plans if quality else 0,
        "start": timeline.at(0),
        "stop": timeline.at(ledger.done),
        "steps": ledger.done,
        "step_hours": timeline.hours,
        "complete": ledger.done == timeline.count,
        "costs": costs,
        "costs_without_storage": bare_costs,
        "monthly_peaks_kw": {
            name: peaks[: timeline.months[: ledger.done].max(initial=-1) + 1].tolist()
            for name, peaks in ledger.monthly_peaks().items()
        },
        "storages": storages,
        "units": _units(ledger),
        "units_without_storage": _units(baseline),
    }
    if any(storage.outlay().capex for storage in network.storages):
        yearly = (saving + outlay.repaid - bare_outlay.repaid) / years_of(timeline)
        pays = yearly > 0 and summary["same_service"] and summary["complete"]
        extra = max(outlay.capex - bare_outlay.capex, 0.0)
        summary["payback_years"] = extra / yearly if pays else None
    if choice and choice.days:
        summary["typical_days"] = {
            "predicted_cost": choice.predicted_cost,
            "simulated_cost": total,
            "linked": choice.linked,
            "days": choice.days,
        }
    return summary | {"assumptions": network.notes.guessed, "warnings": network.notes.warnings}


def _units(ledger: Ledger) -> dict[str, dict[str, Any]]:
    found = {}
    for i, (unit, flow) in enumerate(zip(ledger.network.units, ledger.units, strict=True)):
        if unit.table not in ("sink", "storage"):
            capacity = float(np.max(unit.capacity.truth)) if unit.rating is None else unit.rating
            output, limited = ledger.total(flow), 0 < capacity < np.inf
            found[unit.name] = {
                "capacity_kw": capacity if capacity < np.inf else None,
                "output_kwh": output,
                "full_load_hours": output / capacity if limited else None,
                "starts": ledger.starts(i),
                "investment": unit.outlay().cost,
            }
    return found


def _deviation(frame: pd.DataFrame, plants: Sequence[Plant]) -> float:
    names = [plant.storage.name for plant in plants]
    gaps = [(frame[f"{n}.energy [kWh]"] - frame[f"{n}.energy_planned [kWh]"]).abs() for n in names]
    return float(np.nan_to_num(gaps).max(initial=0.0))


def _storage(
    storage: Storage, plant: Plant | None, frame: pd.DataFrame, hours: float
) -> dict[str, Any]:
    """Without a plant, sizing has chosen not to build it."""
    model, built = storage.planner(), plant is not None
    energy = frame[f"{storage.name}.energy [kWh]"]
    start = plant.start_energy if plant else 0.0
    sums = {
        f"{flow}_kwh": float(frame[f"{storage.name}.q_{flow} [kW]"].sum()) * hours
        for flow in ("in", "out", "loss")
    }
    capacity = model.capacity / KWH * built
    power = max(model.q_in_max, model.q_out_max) * built
    return {
        "model": storage.model.identifier,
        "capacity_kwh": capacity,
        "power_kw": power / KW if power < NO_LIMIT else None,
        "energy_start_kwh": start,
        "energy_end_kwh": float(energy.iloc[-1]) if len(energy) else start,
        **sums,
        "conversion_loss_kwh": built
        * (sums["in_kwh"] * (1 - model.gain_in()) + sums["out_kwh"] * (1 / model.gain_out() - 1)),
        "full_cycles": sums["out_kwh"] / capacity if capacity else 0.0,
        "investment": storage.outlay().cost * built,
        **{name: size * built for name, size in model.dimensions().items()},
    }
