"""report.html and sweep.html: single files that work offline."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from ...network import Network
from ...scenario.load import Document
from ...series.align import AlignedSeries
from .. import tables
from ..scale import Scale
from .diagram import Diagram
from .figures import Figures
from .flows import bus_flows, losses
from .premises import premises
from .study_figures import cash_flow, duration_curves

if TYPE_CHECKING:
    import jinja2

STRATEGIES = {
    "mpc": "a rolling plan in closed loop",
    "perfect": "one plan with perfect foresight",
    "controller": "a controller of the user's own",
}


class Study(Protocol):
    """What a report is made from: a `Result`."""

    summary: dict[str, Any]
    timeseries: pd.DataFrame
    network: Network
    document: Document
    readings: Sequence[AlignedSeries]
    assumed: Sequence[str]
    months: pd.DataFrame
    supplies: Mapping[str, pd.DataFrame]


def render(study: Study) -> str:
    summary, frame, network = study.summary, study.timeseries, study.network
    scale, hours = Scale.of(summary), summary["step_hours"]
    figures = Figures(network, frame, scale) if summary["steps"] else None
    flows, lost = bus_flows(network, frame), losses(network, frame, summary)
    bands = summary.get("temperature_bands", {})
    return page(
        "report.html",
        title=study.document.name,
        period=tables.period(summary),
        strategy=STRATEGIES[summary["strategy"]],
        premises=list(premises(summary, network, scale)),
        headline=tables.headline(summary, scale),
        details=tables.details(summary, scale),
        warnings=summary["warnings"],
        assumptions=summary["assumptions"],
        figures=figures,
        diagram=figures and Diagram(flows, figures.colours, hours, scale),
        durations=duration_curves(study.supplies, hours, scale) if figures else {},
        cash_flow=summary.get("cash_flow") and cash_flow(summary["cash_flow"], scale),
        is_seasonal=_is_seasonal(summary),
        energy_unit=scale.label("[kWh]").strip("[]"),
        balances={bus: _balance(found, hours, scale) for bus, found in flows.items()},
        losses=[(name, scale.figure(kwh)) for name, kwh in lost.items()],
        storages=tables.storages(summary, scale) if summary["storages"] else [],
        costs=tables.costs(summary, scale),
        units=tables.units(summary, scale),
        months=tables.months(study.months, scale),
        bands={bus: tables.bands(found, scale) for bus, found in bands.items()},
        series={r.request.key: tables.series(r, network) for r in study.readings},
        assumed=study.assumed,
        keys=list(_flattened(study.document.without_cases().tables, "")),
    )


def for_a_notebook(study: Study) -> str:
    summary, scale = study.summary, Scale.of(study.summary)
    return _template("notebook.html").render(
        title=study.document.name,
        period=tables.period(summary),
        rows=tables.headline(summary, scale) + tables.details(summary, scale),
        warnings=summary["warnings"] + [f"assumed: {text}" for text in summary["assumptions"]],
    )


def figures_of(study: Study) -> dict[str, Any]:
    """Those of the report, by name, each as a plotly Figure that stands alone."""
    from plotly.graph_objects import Figure

    summary, scale = study.summary, Scale.of(study.summary)
    if not summary["steps"]:
        return {}
    figures = Figures(study.network, study.timeseries, scale)
    found = {f"{bus}.dispatch": figures.dispatch(bus) for bus in figures.flows}
    for storage in study.network.storages:
        found[f"{storage.name}.level"] = figures.level(storage)
        found[f"{storage.name}.day_by_hour"] = figures.day_by_hour(storage)
        if inside := figures.inside(storage):
            found[f"{storage.name}.inside"] = inside
    durations = duration_curves(study.supplies, summary["step_hours"], scale)
    found |= {f"{bus}.duration": figure for bus, figure in durations.items()}
    if summary.get("cash_flow"):
        found["cash_flow"] = cash_flow(summary["cash_flow"], scale)
    return {
        name: Figure([{"x": figures.time} | trace for trace in figure["data"]], figure["layout"])
        for name, figure in found.items()
    }


def page(template: str, **values: Any) -> str:
    from plotly.offline import get_plotlyjs

    return _template(template).render(plotly=get_plotlyjs(), **values)


def _template(name: str) -> "jinja2.Template":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)


def _is_seasonal(summary: dict[str, Any]) -> bool:
    """Whether a storage takes over a month for a cycle, so that no week shows what it does."""
    months = summary["steps"] * summary["step_hours"] / 730
    return months > 2 and any(0 < s["full_cycles"] < months for s in summary["storages"].values())


def _balance(
    flows: Mapping[str, Any], hours: float, scale: Scale
) -> dict[str, list[tuple[str, str, float]]]:
    """For each side of a bus: who, how much energy, and which percentage of that side."""
    sides = {}
    for side, sign in (("From", 1), ("To", -1)):
        sums = {name: np.maximum(sign * flow, 0).sum() * hours for name, flow in flows.items()}
        largest_first = sorted(sums.items(), key=lambda item: -item[1])
        sides[side] = [
            (name, scale.figure(kwh), round(100 * kwh / sum(sums.values()), 1))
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
        elif isinstance(value, type):
            yield f"{prefix}{key}", value.__name__
        else:
            yield f"{prefix}{key}", str(value).lower() if isinstance(value, bool) else str(value)
