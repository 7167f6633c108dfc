"""A plant, given as plain numbers in JSON, optimized by PyPSA through its direct link to HiGHS.

    python pypsa_peer.py PLANT.json OUT.csv [both]

With `both` it solves the plant without its storages too. Prints the costs as JSON. It works in MW,
as PyPSA's users do, and imports nothing of thermofmu.
"""

import json
import logging
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pypsa

MW = 1000.0
GAP = 1e-4  # HiGHS' default, and thermofmu's


def add_unit(n: pypsa.Network, unit: dict[str, Any]) -> None:
    (bus, sign, _), *others = unit["ports"]
    taken = next((port for port in others if port[1] < 0), None)
    per_kw = taken[2] if taken else 1.0  # a link is rated by what it takes
    if unit["power_cost"] is None:
        keys = {"p_nom": unit["capacity"] * np.max(per_kw) / MW}
    else:
        keys = {"p_nom_extendable": True, "capital_cost": unit["power_cost"] * MW / per_kw}
    if isinstance(per_kw, list):
        keys["p_max_pu"] = np.divide(per_kw, np.max(per_kw))
    if unit["commitment"]:
        names = ("p_min_pu", "start_up_cost", "min_up_time", "min_down_time")
        keys |= dict(zip(names, unit["commitment"], strict=True))
        keys |= {"committable": True, "up_time_before": 0, "down_time_before": len(n.snapshots)}
        keys |= {name: 0 for name in names[2:] if keys[name] == 1}
    keys["marginal_cost"] = np.multiply(unit["cost"], MW) / per_kw
    if not taken:
        n.add("Generator", unit["name"], bus=bus, sign=sign, **keys)
        return
    for k, (other, side, share) in enumerate((p for p in others if p is not taken), start=2):
        keys |= {f"bus{k}": other, f"efficiency{k}": side * np.divide(share, per_kw)}
    n.add("Link", unit["name"], bus0=taken[0], bus1=bus, efficiency=np.divide(1, per_kw), **keys)


def add_storage(n: pypsa.Network, tank: dict[str, Any]) -> None:
    name, rate = tank["name"], tank["loss_rate"]
    if tank["eta_in"] * tank["eta_out"] != 1:
        sys.exit("this peer takes storages with no conversion losses")
    lost = rate if tank["explicit"] else -math.expm1(-rate)  # the exact step, in PyPSA's terms
    mean = lost / rate if rate else 1.0
    low, high = (np.full(len(n.snapshots), tank[key]) for key in ("low", "high"))
    n.add("Bus", name)
    if tank["energy_cost"] is None:
        low[-1] = high[-1] = tank["start"] / tank["capacity"]
        keys = {"e_nom": tank["capacity"] / mean / MW}
    else:
        keys = {"e_nom_extendable": True, "capital_cost": tank["energy_cost"] * MW * mean}
        share = np.multiply(tank["loss_per_kwh"], mean)
        walls = {"sign": -1, "p_nom_extendable": True, "p_min_pu": share, "p_max_pu": share}
        n.add("Generator", f"{name} walls", bus=name, **walls)
    keys |= {"e_min_pu": low, "e_max_pu": high, "e_cyclic": True, "standing_loss": lost}
    n.add("Store", name, bus=name, **keys)
    n.add("Load", f"{name} loss", bus=name, p_set=np.divide(tank["base_loss"], MW))
    ports = {"p_nom": tank["in_max"] / MW, "p_min_pu": -tank["out_max"] / tank["in_max"]}
    n.add("Link", f"{name} ports", bus0=tank["bus"], bus1=name, **ports)


def tie_walls_to_size(n: pypsa.Network, snapshots: object) -> None:
    for name in n.stores.index[n.stores.e_nom_extendable]:
        walls = n.model["Generator-p_nom"].sel(name=f"{name} walls", drop=True)
        n.model.add_constraints(walls == n.model["Store-e_nom"].sel(name=name, drop=True))


def optimize(plant: dict[str, Any], storages: list[dict[str, Any]], out: str) -> float:
    n = pypsa.Network()
    n.set_snapshots(range(plant["steps"]))
    n.add("Bus", plant["buses"])
    for load in plant["demands"]:
        n.add("Load", load["name"], bus=load["bus"], p_set=np.divide(load["power"], MW))
    for unit in plant["units"]:
        add_unit(n, unit)
    for tank in storages:
        add_storage(n, tank)
    options = {"output_flag": False, "mip_rel_gap": GAP}
    n.optimize(io_api="direct", extra_functionality=tie_walls_to_size, solver_options=options)
    n.generators_t.p.join(n.links_t.p0).to_csv(out)
    return float(n.objective)


def main(plant_file: str, out: str, both: str = "") -> None:
    logging.disable(logging.WARNING)
    plant = json.loads(Path(plant_file).read_text())
    costs = {"cost_without_storage": optimize(plant, [], out)} if both else {}
    print(json.dumps(costs | {"cost": optimize(plant, plant["storages"], out)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
