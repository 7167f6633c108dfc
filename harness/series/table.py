"""The table inside a sheet: its header and its data rows, without titles, totals and footers."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import pairwise

from fmus.errors import InputError, suggest

from .cells import Sheet, sample
from .clock import Seconds, zone_of_offsets
from .dates import is_stamp
from .labels import simplified, spellings
from .notes import Notes
from .numbers import Cell, is_missing, is_number

TOTAL = re.compile(r"(sub|grand )?(total|sum|mean|average|avg|min|max|gesamt|mittel)\w*\b", re.I)
MOST_HEADER_ROWS = 3
NO_TABLE = "no table was found in it; save it with one row for each time step"


@dataclass
class Stamps:
    """A row's time: on a wall clock, or counted from the run's start if `elapsed`."""

    seconds: Seconds
    offsets: Seconds | None = None
    zone: tzinfo | None = None
    elapsed: bool = False
    typical: bool = False
    at_end: bool = False
    columns: tuple[int, ...] = ()

    def stated_zone(self) -> tzinfo | None:
        """The one that is named, or else one that has the stamps' offsets."""
        if self.zone or self.offsets is None:
            return self.zone
        return zone_of_offsets(self.seconds - self.offsets, self.offsets)


@dataclass
class Table:
    labels: list[list[str]]  # for each column: its name, then its unit row and further names
    rows: list[list[Cell]]
    lines: list[int]
    separator: str = ""
    stamps: Stamps | None = None  # given by formats that have their own rules of time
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
        for strictness in range(4):
            wanted = simplified(column) if strictness else column
            found = [
                index
                for index, labels in enumerate(self.labels)
                if any(spellings(label)[strictness] == wanted for label in labels)
            ]
            if len(found) > 1:
                numbers = " and ".join(str(index + 1) for index in found)
                raise InputError(
                    f"{column!r} names the columns {numbers}; set `column` to one number"
                )
            if found:
                return found[0]
        names = [labels[0] for labels in self.labels if labels]
        hint = suggest(column, names) if names else "it has no header, so set `column` to a number"
        if any("Windows-1252" in note for note in self.notes.assumed):
            hint += " (it is not UTF-8: if the names look wrong, set `encoding`)"
        raise InputError(f"there is no column {column!r}; {hint}")


def find_table(sheet: Sheet) -> Table:
    rows = sheet.rows
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    filled = [index for index, row in enumerate(rows) if row]
    busy = [
        rows[index]
        for index in sample(filled)
        if any(is_number(cell) or is_stamp(cell) for cell in rows[index])
    ]
    if not busy:
        raise InputError("it holds no numbers; check the file, and `sheet` in a workbook")
    stamped = _usual_columns(busy, is_stamp)
    if stamped:
        body = _stamped_rows(sheet, filled, stamped[0])
    else:
        body = _numeric_rows(sheet, filled, _usual_columns(busy, is_number))

    above = [rows[index] for index in filled if index < body[0]]
    width = max(len(rows[index]) for index in body)
    used = [column for column in _usual_columns(busy, is_number) if column not in stamped]
    header = _header(above, used or list(range(width)), width)
    table = Table([], [rows[i] for i in body], [sheet.lines[i] for i in body], sheet.separator)
    _check_widths(table, header)
    for column in range(max(map(len, [*header, *table.rows]))):
        cells = [row[column] for row in header if column < len(row) and row[column] != ""]
        table.labels.append(
            [" ".join(c.split()) if isinstance(c, str) else f"{c:g}" for c in cells]
        )
    if left_out := len(filled) - len(header) - sum(map(bool, table.rows)):
        table.notes.assume(f"rows of titles, totals or footers are left out: {left_out}")
    return table


def _usual_columns(rows: list[list[Cell]], test: Callable[[Cell], bool]) -> list[int]:
    counts = Counter(column for row in rows for column, cell in enumerate(row) if test(cell))
    return sorted(column for column, count in counts.items() if count > len(rows) / 2)


def _stamped_rows(sheet: Sheet, filled: list[int], column: int) -> list[int]:
    def cell(index: int) -> Cell:
        return sheet.rows[index][column] if column < len(sheet.rows[index]) else ""

    def has_values(index: int) -> bool:
        return any(is_number(c) for i, c in enumerate(sheet.rows[index]) if i != column)

    # A date in a title has neither numbers beside it nor another date below.
    starts = (
        index
        for index, following in pairwise([*filled, filled[-1]])
        if is_stamp(cell(index)) and (has_values(index) or is_stamp(cell(following)))
    )
    if (first := next(starts, None)) is None:
        raise InputError(NO_TABLE)
    body = []
    for index in filled[max(filled.index(first) - 1, 0) :]:
        text = str(cell(index))
        if is_stamp(text) and index >= first:
            body.append(index)
            continue
        is_total = index == filled[-1] or any(TOTAL.match(str(c)) for c in sheet.rows[index])
        lacks_time = not text and index > first and not is_total
        if (text[:1].isdigit() or lacks_time) and has_values(index):
            raise InputError(f"row {sheet.lines[index]}: {text!r} is not a time; correct it")
    return body


def _numeric_rows(sheet: Sheet, filled: list[int], columns: list[int]) -> list[int]:
    """With no stamps, a row's place is its time, so no doubtful row may be dropped."""

    def is_total(row: list[Cell]) -> bool:
        return any(isinstance(cell, str) and TOTAL.match(cell) for cell in row)

    def is_data(row: list[Cell]) -> bool:
        cells = [row[column] for column in columns if column < len(row)]
        values = sum(is_number(cell) or (cell != "" and is_missing(cell)) for cell in cells)
        return values > len(columns) / 2 and not is_total(row)

    data = [index for index in filled if is_data(sheet.rows[index])]
    if not data:
        raise InputError(NO_TABLE)
    header = next((sheet.rows[i] for i in reversed(filled) if i < data[0]), None)
    one_column = len(sheet.rows[data[0]]) == 1
    return [
        index
        for index in range(data[0], data[-1] + 1)
        if (row := sheet.rows[index]) != header and not is_total(row) and (row or one_column)
    ]


def _header(above: list[list[Cell]], used: list[int], width: int) -> list[list[Cell]]:
    """The rows just above the data that name its columns, the topmost first."""

    def named(row: list[Cell]) -> int:
        return sum(column < len(row) and row[column] != "" for column in used)

    above = [row for row in above if not all(re.fullmatch(r"[-=*_+]*", str(c)) for c in row)]
    header = above[-1:]
    for row in reversed(above[-MOST_HEADER_ROWS:-1]):
        if named(row) < max(named(header[0]), 1) or (len(row) == 1 < width):
            break
        header.insert(0, row)
    return header


def _check_widths(table: Table, header: list[list[Cell]]) -> None:
    """A row with a cell too many or, between spaces, too few, has its values in wrong columns."""
    usual = Counter(map(len, table.rows)).most_common(1)[0][0]
    named = max(map(len, header), default=0)
    if table.separator == " " and header and named == usual + 1 and is_stamp(table.rows[0][0]):
        header[-1][:2] = [" ".join(map(str, header[-1][:2]))]  # "date time" above one stamp
    for index, row in enumerate(table.rows):
        if table.separator == " " and len(row) < usual:
            table.rows[index] = row[:1]
        elif table.separator and header and len(row) > named and is_number(row[-1]):
            raise InputError(
                f"row {table.lines[index]} has {len(row)} cells and the header has {named}; "
                "name every column, and quote numbers that contain the separator"
            )
