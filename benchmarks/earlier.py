"""`thermofmu run --no-report` beside an earlier commit of itself.

    python benchmarks/earlier.py [--repeats N] [--busy] COMMIT [SCENARIO]

With no scenario it takes the district heating example. Whole processes are timed, in turns.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

from measure import EXAMPLE, ROOT, busy_cores, machine, thermofmu_run


def check_out(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("scenario", nargs="?", type=Path, default=EXAMPLE)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--busy", action="store_true", help="keep every core busy meanwhile")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, busy_cores(given.busy):
        sources = {given.commit: check_out(given.commit, Path(scratch)), "now": ROOT}
        out, seconds, costs = Path(scratch, "out"), {name: [] for name in sources}, {}
        for _ in range(given.repeats):
            for name, source in sources.items():
                seconds[name].append(thermofmu_run(given.scenario, out, source=source).seconds)
                costs[name] = json.loads((out / "summary.json").read_text())["total_cost"]
    print(machine())
    for name, times in seconds.items():
        share = statistics.median(times) / statistics.median(seconds[given.commit])
        print(f"{name}: {min(times):.1f} to {max(times):.1f} s, {share:.2f} x, {costs[name]:,.2f}")
