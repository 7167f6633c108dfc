"""Plotly figures as plain dicts. A trace without `x` runs over the page's shared time axis."""

import itertools
import math

import numpy as np
import pandas as pd

from ...basics.arrays import Floats
from ...basics.clock import DAY
from ...network import Network, Storage, Unit
from ..scale import Scale
from ..timeseries import price_column
from .drawing import (
    ALARM,
    COLD,
    HOT,
    INK,
    LOAD_PALETTE,
    MOST_POINTS,
    PALETTE,
    STORAGE_PALETTE,
    Figure,
    heat_map,
    line_of,
    new_layout,
    over_time,
    rounded,
    second_axis,
)
from .flows import bus_flows


class Figures:
    def __init__(self, network: Network, frame: pd.DataFrame, scale: Scale) -> None:
        self.network, self.frame, self.scale = network, frame, scale
        self.flows = bus_flows(network, frame)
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
        return rounded(np.append(means, means[-1]))

    def _states(self, column: str, factor: float = 1.0) -> list[float | None]:
        """At the end of each interval."""
        values = self.frame[column].to_numpy()[[*(self._starts[1:] - 1), -1]]
        return rounded(np.append(np.nan, values * factor))

    def dispatch(self, bus: str) -> Figure:
        traces = []
        for name, flow in self.flows[bus].items():
            sides = [part for part in (np.maximum(flow, 0), np.minimum(flow, 0)) if part.any()]
            for part in sides:
                traces.append(
                    line_of(
                        name,
                        self._means(part / self.scale.kilos),
                        self.colours[name],
                        width=0,
                        shape="hv",
                    )
                    | {"stackgroup": "from" if part.max() > 0 else "to", "legendgroup": name}
                    | {"fillcolor": self.colours[name], "showlegend": part is sides[0]}
                )
        layout = over_time(self.scale.label("onto the bus (+), off it (-) [kW]"), 360)
        if unit := self._price_setter(bus):
            prices = self._means(self.frame[price_column(unit.name, self.network)].to_numpy())
            line = line_of(f"price of {unit.name}", prices, INK, width=1.3, shape="hv")
            traces.append(line | {"yaxis": "y2", "yhoverformat": ".4~f"})
            layout["yaxis2"] = second_axis(f"price [{self.network.currency or 'currency'}/kWh]")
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
        def levels(column: str) -> list[float | None]:
            return self._states(column, 1 / self.scale.kilos)

        simulated = line_of("simulated (FMU)", levels(f"{storage.name}.energy [kWh]"), HOT)
        traces = [simulated | {"fill": "tozeroy", "fillcolor": "rgba(214,69,52,.15)"}]
        if self.frame[planned := f"{storage.name}.energy_planned [kWh]"].notna().any():
            traces.append(line_of("planned", levels(planned), INK, width=1.3, dash="dot"))
        if (outlook := f"{storage.name}.energy_outlook [kWh]") in self.frame:
            traces.append(line_of("outlook", levels(outlook), COLD, width=1.3, dash="dash"))
        return {"data": traces, "layout": over_time(self.scale.label("stored energy [kWh]"), 280)}

    def inside(self, storage: Storage) -> Figure | None:
        """The layers, the temperature and the ice, or the mean temperature: what the FMU gives."""
        prefix = f"{storage.name}."
        have = {c.removeprefix(prefix): c for c in self.frame.columns if c.startswith(prefix)}
        if sensors := [column for name, column in have.items() if name.startswith("temp[")]:
            heights = [100 - (i + 0.5) * 100 / len(sensors) for i in range(len(sensors))]
            layers = heat_map([self._states(column) for column in sensors], heights, "°C")
            return {"data": [layers], "layout": over_time("height in the tank [%]", 280)}
        traces, layout = [], over_time("temperature [°C]", 280)
        for name, label in (("temp", "water temperature"), ("temp_mean", "mean temperature")):
            if column := have.get(f"{name} [degC]"):
                traces.append(line_of(label, self._states(column), HOT))
        if column := have.get("ice_fraction [-]"):
            traces.append(line_of("ice share", self._states(column, 100), COLD) | {"yaxis": "y2"})
            layout["yaxis2"] = second_axis("ice share [%]") | {"range": [0, 100]}
        return {"data": traces, "layout": layout} if traces else None

    def day_by_hour(self, storage: Storage) -> Figure:
        net = self.frame[f"{storage.name}.q_in [kW]"] - self.frame[f"{storage.name}.q_out [kW]"]
        starts = self._edges[:-1]
        grid = net.groupby([starts.hour, starts.strftime("%Y-%m-%d 12:00")]).mean().unstack()
        width = max(self.network.timeline.hours, 1.0)
        hours = [hour + width / 2 for hour in grid.index]
        rows = [rounded(row / self.scale.kilos) for row in grid.to_numpy()]
        trace = heat_map(rows, hours, self.scale.label("[kW]").strip("[]"))
        layout = new_layout("hour of the day", 280)
        layout["yaxis"] |= {"range": [0, 24], "dtick": 6}
        return {"data": [trace | {"x": grid.columns.tolist(), "zmid": 0}], "layout": layout}
