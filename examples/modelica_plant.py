"""The dispatcher around a whole plant that OpenModelica has exported as one FMU. It needs `omc`.

The plant and its numbers are made up. The loop is ours: each hour it reads the tank, asks the
dispatcher, and sets the heater. A thermostat runs the same plant for comparison.
"""

import os
import subprocess
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import fmpy

import harness

MODEL = """model Plant "A heater under a stirred tank, from which a house draws"
  parameter Real C = 8.4e6 "J/K", UA = 4 "W/K", T_room = 15, P_max = 20e3;
  input Real heater(start = 0) "W";
  input Real draw(start = 0) "W";
  output Real T(start = 65, fixed = true) "degC";
  output Real P(start = 0, fixed = true) "W; the heater follows its command within minutes";
  output Real bought(start = 0, fixed = true) "J";
equation
  der(P) = (min(max(heater, 0), P_max) - P) / 120;
  C * der(T) = P - draw - UA * (T - T_room);
  der(bought) = P;
end Plant;
"""
EXPORT = """loadFile("Plant.mo"); setCommandLineOptions("--fmiFlags=s:cvode");
buildModelFMU(Plant, version="2.0", fmuType="cs", platforms={"static"}); getErrorString();
"""
PRICES = [0.12] * 6 + [0.3] * 4 + [0.18] * 6 + [0.38] * 5 + [0.15] * 3  # for a kWh
LOADS = [3] * 6 + [9] * 3 + [5] * 8 + [10] * 5 + [4] * 2  # kW
KWH_PER_KELVIN, COLDEST, WARMEST = 8.4e6 / 3.6e6, 50, 80
SCENARIO = {
    "demand": {"house": {"bus": "heat", "power": "live"}},
    "source": {"heater": {"bus": "heat", "price": {"daily": PRICES}, "capacity": 20}},
    "storage": {
        "tank": {
            "model": "SocTank",
            "bus": "heat",
            "capacity": KWH_PER_KELVIN * (WARMEST - COLDEST),
            "soc_min": 0.05,  # for what this simple model does not know
            "soc_max": 0.95,
        }
    },
}
START, HOURS = datetime(2025, 1, 6), 7 * 24

Control = Callable[[int, float], float]  # from the hour and the tank's degC to the heater's kW


def optimizer() -> Control:
    dispatcher = harness.Dispatcher(SCENARIO)

    def control(hour: int, temp: float) -> float:
        decision = dispatcher.step(
            START + timedelta(hours=hour),
            levels={"tank": KWH_PER_KELVIN * (temp - COLDEST)},
            forecasts={"demand.house.power": [LOADS[(hour + ahead) % 24] for ahead in range(48)]},
        )
        return decision.units["heater"]

    return control


def thermostat(hour: int, temp: float) -> float:
    return 20.0 if temp < 65 else 0.0


def week(fmu: Path, control: Control) -> str:
    description, folder = fmpy.read_model_description(fmu), fmpy.extract(fmu, fmu.with_suffix(""))
    at = {variable.name: variable.valueReference for variable in description.modelVariables}
    plant = fmpy.instantiate_fmu(folder, description, "CoSimulation")
    plant.setupExperiment(startTime=0)
    plant.enterInitializationMode()
    plant.exitInitializationMode()
    cost, bought, temps = 0.0, 0.0, plant.getReal([at["T"]])
    for hour in range(HOURS):
        kw = control(hour, temps[-1]), LOADS[hour % 24]
        plant.setReal([at["heater"], at["draw"]], [1e3 * each for each in kw])
        plant.doStep(3600 * hour, 3600)
        temp, counter = plant.getReal([at["T"], at["bought"]])
        cost, bought = cost + PRICES[hour % 24] * (counter - bought) / 3.6e6, counter
        temps.append(temp)
    plant.freeInstance()
    return f"costs {cost:.2f}, from {min(temps):.1f} to {max(temps):.1f} degC, ends at {temp:.1f}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        Path(name, "Plant.mo").write_text(MODEL)
        Path(name, "export.mos").write_text(EXPORT)
        compilers = {"CC": "gcc", "CXX": "g++"}
        subprocess.run(
            ["omc", "export.mos"], cwd=name, env=compilers | dict(os.environ), check=True
        )
        results = [week(Path(name, "Plant.fmu"), each) for each in (optimizer(), thermostat)]
    print(f"dispatcher: {results[0]}\nthermostat: {results[1]}")
