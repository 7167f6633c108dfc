"""The figures that do not run over the page's time axis: duration curves and the cash flow."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..scale import Scale
from .drawing import COLD, HOT, INK, Figure, line_of, new_layout, rounded

MOST_POINTS = 1000


def duration_curves(
    supplies: Mapping[str, pd.DataFrame], hours: float, scale: Scale
) -> dict[str, Figure]:
    """By bus. `supplies` has the units' kW on each bus, for each plant that is compared."""
    figures = {}
    for bus in next(iter(supplies.values())).columns:
        traces = []
        for (name, supply), colour in zip(supplies.items(), (HOT, INK), strict=False):
            if bus in supply:
                falling = np.sort(supply[bus].to_numpy())[::-1] / scale.kilos
                steps = np.unique(np.linspace(0, len(falling) - 1, MOST_POINTS).round().astype(int))
                line = line_of(name, rounded(falling[[*steps, -1]]), colour, shape="hv")
                traces.append(line | {"x": (np.append(steps, len(falling)) * hours).tolist()})
        layout = new_layout(scale.label("from the units [kW]"), 300)
        layout["xaxis"] |= {"type": "linear", "title": {"text": "hours"}}
        layout["yaxis"]["rangemode"] = "tozero"
        figures[bus] = {"data": traces, "layout": layout}
    return figures


def cash_flow(flows: list[float], scale: Scale) -> Figure:
    years = list(range(len(flows)))
    bars = {"type": "bar", "name": "in the year", "x": years, "y": flows, "marker": {"color": COLD}}
    so_far = line_of("so far, without interest", np.cumsum(flows).tolist(), INK) | {"x": years}
    layout = new_layout(f"cash flow [{scale.currency or 'currency'}]", 300)
    layout["xaxis"] |= {"type": "linear", "title": {"text": "years after the purchase"}}
    return {"data": [bars, so_far], "layout": layout}
