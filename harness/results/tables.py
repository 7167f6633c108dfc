"""Results and inputs as rows of text, which the terminal and the report both show."""

import math
from typing import Any

import numpy as np

from fmus.units import measure

from ..network import Network, Signal
from ..network.cascade import Cascade
from ..series.align import Reading
from ..series.times.clock import HOUR, shown
from ..series.times.timeline import duration_text

Row = tuple[str, str]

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


def number(value: float, decimals: int | None = None) -> str:
    """With thousands marks and, unless `decimals` says, about four digits that count."""
    if decimals is None:
        size = abs(round(value, 3))
        decimals = min(max(3 - math.floor(math.log10(size)), 0), 3) if size else 0
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def money(value: float, currency: str | None) -> str:
    return f"{number(value, 2)} {currency or ''}".strip()


def period(summary: dict[str, Any]) -> str:
    step = duration_text(round(summary["step_hours"] * HOUR))
    return f"{summary['start']} to {summary['stop']}, {summary['steps']:,} steps of {step}"


def headline(summary: dict[str, Any]) -> list[Row]:
    currency, without = summary["currency"], summary["cost_without_storage"]
    share = f" ({100 * summary['saving'] / abs(without):.1f} %)" if without else ""
    rows = [
        ("Total cost", money(summary["total_cost"], currency)),
        ("Cost without storage", money(without, currency)),
    ]
    if round(summary["level_cost"], 2):
        rows.append(("Cost of the change in level", money(summary["level_cost"], currency)))
    if not summary["complete"]:
        return [*rows, ("Not complete", "the run ended early")]
    if not summary["same_service"]:
        return [*rows, ("Not comparable", "the two leave different load unmet")]
    return [*rows, ("Saving", money(summary["saving"], currency) + share)]


def details(summary: dict[str, Any]) -> list[Row]:
    currency, rows = summary["currency"], []
    if summary["investment_cost"]:
        rows.append(("Investment, in the total", money(summary["investment_cost"], currency)))
    if (predicted := summary.get("typical_days", {}).get("predicted_cost")) is not None:
        rows.append(("Total that the typical days predicted", money(predicted, currency)))
    if "payback_years" in summary:
        years = summary["payback_years"]
        rows.append(("Payback of the storage", "none" if years is None else f"{years:,.1f} years"))
    rows.append(("Unmet load", f"{number(summary['unmet_kwh'])} kWh"))
    if not summary["same_service"]:
        rows.append(
            ("Unmet without storage", f"{number(summary['unmet_without_storage_kwh'])} kWh")
        )
    if summary["co2_kg"] or summary["co2_without_storage_kg"]:
        rows.append(("CO2", f"{number(summary['co2_kg'])} kg"))
        rows.append(("CO2 without storage", f"{number(summary['co2_without_storage_kg'])} kg"))
    if summary["plan_deviation_kwh"] is not None and summary["storages"]:
        rows.append(("Largest gap, plan to FMU", f"{number(summary['plan_deviation_kwh'])} kWh"))
    if (summary["gap"] or 0.0) >= 5e-6 and summary["strategy"] == "perfect":
        how = "at most" if summary["gap_is_proven"] else "about"
        rows.append(("Dearer than the best plan by", f"{how} {100 * summary['gap']:.3f} %"))
    return rows


def storages(summary: dict[str, Any]) -> list[list[str]]:
    """A header row, then one row for each figure that any storage has."""
    found = summary["storages"]
    rows = [["Storage", *found], ["Model", *(storage["model"] for storage in found.values())]]
    for key, label in STORAGE_ROWS.items():
        values = [storage.get(key) for storage in found.values()]
        if any(value is not None for value in values):
            rows.append([label, *("" if value is None else number(value) for value in values)])
    return rows


def units(summary: dict[str, Any]) -> list[list[str]]:
    """A header row, then each unit that has a capacity."""
    rows = [["Unit", "Capacity [kW]", "Output [kWh]", "Full-load hours", "Starts"]]
    for name, unit in summary["units"].items():
        if unit["capacity_kw"] is not None:
            bare, cells = summary["units_without_storage"][name], []
            for key in ("capacity_kw", "output_kwh", "full_load_hours", "starts"):
                here, there = (
                    number(u[key] or 0.0, 0 if key != "capacity_kw" else None) for u in (unit, bare)
                )
                cells.append(here if here == there else f"{here} ({there})")
            rows.append([name, *cells])
    if any("(" in cell for row in rows[1:] for cell in row[1:]):
        rows[0][0] = "Unit (without storage)"
    return rows


def seasonal_cops(summary: dict[str, Any]) -> list[list[str]]:
    """A header row, then each heat pump and chiller that has run."""
    rows = [["Seasonal COP", "With storage", "Without"]]
    for name, unit in summary["units"].items():
        cops = [each.get("seasonal_cop") for each in (unit, summary["units_without_storage"][name])]
        if any(cops):
            rows.append([name, *(number(cop, 2) if cop else "" for cop in cops)])
    return rows if summary["storages"] else [[rows[0][0], ""], *(row[:2] for row in rows[1:])]


def bands(found: list[dict[str, Any]]) -> list[list[str]]:
    """A header row, then who supplies each band of temperature on one bus."""
    names = list(dict.fromkeys(name for band in found for name in band["supplied_kwh"]))
    rows = [["Supplied [kWh]", *names]]
    for band in found:
        low, high, supplied = band["above_degc"], band["below_degc"], band["supplied_kwh"]
        if low is None:
            label = "all" if high is None else f"below {high:.4g} °C"
        else:
            label = f"above {low:.4g} °C" if high is None else f"{low:.4g} to {high:.4g} °C"
        rows.append([label, *(number(supplied[n]) if n in supplied else "" for n in names)])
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


def costs(summary: dict[str, Any]) -> list[list[str]]:
    """Where the saving comes from."""
    here = summary["costs"] | {"Investment": summary["investment_cost"]}
    there = summary["costs_without_storage"] | {"Investment": summary["investment_without_storage"]}
    pairs = {item: (here.get(item, 0.0), there.get(item, 0.0)) for item in there | here}
    rows = [[f"Cost by item [{summary['currency'] or 'currency'}]", "With", "Without", "Saved"]]
    rows += [
        [item, *(number(c, 2) for c in (a, b, b - a))] for item, (a, b) in pairs.items() if a or b
    ]
    return rows if summary["storages"] else [row[:2] for row in [[rows[0][0], ""], *rows[1:]]]


def trial(steps: list[list[float]]) -> list[list[str]]:
    """What a user's FMU did in a few steps."""
    titles = ["Step", "Asked in [kW]", "Asked out", "Flowed in [kW]", "Flowed out", "Energy [kWh]"]
    start, *rest = steps
    rows = [[str(step), *map(number, row)] for step, row in enumerate(rest, 1)]
    return [titles, ["start", "", "", "", "", number(start[-1])], *rows]


def series(reading: Reading, network: Network) -> list[Row]:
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
