"""Seeded synthetic plants that combine all features. A new feature is added here."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from support import ROOT, their_layers

from components import MODELS

SAND = f"{ROOT}/examples/own_model/sand.py:SandBed"
MACHINES = ("heat_pump", "chiller", "converter")


class Drawn(NamedTuple):
    scenario: dict
    wishes: np.ndarray | None  # kW, for each step and store, if a controller runs them

    def controller(self):
        if self.wishes is None:
            return None
        stores = self.scenario["storage"]

        def wishing(now):
            load, answer = now.loads["site"], {}
            for name, wish in zip(sorted(stores), self.wishes[now.step], strict=False):
                through = 0 if "bus" in stores.get(name, {"bus": ""}) else load
                answer[name] = (through + max(wish, 0), through + max(-wish, 0))
            return {name: flows for name, flows in answer.items() if name in now.storages}

        return wishing


class Dice:
    def __init__(self, seed, count=None):
        self.random = np.random.default_rng(seed)
        self.has_days = self.chance(0.1)
        self.step = "6h" if self.has_days else self.one_of("1h", "1h", "15min")
        self.hours = pd.Timedelta(self.step) / pd.Timedelta("1h")
        self.count = count or (16 if self.has_days else int(self.random.integers(6, 15)))
        start = "2025-01-30" if self.has_days else self.one_of("2025-01-31 20:00", "2025-01-06")
        self.index = pd.date_range(start, periods=self.count, freq=self.step)
        self.has_forecasts = self.chance(0.15)

    def chance(self, share):
        return bool(self.random.random() < share)

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def steps(self, low, high):
        """A whole number of steps, in hours."""
        return int(self.random.integers(low, high + 1)) * self.hours

    def series(self, low, high):
        def drawn():
            return pd.Series(self.random.uniform(low, high, self.count), self.index)

        return {"values": drawn()} | ({"forecast": drawn()} if self.has_forecasts else {})

    def yearly(self, for_the_run):
        return for_the_run * 8760 / (self.count * self.hours)


def random_plant(seed, count=None, is_hard=True):
    """Unless it `is_hard`, it has none of the last two kinds."""
    dice = Dice(seed, count)
    is_cold, in_series = dice.chance(0.3), dice.chance(0.25)
    is_sized = dice.has_days or dice.chance(0.2)
    made = "plant" if in_series else "site"
    scenario = {
        "control": control(dice),
        "cooling_load" if is_cold else "demand": {
            "site": {"bus": "site", "power": dice.series(0, 30)}
        },
        "source": {"grid": grid(dice)},
        "storage": {"first": store(dice, is_cold, made, is_sized)},
    }
    if dice.chance(0.3):
        scenario["storage"]["second"] = store(dice, is_cold, dice.one_of(made, "site"), is_sized)
    (cooling_units if is_cold else heating_units)(dice, scenario, made, is_sized)
    if dice.chance(0.35):
        sun = {"bus": "power", "availability": dice.series(0, 1)}
        size = {"power_cost": dice.yearly(dice.between(0, 0.1) * dice.count * dice.hours)}
        sized = {"size": size | {"max_capacity": 30}}
        scenario["source"]["sun"] = sun | (sized if is_sized else {"capacity": 12})
    if dice.chance(0.4):
        export = {"bus": "power", "price": dice.series(0, 0.3), "meter": "grid"}
        scenario["sink"] = {"export": export | dice.one_of({}, {"capacity": 15})}
    if dice.has_days:
        scenario["typical_days"] = {"count": dice.one_of(2, 3, 4)}
    elif not is_sized and dice.chance(0.12):
        follow_a_store(scenario, is_cold)
    wishes = dice.random.uniform(-20, 20, (dice.count, 2)) if dice.chance(0.15) else None
    operate(dice, scenario)
    if dice.chance(0.3):
        give_temperatures(dice, scenario, is_cold)
    if dice.chance(0.2):
        add_a_mode(dice, scenario, is_cold)
    if dice.chance(0.25):
        give_ramps(dice, scenario)
    if dice.chance(0.25):
        bring_own_models(dice, scenario)
    if is_hard and dice.chance(0.4):
        make_it_hard(dice, scenario)
    if is_hard and dice.chance(0.1) and not is_cold:
        bring_a_foreign_tank(dice, scenario)
    return Drawn(scenario, wishes)


def make_it_hard(dice, scenario):
    """Given starts in sizing, layers that mix, dear peaks, long minimum times and held units."""
    first, grid = scenario["storage"]["first"], scenario["source"]["grid"]
    if "size" in first and first["model"] == "SocTank":
        lossy = {"soc_start": 1, "standing_loss": 0.02, "explicit_euler": True}
        first |= dice.one_of(lossy, {"soc_start": 0, "soc_min": 0.5}, {})
    if first["model"] == "LayeredStorage":
        first["conductivity"] = dice.one_of(2, 5)
    if dice.chance(0.4):
        hours = dice.one_of({}, {"hours": [0, 6]} if dice.has_days else {"hours": [1, 4]})
        grid["peak_charge"] = {"demand": {"price": dice.between(2, 15)} | hours}
    for unit in (u for table in MACHINES for u in scenario.get(table, {}).values()):
        if "min_load" in unit and not dice.has_days:
            unit[dice.one_of("min_up_time", "min_down_time")] = dice.steps(4, 9)
            if unit["on_at_start"] and dice.chance(0.5):
                unit["hours_in_state"] = dice.steps(0, 2)
                first |= {"eta_in": dice.one_of(0.5, 0.9), "eta_out": 0.8}


def bring_a_foreign_tank(dice, scenario):
    """In the place of a second store, or of none."""
    if "temp_supply" in str(scenario) or "size" in str(scenario):
        return
    kwh = dice.between(40, 120) * dice.hours
    request = dice.one_of(
        {"q_set": "QSet"}, {"m_flow_charge": "mCharge", "m_flow_discharge": "mDraw"}
    )
    shown = {"temp_mean": "TMean", "temp_top": "TTop", "temp_bottom": "TBottom"}
    scenario["storage"]["second"] = {
        **{"model": "LayeredStorage", "bus": "site", "diameter": 2, "height": kwh / 71.16},
        **{"temp_h": 55, "temp_c": 35, "u_value": 0, "q_in_max": 30, "q_out_max": 30},
        "temp_supply_min": dice.between(44, 52),
        "fmu": their_layers(),
        "fmu_parameters": {"kWh": kwh, "TStart": 273.15 + dice.between(38, 53)},
        "variables": request | shown | {"e_in": "EIn", "e_out": "EOut"},
    }


def bring_own_models(dice, scenario):
    """A silo of sand in the place of each tank that is only a state of charge."""
    for store in scenario["storage"].values():
        if store["model"] == "SocTank" and "standing_loss" not in store:
            store |= {"model": SAND, "u_value": dice.one_of(0, 0.2, 1), "temp_full": 200}
            if "capacity" in store:
                store["mass"] = store.pop("capacity") * 3.6e6 / (830 * 100)


def give_ramps(dice, scenario):
    """To machines with a capacity or a size, and to a backup with a capacity."""
    machines = [u for table in MACHINES for u in scenario.get(table, {}).values()]
    for unit in [*machines, scenario["source"].get("backup", {})]:
        if {"capacity", "size", "machine"} & set(unit) and dice.chance(0.7):
            for key in dice.one_of(["ramp_up"], ["ramp_down"], ["ramp_up", "ramp_down"]):
                unit[key] = dice.between(0.1, 0.7) / dice.hours


def operate(dice, scenario):
    """An operator's keys, and forecasts from the past."""
    if dice.chance(0.15):
        reserve = dice.one_of({"soc_min": 0.3}, {"soc_max": dice.series(0.6, 0.9)})
        scenario["storage"]["first"] |= reserve
    if dice.chance(0.15):
        scenario["source"]["grid"]["min_power"] = dice.series(0, 3)
    for table in ("heat_pump", "chiller"):
        if "min_load" in (main := scenario.get(table, {}).get("main", {})) and dice.chance(0.3):
            main["hours_in_state"] = dice.steps(0, 2)
    if scenario["control"].get("forecast") == "persistence" and dice.chance(0.5):
        scenario["control"]["forecast"] = "learned"
    price = scenario["source"]["grid"]["price"]
    if "horizon" in scenario["control"] and isinstance(price, dict) and dice.chance(0.2):
        price["published"] = "22:00"


def give_temperatures(dice, scenario, is_cold):
    """The stores' mild ends lie at the load's return, where plans have no level of their own."""
    if is_cold:
        back, supply, reach, key = 12, (4, 10), (4, 9), "temp_min"
        load, main, stored = scenario["cooling_load"], scenario["chiller"], (5, 12)
    else:
        back, supply, reach, key = 60, (70, 100), (75, 105), "temp_max"
        load, main, stored = scenario["demand"], scenario["heat_pump"], (95, 60)
    curve = {"curve": [[0, supply[0]], [1, supply[1]]], "of": dice.series(-0.2, 1.2)}
    load["site"] |= {"temp_return": back, "temp_supply": dice.one_of(dice.between(*supply), curve)}
    main["main"][key] = dice.one_of(dice.between(*reach), dice.series(*reach))
    if "converter" in scenario and dice.chance(0.5):
        scenario["converter"]["chp"]["temp_max"] = dice.between(*reach)
    for each in scenario["storage"].values():
        far_end = dice.one_of(stored[0], dice.between(*supply))
        each |= (
            {"temp_c": far_end, "temp_h": back} if is_cold else {"temp_h": far_end, "temp_c": back}
        )


def add_a_mode(dice, scenario, is_cold):
    """A second mode of the main machine, which serves the site at any temperature."""
    units = scenario["chiller" if is_cold else "heat_pump"]
    mode = {"drive": "power", "cold" if is_cold else "hot": "site", "cop": dice.between(1.5, 4)}
    if "size" in units["main"]:
        mode["availability"] = dice.between(0.5, 1.5)
    else:
        mode |= machine(dice, is_sized=False)
        if "on_at_start" in mode:
            mode["on_at_start"] = False
    units["other"] = mode | {"machine": "one"}
    units["main"]["machine"] = "one"


def control(dice):
    if dice.chance(0.55):
        return {"strategy": "perfect"}
    horizon = dice.steps(2, 8)
    return {
        "horizon": horizon,
        "replan": min(dice.steps(1, 3), horizon),
        "forecast": dice.one_of("perfect", "perfect", "persistence"),
        "outlook": dice.one_of("none", "perfect"),
    }


def grid(dice):
    price = dice.one_of(0.2, dice.series(0.05, 0.4), dice.series(0.05, 0.4), dice.series(-0.1, 0.3))
    source = {"bus": "power", "price": price}
    if dice.chance(0.3):
        charge = {"price": dice.between(0.05, 2)} | dice.one_of({}, {"so_far": 4}, {"ratchet": 0.7})
        source["peak_charge"] = {"demand": charge}
    return source


def machine(dice, is_sized):
    """Its size, and whether it is on or off."""
    capacity = dice.between(8, 45)
    if is_sized and dice.chance(0.4):
        return {"size": {"power_cost": dice.yearly(dice.between(0.01, 0.5))}}
    if dice.chance(0.2):
        outage = np.where(dice.random.random(dice.count) < 0.2, 0.0, capacity)
        capacity = {"values": pd.Series(outage, dice.index)}
    if dice.chance(0.6):
        return {"capacity": capacity}
    return {
        "capacity": capacity,
        "min_load": dice.one_of(0.3, 0.6, 1),
        "start_cost": dice.one_of(0, 0.5, 3) * dice.hours,
        "min_up_time": dice.steps(1, 3),
        "min_down_time": dice.steps(1, 3),
        "on_at_start": dice.chance(0.5),
    }


def heating_units(dice, scenario, made, is_sized):
    pump = {"drive": "power", "hot": made, "cop": dice.one_of(3, dice.series(2, 4))}
    scenario["heat_pump"] = {"main": pump | machine(dice, is_sized)}
    if dice.chance(0.35):
        scenario["source"]["gas"] = {"bus": "gas", "price": 0.06}
        chp = {"input": "gas", "output": made, "efficiency": 0.5, "coproducts": {"power": 0.35}}
        scenario["converter"] = {"chp": chp | machine(dice, is_sized=False)}
    if dice.chance(0.7):
        backup = {"bus": dice.one_of(made, "site"), "price": 0.21}
        scenario["source"]["backup"] = backup | dice.one_of({}, {}, {"capacity": 8})


def cooling_units(dice, scenario, made, is_sized):
    scenario["chiller"] = {
        "main": {"drive": "power", "cold": made, "cop": 4} | machine(dice, is_sized)
    }
    if dice.chance(0.7):
        backup = {"drive": "power", "cold": dice.one_of(made, "site"), "cop": 1.5}
        scenario["chiller"]["backup"] = backup | dice.one_of({"capacity": 60}, {"capacity": 8})


def store(dice, is_cold, made, is_sized):
    model = dice.one_of("SocTank", "SocTank", "SocTank", *MODELS)
    if model == "IceCoilStorage" and not is_cold:
        model = "IceStorage"
    kwh, soc = dice.between(10, 80) * dice.hours, dice.one_of(0, 1, 0.5, dice.between(0, 1))
    if model == "SocTank":
        size, keys = {"capacity": kwh}, {"soc_start": soc}
        if dice.chance(0.3):
            keys |= {"standing_loss": 0.02, "explicit_euler": True}
    elif model.startswith("Ice"):
        size, keys = {"volume": kwh / 90}, {"temp_max": 8, "ua_tank": dice.one_of(0, 5, 30)}
        keys |= dice.one_of(
            {"temp_start": 8 * soc}, {"temp_start": 0, "ice_fraction_start": 0.8 * soc}
        )
        if model == "IceCoilStorage":
            keys |= {"m_flow_max": 1, "temp_melt": dice.one_of(6, 12)}
    else:
        kelvin = 7 if is_cold else 35
        size = {"height": 2}
        keys = {"diameter": (kwh / kelvin / 1.8) ** 0.5, "soc_start": soc}
        keys |= {"u_value": dice.one_of(0, 0.3, 2)} | (
            {"temp_h": 12, "temp_c": 5} if is_cold else {}
        )
    if model == "LayeredStorage" and keys["u_value"]:
        keys["dispersion_length"] = keys["u_value"] / 100
    if is_sized and dice.chance(0.7):
        size = {"size": {"energy_cost": dice.yearly(dice.between(0.005, 0.1))}}
        size["size"] |= dice.one_of({}, {"max_capacity": 2 * kwh})
        if dice.chance(0.5):
            keys = {k: v for k, v in keys.items() if not k.endswith("_start")}
    if dice.chance(0.4):
        keys |= {"eta_in": 0.9, "eta_out": dice.one_of(1, 0.85)}
    if dice.chance(0.4):
        keys |= {"q_in_max": dice.between(10, 40), "q_out_max": dice.between(10, 40)}
    if made == "site":
        return {"model": model, "bus": "site"} | size | keys
    buses = ("site", made) if is_cold else (made, "site")
    return {"model": model, "bus_in": buses[0], "bus_out": buses[1]} | size | keys


def follow_a_store(scenario, is_cold):
    model = scenario["storage"]["first"]["model"]
    if model == "SocTank":
        return
    variable = "temp" if model.startswith("Ice") else "temp_mean"
    followed = {
        "storage": "first",
        "variable": "temp[5]" if model == "LayeredStorage" else variable,
    }
    if is_cold:
        cop = {"temp_hot": 35, "temp_cold": followed | {"offset": -5}}
    else:
        cop = {"temp_hot": followed | {"offset": 25}, "temp_cold": 0}
    scenario["chiller" if is_cold else "heat_pump"]["main"]["cop"] = cop | {"carnot_share": 0.4}
