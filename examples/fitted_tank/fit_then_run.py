"""Fits a tank to its log, and then asks what it saves, beside the tank of the data sheet."""

from pathlib import Path

import harness

fitted = harness.fit(Path(__file__).with_name("fit.toml")).summary["parameters"]
print(", ".join(f"{name} = {value:.3g}" for name, value in fitted.items()))

for name, parameters in (("data sheet", {"height": 6, "diameter": 3}), ("fitted", fitted)):
    result = harness.run(
        {
            "time": {"start": "2025-04-01", "stop": "2025-05-01"},
            "demand": {"site": {"bus": "heat", "power": 60}},
            "source": {"grid": {"bus": "heat", "price": {"daily": [0.08] * 6 + [0.14] * 18}}},
            "storage": {"tank": {"model": "StratifiedStorage", "bus": "heat", **parameters}},
        }
    )
    print(f"The {name} tank saves {result.summary['saving']:,.0f} in a month")
