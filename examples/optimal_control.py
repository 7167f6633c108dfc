"""CasADi charges a tank at least cost, on its Model Exchange FMU. The day is made up.

Needs pip install ".[native]" casadi
"""

import shutil
import tempfile
from pathlib import Path

import casadi

from fmus.export import build

HOUR, KW, KWH = 3600, 1e3, 3.6e6
PRICES = [0.1] * 6 + [0.3] * 14 + [0.1] * 4  # per kWh
LOAD, MOST, START, LOW, HIGH = 30, 80, 300, 40, 580  # kW and kWh; inside the tank's own limits


def cheapest_day(fmu: Path) -> tuple[float, list[float]]:
    tank = casadi.DaeBuilder("tank", str(fmu))
    rates = tank.create("rates", ["x", "u"], ["ode"])
    problem = casadi.Opti()
    bought, level = problem.variable(24), problem.variable(25)
    for hour in range(24):
        middle = (level[hour] + level[hour + 1]) / 2 * KWH
        states = [middle if name == "energy" else 0 for name in tank.x()]
        inputs = {"q_in_set": bought[hour] * KW, "q_out_set": LOAD * KW, "temp_env": 283.15}
        found = rates(casadi.vertcat(*states), casadi.vertcat(*map(inputs.get, tank.u())))
        rate = found[tank.x().index("energy")]
        problem.subject_to(level[hour + 1] == level[hour] + rate * HOUR / KWH)
    problem.subject_to([problem.bounded(0.01, bought, MOST), problem.bounded(LOW, level, HIGH)])
    problem.subject_to([level[0] == START, level[24] == START])
    problem.minimize(cost := casadi.dot(casadi.DM(PRICES), bought))
    problem.set_initial(level, START)
    problem.set_initial(bought, LOAD)
    quiet = {"print_level": 0, "sb": "yes", "hessian_approximation": "limited-memory", "tol": 1e-6}
    problem.solver("ipopt", {"print_time": False, "detect_simple_bounds": True}, quiet)
    solution = problem.solve()
    return solution.value(cost), solution.value(level).tolist()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (path,) = build(folder, native=True, interface="me", models=["StratifiedStorage"])
        shutil.unpack_archive(path, path.with_suffix(""), "zip")
        cost, levels = cheapest_day(path.with_suffix(""))
    print(f"The day costs {cost:.2f}, and {LOAD * sum(PRICES):.2f} without the tank.")
    print("Its level in kWh:", *(f"{level:.0f}" for level in levels))
