"""The points of a sweep: which are done, and the table and the plot that they make."""

import csv
import io
import itertools
import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from fmus.archive import digest, write_together, write_whole
from fmus.errors import InputError

from ..results import tables
from ..results.scale import Scale, number
from ..results.timeseries import spreadsheet_text
from ..scenario.files import Files
from ..scenario.load import Document, parse_value
from . import page, workers
from .cases import CASE, YEAR, cases_of, period_of

MOST_POINTS = 100_000
MOST_WARNINGS = 20  # on the page; sweep.csv has all
FIGURES = ["total_cost", "cost_without_storage", "saving", "operating_cost", "investment_cost"]
FIGURES += ["unmet_kwh", "co2_kg", "plan_deviation_kwh", "level_cost", "same_service"]
TOKEN = re.compile(r"\"[^\"]*\"|'[^']*'|.", re.S)


def split_values(key: str, text: str) -> list[str]:
    """Split at the commas that are outside quotes, lists and tables."""
    values, depth = [""], 0
    for token in TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            values.append("")
        else:
            values[-1] += token
    if not all(value.strip() for value in values):
        raise InputError(f"--vary {key}: a value is empty; write it like {key}=1,2,3")
    return list(dict.fromkeys(value.strip() for value in values))


@dataclass
class Point:
    """`document` carries its files along, and `store` is named after all that it depends on."""

    values: dict[str, str]
    document: Document | None = None
    store: Path | None = None
    summary: dict[str, Any] | None = None
    error: Exception | None = None

    @property
    def name(self) -> str:
        return ", ".join(f"{key}={text}" for key, text in self.values.items())

    def __str__(self) -> str:
        return f"{self.name}: {self.error}"


class Sweep:
    """Each combination of the values of `varied`, in each of the `years`, and in each case."""

    def __init__(
        self,
        document: Document,
        varied: Mapping[str, list[str]],
        out: Path,
        native: bool,
        years: Sequence[str] = (),
    ) -> None:
        with document.blamed():
            self.cases = cases_of(document)
        if taken := varied.keys() & {CASE, YEAR}:
            raise InputError(f"--vary {min(taken)}: it is no key; use --years or [case.NAME]")
        axes = dict(varied) | ({YEAR: list(years)} if years else {})
        axes |= {CASE: list(self.cases)} if len(self.cases) > 1 else {}
        if not axes:
            raise InputError("there is nothing to sweep; give --vary, --years or a [case.NAME]")
        document = document.without_cases()
        if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
            raise InputError(f"--vary gives {count:,} points; the limit is {MOST_POINTS:,}")
        self.document, self.axes, self.out, self.native = document, axes, out, native
        self._code = workers.code_key()
        self._digests: dict[str, str] = {}
        combinations = itertools.product(*axes.values())
        self.points = [self._point(dict(zip(axes, texts, strict=True))) for texts in combinations]
        self.finished = sum(bool(point.summary or point.error) for point in self.points)

    def _point(self, values: dict[str, str]) -> Point:
        try:
            document = self.document.with_overrides(self.cases.get(values.get(CASE, ""), {}))
            document = document.with_overrides(period_of(values[YEAR]) if YEAR in values else {})
            varied = {key: parse_value(v) for key, v in values.items() if key not in (CASE, YEAR)}
            document = document.with_overrides(varied)
            document.validated()
            contents = document.contents()
        except InputError as error:
            return Point(values, error=error)
        for name in contents.keys() - self._digests.keys():
            self._digests[name] = digest({name: contents[name]})
        about = (document.tables, [self._digests[name] for name in contents], self.native)
        store = self.out / "points" / f"{digest({self._code: repr(about).encode()})}.json"
        point = Point(values, replace(document, files=Files(None, contents)), store)
        with suppress(OSError, ValueError):
            point.summary = json.loads(store.read_bytes())
        return point

    def run(
        self,
        runner: workers.Runner,
        jobs: int | None,
        scheduler: str | None,
        tick: Callable[[], None],
    ) -> None:
        """Each summary is stored as it arrives. Failures are not, so they are tried again."""
        todo = {i: p.document for i, p in enumerate(self.points) if p.document and not p.summary}
        if not todo:
            return
        tick()
        work = partial(workers.run_point, runner, self.native)
        outcomes = (
            workers.on_cluster(todo, work, scheduler)
            if scheduler
            else workers.on_this_machine(todo, work, jobs)
        )
        with closing(outcomes):
            for index, outcome in outcomes:
                point = self.points[index]
                if isinstance(outcome, Exception):
                    point.error = outcome
                elif point.store:
                    point.summary = outcome
                    write_whole(point.store, json.dumps(outcome, indent=2).encode())
                self.finished += 1
                tick()

    def overview(self) -> list[list[str]]:
        rows = [[*self.axes, "Total cost", "Saving", "Unmet [kWh]"]]
        for point in self.points:
            figures = ["failed", "", ""]
            if point.summary:
                keys = ("total_cost", "saving", "unmet_kwh")
                figures = [number(point.summary[key], 2) for key in keys]
                if not point.summary["same_service"]:
                    figures[1] = "not comparable"
            rows.append([*point.values.values(), *figures])
        return rows

    @property
    def scale(self) -> Scale:
        return next((Scale.of(point.summary) for point in self.points if point.summary), Scale())

    def headline(self) -> list[tuple[str, str]]:
        return page.headline([_row(point) for point in self.points], self.scale)

    def _warnings(self) -> list[str]:
        """Each once, with the first point that has it."""
        first: dict[str, Point] = {}
        for point in self.points:
            for text in point.summary["warnings"] if point.summary else ():
                first.setdefault(text, point)
        return [f"{point.name}: {text}" for text, point in first.items()][:MOST_WARNINGS]

    def write(self) -> list[Path]:
        rows = [_row(point) for point in self.points]
        columns = [*self.axes, "status", *FIGURES, *(key for row in rows for key in row)]
        columns = [key for key in dict.fromkeys(columns) if key not in ("warnings", "error")]
        columns += ["warnings", "error"]
        text = io.StringIO()
        lines: list[list[Any]] = [columns, *([row.get(key) for key in columns] for row in rows)]
        csv.writer(text, lineterminator="\n").writerows(map(_cell, line) for line in lines)
        failures = [str(point) for point in self.points if point.error]
        name, warnings = self.document.name, self._warnings()
        html = page.render(name, self.axes, rows, self.overview(), failures, warnings, self.scale)
        files = {self.out / "sweep.csv": text.getvalue(), self.out / "sweep.html": html}
        return write_together({path: content.encode() for path, content in files.items()})


def _row(point: Point) -> dict[str, Any]:
    if not (summary := point.summary):
        return point.values | {"status": "failed", "error": str(point.error)}
    row = point.values | {"status": "ok"} | {key: summary[key] for key in FIGURES}
    for name, storage in summary["storages"].items():
        row |= {f"{name}.{key}": storage[key] for key in tables.STORAGE_ROWS if key in storage}
    for name, unit in summary["units"].items():
        row |= {
            f"{name}.{key}": unit[key]
            for key in ("capacity_kw", "starts")
            if unit["capacity_kw"] is not None
        }
    row |= {"co2_cost": summary["costs"]["CO2"]} if "CO2" in summary["costs"] else {}
    row |= {key: summary[key] for key in ("payback_years", "npv", "irr") if key in summary}
    return row | {"warnings": " | ".join(summary["warnings"])}


def _cell(value: object) -> object:
    """A negative number is no formula."""
    if isinstance(value, str) and not isinstance(parse_value(value), int | float):
        return spreadsheet_text(value)
    return value
