"""Results and inputs as rows of text, which the terminal and the report both show."""

from typing import Any

import numpy as np
import pandas as pd

from fmus.units import measure

from ..basics.clock import HOUR, shown
from ..basics.timeline import duration_text
from ..network import Network, Signal
from ..network.cascade import Cascade
from ..series.align import AlignedSeries
from .scale import Scale, number

Row = tuple[str, str]

LEAST_NET_COST = 0.2  # of all that is paid
UNIT_COLUMNS = {
    "capacity_kw": "Capacity [kW]",
    "output_kwh": "Output [kWh]",
    "full_load_hours": "Full-load hours",
    "starts": "Starts",
    "seasonal_cop": "Seasonal COP",
}
STORAGE_ROWS = {
    "capacity_kwh": "Capacity [kWh]",
    "power_kw": "Power [kW]",
    "height_m": "Height [m]",
    "diameter_m": "Diameter [m]",
    "volume_m3": "Volume [m³]",
    "energy_start_kwh": "At the start [kWh]",
    "in_kwh": "Heat in [kWh]",
    "out_kwh": "Heat out [kWh]",
    "loss_kwh": "Lost to the surroundings [kWh]",
    "conversion_loss_kwh": "Lost in the ports [kWh]",
    "energy_end_kwh": "At the end [kWh]",
    "full_cycles": "Full cycles",
}


def period(summary: dict[str, Any]) -> str:
    step = duration_text(round(summary["step_hours"] * HOUR))
    return f"{summary['start']} to {summary['stop']}, {summary['steps']:,} steps of {step}"


def headline(summary: dict[str, Any], scale: Scale) -> list[Row]:
    rows = [
        ("Total cost", scale.money(summary["total_cost"])),
        ("Cost without storage", scale.money(summary["cost_without_storage"])),
    ]
    if round(summary["level_cost"], scale.decimals):
        rows.append(("Cost of the change in level", scale.money(summary["level_cost"])))
    if not summary["complete"]:
        return [*rows, ("Not complete", "the run ended early")]
    if not summary["same_service"]:
        return [*rows, ("Not comparable", "the two leave different load unmet")]
    return [*rows, ("Saving", scale.money(summary["saving"]) + _share_saved(summary))]


def _share_saved(summary: dict[str, Any]) -> str:
    """Where earnings cancel most of the costs, what is left is no base for a percentage."""
    without, saving = summary["cost_without_storage"], summary["saving"]
    paid = sum(cost for cost in summary["costs_without_storage"].values() if cost > 0)
    is_base = without > max(LEAST_NET_COST * paid, abs(saving))
    return f" ({100 * saving / without:.1f} %)" if is_base else ""


def details(summary: dict[str, Any], scale: Scale) -> list[Row]:
    rows = []
    stores = summary["storages"].items()
    if free := [name for name, each in stores if each["capacity_kwh"] and not each["investment"]]:
        rows.append((f"Own cost of {', '.join(free)}", "not counted"))
    if summary["investment_cost"]:
        rows.append(("Investment, in the total", scale.money(summary["investment_cost"])))
    if (predicted := summary.get("typical_days", {}).get("predicted_cost")) is not None:
        rows.append(("Total that the typical days predicted", scale.money(predicted)))
    if "payback_years" in summary:
        years, npv, irr = (summary[key] for key in ("payback_years", "npv", "irr"))
        rows.append(("Payback of the storage", "none" if years is None else f"{years:,.1f} years"))
        if npv is not None:
            rows.append(("Its net present value", scale.money(npv)))
            rows.append(
                ("Its internal rate of return", "none" if irr is None else f"{100 * irr:.1f} %")
            )
    rows.append(("Unmet load", scale.energy(summary["unmet_kwh"])))
    if not summary["same_service"]:
        rows.append(("Unmet without storage", scale.energy(summary["unmet_without_storage_kwh"])))
    if summary["co2_kg"] or summary["co2_without_storage_kg"]:
        rows.append(("CO2", scale.mass(summary["co2_kg"])))
        rows.append(("CO2 without storage", scale.mass(summary["co2_without_storage_kg"])))
    if summary["plan_deviation_kwh"] is not None and summary["storages"]:
        rows.append(("Largest gap, plan to FMU", scale.energy(summary["plan_deviation_kwh"])))
    if (summary["gap"] or 0.0) >= 5e-6 and summary["strategy"] == "perfect":
        how = "at most" if summary["gap_is_proven"] else "about"
        rows.append(("Dearer than the best plan by", f"{how} {100 * summary['gap']:.3f} %"))
    return rows


def _cell(key: str, value: float | None, scale: Scale) -> str:
    if value is None:
        return ""
    if key.endswith(("_kw", "_kwh")):
        return scale.figure(value)
    return number(value, 0 if key in ("full_load_hours", "starts") else None)


def storages(summary: dict[str, Any], scale: Scale) -> list[list[str]]:
    """A header row, then one row for each figure that any storage has."""
    found = summary["storages"]
    rows = [["Storage", *found], ["Model", *(storage["model"] for storage in found.values())]]
    for key, label in STORAGE_ROWS.items():
        if any(cells := [_cell(key, storage.get(key), scale) for storage in found.values()]):
            rows.append([scale.label(label), *cells])
    return rows


def units(summary: dict[str, Any], scale: Scale) -> list[list[str]]:
    """A header row, then each unit with a capacity or a COP, with storage and without."""
    names = [
        name
        for name, unit in summary["units"].items()
        if unit["capacity_kw"] is not None or "seasonal_cop" in unit
    ]
    columns = [["Unit", *names]]
    for key, label in UNIT_COLUMNS.items():
        here, there = (
            [_cell(key, summary[plant][name].get(key), scale) for name in names]
            for plant in ("units", "units_without_storage")
        )
        columns += [[scale.label(label), *here]] if any(here + there) else []
        columns += [["without storage", *there]] if here != there else []
    return [list(row) for row in zip(*columns, strict=True)]


def costs(summary: dict[str, Any], scale: Scale) -> list[list[str]]:
    """Where the saving comes from."""
    here = summary["costs"] | {"Investment": summary["investment_cost"]}
    there = summary["costs_without_storage"] | {"Investment": summary["investment_without_storage"]}
    pairs = {item: (here.get(item, 0.0), there.get(item, 0.0)) for item in there | here}
    rows = [[f"Cost by item [{summary['currency'] or 'currency'}]", "With", "Without", "Saved"]]
    rows += [[item, *map(scale.amount, (a, b, b - a))] for item, (a, b) in pairs.items() if a or b]
    return rows if summary["storages"] else [row[:2] for row in [[rows[0][0], ""], *rows[1:]]]


def months(by_month: pd.DataFrame, scale: Scale) -> list[list[str]]:
    """Without the columns that are 0 throughout."""
    columns = [["Month", *by_month.index, "Sum"]]
    for name, values in by_month.items():
        text = scale.figure if name.endswith("[kWh]") else scale.amount
        if values.abs().max() > 1e-6:
            columns.append([scale.label(name), *map(text, [*values, values.sum()])])
    return [list(row) for row in zip(*columns, strict=True)]


def bands(found: list[dict[str, Any]], scale: Scale) -> list[list[str]]:
    """A header row, then who supplies each band of temperature on one bus."""
    names = list(dict.fromkeys(name for band in found for name in band["supplied_kwh"]))
    rows = [[scale.label("Supplied [kWh]"), *names]]
    for band in found:
        low, high, supplied = band["above_degc"], band["below_degc"], band["supplied_kwh"]
        if low is None:
            label = "all" if high is None else f"below {high:.4g} °C"
        else:
            label = f"above {low:.4g} °C" if high is None else f"{low:.4g} to {high:.4g} °C"
        rows.append([label, *(scale.figure(supplied[n]) if n in supplied else "" for n in names)])
    return rows


def levels(cascade: Cascade) -> list[Row]:
    """The temperatures of all that is on a bus."""

    def text_of(temperature: Signal) -> str:
        low, high = np.min(temperature.truth), np.max(temperature.truth)
        if temperature.live:
            return "live"
        return f"{low:.4g} degC" if low == high else f"({low:.4g} to {high:.4g}) degC"

    rows = {}
    for stream in cascade.streams:
        if not stream.span:
            is_supplier = stream.sign == cascade.uphill
            rows[stream.key] = "reaches any" if is_supplier else "takes any"
        elif stream.flow == "unit":
            rows[stream.key] = f"reaches {text_of(stream.span.hot)}"
        else:
            near, far = stream.span.near_end(cascade.uphill), stream.span.far_end(cascade.uphill)
            rows[stream.key] = f"from {text_of(near)} to {text_of(far)}"
    return list(rows.items())


def trial(steps: list[list[float]]) -> list[list[str]]:
    """What a user's FMU did in a few steps."""
    titles = ["Step", "Asked in [kW]", "Asked out", "Flowed in [kW]", "Flowed out", "Energy [kWh]"]
    start, *rest = steps
    rows = [[str(step), *map(number, row)] for step, row in enumerate(rest, 1)]
    return [titles, ["start", "", "", "", "", number(start[-1])], *rows]


def series(reading: AlignedSeries, network: Network) -> list[Row]:
    """How a series was understood."""
    target, written = reading.request.unit, reading.unit
    unit = target.replace("money", network.currency or "currency")
    statistics = [reading.values.min(), reading.values.mean(), reading.values.max()]

    def spread(values: list[float], unit: str) -> str:
        return " / ".join(f"{value:,.8g}" for value in values) + f" {unit}" * (
            unit not in ("1", "")
        )

    rows = [
        ("file", reading.request.spec.file or "none: the scenario holds the values"),
        ("column", reading.column),
        ("unit", written.text if target else reading.request.spec.unit or "as it is written"),
        ("zone", str(reading.zone or "none stated, no summer time")),
        ("step", duration_text(reading.step)),
        ("span", " to ".join(shown(time, reading.zone) for time in reading.span)),
    ]
    if target and written.fits(target) and written.size != measure(target).size:
        zero, one = (written.convert(value, target) for value in (0.0, 1.0))
        as_written = [(value - zero) / (one - zero) for value in statistics]
        rows.append(("min / mean / max", spread(as_written, written.text)))
        return [*rows, ("that is", spread(statistics, unit))]
    return [*rows, ("min / mean / max", spread(statistics, unit))]
