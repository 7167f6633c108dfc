"""What a run gives back."""

import io
import json
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from components import Slave
from fmus.archive import write_together
from fmus.models import model_from
from fmus.own.source import changed_defaults, source_of_model

from ..loop import StoreLog
from ..network import Network, Signal
from ..scenario.files import Files
from ..scenario.load import Document
from ..series.align import AlignedSeries
from .timeseries import csv_text


class _AsValues(pickle.Pickler):
    """With no formula, and no class that another process could not import."""

    def __init__(self, file: io.BytesIO, files: Files) -> None:
        super().__init__(file)
        self._files = files

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and issubclass(value, Slave):
            if own := source_of_model(self._files.model(value)):
                return model_from, (own.packed(),)
            if value is not value.as_written:
                return value.as_written.with_defaults, (changed_defaults(value),)
        return (Signal, (value.truth,)) if isinstance(value, Signal) else NotImplemented


@dataclass
class Result:
    """What `run` returns.

    `summary` is summary.json. `timeseries` is timeseries.csv, with `time` as its index, and
    `months` has the sums for each calendar month. Both have the unit in each column's name: kW,
    kWh, degC or the scenario's currency.
    """

    summary: dict[str, Any]
    timeseries: pd.DataFrame
    network: Network = field(repr=False)
    document: Document = field(repr=False)
    plants: Sequence[StoreLog] = field(default=(), repr=False)
    readings: Sequence[AlignedSeries] = field(default=(), repr=False)
    assumed: Sequence[str] = field(default=(), repr=False)  # what cannot change the figures
    months: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    supplies: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)  # kW, by plant

    def __getstate__(self) -> dict[str, Any]:
        """Without the FMUs' logs, and with the network's formulas worked out."""
        plant = io.BytesIO()
        _AsValues(plant, self.document.files).dump((self.network, self.document))
        return vars(self) | {"plants": (), "network": plant.getvalue(), "document": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.network, self.document = pickle.loads(state["network"])

    def _repr_html_(self) -> str:
        from .report import for_a_notebook

        return for_a_notebook(self)

    @property
    def figures(self) -> dict[str, Any]:
        """The report's plots as plotly figures, by names like "heat.dispatch" and "tank.level"."""
        from .report import figures_of

        return figures_of(self)

    def write(self, out: str | Path, report: bool = True, xlsx: bool = False) -> list[Path]:
        """Write the files into the folder `out`, all of them or none, and return their paths.

        `report` adds report.html, and `xlsx` adds results.xlsx.
        """
        summary = json.dumps(self.summary, indent=2, ensure_ascii=False) + "\n"
        files = {
            "timeseries.csv": csv_text(self.timeseries).encode(),
            "summary.json": summary.encode(),
        }
        if report:
            from .report import render

            files["report.html"] = render(self).encode()
        if xlsx:
            from .workbook import workbook

            files["results.xlsx"] = workbook(self.summary, self.months, self.timeseries)
        return write_together({Path(out, name): content for name, content in files.items()})


class RunFailed(RuntimeError):
    """An FMU failed on the way. `result` holds the steps before that."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type, tuple[str, Result]]:
        return RunFailed, (str(self), self.result)
