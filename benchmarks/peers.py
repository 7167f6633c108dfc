"""`thermofmu run --no-report` beside oemof.solph, on the same scenarios and the same HiGHS.

    python benchmarks/oemof_solph.py [SCENARIO ...]

With no scenario it takes the district heating example under both strategies. The peer is handed
its numbers ready to use, and runs neither an FMU nor the plant without storage.
"""

import json
import math
import statistics
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import EXAMPLE, machine, measure, thermofmu_run

from harness.dispatch.blocks.store import Coefficients
from harness.network import Network, assemble
from harness.network.parts import KWH
from harness.scenario.load import open_scenario

PEER = Path(__file__).with_name("oemof_peer.py")
REPEATS = 3
WINDOWS = 240  # the peer's time for the whole run is scaled up from this many


def as_numbers(network: Network) -> dict[str, Any]:
    count, storages = network.timeline.count, []
    odd_units = [u for u in network.units if u.peak_price or u.capacity.varies]
    odd_storages = [s for s in network.storages if s.sizing or s.bus_in != s.bus_out]
    if network.timeline.step != 3600 or odd_units or odd_storages:
        sys.exit("the peer takes hourly steps, fixed capacities and storages on one bus")
    for storage in network.storages:
        c = Coefficients.of(storage.planner(), 3600)
        storages.append(
            {"name": storage.name, "bus": storage.bus_in, "start": storage.planner().energy / KWH}
            | {"capacity": c.capacity, "low": c.low / c.capacity, "high": c.high / c.capacity}
            | {"in_max": c.in_max, "out_max": c.out_max, "eta_in": c.gain_in, "eta_out": c.gain_out}
            | {"base_loss": np.broadcast_to(c.loss(0, storage.temp_env.truth), count)}
            | {"loss_rate": c.rate, "explicit": storage.planner().explicit_euler}
        )
    units = [
        {"name": u.name, "capacity": u.capacity.truth}
        | {"cost": u.pays * u.price.truth if u.price else 0.0}
        | {"ports": [(port.bus, port.sign, port.share.truth) for port in u.ports]}
        for u in network.units
    ]
    demands = [{"name": d.name, "bus": d.bus, "power": d.power.truth} for d in network.loads]
    parts = {"buses": network.buses, "demands": demands, "units": units, "storages": storages}
    return parts | {"steps": count, "horizon": round(float(network.control.horizon))}


def compare(scenario: Path, strategy: str | None, folder: Path) -> None:
    overrides = {"control.strategy": strategy} if strategy else {}
    document = open_scenario(scenario).with_overrides(overrides)
    network = assemble(document.validated(), document.files)
    rolling = network.control.strategy == "mpc"
    plant = folder / "plant.json"
    plant.write_text(json.dumps(as_numbers(network), default=np.ndarray.tolist))

    ours, theirs = [], []
    for _ in range(REPEATS):  # in turns, so that both meet the same machine
        ours.append(thermofmu_run(scenario, folder, *(f"{k}={v}" for k, v in overrides.items())))
        theirs.append(measure(sys.executable, PEER, plant, folder / "peer.csv", WINDOWS * rolling))
    summary = json.loads((folder / "summary.json").read_text())
    reports = [json.loads(run.output.splitlines()[-1]) for run in theirs]
    cost, peer_cost = summary["total_cost"], reports[0]["cost"]
    seconds, peer_seconds = (statistics.median(r.seconds for r in runs) for runs in (ours, theirs))
    print(f"\n{scenario.name}, {network.control.strategy}")
    if rolling:
        window = statistics.median(statistics.mean(report["seconds"][1:]) for report in reports)
        peer_seconds = window * summary["plans"]
        head = pd.read_csv(folder / "timeseries.csv", nrows=WINDOWS)
        cost = sum(
            (u.pays * head[f"{u.name}.power [kW]"] * np.resize(u.price.truth, WINDOWS)).sum()
            for u in network.units
            if u.price
        )
        print(f"  window  {1e3 * seconds / summary['plans']:.2f} ms, peer {1e3 * window:.1f} ms")
    print(f"  cost    {cost:,.2f}, peer {peer_cost:,.2f}" + f" ({WINDOWS} steps)" * rolling)
    print(f"  time    {seconds:.2f} s, peer {peer_seconds:.2f} s: {peer_seconds / seconds:.1f} x")
    memory, peer_memory = ours[-1].megabytes, theirs[-1].megabytes
    print(f"  memory  {memory:.0f} MB, peer {peer_memory:.0f} MB: {memory / peer_memory:.2f}")
    if not math.isclose(cost, peer_cost, rel_tol=1e-6):
        sys.exit("the costs do not agree")


if __name__ == "__main__":
    print(f"{machine()}; oemof.solph {version('oemof.solph')}, highspy {version('highspy')}")
    cases = [(Path(name), None) for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases or [(EXAMPLE, "perfect"), (EXAMPLE, "mpc")]:
            compare(*case, Path(scratch))
