"""A plant, given as plain numbers in JSON, dispatched by oemof.solph with HiGHS.

    python oemof_peer.py PLANT.json OUT.csv [WINDOWS]

With WINDOWS it rebuilds and solves that many rolling windows. Prints its cost and, for windows,
the seconds that each took, as JSON. It imports nothing of thermofmu.
"""

import json
import math
import sys
import time
from pathlib import Path
from typing import Any

import pandas as pd
from oemof import solph


def dispatch(
    plant: dict[str, Any], first: int, count: int, levels: list[float], cyclic: bool
) -> Any:
    def cut(value: Any) -> Any:
        return value[first : first + count] if isinstance(value, list) else value

    def limited(capacity: float, **options: Any) -> Any:
        return solph.Flow(nominal_capacity=capacity if capacity < math.inf else None, **options)

    index = pd.date_range("2001-01-01", periods=count + 1, freq="h")
    system = solph.EnergySystem(timeindex=index, infer_last_interval=False)
    buses = {name: solph.Bus(label=f"bus {name}") for name in plant["buses"]}
    system.add(*buses.values())
    for load in plant["demands"]:
        flow = solph.Flow(nominal_capacity=1, fix=cut(load["power"]))
        system.add(solph.components.Sink(label=load["name"], inputs={buses[load["bus"]]: flow}))
    for unit in plant["units"]:
        (bus, sign, _), *others = unit["ports"]
        own = {buses[bus]: limited(unit["capacity"], variable_costs=cut(unit["cost"]))}
        if others:
            node = solph.components.Converter(
                label=unit["name"],
                inputs={buses[b]: solph.Flow() for b, s, _ in others if s < 0},
                outputs=own | {buses[b]: solph.Flow() for b, s, _ in others if s > 0},
                conversion_factors={buses[b]: cut(share) for b, _, share in others},
            )
        elif sign > 0:
            node = solph.components.Source(label=unit["name"], outputs=own)
        else:
            node = solph.components.Sink(label=unit["name"], inputs=own)
        system.add(node)
    for tank, level in zip(plant["storages"], levels, strict=True):
        rate = tank["loss_rate"]
        lost = rate if tank["explicit"] else -math.expm1(-rate)  # the exact step, in oemof's terms
        mean = lost / rate if rate else 1.0
        system.add(
            solph.components.GenericStorage(
                label=tank["name"],
                nominal_capacity=tank["capacity"],
                inputs={buses[tank["bus"]]: limited(tank["in_max"])},
                outputs={buses[tank["bus"]]: limited(tank["out_max"])},
                initial_storage_level=min(max(level / tank["capacity"], tank["low"]), tank["high"]),
                balanced=cyclic,
                min_storage_level=tank["low"],
                max_storage_level=tank["high"],
                loss_rate=lost,
                fixed_losses_absolute=[mean * loss for loss in cut(tank["base_loss"])],
                inflow_conversion_factor=mean * tank["eta_in"],
                outflow_conversion_factor=tank["eta_out"] / mean,
            )
        )
    return solph.Model(system).solve(solver="highs")


def main(plant_file: str, out: str, windows: str = "0") -> None:
    plant = json.loads(Path(plant_file).read_text())
    levels = [tank["start"] for tank in plant["storages"]]
    if not int(windows):
        results = dispatch(plant, 0, plant["steps"], levels, cyclic=True)
        results["flow"].to_csv(out)
        print(json.dumps({"cost": results["objective"]}))
        return
    cost, seconds = 0.0, []
    for now in range(int(windows)):
        started = time.perf_counter()
        results = dispatch(plant, now, plant["horizon"], levels, cyclic=False)
        flows, content = results["flow"].iloc[0], results["storage_content"].iloc[1]
        after = {node.label: level for node, level in content.items()}
        levels = [after[tank["name"]] for tank in plant["storages"]]
        seconds.append(time.perf_counter() - started)
        by_node = {node.label: kw for ends, kw in flows.items() for node in ends}
        for unit in plant["units"]:
            price = unit["cost"][now] if isinstance(unit["cost"], list) else unit["cost"]
            cost += price * by_node[unit["name"]]
    print(json.dumps({"cost": cost, "seconds": seconds}))


if __name__ == "__main__":
    main(*sys.argv[1:])
