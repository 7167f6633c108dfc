"""The figures of a sweep."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from .drawing import (
    COLD,
    PALETTE,
    Figure,
    line_of,
    new_layout,
    plain_text,
)

CO2_PRICE = "economics.co2_price"


def sweep_figure(
    axes: Mapping[str, list[str]], rows: list[dict[str, Any]], currency: str | None, key: str
) -> Figure:
    """One of the summary's figures over the first axis, with a line for each of the others."""
    (first, *others), title = axes, key.replace("_", " ")
    numeric = bool(pd.to_numeric(pd.Series(axes[first]), errors="coerce").notna().all())
    rows = sorted(rows, key=lambda row: float(row[first]) if numeric else 0.0)
    traces = [
        line_of(name, [row.get(key) for row in found], colour)
        | {"x": [plain_text(row[first]) for row in found], "mode": "lines+markers"}
        for (name, found), colour in _lines(rows, others, title)
    ]
    layout = new_layout(f"{title} [{currency or 'currency'}]", 480)
    layout["xaxis"] |= {
        "title": {"text": plain_text(first)},
        "type": "linear" if numeric and first != "year" else "category",
    }
    layout["margin"]["b"] = 60
    return {"data": traces, "layout": layout}


def cost_against_co2(
    axes: Mapping[str, list[str]], rows: list[dict[str, Any]], currency: str | None
) -> Figure:
    """What each CO2 price buys. The cost leaves out what is paid for the CO2 itself."""
    rows = sorted((row for row in rows if "co2_kg" in row), key=lambda row: row["co2_kg"])
    others = [key for key in axes if key != CO2_PRICE]
    traces = [
        line_of(name, [row["total_cost"] - row.get("co2_cost", 0.0) for row in found], colour)
        | {"x": [row["co2_kg"] for row in found], "text": [plain_text(r[CO2_PRICE]) for r in found]}
        | {"mode": "lines+markers+text", "textposition": "top right", "cliponaxis": False}
        for (name, found), colour in _lines(rows, others, "by the price of CO2")
    ]
    layout = new_layout(f"cost without the CO2 price [{currency or 'currency'}]", 480)
    layout["xaxis"] |= {"title": {"text": "CO2 [kg]"}, "type": "linear"}
    return {"data": traces, "layout": layout}


def _lines(
    rows: list[dict[str, Any]], keys: list[str], plain_name: str
) -> Iterator[tuple[tuple[str, list[dict[str, Any]]], str]]:
    """The name and the rows of each combination of the keys, with a colour."""
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        name = ", ".join(f"{key} = {row[key]}" for key in keys) or plain_name
        lines.setdefault(name, []).append(row)
    return zip(lines.items(), itertools.cycle([COLD, *PALETTE]))
