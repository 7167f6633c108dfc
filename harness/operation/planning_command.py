"""`thermofmu plan`: one call of the dispatcher, with its state in a file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fmus.archive import write_together, write_whole
from fmus.errors import InputError

from ..results.scale import number
from ..results.timeseries import csv_text
from ..scenario import values
from ..scenario.files import read_file
from ..scenario.load import Document
from .decision import Decision
from .dispatcher import Dispatcher

LEVEL = values.Kind("kWh")


def plan(
    document: Document,
    at: str,
    levels: Mapping[str, str],
    measured: Mapping[str, str],
    state: Path | None,
    out: Path,
) -> tuple[Dispatcher, Decision]:
    """Writes plan.csv, and only then the state."""
    kept = _read_state(state) if state and state.exists() else None
    dispatcher = Dispatcher(document, state=kept)
    if dispatcher.live:
        raise InputError(
            f'{document.name}: {dispatcher.live[0]} is "live", and this command has no caller to '
            f"give it; add --set '{dispatcher.live[0]}={{ file = \"forecast.csv\" }}'"
        )
    energies, flows = (
        _numbers("--level", levels, LEVEL),
        _numbers("--measured", measured, values.POWER),
    )
    decision = dispatcher.step(at, energies, measured=flows)
    write_together({out / "plan.csv": csv_text(decision.plan).encode()})
    if state:
        write_whole(state, (json.dumps(dispatcher.state()) + "\n").encode())
    return dispatcher, decision


def _read_state(path: Path) -> Any:
    content = read_file(path)
    try:
        return json.loads(content) or {}
    except (ValueError, RecursionError):
        raise InputError(
            f"{path} is no dispatcher's state; name another file for --state"
        ) from None


def _numbers(option: str, texts: Mapping[str, str], kind: values.Kind) -> dict[str, float]:
    found = {}
    for name, text in texts.items():
        try:
            found[name] = float(values.constant(kind, text))
        except InputError as error:
            raise InputError(f"{option} {name}: {error}") from None
    return found


def schedule_table(plan: pd.DataFrame) -> list[list[str]]:
    """The flows and the levels, without those that are 0 throughout."""
    shown = [c for c in plan if c.endswith(("[kW]", " [kWh]")) and (plan[c].abs() > 1e-6).any()]
    times = plan.index.strftime("%Y-%m-%d %H:%M")
    rows = zip(times, plan[shown].round(6).to_numpy().tolist(), strict=True)
    return [["Time", *shown], *([time, *map(number, row)] for time, row in rows)]
