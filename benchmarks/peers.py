"""`thermofmu run --no-report` beside PyPSA and oemof.solph, with the same HiGHS.

    python benchmarks/peers.py [--repeats N] [--busy] [SCENARIO ...]

With no scenario it takes the district heating example under both strategies. Whole processes are
timed. The peers are handed their numbers ready to use, and run no FMU. PyPSA solves the plant
without storage only where that needs a solver's time: with sizing or commitment.
"""

import argparse
import json
import math
import statistics
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from measure import EXAMPLE, Measured, busy_cores, machine, measure, thermofmu_run
from plain_plant import as_numbers

from harness.network import Network, assemble
from harness.scenario.load import open_scenario

WINDOWS = 240  # the peer's time for a closed loop is scaled up from this many


def compare(scenario: Path, strategy: str | None, folder: Path, repeats: int) -> None:
    overrides = {"control.strategy": strategy} if strategy else {}
    document = open_scenario(scenario).with_overrides(overrides)
    network = assemble(document.validated(), document.files).network
    plant = folder / "plant.json"
    plant.write_text(json.dumps(as_numbers(network), default=np.ndarray.tolist))
    if network.control.strategy == "mpc":
        peers = {"oemof": [WINDOWS]}
    elif network.is_open or network.committed:
        peers = {"pypsa": ["both"]}
    else:
        peers = {"pypsa": [], "oemof": []}

    ours, theirs = [], {peer: [] for peer in peers}
    for _ in range(repeats):  # in turns, so that all meet the same machine
        ours.append(thermofmu_run(scenario, folder, *(f"{k}={v}" for k, v in overrides.items())))
        for peer, more in peers.items():
            script = Path(__file__).with_name(f"{peer}_peer.py")
            theirs[peer].append(measure(sys.executable, script, plant, folder / "peer.csv", *more))
    print(f"\n{scenario.name}, {network.control.strategy}")
    summary = json.loads((folder / "summary.json").read_text())
    if network.control.strategy == "mpc":
        summary["total_cost"] = first_steps_cost(scenario, network, folder)
    for peer, runs in theirs.items():
        report(network, summary, ours, peer, runs)


def report(
    network: Network, summary: dict, ours: list[Measured], peer: str, theirs: list[Measured]
) -> None:
    said = [json.loads(run.output.splitlines()[-1]) for run in theirs]
    costs = {"cost": summary["total_cost"], "cost_without_storage": summary["cost_without_storage"]}
    seconds, peer_seconds = (statistics.median(r.seconds for r in runs) for runs in (ours, theirs))
    if "seconds" in said[0]:
        window = statistics.median(statistics.mean(each["seconds"][1:]) for each in said)
        peer_seconds = window * summary["plans"]
    print(f"  time    {seconds:.2f} s, {peer} {peer_seconds:.2f} s: {peer_seconds / seconds:.1f} x")
    memory, peer_memory = ours[-1].megabytes, theirs[-1].megabytes
    print(f"  memory  {memory:.0f} MB, {peer} {peer_memory:.0f} MB: {memory / peer_memory:.2f}")
    for key in sorted(costs.keys() & said[0].keys()):
        print(f"  {key}  {costs[key]:,.2f}, {peer} {said[0][key]:,.2f}")
        # Either MILP may stop 1e-4 above the optimum.
        if not math.isclose(costs[key], said[0][key], rel_tol=1e-4 if network.committed else 1e-6):
            sys.exit("the costs do not agree")


def first_steps_cost(scenario: Path, network: Network, folder: Path) -> float:
    """With no value on what a window leaves in a store, as the peer has none."""
    free_ends = [f"storage.{storage.name}.soc_end=free" for storage in network.storages]
    thermofmu_run(scenario, folder, "control.strategy=mpc", *free_ends)
    head = pd.read_csv(folder / "timeseries.csv", nrows=WINDOWS)
    return sum(
        (u.pays * head[f"{u.name}.power [kW]"] * np.resize(u.price.truth, WINDOWS)).sum()
        for u in network.units
        if u.price
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--busy", action="store_true", help="keep every core busy meanwhile")
    given = parser.parse_args()
    print(machine(), *(f"{p} {version(p)}" for p in ("pypsa", "oemof.solph", "highspy")), sep="; ")
    cases = [(scenario, None) for scenario in given.scenarios]
    with tempfile.TemporaryDirectory() as scratch, busy_cores(given.busy):
        for case in cases or [(EXAMPLE, "perfect"), (EXAMPLE, "mpc")]:
            compare(*case, Path(scratch), given.repeats)
