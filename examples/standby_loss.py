"""Standby loss against level for tanks of several sizes, beside a model with one loss rate.

    python examples/standby_loss.py [OUT.html]

One rate, matched to the full tank, has an empty tank lose nothing. A real one is still at temp_c.
"""

import sys
from pathlib import Path

import plotly.graph_objects as go

from components import StratifiedStorage

LEVELS = [level / 100 for level in range(5, 101, 5)]
TANKS = {(2, 1): "#d64534", (5, 2): "#e69f00", (16, 10): "#2a6fbb"}  # height and diameter in m


def daily_loss(height: float, diameter: float, soc: float) -> float:
    """In percent of the capacity a day, at this level."""
    tank = StratifiedStorage(height=height, diameter=diameter, soc_start=soc)
    tank.do_step(0, 1)
    return 100 * tank.q_loss * 86400 / tank.capacity


if __name__ == "__main__":
    figure, percent = go.Figure(), [100 * soc for soc in LEVELS]
    for (height, diameter), colour in TANKS.items():
        losses = [daily_loss(height, diameter, soc) for soc in LEVELS]
        one_rate = [losses[-1] * soc for soc in LEVELS]
        for values, model, dash in ((losses, "two zones", "solid"), (one_rate, "one rate", "dot")):
            name, line = f"{height} m by {diameter} m, {model}", {"color": colour, "dash": dash}
            figure.add_scatter(x=percent, y=values, name=name, mode="lines", line=line)
    figure.update_layout(
        title="Standby loss at 95/60 °C, with U = 0.3 W/(m²K) and 10 °C around",
        xaxis_title="level [%]",
        yaxis_title="loss [% of the capacity a day]",
        template="simple_white",
    )
    path = Path(sys.argv[1] if sys.argv[1:] else "results/standby_loss.html")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.write_html(path)
    print(f"Wrote {path}")
