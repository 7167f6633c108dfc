"""Finds the table in a sheet: the long regular block, without titles, totals and footers."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from fmus.errors import InputError

from ..words import TOTAL, ZONE, simplified
from .cells import Sheet, sample
from .preamble import Preamble
from .shapes import Cell, is_missing, is_number, is_stamp
from .table import Table

MOST_HEADER_ROWS = 3
MOST_ROWS_ASIDE = 12  # of a small table that stands above or below the real one
NO_TABLE = "no table was found in it; set `rows` to its first and last, like rows = [5, 8764]"


def find_table(sheet: Sheet, told: tuple[int, int] | None = None) -> Table:
    """`told` are its first and its last row, as the file counts them."""
    sheet = _without_other_rows(sheet, *told) if told else sheet
    rows = sheet.rows
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    filled = [index for index, row in enumerate(rows) if row]
    busy = [rows[index] for index in sample(filled) if _has_values(rows[index])]
    if not busy:
        raise InputError("it holds no numbers; check the file, `rows`, and `sheet` in a workbook")
    stamped = _usual_columns(busy, is_stamp)
    if told:
        body = _told_rows(sheet, filled, *told)
    elif stamped:
        body = _stamped_rows(sheet, filled, stamped[0])
    else:
        body = _numeric_rows(sheet, filled, _usual_columns(busy, is_number))

    above = [rows[index] for index in filled[: bisect_left(filled, body[0])]]
    width = max(len(rows[index]) for index in body)
    used = [column for column in _usual_columns(busy, is_number) if column not in stamped]
    near = _header(above, used or list(range(width)), width)
    header = near[-1:]
    for row, index in zip(near[-2::-1], filled[len(above) - 2 :: -1], strict=False):
        if _is_a_remark(row) or not rows[index + 1]:
            break
        header.insert(0, row)
    table = Table([], [rows[i] for i in body], [sheet.lines[i] for i in body], sheet.separator)
    _check_widths(table, near)
    for column in range(max(map(len, [*header, *table.rows]))):
        table.labels.append(_names(header, column))
        table.aliases.append(_names(near[: len(near) - len(header)], column))
    below = [rows[index] for index in filled[bisect_right(filled, body[-1]) :]]
    table.preamble = Preamble.of(
        [row for row in above if row is not header[-1]] + below, sheet.comments
    )
    if left_out := len(filled) - len(header) - sum(map(bool, table.rows)):
        table.notes.assume(f"rows of titles, totals or footers are left out: {left_out}")
    return table


def _has_values(row: list[Cell]) -> bool:
    return any(is_number(cell) or is_stamp(cell) for cell in row)


def _without_other_rows(sheet: Sheet, first: int, last: int) -> Sheet:
    """Outside the table, only the text is kept, which may name its columns and their units."""
    rows = [
        row if first <= line <= last or not _has_values(row) else []
        for row, line in zip(sheet.rows, sheet.lines, strict=True)
    ]
    return replace(sheet, rows=rows)


def _told_rows(sheet: Sheet, filled: list[int], first: int, last: int) -> list[int]:
    """They may begin with the header."""
    inside = [index for index in filled if first <= sheet.lines[index] <= last]
    start = next(index for index in inside if _has_values(sheet.rows[index]))
    has_one_column = len(sheet.rows[start]) == 1
    if any(map(is_missing, sheet.rows[inside[0]])) and has_one_column:
        start = inside[0]
    return [i for i in range(start, inside[-1] + 1) if sheet.rows[i] or has_one_column]


def _names(rows: list[list[Cell]], column: int) -> list[str]:
    cells = [row[column] for row in rows if column < len(row) and row[column] != ""]
    return [" ".join(cell.split()) if isinstance(cell, str) else f"{cell:g}" for cell in cells]


def _is_a_remark(row: list[Cell]) -> bool:
    """Such as "Created;2024-02-18" or "Time zone:;UTC", which names no columns."""
    key = str(row[0])
    return (
        key.endswith(":")
        or simplified(key) in ZONE
        or any(is_number(c) or is_stamp(c) for c in row)
    )


def _is_a_header(row: list[Cell]) -> bool:
    names = {str(cell) for cell in row if not is_missing(cell) and not str(cell).startswith("#")}
    return len(names) > 1 and not any(is_number(name) or is_stamp(name) for name in names)


def _long_block(sheet: Sheet, filled: list[int], data: list[int]) -> list[int]:
    """The data rows, less a few at either end that stand under a header of their own."""

    def header_above(at: int) -> list[Cell] | None:
        """Directly above a data row, and not one of them."""
        place = bisect_left(filled, data[at])
        if place and (at == 0 or filled[place - 1] != data[at - 1]):
            return sheet.rows[filled[place - 1]]
        return None

    few = min(MOST_ROWS_ASIDE, (len(data) + 1) // 3)
    first, stop = 0, len(data)
    for at in [*range(1, few + 1), *range(len(data) - 1, len(data) - few - 1, -1)]:
        if (header := header_above(at)) and _is_a_header(header) and header != header_above(first):
            first, stop = (at, stop) if at <= few else (first, at)
    return data[first:stop]


def _usual_columns(rows: list[list[Cell]], test: Callable[[Cell], bool]) -> list[int]:
    counts = Counter(column for row in rows for column, cell in enumerate(row) if test(cell))
    return sorted(column for column, count in counts.items() if count > len(rows) / 2)


def _stamped_rows(sheet: Sheet, filled: list[int], column: int) -> list[int]:
    def cell(index: int) -> Cell:
        return sheet.rows[index][column] if column < len(sheet.rows[index]) else ""

    def has_values(index: int) -> bool:
        return any(is_number(c) for i, c in enumerate(sheet.rows[index]) if i != column)

    stamped = [index for index in filled if is_stamp(cell(index))]
    body = _long_block(sheet, filled, stamped)
    # A date in a title has neither numbers beside it nor another date below.
    for at, index in enumerate(body):
        following = filled[min(bisect_right(filled, index), len(filled) - 1)]
        if has_values(index) or is_stamp(cell(following)):
            body = body[at:]
            break
    else:
        raise InputError(NO_TABLE)
    last = filled[-1] if body[-1] == stamped[-1] else body[-1]
    near = filled[max(bisect_left(filled, body[0]) - 1, 0) : bisect_right(filled, last)]
    for index in sorted(set(near) - set(stamped)):
        text = str(cell(index))
        is_total = index == filled[-1] or any(TOTAL.match(str(c)) for c in sheet.rows[index])
        lacks_time = not text and index > body[0] and not is_total
        if (text[:1].isdigit() or lacks_time) and has_values(index):
            raise InputError(
                f"row {sheet.lines[index]}: {text!r} is not a time; correct it, or set `rows`"
            )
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
    data = _long_block(sheet, filled, data)
    header = next((sheet.rows[i] for i in reversed(filled) if i < data[0]), None)
    one_column = len(sheet.rows[data[0]]) == 1
    for before, index in pairwise(i for i in filled if data[0] <= i <= data[-1]):
        row = sheet.rows[index]
        is_title = not (_has_values(row) or row == header or all(map(is_missing, row)))
        if is_title and not is_total(row) and (index > before + 1 or not one_column):
            raise InputError(
                f"row {sheet.lines[index]} holds no values, but later rows do; if the table ends "
                f"before it, set rows = [{sheet.lines[data[0]]}, {sheet.lines[before]}], or else "
                "end `rows` where it does"
            )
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
