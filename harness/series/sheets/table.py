"""A table: its cells, the names of its columns, and what is written around it."""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fmus.errors import InputError, suggest

from ...basics.notes import Notes
from ..words import simplified
from .cells import sample
from .preamble import Preamble
from .shapes import Cell, is_missing


def spellings(label: str) -> list[str]:
    """The ways to name a column, the exact one first: "Heat load [kW]" is also "heat_load"."""
    stem = re.split(r"\[", label)[0]
    bare = re.split(r"[\[(]", label)[0]
    return [label, simplified(label), simplified(stem), simplified(bare)]


class WeatherYear(NamedTuple):
    columns: tuple[int, ...]  # of the month, the day and the hour
    offset: int  # of its standard time, in seconds
    per_hour: int = 1


@dataclass
class Table:
    labels: list[list[str]]  # for each column: its name, then its unit row and further names
    rows: list[list[Cell]]
    lines: list[int]
    separator: str = ""
    preamble: Preamble = field(default_factory=Preamble)
    aliases: list[list[str]] = field(default_factory=list)  # from rows above that are no header
    weather_year: WeatherYear | None = None
    from_modelica: bool = False
    has_no_gaps: bool = False  # a solver's uneven steps: each row holds until the next
    keys: dict[str, Any] = field(default_factory=dict)  # of a series, as its format settles them
    notes: Notes = field(default_factory=Notes)

    def cells(self, column: int) -> list[Cell]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def name(self, column: int) -> str:
        return next(iter(self.labels[column]), f"column {column + 1}")

    def mostly(self, column: int, test: Callable[[Cell], bool]) -> bool:
        """Whether most of the cells that hold something pass the test."""
        cells = [row[column] for row in sample(self.rows) if column < len(row)]
        filled = [cell for cell in cells if not is_missing(cell)]
        return sum(map(test, filled)) > len(filled) / 2

    def find(self, column: int | str) -> int:
        """The index of a column, given its name or its number from 1."""
        if isinstance(column, int):
            if not 1 <= column <= len(self.labels):
                raise InputError(f"there is no column {column}; choose 1 to {len(self.labels)}")
            return column - 1
        for names_of, strictness in itertools.product((self.labels, self.aliases), range(4)):
            wanted = simplified(column) if strictness else column
            found = [
                index
                for index, labels in enumerate(names_of)
                if any(spellings(label)[strictness] == wanted for label in labels)
            ]
            if len(found) > 1:
                numbers = " and ".join(str(index + 1) for index in found)
                raise InputError(
                    f"{column!r} names the columns {numbers}; give one of those numbers"
                )
            if found:
                return found[0]
        if column.isdecimal():  # a key of `where` is always a text
            return self.find(int(column))
        names = [labels[0] for labels in self.labels if labels]
        hint = suggest(column, names) if names else "it has no header, so set `column` to a number"
        if any("Windows-1252" in note for note in self.notes.assumed):
            hint += " (it is not UTF-8: if the names look wrong, set `encoding`)"
        raise InputError(f"there is no column {column!r}; {hint}")

    def key_of(self, column: int) -> str:
        """As a key of `where`: its name, or its number if that is not its own."""
        name = self.name(column)
        is_own = self.labels[column] and sum(name in labels for labels in self.labels) == 1
        return f'"{name}"' if is_own and '"' not in name else str(column + 1)


Tables = dict[str, Table]
"""Those of one file, by name: a workbook, a Modelica file or JSON can hold several."""
