"""Plotly figures as plain dicts. A trace without `x` runs over the page's shared time axis."""

import html
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...network import Network, Storage, Unit
from ...series.arrays import Floats
from ...series.times.clock import DAY
from ..timeseries import price_column

Figure = dict[str, Any]

MOST_POINTS = 18_000  # more steps are drawn as means, or a browser would crawl
INK, HOT, COLD, ALARM = "#1f2933", "#d64534", "#2a6fbb", "#e6007e"
PALETTE = ["#e69f00", "#56b4e9", "#009e73", "#8c6bb1", "#cc79a7", "#a6761d", "#0072b2", "#b2b200"]
STORAGE_PALETTE = [HOT, "#7a1f14", "#f08a5d"]
LOAD_PALETTE = ["#b8c0c8", "#8a949e"]
GRID = "#cbd2d9"
TICKS = {"ticks": "outside", "tickcolor": GRID, "automargin": True}
COLD_TO_HOT = [[0, COLD], [0.5, "#f7f7f7"], [1, HOT]]


class Figures:
    def __init__(
        self, network: Network, frame: pd.DataFrame, flows: Mapping[str, Mapping[str, Floats]]
    ) -> None:
        self.network, self.frame, self.flows = network, frame, flows
        self.block = math.ceil(len(frame) / MOST_POINTS)
        self._starts = np.arange(0, len(frame), self.block)
        step = pd.Timedelta(seconds=network.timeline.step)
        self._edges = frame.index.append(frame.index[-1:] + step).tz_localize(None)
        self.time = self._edges[[*self._starts, -1]].astype(str).tolist()
        self.week = self._telling_week()
        self.colours = {"unmet load": ALARM}
        for parts, palette in (
            (network.loads, LOAD_PALETTE),
            (network.units, PALETTE),
            (network.storages, STORAGE_PALETTE),
        ):
            self.colours |= zip((part.name for part in parts), itertools.cycle(palette))

    def _telling_week(self) -> list[str]:
        """The seven days in which the storages deliver most or, without any, most energy flows."""
        columns = [f"{storage.name}.q_out [kW]" for storage in self.network.storages]
        activity = self.frame[columns].to_numpy().sum(axis=1)
        if not activity.any():
            activity = sum(
                (np.abs(f) for bus in self.flows.values() for f in bus.values()), activity
            )
        length = min(7 * DAY // self.network.timeline.step, len(activity))
        sums = np.concatenate([[0.0], np.cumsum(activity)])
        days = self.network.timeline.days[: len(activity) - length + 1]
        midnights = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
        first = int(midnights[np.argmax(sums[midnights + length] - sums[midnights])])
        return [str(self._edges[first]), str(self._edges[first + length])]

    def _means(self, values: Floats) -> list[float | None]:
        """Of each interval, and the last once more to draw it to its end."""
        means = np.add.reduceat(values, self._starts) / np.diff(self._starts, append=len(values))
        return _rounded(np.append(means, means[-1]))

    def _states(self, column: str, factor: float = 1.0) -> list[float | None]:
        """At the end of each interval."""
        values = self.frame[column].to_numpy()[[*(self._starts[1:] - 1), -1]]
        return _rounded(np.append(np.nan, values * factor))

    def dispatch(self, bus: str) -> Figure:
        traces = []
        for name, flow in self.flows[bus].items():
            sides = [part for part in (np.maximum(flow, 0), np.minimum(flow, 0)) if part.any()]
            for part in sides:
                traces.append(
                    _line(name, self._means(part), self.colours[name], width=0, shape="hv")
                    | {"stackgroup": "from" if part.max() > 0 else "to", "legendgroup": name}
                    | {"fillcolor": self.colours[name], "showlegend": part is sides[0]}
                )
        layout = _over_time("onto the bus (+), off it (-) [kW]", 360)
        if unit := self._price_setter(bus):
            prices = self._means(self.frame[price_column(unit.name, self.network)].to_numpy())
            line = _line(f"price of {unit.name}", prices, INK, width=1.3, shape="hv")
            traces.append(line | {"yaxis": "y2", "yhoverformat": ".4~f"})
            layout["yaxis2"] = _second_axis(f"price [{self.network.currency or 'currency'}/kWh]")
        return {"data": traces, "layout": layout}

    def _price_setter(self, bus: str) -> Unit | None:
        """A price that varies before one that does not; then this bus's own, then a source's."""
        priced = [unit for unit in self.network.units if unit.price and np.any(unit.price.truth)]
        return max(
            priced,
            key=lambda u: (bool(u.price and np.ptp(u.price.truth)), u.ports[0].bus == bus, u.pays),
            default=None,
        )

    def level(self, storage: Storage) -> Figure:
        simulated = _line("simulated (FMU)", self._states(f"{storage.name}.energy [kWh]"), HOT)
        traces = [simulated | {"fill": "tozeroy", "fillcolor": "rgba(214,69,52,.15)"}]
        if self.frame[planned := f"{storage.name}.energy_planned [kWh]"].notna().any():
            traces.append(_line("planned", self._states(planned), INK, width=1.3, dash="dot"))
        if (outlook := f"{storage.name}.energy_outlook [kWh]") in self.frame:
            traces.append(_line("outlook", self._states(outlook), COLD, width=1.3, dash="dash"))
        return {"data": traces, "layout": _over_time("stored energy [kWh]", 280)}

    def inside(self, storage: Storage) -> Figure | None:
        """The layers, the temperature and the ice, or the mean temperature: what the FMU gives."""
        prefix = f"{storage.name}."
        have = {c.removeprefix(prefix): c for c in self.frame.columns if c.startswith(prefix)}
        if sensors := [column for name, column in have.items() if name.startswith("temp[")]:
            heights = [100 - (i + 0.5) * 100 / len(sensors) for i in range(len(sensors))]
            layers = _heat_map([self._states(column) for column in sensors], heights, "°C")
            return {"data": [layers], "layout": _over_time("height in the tank [%]", 280)}
        traces, layout = [], _over_time("temperature [°C]", 280)
        for name, label in (("temp", "water temperature"), ("temp_mean", "mean temperature")):
            if column := have.get(f"{name} [degC]"):
                traces.append(_line(label, self._states(column), HOT))
        if column := have.get("ice_fraction [-]"):
            traces.append(_line("ice share", self._states(column, 100), COLD) | {"yaxis": "y2"})
            layout["yaxis2"] = _second_axis("ice share [%]") | {"range": [0, 100]}
        return {"data": traces, "layout": layout} if traces else None

    def day_by_hour(self, storage: Storage) -> Figure:
        net = self.frame[f"{storage.name}.q_in [kW]"] - self.frame[f"{storage.name}.q_out [kW]"]
        starts = self._edges[:-1]
        grid = net.groupby([starts.hour, starts.strftime("%Y-%m-%d 12:00")]).mean().unstack()
        width = max(self.network.timeline.hours, 1.0)
        hours = [hour + width / 2 for hour in grid.index]
        trace = _heat_map([_rounded(row) for row in grid.to_numpy()], hours, "kW")
        layout = _layout("hour of the day", 280)
        layout["yaxis"] |= {"range": [0, 24], "dtick": 6}
        return {"data": [trace | {"x": grid.columns.tolist(), "zmid": 0}], "layout": layout}


def sweep_figure(
    axes: Mapping[str, list[str]], rows: list[dict[str, Any]], currency: str | None
) -> Figure:
    """The total cost over the first key, with a line for each combination of the others."""
    first, *others = axes
    numeric = bool(pd.to_numeric(pd.Series(axes[first]), errors="coerce").notna().all())
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(rows, key=lambda row: float(row[first]) if numeric else 0.0):
        name = ", ".join(f"{key} = {row[key]}" for key in others) or "total cost"
        lines.setdefault(name, []).append(row)
    traces = [
        _line(name, [row.get("total_cost") for row in found], colour)
        | {"x": [_text(row[first]) for row in found], "mode": "lines+markers"}
        for (name, found), colour in zip(lines.items(), itertools.cycle([COLD, *PALETTE]))
    ]
    layout = _layout(f"total cost [{currency or 'currency'}]", 480)
    layout["xaxis"] |= {
        "title": {"text": _text(first)},
        "type": "linear" if numeric else "category",
    }
    layout["margin"]["b"] = 60
    return {"data": traces, "layout": layout}


def comparison(time: list[Any], unit: str, simulated: Floats, measured: Floats | None) -> Figure:
    """One variable of a run; if it is measured, with the residual below it."""
    every = math.ceil(len(time) / MOST_POINTS)
    traces = [_line("simulated", _rounded(simulated[::every]), HOT)]
    layout = _layout(_text(unit), 260 if measured is None else 380)
    if measured is not None:
        dots = {"mode": "markers", "marker": {"size": 3, "color": INK}}
        residual = _rounded((simulated - measured)[::every])
        traces.insert(0, _line("measured", _rounded(measured[::every]), INK) | dots)
        traces.append(_line("residual", residual, COLD, width=1) | {"yaxis": "y2"})
        layout["yaxis"]["domain"] = [0.36, 1]
        layout["yaxis2"] = {"domain": [0, 0.28], "title": {"text": "simulated - measured"}} | TICKS
        layout["xaxis"]["anchor"] = "y2"
    if not isinstance(time[0], str):
        layout["xaxis"] |= {"type": "linear", "title": {"text": "time [h]"}}
    on_time = {"x": time[::every], "connectgaps": True}
    return {"data": [trace | on_time for trace in traces], "layout": layout}


def _text(name: str) -> str:
    """Plotly reads a few tags in its labels, so a user's name is escaped for it too."""
    return html.escape(name, quote=False)


def _rounded(values: Floats) -> list[float | None]:
    return [float(f"{value:.5g}") if value == value else None for value in values.tolist()]


def _line(name: str, values: list[Any], colour: str, **style: Any) -> Figure:
    line = {"color": colour, "width": 2} | style
    return {"type": "scatter", "mode": "lines", "name": _text(name), "y": values, "line": line}


def _heat_map(rows: list[list[float | None]], heights: list[float], unit: str) -> Figure:
    bar = {"title": {"text": unit}, "thickness": 12, "tickformat": ",~f", "xpad": 4}
    hover = f"%{{x}}<br>%{{y}}: %{{z:,.1f}} {unit}<extra></extra>"
    colours = {"colorscale": COLD_TO_HOT, "colorbar": bar}
    return {"type": "heatmap", "y": heights, "z": rows, "hovertemplate": hover} | colours


def _layout(title: str, height: int) -> Figure:
    return {
        "height": height,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 110, "r": 100, "t": 40, "b": 50},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"}
        | {"traceorder": "normal"},
        "xaxis": {"type": "date", "ticks": "outside", "ticklen": 8, "tickcolor": GRID},
        "yaxis": {"title": {"text": title, "standoff": 10}, "tickformat": ",~f"} | TICKS,
    }


def _over_time(title: str, height: int) -> Figure:
    layout = _layout(title, height)
    layout["yaxis"]["fixedrange"] = True
    return layout | {"hovermode": "x unified", "meta": "zooms with the others"}


def _second_axis(title: str) -> Figure:
    place = {"overlaying": "y", "side": "right", "showgrid": False, "zeroline": False}
    labels = {"title": {"text": title, "standoff": 10}, "tickmode": "auto", "tickformat": ",~f"}
    return place | labels | TICKS | {"fixedrange": True}
