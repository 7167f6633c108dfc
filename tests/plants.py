"""Small synthetic scenarios, and the check that every result must pass."""

import highspy
import numpy as np
import pandas as pd
from pytest import approx

import harness

TARIFF = {"daily": [0.1] * 7 + [0.3] * 12 + [0.1] * 5}
STORES = {
    "StratifiedStorage": {"height": 5, "diameter": 2},
    "HotWaterStorage": {"height": 5, "diameter": 2},
    "IceStorage": {"volume": 5, "temp_max": 15},
    "SocTank": {"capacity": 600, "soc_start": 0.5},
    "IceCoilStorage": {"volume": 5, "temp_max": 15, "temp_freeze": -6, "temp_melt": 25},
    "LayeredStorage": {"height": 5, "diameter": 2},
}


def hourly(values, start="2025-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h"), dtype=float)


def wavy(days, mean, swing, seed):
    """A daily wave with noise."""
    hours, noise = np.arange(24 * days), np.random.default_rng(seed).normal(size=24 * days)
    return hourly(mean + swing * (np.sin(2 * np.pi * (hours - 8) / 24) + 0.3 * noise))


def heating(model="StratifiedStorage", days=4, strategy="perfect", **storage):
    return {
        "control": {"strategy": strategy},
        "demand": {"house": {"bus": "heat", "power": wavy(days, 50, 15, seed=1)}},
        "source": {"grid": {"bus": "power", "price": wavy(days, 0.2, 0.08, seed=2)}},
        "heat_pump": {"pump": {"drive": "power", "hot": "heat", "cop": 3, "capacity": 150}},
        "storage": {"tank": {"model": model, "bus": "heat"} | STORES[model] | storage},
    }


def run(scenario, overrides=None, **options):
    result = harness.run(scenario, overrides=overrides, **options)
    assert_balanced(result)
    return result


def solved_plainly(path, gap=1e-8):
    """The optimum of a written model."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.readModel(str(path))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def assert_balanced(result):
    """From the scenario as written and the result's columns."""
    frame, sums = result.timeseries, {}
    ports = {
        "demand": [("bus", "power", -1)],
        "cooling_load": [("bus", "power", 1)],
        "source": [("bus", "power", 1)],
        "sink": [("bus", "power", -1)],
        "converter": [("input", "input", -1), ("output", "output", 1)],
        "heat_pump": [("drive", "drive", -1), ("cold", "cold", -1), ("hot", "hot", 1)],
        "chiller": [("drive", "drive", -1), ("cold", "cold", -1), ("hot", "hot", 1)],
        "storage": [(f"bus{end}", "q_in", -1) for end in ("", "_in")]
        + [(f"bus{end}", "q_out", 1) for end in ("", "_out")],
    }
    for table, entries in ports.items():
        for name, keys in result.document.tables.get(table, {}).items():
            flows = [(keys[key], column, sign) for key, column, sign in entries if key in keys]
            flows += [(bus, f"to_{bus}", 1) for bus in keys.get("coproducts", {})]
            for bus, column, sign in flows:
                sums[bus] = sums.get(bus, 0) + sign * frame[f"{name}.{column} [kW]"]
    scale = frame.filter(like="[kW]").abs().max().max()
    for bus, net in sums.items():
        net = net + frame[f"{bus}.unmet [kW]"] - frame[f"{bus}.surplus [kW]"]
        assert net.abs().max() == approx(0, abs=1e-6 + 1e-9 * scale), bus
