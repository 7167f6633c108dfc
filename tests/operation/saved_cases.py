"""Synthetic calls of a live dispatcher. tests/data has the state that each release left after the
`calls`, and what that release `then` decided from it. So a case may be added, and never changed."""

PRICE = {"daily": [0.1 + 0.013 * ((7 * hour) % 24) for hour in range(24)]}
BOILER = {"input": "gas", "output": "heat", "capacity": 12, "min_load": 0.8, "start_cost": 0.3}
PLANT = {
    "control": {"horizon": 8},
    "demand": {"house": {"bus": "heat", "power": 10}},
    "source": {"grid": {"bus": "heat", "price": PRICE}, "gas": {"bus": "gas", "price": 0.45}},
    "storage": {
        "tank": {"model": "SocTank", "bus": "heat", "capacity": 60, "standing_loss": 0.002}
    },
}
SWITCHED = PLANT | {"converter": {"boiler": BOILER | {"min_up_time": 5, "min_down_time": 3}}}
CHARGES = {"month": {"price": 9, "ratchet": 0.6}, "year": {"price": 4, "period": "year"}}
CHARGED = PLANT | {
    "time": {"timezone": "Europe/Berlin"},
    "source": {"grid": PLANT["source"]["grid"] | {"peak_charge": CHARGES}},
}
LIVE = SWITCHED | {"demand": {"house": {"bus": "heat", "power": "live"}}}
ICE = {"model": "IceStorage", "bus": "brine", "volume": 2, "temp_max": 20, "temp_start": 10}
COP = {"carnot_share": 0.4, "temp_hot": 40, "temp_cold": {"storage": "tank", "variable": "temp"}}
FOLLOWED = PLANT | {
    "source": {"grid": {"bus": "power", "price": PRICE}, "sun": {"bus": "brine", "capacity": 5}},
    "heat_pump": {"pump": {"drive": "power", "hot": "heat", "cold": "brine", "cop": COP}},
    "storage": {"tank": ICE},
}
LOAD = {"demand.house.power": [11, 14, 9, 12, 16, 10, 13, 15]}

CASES = {
    "a unit that has just started": {
        "scenario": SWITCHED,
        "calls": [("2025-03-01 00:00", 20), ("2025-03-01 01:00", 30, {"boiler": 11})],
        "then": [(f"2025-03-01 0{hour}:00", 30) for hour in range(2, 7)],
    },
    "a first call that is repeated": {
        "scenario": SWITCHED,
        "calls": [("2025-03-01 04:00", 20, {"boiler": 11})],
        "then": [("2025-03-01 04:00", 25), ("2025-03-01 05:00", 30)],
    },
    "a measurement that is taken back": {
        "scenario": SWITCHED,
        "calls": [("2025-03-01 00:00", 20), ("2025-03-01 01:00", 30, {"boiler": 11})],
        "then": [("2025-03-01 01:00", 30, {"boiler": 0}), ("2025-03-01 02:00", 30)],
    },
    "peaks of earlier months": {
        "scenario": CHARGED,
        "calls": [("2025-01-10 05:00", 20, {"grid": 50}), ("2025-03-02 23:00", 5)],
        "then": [("2025-03-03 00:00", 0), ("2025-06-01 00:00", 0)],
    },
    "live values after missed steps": {
        "scenario": LIVE,
        "calls": [
            ("2025-03-01 00:00", 20, {}, LOAD),
            ("2025-03-01 03:00", 9, {"boiler": 12}, LOAD),
        ],
        "then": [("2025-03-01 04:00", 12, {}, LOAD), ("2025-03-01 09:00", 12, {}, LOAD)],
    },
    "a followed COP": {
        "scenario": FOLLOWED,
        "calls": [("2025-03-01 00:00", 170), ("2025-03-01 01:00", 168)],
        "then": [("2025-03-01 02:00", 165)],
    },
}


def call(dispatcher, given):
    """With the time, the tank's kWh, and optionally what was measured and the forecasts."""
    time, level, measured, forecasts = [*given, None, None][:4]
    return dispatcher.step(time, {"tank": level}, forecasts, measured)
