"""Reading a column's cells as the fields of a time."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from ...basics.clock import Seconds
from .. import words
from ..sheets.shapes import Cell, number_in
from ..sheets.table import Table
from .stamps import unreadable

WHOLE = re.compile(r"(?:[A-Za-z]{1,2} ?)?(\d{1,9})(?:[.,]0*)? ?(?:[ABabXh*]|DST)?")


def complete(table: Table, numbers: Sequence[int | None], cells: Sequence[object]) -> Seconds:
    if None in numbers:
        raise unreadable(table, numbers.index(None), cells[numbers.index(None)])
    return np.array(numbers, dtype=np.int64)


def parsed(table: Table, column: int, parse: Callable[[Cell], int | None]) -> Seconds:
    """Each different cell is parsed once. One that gives None is an error."""
    cells = table.cells(column)
    known = {cell: parse(cell) for cell in set(cells)}
    return complete(table, [known[cell] for cell in cells], cells)


def whole_number(cell: Cell) -> int | None:
    if "e+" in str(cell).lower() and (number := number_in(cell, ".")).is_integer():
        cell = number
    found = WHOLE.fullmatch(str(cell))
    return int(found[1]) if found else None


def whole_numbers(table: Table, column: int, most: int) -> Seconds:
    return parsed(
        table, column, lambda c: n if (n := whole_number(c)) is None or n <= most else None
    )


def words_in(table: Table, column: int) -> list[str]:
    return [word for label in table.labels[column] for word in words.words_of(label)]


def parts_of(table: Table) -> dict[str, int]:
    """The columns that hold the year, month, day, hour and minute."""
    parts: dict[str, int] = {}
    for column, labels in enumerate(table.labels):
        for label in labels:
            name = re.sub(r"(?i)hour.?of.?(the.?)?day", "hour", re.split(r"[\[(]", label)[0])
            name = re.sub(r"(?i)day.?of.?(the.?)?month", "day", name)
            name = re.sub(r"(?i)(?<=hour)(?=ending)", " ", name)
            own = [word for word in words.words_of(name) if word not in words.BESIDE_A_PART]
            for part, names in words.PARTS.items():
                if len(own) == 1 and own[0] in names and (own[0] != "h" or label is labels[0]):
                    # The second mm of "yy mm dd hh mm" is the minute.
                    again = own == ["mm"] and "month" in parts and "hour" in parts
                    parts.setdefault("minute" if again else part, column)
    return {p: c for p, c in parts.items() if table.mostly(c, lambda cell: str(cell)[:1].isalnum())}
