"""Plants with units that are on or off, as multiples of the time of one plain plan.

    python benchmarks/commitment.py PLAIN SCENARIO[:KEY=VALUE] ...

Whole processes are timed, in turns.
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from measure import machine, thermofmu_run

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="+")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    runs, costs = {job: [] for job in given.jobs}, {}
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(given.repeats):
            for job in given.jobs:
                scenario, *settings = job.split(":")
                runs[job].append(thermofmu_run(Path(scenario), Path(folder), *settings))
                costs[job] = json.loads(Path(folder, "summary.json").read_text())["total_cost"]
    print(machine())
    seconds = {job: statistics.median(run.seconds for run in runs[job]) for job in runs}
    for job, found in runs.items():
        ratio, megabytes = seconds[job] / seconds[given.jobs[0]], found[-1].megabytes
        print(f"{job}: {seconds[job]:.1f} s, {ratio:.1f} x, {megabytes:.0f} MB, {costs[job]:,.2f}")
