"""The models beside measured tanks, through `harness.simulate` and `harness.fit`.

`python docs/measurements.py FOLDER` prints the errors that the models' pages give, and draws their
figures. FOLDER holds the public files that docs/validation.md names.
"""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import harness

Table = dict[str, Any]
TENTHS = 1 - (np.arange(10) + 0.5) / 10  # the heights of the ten sensors
BUFFER_SENSORS = [f"temp_{1016 - 98 * k}mm" for k in range(10)]
AS_THE_BUFFER = {"conductivity": 2.6, "dispersion_length": 0.003}
NIST_RUNS = ["charging", "discharging1", "discharging2", "discharging3"]
NIST_COIL = {"volume": 3.4, "ice_fraction_max": 0.954, "ua_tank": 0, "temp_start": 0}
NIST_COIL |= {"ua_freeze_start": "12.6 kW/K", "ua_freeze_end": "6.3 kW/K"}
NIST_COIL |= {"ua_melt_start": "9.5 kW/K", "ua_melt_end": "3.2 kW/K"}


def timed(rows: pd.DataFrame, unit: str = "s") -> pd.DataFrame:
    return rows.set_index(pd.to_timedelta(rows.iloc[:, 0], unit=unit))


def step_means(series: pd.Series) -> pd.Series:
    return ((series + series.shift(-1)) / 2).ffill()


def profile(sensors: pd.DataFrame, heights: Any) -> Table:
    """Sensors from the top down, read at the ten tenths: the start, and what is measured."""
    tenths = np.array([np.interp(-TENTHS, -heights, row) for row in sensors.to_numpy()])
    measured = {f"temp[{k + 1}]": pd.Series(tenths[:, k], sensors.index) for k in range(10)}
    return {"parameters": {"temp_start": tenths[0].tolist()}, "measured": measured}


def two_zones(folder: Path) -> harness.Outcome:
    level = {"file": folder / "oemof_standby_soc_measured.csv", "column": "level", "unit": "%"}
    tank = {"height": 2.96, "diameter": 1.15, "temp_h": 82, "temp_c": 55, "use_insulation": True}
    return harness.simulate(
        {
            "model": "StratifiedStorage",
            "parameters": tank | {"soc_start": 0.785, "temp_env": 25},
            "run": {"idle": {"step": "15min", "measured": {"soc": level | {"time_column": False}}}},
        }
    )


def nist(folder: Path, name: str) -> pd.DataFrame:
    rows = np.loadtxt(folder / f"nist_ice_{name}.txt", comments=["#", "double"])
    return timed(pd.DataFrame(rows, columns=["time", "inlet", "outlet", "flow", "share"]))


def ice_balance(folder: Path) -> harness.Outcome:
    runs = {}
    for name in NIST_RUNS:
        rows = nist(folder, name)
        heat = rows["flow"] * 3.85 * (rows["inlet"] - rows["outlet"])
        start = {"temp_start": 0, "ice_fraction_start": rows["share"].iloc[0]}
        if name == "charging":  # it begins as warm water, at the temperature of the first outflow
            start = {"temp_start": rows["outlet"].iloc[0], "ice_fraction_start": 0}
        runs[name] = {
            "parameters": start,
            "inputs": {"q_in_set": heat.clip(lower=0), "q_out_set": (-heat).clip(lower=0)},
            "measured": {"ice_fraction": rows["share"]},
        }
    tank = {"volume": 2.84635, "ua_tank": 0, "ice_fraction_max": 1}
    return harness.simulate({"model": "IceStorage", "parameters": tank, "run": runs})


def ice_coil(folder: Path) -> harness.Outcome:
    """NIST's share of ice is that of the most that the tank holds."""
    runs, most = {}, 0.954
    for name in NIST_RUNS:
        rows = nist(folder, name)
        rows = rows[rows["time"] >= 15_000] if name == "charging" else rows  # after supercooling
        runs[name] = {
            "parameters": {"ice_fraction_start": rows["share"].iloc[0] * most},
            "inputs": {"temp_in": step_means(rows["inlet"]), "m_flow": step_means(rows["flow"])},
            "measured": {
                "ice_fraction": rows["share"] * most,
                "temp_out": step_means(rows["outlet"]),
            },
        }
    return harness.simulate({"model": "IceCoilStorage", "parameters": NIST_COIL, "run": runs})


def ports(folder: Path, stirring: Table) -> harness.Outcome:
    """Baeten's tank, as a cylinder of the same volume that begins 38 mm above its lowest point."""
    runs = {}
    for file in sorted(folder.glob("baeten_*.csv")):
        rows = timed(pd.read_csv(file))
        _, name, *places = file.stem.split("_")
        inlet, outlet = ((int(place.lstrip("inout")) - 38) / 1149 for place in places)
        heights = np.array([int(column[5:].split("mm")[0]) - 38 for column in rows.columns[4:]])
        run = runs[name] = profile(rows.iloc[:, 4:], heights / 1149)
        side, enters, leaves = (
            ("charge", "temp_charge", "temp_bottom")
            if inlet > outlet
            else ("discharge", "temp_return", "temp_top")
        )
        run["parameters"] |= {f"{side}_in_height": inlet, f"{side}_out_height": outlet}
        flow = step_means(rows["flow [l/min]"]).clip(lower=0).rename("flow")
        run["inputs"] = {f"m_flow_{side}": flow / 60, enters: step_means(rows["temp_in [degC]"])}
        litres = (flow / 60 * rows["time [s]"].diff().shift(-1)).cumsum()
        counts = (flow > 0.5) & (litres > 8)  # before that, the outlet's sensor reads its pipe
        run["measured"][leaves] = step_means(rows["temp_out [degC]"]).where(counts)
    tank = {"height": 1.149, "diameter": 0.544, "density": 1000, "heat_capacity": 4180}
    tank |= {"n_layers": 40, "u_value": 0.4, "temp_env": 20} | stirring
    return harness.simulate(
        {"model": "LayeredStorage", "parameters": tank, "run": runs}, native=True
    )


def buffer(folder: Path) -> harness.Outcome:
    """A buffer of 225 l in the tests of EN 12977-3: fitted on two, and scored on a third."""
    tank = {"height": 1.02, "diameter": 0.53, "density": 990, "heat_capacity": 4180, "n_layers": 40}
    tank |= {"charge_in_height": 0.61, "discharge_in_height": 0.11, "dispersion_length": 0.003}
    inputs = {"m_flow_charge": "charge_flow", "temp_charge": "charge_in", "temp_env": "room"}
    inputs |= {"m_flow_discharge": "discharge_flow", "temp_return": "discharge_in"}
    outlets = {"temp_bottom": "charge_out", "temp_top": "discharge_out"}
    every_run = {
        "initial": "measured",
        "inputs": {name: {"column": column} for name, column in inputs.items()},
        "measured": {name: {"column": column} for name, column in outlets.items()},
        "sensors": dict(zip(BUFFER_SENSORS, TENTHS, strict=True)),
    }
    runs = {
        name: {"file": folder / f"en12977_{name}.csv", "held_out": name == "V"}
        for name in ("C", "NB", "V")
    }
    experiment = {"model": "LayeredStorage", "parameters": tank, "every_run": every_run}
    guesses = {"u_value": 1.0, "conductivity": 1.0}
    return harness.fit(experiment | {"fit": guesses, "run": runs}, native=True)


def freezing(folder: Path) -> harness.Outcome:
    """SPF's tank of 2 m3: fitted from 4 to 40 h, and scored on the rest."""
    inputs = {"temp_in": "inlet", "m_flow": "flow", "temp_env": "room"}
    every_run = {
        "file": folder / "spf_ice_coils.csv",
        "initial": "measured",
        "inputs": {name: {"column": column} for name, column in inputs.items()},
        "measured": {"mass_ice": {"column": "ice"}, "temp_out": {"column": "outlet"}},
    }
    return harness.fit(
        {
            "model": "IceCoilStorage",
            "parameters": {"volume": 2, "ice_fraction_max": 1, "fluid_heat_capacity": 3816},
            "fit": {"ua_freeze_start": 500, "ua_freeze_end": 200, "ua_tank": 10},
            "every_run": every_run,
            "run": {
                "first": {"start": "4h", "stop": "40h"},
                "rest": {"start": "40h", "held_out": True},
            },
        }
    )


def standby(folder: Path) -> harness.Outcome:
    """A water heater of 242 l, from 12 minutes after its heater stops. Its height is assumed."""
    day, runs = timed(pd.read_csv(folder / "hpwh_RE2H65_24h_measured.csv"), "min"), {}
    for name, rows in (("first", day.iloc[275:628]), ("second", day.iloc[1148:1438])):
        runs[name] = profile(rows.filter(like="TankT"), 1 - (np.arange(6) + 0.5) / 6)
        runs[name] |= {"inputs": {"temp_env": rows["AmbientT(C)"]}, "held_out": name == "second"}
    tank = {"height": 1.25, "diameter": math.sqrt(4 * 0.242 / (math.pi * 1.25))}
    tank |= {"density": 988, "heat_capacity": 4181, "conductivity": 0.64}
    experiment = {"model": "LayeredStorage", "parameters": tank, "run": runs}
    return harness.fit(experiment | {"fit": {"u_value": 0.5}})


def errors(outcome: harness.Outcome, *beginnings: str) -> list[float]:
    """For each run, the RMSE over all the variables whose names begin so."""
    return [
        math.sqrt(np.mean([e**2 for name, e in run["rmse"].items() if name.startswith(beginnings)]))
        for run in outcome.summary["runs"].values()
    ]


def draw(page: str, outcome: harness.Outcome, runs: list[str], *rows: list[str]) -> None:
    import matplotlib.pyplot as plt

    size = (3.2 * max(len(runs), 2), 2.6 * len(rows))
    figure, axes = plt.subplots(len(rows), len(runs), figsize=size, squeeze=False, sharex="col")
    for column, run in zip(axes.T, runs, strict=True):
        frame = outcome.runs[run]
        hours = (frame.index - frame.index[0]) / 3600
        for plot, names in zip(column, rows, strict=True):
            for name in [n for n in names if n in outcome.summary["runs"][run]["rmse"]]:
                unit = outcome.summary["units"][name]
                plot.plot(hours, frame[f"{name} measured [{unit}]"], color="#1f2933", lw=1)
                plot.plot(hours, frame[f"{name} [{unit}]"], color="#d64534", lw=1.3, ls="--")
                group = "outlets" if "temp_top" in names else "sensors"
                plot.set_ylabel(f"{name if len(names) == 1 else group} [{unit}]")
        column[0].set_title(f"run {run}", fontsize=10)
        column[-1].set_xlabel("time [h]")
    figure.legend(axes[0, 0].lines[:2], ["measured", "simulated"], loc="lower center", ncols=2)
    figure.tight_layout(rect=(0, 0.11 / len(rows), 1, 1))
    figure.savefig(Path(__file__).with_name("models") / f"{page}.png", dpi=80)


def main(folder: Path) -> None:
    sensors, outlets = [f"temp[{k}]" for k in (1, 3, 5, 7, 9)], ["temp_top", "temp_bottom"]
    for page, outcome, runs, rows in (
        ("StratifiedStorage", two_zones(folder), ["idle"], [["soc"]]),
        ("IceStorage", ice_balance(folder), NIST_RUNS, [["ice_fraction"]]),
        ("IceCoilStorage", ice_coil(folder), NIST_RUNS, [["ice_fraction"], ["temp_out"]]),
        (
            "LayeredStorage",
            ports(folder, AS_THE_BUFFER),
            ["01", "02", "12", "15"],
            [sensors, outlets],
        ),
        ("LayeredStorage_standby", standby(folder), ["first", "second"], [sensors]),
        ("LayeredStorage_buffer", buffer(folder), ["C", "NB", "V"], [BUFFER_SENSORS, outlets]),
        (
            "IceCoilStorage_freezing",
            freezing(folder),
            ["first", "rest"],
            [["mass_ice"], ["temp_out"]],
        ),
    ):
        print(page, {n: outcome.summary["parameters"][n] for n in outcome.summary["first_guesses"]})
        for names in rows:
            found = errors(outcome, *(["temp["] if names is sensors else names))
            print(f"  {names[0]}: mean {np.mean(found):.4g}, by run {np.round(found, 4)}")
        draw(page, outcome, runs, *rows)
    conducting = ports(folder, {"conductivity": 8})
    print("With conductivity 8:", errors(conducting, "temp["), errors(conducting, *outlets))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
