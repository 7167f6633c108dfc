"""report.html and sweep.html: single files that work offline."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...network import Network
from ...scenario.load import Document
from ...series.align import Reading
from .. import tables
from .figures import Figures
from .flows import bus_flows, losses
from .premises import premises
from .sweep_figures import CO2_PRICE, cost_against_co2, sweep_figure

STRATEGIES = {
    "mpc": "a rolling plan in closed loop",
    "perfect": "one plan with perfect foresight",
    "controller": "a controller of the user's own",
}


def render(
    summary: dict[str, Any],
    frame: pd.DataFrame,
    network: Network,
    document: Document,
    readings: Sequence[Reading],
    assumed: Sequence[str],
) -> str:
    flows = bus_flows(network, frame)
    figures = Figures(network, frame, flows) if summary["steps"] else None
    lost = losses(network, frame, summary)
    return page(
        "report.html",
        title=document.name,
        period=tables.period(summary),
        strategy=STRATEGIES[summary["strategy"]],
        premises=list(premises(summary, network)),
        headline=tables.headline(summary),
        details=tables.details(summary),
        warnings=summary["warnings"],
        assumptions=summary["assumptions"],
        figures=figures,
        is_seasonal=_is_seasonal(summary),
        balances={bus: _balance(found, summary["step_hours"]) for bus, found in flows.items()},
        losses=[(name, tables.number(kwh)) for name, kwh in lost.items()],
        storages=tables.storages(summary) if summary["storages"] else [],
        costs=tables.costs(summary),
        units=tables.units(summary),
        cops=tables.seasonal_cops(summary),
        bands={bus: tables.bands(b) for bus, b in summary.get("temperature_bands", {}).items()},
        series={r.request.key: tables.series(r, network) for r in readings},
        assumed=assumed,
        keys=list(_flattened(document.tables, "")),
    )


def render_sweep(
    name: str,
    axes: Mapping[str, list[str]],
    rows: list[dict[str, Any]],
    overview: list[list[str]],
    failures: list[str],
    currency: str | None,
) -> str:
    figures = [sweep_figure(axes, rows, currency)]
    if CO2_PRICE in axes:
        figures.append(cost_against_co2(axes, rows, currency))
    return page("sweep.html", title=name, figures=figures, overview=overview, failures=failures)


def page(template: str, **values: Any) -> str:
    import jinja2
    from plotly.offline import get_plotlyjs

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(plotly=get_plotlyjs(), **values)


def _is_seasonal(summary: dict[str, Any]) -> bool:
    """Whether a storage takes over a month for a cycle, so that no week shows what it does."""
    months = summary["steps"] * summary["step_hours"] / 730
    return months > 2 and any(0 < s["full_cycles"] < months for s in summary["storages"].values())


def _balance(flows: Mapping[str, Any], hours: float) -> dict[str, list[tuple[str, str, float]]]:
    """For each side of a bus: who, how many kWh, and which percentage of that side."""
    sides = {}
    for side, sign in (("From", 1), ("To", -1)):
        sums = {name: np.maximum(sign * flow, 0).sum() * hours for name, flow in flows.items()}
        largest_first = sorted(sums.items(), key=lambda item: -item[1])
        sides[side] = [
            (name, tables.number(kwh), round(100 * kwh / sum(sums.values()), 1))
            for name, kwh in largest_first
            if kwh > 0
        ]
    return sides


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tables.Row]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, pd.Series | np.ndarray | list) and len(value) > 96:
            yield f"{prefix}{key}", f"{len(value):,} values"
        elif isinstance(value, pd.Series | np.ndarray | list):
            yield f"{prefix}{key}", ", ".join(map(str, value))
        else:
            yield f"{prefix}{key}", str(value).lower() if isinstance(value, bool) else str(value)
