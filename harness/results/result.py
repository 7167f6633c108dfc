"""What a run gives back."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from fmus.archive import write_whole

from ..loop.adapter import StorageAdapter
from ..network import Network
from ..scenario.load import Document
from ..series.align import Reading
from .timeseries import csv_text


@dataclass
class Result:
    """`summary` is summary.json, and `timeseries` is timeseries.csv with `time` as its index."""

    summary: dict[str, Any]
    timeseries: pd.DataFrame
    network: Network = field(repr=False)
    document: Document = field(repr=False)
    plants: Sequence[StorageAdapter] = field(default=(), repr=False)
    readings: Sequence[Reading] = field(default=(), repr=False)
    assumed: Sequence[str] = field(default=(), repr=False)  # what cannot change the figures

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"plants": ()}  # they hold the FMUs' libraries

    def write(self, out: str | Path, report: bool = True) -> list[Path]:
        """Write the files into the folder `out`, each whole or not at all."""
        files = {
            "timeseries.csv": csv_text(self.timeseries),
            "summary.json": json.dumps(self.summary, indent=2, ensure_ascii=False) + "\n",
        }
        if report:
            from .report import render

            files["report.html"] = render(
                self.summary,
                self.timeseries,
                self.network,
                self.document,
                self.readings,
                self.assumed,
            )
        for name, text in files.items():
            write_whole(Path(out, name), text.encode())
        return [Path(out, name) for name in files]


class RunFailed(RuntimeError):
    """An FMU failed on the way. `result` holds the steps before that."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return RuntimeError, (str(self),)
