"""Holds what units did to their ramps, as the manual states them."""

import numpy as np

COLUMNS = {"source": "power", "sink": "power", "converter": "output"}
COLUMNS |= {"heat_pump": "hot", "chiller": "cold"}


def broken_steps(unit, flow, hours, capacity):
    """Those in which a table's ramps are broken. `capacity` is in kW, one number or one a step."""
    flow, capacity = np.broadcast_arrays(np.asarray(flow, float), capacity)
    min_load = unit.get("min_load", 0)
    if not unit.get("on_at_start", not min_load):
        flow, capacity, first = np.append(0, flow), np.append(capacity[0], capacity), 0
    else:
        first = 1
    broken = np.zeros(len(flow) - 1, dtype=bool)
    earlier, later = slice(None, -1), slice(1, None)
    for key, high, low in (("ramp_up", later, earlier), ("ramp_down", earlier, later)):
        if key in unit:
            change = unit[key] * hours * capacity[high]
            most = np.where(flow[low] > 1e-5, change, np.maximum(change, min_load * capacity[high]))
            broken |= flow[high] - flow[low] > most + 1e-4
    return (np.flatnonzero(broken) + first).tolist()


def assert_ramps_hold(result):
    """Only an outage may break one, and then a warning names it."""
    summary = result.summary
    for table, column in COLUMNS.items():
        for name, unit in result.document.tables.get(table, {}).items():
            if not {"ramp_up", "ramp_down"} & set(unit):
                continue
            given = unit.get("capacity") or summary["units"][name]["capacity_kw"]
            capacity = given["values"].to_numpy() if isinstance(given, dict) else given
            flow = result.timeseries[f"{name}.{column} [kW]"]
            broken = broken_steps(unit, flow, summary["step_hours"], capacity)
            assert not np.broadcast_to(capacity, len(flow))[broken].any(), (name, broken)
            is_told = any(text.startswith(f"{table}.{name}.ramp_") for text in summary["warnings"])
            assert is_told == bool(broken), name
