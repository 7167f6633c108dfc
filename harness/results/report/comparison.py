"""The figure of a simulation or a fit."""

import math
from typing import Any

from ...basics.arrays import Floats
from .drawing import (
    COLD,
    HOT,
    INK,
    MOST_POINTS,
    TICKS,
    Figure,
    line_of,
    new_layout,
    plain_text,
    rounded,
)


def comparison(
    time: list[Any], unit: str, simulated: Floats, measured: Floats | None, points: int
) -> Figure:
    """One variable of a run at up to so many times; if it is measured, with the residual below."""
    every = math.ceil(len(time) / min(points, MOST_POINTS))
    traces = [line_of("simulated", rounded(simulated[::every]), HOT)]
    layout = new_layout(plain_text(unit), 260 if measured is None else 380)
    if measured is not None:
        dots = {"mode": "markers", "marker": {"size": 3, "color": INK}}
        residual = rounded((simulated - measured)[::every])
        traces.insert(0, line_of("measured", rounded(measured[::every]), INK) | dots)
        traces.append(line_of("residual", residual, COLD, width=1) | {"yaxis": "y2"})
        layout["yaxis"]["domain"] = [0.36, 1]
        layout["yaxis2"] = {"domain": [0, 0.28], "title": {"text": "residual"}} | TICKS
        layout["xaxis"]["anchor"] = "y2"
    if not isinstance(time[0], str):
        layout["xaxis"] |= {"type": "linear", "title": {"text": "time [h]"}}
    on_time = {"x": time[::every], "connectgaps": True}
    return {"data": [trace | on_time for trace in traces], "layout": layout}
