"""Colours, traces and layouts for Plotly, as plain dicts."""

import html
from typing import Any

from ...basics.arrays import Floats

Figure = dict[str, Any]

MOST_POINTS = 18_000  # more steps are drawn as means, or a browser would crawl
INK, HOT, COLD, ALARM = "#1f2933", "#d64534", "#2a6fbb", "#e6007e"
PALETTE = ["#e69f00", "#56b4e9", "#009e73", "#8c6bb1", "#cc79a7", "#a6761d", "#0072b2", "#b2b200"]
STORAGE_PALETTE = [HOT, "#7a1f14", "#f08a5d"]
LOAD_PALETTE = ["#b8c0c8", "#8a949e"]
GRID = "#cbd2d9"
TICKS = {"ticks": "outside", "tickcolor": GRID, "automargin": True}
COLD_TO_HOT = [[0, COLD], [0.5, "#f7f7f7"], [1, HOT]]


def plain_text(name: str) -> str:
    """Plotly reads a few tags in its labels, so a user's name is escaped for it too."""
    return html.escape(name, quote=False)


def rounded(values: Floats) -> list[float | None]:
    return [float(f"{value:.5g}") if value == value else None for value in values.tolist()]


def line_of(name: str, values: list[Any], colour: str, **style: Any) -> Figure:
    line = {"color": colour, "width": 2} | style
    return {"type": "scatter", "mode": "lines", "name": plain_text(name), "y": values, "line": line}


def heat_map(rows: list[list[float | None]], heights: list[float], unit: str) -> Figure:
    bar = {"title": {"text": unit}, "thickness": 12, "tickformat": ",~f", "xpad": 4}
    hover = f"%{{x}}<br>%{{y}}: %{{z:,.1f}} {unit}<extra></extra>"
    colours = {"colorscale": COLD_TO_HOT, "colorbar": bar}
    return {"type": "heatmap", "y": heights, "z": rows, "hovertemplate": hover} | colours


def new_layout(title: str, height: int) -> Figure:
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


def over_time(title: str, height: int) -> Figure:
    layout = new_layout(title, height)
    layout["yaxis"]["fixedrange"] = True
    return layout | {"hovermode": "x unified", "meta": "zooms with the others"}


def second_axis(title: str) -> Figure:
    place = {"overlaying": "y", "side": "right", "showgrid": False, "zeroline": False}
    labels = {"title": {"text": title, "standoff": 10}, "tickmode": "auto", "tickformat": ",~f"}
    return place | labels | TICKS | {"fixedrange": True}
