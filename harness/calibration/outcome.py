"""What `simulate` and `fit` give back, and their files."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from fmus.archive import write_together
from fmus.errors import InputError

from ..results.timeseries import csv_text

FORMAT_VERSION = 1
MOST_FIGURES = 24  # of a run's outputs that are not measured
# With these the report stays under 8 MB, of which Plotly has 5.
FIGURES_IN_ALL, POINTS_IN_ALL = 400, 24_000


def file_names(runs: list[str]) -> dict[str, str]:
    names, taken = {run: re.sub(r"[^\w -]", "_", run) + ".csv" for run in runs}, dict[str, str]()
    for run, name in names.items():
        if (other := taken.setdefault(name.casefold(), run)) != run:
            raise InputError(f"run.{other} and run.{run} would share a file; rename one")
    return names


@dataclass
class Outcome:
    """What `simulate` and `fit` return.

    `summary` is summary.json, whose `units` has the unit of each parameter. `runs` has each run's
    CSV, with `time` as its index and the unit in each column's name, such as kW or degC.
    """

    summary: dict[str, Any]
    runs: dict[str, pd.DataFrame]
    title: str = field(repr=False)
    pasted: dict[str, Any] | None = field(repr=False)  # a fit's keys for [storage.X]

    def write(self, out: str | Path, report: bool = True) -> list[Path]:
        """Write the files into the folder `out`, all of them or none."""
        files = {
            name: csv_text(self.runs[run]) for run, name in file_names(list(self.runs)).items()
        }
        files["summary.json"] = json.dumps(self.summary, indent=2, ensure_ascii=False) + "\n"
        if self.pasted is not None:
            lines = [f"# {' '.join(text.split())}" for text in self.summary["warnings"]]
            lines += [f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in self.pasted.items()]
            files["parameters.toml"] = "\n".join(lines) + "\n"
        if report:
            files["report.html"] = self._report()
        return write_together({Path(out, name): text.encode() for name, text in files.items()})

    def parameter_table(self) -> list[list[str]]:
        guesses, units = self.summary["first_guesses"], self.summary["units"]
        found = "Fitted" if self.pasted is not None else "Simulated with"
        return [["Parameter", "First guess", found, "Unit"]] + [
            [name, f"{guess:.6g}", f"{self.summary['parameters'][name]:.6g}", units[name]]
            for name, guess in guesses.items()
        ]

    def error_table(self) -> list[list[str]]:
        rows = [["Run", "Variable", "Values", "RMSE", "Bias", "Unit"]]
        for run, found in self.summary["runs"].items():
            for name, rmse in found["rmse"].items():
                figures = f"{found['count'][name]:,}", f"{rmse:.3g}", f"{found['bias'][name]:+.3g}"
                unit = self.summary["units"][name].replace("degC", "K")
                rows.append([run + " (held out)" * found["held_out"], name, *figures, unit])
        return rows

    def _report(self) -> str:
        from ..results.report import page

        summary = self.summary
        fixed = [
            (name, f"{value} {summary['units'][name].strip('-')}")
            for name, value in summary["parameters"].items()
            if name not in summary["first_guesses"]
        ]
        drawable = [(run, name) for run in self.runs for name in self._drawable(run)]
        drawn = drawable[:FIGURES_IN_ALL]
        figures: dict[str, list[tuple[str, dict[str, Any]]]] = {}
        for run, name in drawn:
            figure = self._figure(run, name, POINTS_IN_ALL // len(drawn))
            figures.setdefault(run, []).append(figure)
        return page(
            "fit.html",
            title=f"{'Simulation' if self.pasted is None else 'Fit'} of {self.title}",
            summary=summary,
            parameters=self.parameter_table(),
            errors=self.error_table(),
            fixed=fixed,
            figures=figures,
            left_out=len(drawable) - len(drawn),
        )

    def _drawable(self, run: str) -> list[str]:
        """What is measured, or else the first columns."""
        return list(self.summary["runs"][run]["rmse"] or self.runs[run].columns[:MOST_FIGURES])

    def _figure(self, run: str, name: str, points: int) -> tuple[str, dict[str, Any]]:
        from ..results.report.comparison import comparison

        frame = self.runs[run]
        dated = isinstance(frame.index, pd.DatetimeIndex)
        time = frame.index.tz_localize(None).astype(str) if dated else (frame.index / 3600).round(5)
        if name not in self.summary["runs"][run]["rmse"]:
            title, _, unit = name[:-1].rpartition(" [")
            return title, comparison(time.tolist(), unit, frame[name].to_numpy(), None, points)
        unit = self.summary["units"][name]
        values, errors = (frame[f"{name} {kind} [{unit}]"] for kind in ("measured", "residual"))
        known = values.notna().to_numpy()
        simulated, measured = (values + errors).to_numpy()[known], values.to_numpy()[known]
        return name, comparison(time[known].tolist(), unit, simulated, measured, points)
