"""The second law, checked from a scenario as it is written and the booked series alone."""

import numpy as np


def values(given):
    if isinstance(given, dict) and "curve" in given:
        return np.interp(values(given["of"]), *np.transpose(given["curve"]))
    return given["values"].to_numpy() if isinstance(given, dict) else float(given)


def assert_no_heat_runs_uphill(scenario, frame):
    """Beyond any temperature, no more is taken than is supplied or booked as unmet."""
    is_cold = "cooling_load" in scenario
    uphill, loads = (-1, scenario["cooling_load"]) if is_cold else (1, scenario["demand"])
    if not any("temp_supply" in load for load in loads.values()):
        return
    levels, spare = uphill * np.arange(-10.05, 130, 0.1)[:, None], {}

    def book(bus, column, sign, table, far_end, near_end):
        share = np.full(levels.shape, float(sign > 0))
        if far_end in table:
            far, near = (uphill * values(table[key]) for key in (far_end, near_end))
            share = np.clip((far - levels) / np.maximum(far - near, 1e-12), 0, 1)
        spare[bus] = spare.get(bus, 0) + sign * share * frame[f"{column} [kW]"].to_numpy()

    for name, load in loads.items():
        book(load["bus"], f"{name}.power", -1, load, "temp_supply", "temp_return")
    limit = "temp_min" if is_cold else "temp_max"
    ports = {"chiller": "cold"} if is_cold else {"heat_pump": "hot", "converter": "output"}
    for table, port in (ports | ({} if is_cold else {"source": "power"})).items():
        for name, unit in scenario.get(table, {}).items():
            book(unit.get(port, unit.get("bus")), f"{name}.{port}", 1, unit, limit, limit)
    for name, store in scenario["storage"].items():
        for port, sign in (("in", -uphill), ("out", uphill)):
            bus = store.get("bus", store.get(f"bus_{port}"))
            book(bus, f"{name}.q_{port}", sign, store, *("temp_h", "temp_c")[::uphill])
    for bus in set(spare) - {"power", "gas"}:
        book(bus, f"{bus}.{'surplus' if is_cold else 'unmet'}", 1, {}, None, None)
        assert spare[bus].min() > -1e-5, bus
