"""sweep.html, which leads with the range of the saving."""

import statistics
from collections.abc import Callable, Mapping
from typing import Any

from ..results.report import page
from ..results.report.sweep_figures import CO2_PRICE, cost_against_co2, sweep_figure
from ..results.scale import Scale
from .cases import CASE, YEAR

Rows = list[dict[str, Any]]
SPREAD: dict[str, Callable[[list[float]], float]] = {
    "Lowest saving": min,
    "Mean saving": statistics.fmean,
    "Highest saving": max,
}


def headline(rows: Rows, scale: Scale) -> list[tuple[str, str]]:
    savings = _savings(rows)
    return [(label, scale.money(of(savings))) for label, of in SPREAD.items()] if savings else []


def _savings(rows: Rows) -> list[float]:
    """Of the runs that serve as much load with storage as without."""
    return [row["saving"] for row in rows if row.get("same_service")]


def _over_the_years(axes: Mapping[str, list[str]], rows: Rows, scale: Scale) -> list[list[str]]:
    """For each combination of the other axes."""
    others = [key for key in axes if key != YEAR]
    if YEAR not in axes or not others:
        return []
    groups: dict[tuple[str, ...], Rows] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in others), []).append(row)
    return [[*others, "Years", *SPREAD]] + [
        [*values, str(len(_savings(found))), *(text for _, text in headline(found, scale))]
        for values, found in groups.items()
    ]


def render(
    name: str,
    axes: Mapping[str, list[str]],
    rows: Rows,
    overview: list[list[str]],
    failures: list[str],
    warnings: list[str],
    scale: Scale,
) -> str:
    figures = [sweep_figure(axes, rows, scale.currency, "total_cost")]
    if YEAR in axes or CASE in axes:
        comparable = [row if row.get("same_service") else row | {"saving": None} for row in rows]
        figures.insert(0, sweep_figure(axes, comparable, scale.currency, "saving"))
    if CO2_PRICE in axes:
        figures.append(cost_against_co2(axes, rows, scale.currency))
    count = len(_savings(rows))
    basis = f"These are of all {count} runs."
    if count < len(rows):
        basis = (
            f"These are of {count} of {len(rows)} runs; the others failed, or are not comparable."
        )
    if not any(row.get("investment_cost") for row in rows):
        basis += " What the storage costs to build is not counted."
    return page(
        "sweep.html",
        title=name,
        headline=headline(rows, scale),
        basis=basis,
        over_the_years=_over_the_years(axes, rows, scale),
        figures=figures,
        overview=overview,
        failures=failures,
        warnings=warnings,
    )
