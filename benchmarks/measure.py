"""The time and the peak memory of a command, on Linux."""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "district_heating" / "scenario.toml"
# A child inherits its parent's peak memory, so a small process stands between.
LAUNCHER = """import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)"""


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(*command: object, cwd: Path | None = None) -> Measured:
    started = time.perf_counter()
    launch = [sys.executable, "-S", "-c", LAUNCHER, *map(str, command)]
    done = subprocess.run(launch, capture_output=True, text=True, check=False, cwd=cwd)
    seconds = time.perf_counter() - started
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stderr}")
    output, _, kilobytes = done.stdout.rstrip().rpartition("\n")
    return Measured(seconds, int(kilobytes) / 1024, output)


@contextmanager
def busy_cores(wanted: bool) -> Iterator[None]:
    count = (os.cpu_count() or 1) * wanted
    loops = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()


@cache
def compile_sources(source: Path) -> None:
    """As pip has done for an installed package, and for the peers."""
    for package in ("components", "fmus", "harness"):
        compileall.compile_dir(source / package, quiet=1)


def thermofmu_run(scenario: Path, out: Path, *settings: str, source: Path = ROOT) -> Measured:
    """With the packages that lie in `source`."""
    compile_sources(source)
    options = [word for setting in settings for word in ("--set", setting)]
    command = [sys.executable, "-m", "harness", "run", scenario.resolve(), "--out", out.resolve()]
    return measure(*command, "--no-report", *options, cwd=source)


def machine() -> str:
    return f"{os.cpu_count()} cores, {os.uname().machine}, Python {sys.version.split()[0]}"
