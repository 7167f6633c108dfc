"""Delimited text and workbooks as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, TypeVar

from fmus.errors import InputError

from ...scenario.files import MOST_BYTES
from .shapes import Cell, is_number, is_stamp, is_time_of_day

MOST_ROWS, MOST_COLUMNS = 2_000_000, 10_000
SAMPLE = 200
COMMENT = re.compile(r"\s*#(?![\w/]*[,;\t!?]|N/A)")  # not a column named #, nor #REF!
Item = TypeVar("Item")


@dataclass
class Sheet:
    name: str
    rows: list[list[Cell]]
    lines: list[int]
    separator: str  # " " for any white space; "" for one column, or a workbook
    comments: list[str] = field(default_factory=list)


def sample(items: Sequence[Item]) -> Sequence[Item]:
    """Spread evenly, so that titles and footers weigh little."""
    return items[:: len(items) // SAMPLE + 1]


def check_size(rows: int, columns: int) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(
                f"it has more than the limit of {most:,} {what}; keep only those that you need"
            )


def check_unpacked(size: int, most: int = MOST_BYTES) -> None:
    if size > most:
        raise InputError(
            f"it unpacks to more than the limit of {most // 10**6} MB; keep only the columns and "
            "the years that you need"
        )


def text_sheet(text: str, rows: tuple[int, int] | None = None) -> Sheet:
    """`rows` are the first and the last of its table, if they are known."""
    lines = text.split("\n")
    if "\0" in text:
        raise InputError("it is neither text nor an xlsx workbook; save it as CSV or xlsx")
    announced = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.I)
    of_the_table = lines[max(rows[0] - 2, 0) : rows[1]] if rows else lines
    separator = announced[1] if announced else _separator(of_the_table)
    if announced:
        lines[0] = ""
    comments = [line.strip("# \t") for line in lines if "#" in line and COMMENT.match(line)]
    lines = _without_comments(lines, separator) if comments else lines
    if separator == " ":
        return Sheet(
            "", [_words(line) for line in lines], list(range(1, len(lines) + 1)), " ", comments
        )
    reader = csv.reader(
        (f"{x}\n" for x in lines), delimiter=separator or "\0", skipinitialspace=True
    )
    sheet = Sheet("", [], [], separator, comments)
    try:
        for row in reader:
            sheet.rows.append([_plain(cell) for cell in row])
            sheet.lines.append(reader.line_num)
    except csv.Error:
        start = sheet.lines[-1] + 1 if sheet.lines else 1
        raise InputError(f"row {start} has a quote that is never closed; remove it") from None
    return sheet


def _without_comments(lines: list[str], separator: str) -> list[str]:
    """A comment that stands where the header would, as numpy writes it, is the header."""
    kept = ["" if COMMENT.match(line) else line for line in lines]
    first = next((i for i, line in enumerate(kept) if line.strip()), 0)
    if first:
        header = lines[first - 1].lstrip("# \t")
        names, values = (_split(line, separator) for line in (header, kept[first]))
        if len(names) == len(values) and any(map(_is_value, values)):
            kept[first - 1] = "" if any(map(_is_value, names)) else header
    return kept


def _plain(cell: str) -> str:
    cell = cell.strip().strip("\u200b")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _words(line: str) -> list[Cell]:
    """Split at white space, but not inside quotes, before a unit, or between date and time."""
    words: list[Cell] = []
    for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line):
        if words and bare and (bare[0] in "[(" or (is_time_of_day(bare) and is_stamp(words[-1]))):
            words[-1] = f"{words[-1]} {bare}"
        else:
            words.append(quoted or bare)
    return words


def _separator(lines: list[str]) -> str:
    filled = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    data = [line for line in sample(filled) if re.search(r"\d", line)]

    def splits(separator: str) -> bool:
        count = 0
        for line in data:
            cells = _split(line, separator)
            count += len(cells) > 1 and any(is_number(cell) or is_stamp(cell) for cell in cells)
        return count > 0 and count >= len(data) / 2

    if found := next(filter(splits, "\t;|"), None):
        return found
    # "1,5" and "1 500" are one number each, unless the header too has several cells.
    alone = sum(is_number(line.strip()) for line in data) >= len(data) / 2
    spaced = sum(all(map(_is_value, _words(line))) for line in data) >= len(data) / 2
    first = next((i for i, line in enumerate(filled) if is_number(line.strip())), 0)
    header = filled[first - 1] if first else ""
    if alone:
        if len(_split(header, ",")) > 1 and all("," in line for line in data[1:]):
            return ","
        columns = len(_words(header)) > 1 and all(len(_words(line)) > 1 for line in data[1:])
        return " " if columns else ""
    width = len(_split(data[len(data) // 2], ",")) if data else 0
    heads = (_split(line, ",") for line in filled[:20])
    headed = width > 1 and any(len(h) == width and not any(map(_is_value, h)) for h in heads)
    if spaced and splits(" ") and not headed and not any(", " in line for line in data):
        return " "
    return next(filter(splits, ", "), "")


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or is_stamp(cell) or is_time_of_day(cell)


def _split(line: str, separator: str) -> list[Cell]:
    if separator == " ":
        return _words(line)
    reader = csv.reader([line[:100_000]], delimiter=separator or "\0", skipinitialspace=True)
    return [_plain(cell) for cell in next(reader, [])]


def workbook_sheets(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked(sum(entry.file_size for entry in archive.infolist()), 2 * MOST_BYTES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = []
            for page in workbook.worksheets:
                page.reset_dimensions()  # some writers state a wrong size
                rows = [[_workbook_cell(cell) for cell in row] for row in page.values]
                check_size(len(rows), max(map(len, rows), default=0))
                sheets.append(Sheet(page.title, rows, list(range(1, len(rows) + 1)), ""))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"it is not a readable xlsx workbook ({error}); save it again") from None
    return sheets


def _workbook_cell(cell: Any) -> Cell:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, datetime) and cell.year < 1901 and cell.timetuple().tm_yday in (1, 365):
        cell = timedelta(days=cell.year - 1899, hours=cell.hour, minutes=cell.minute)  # as 24:00 is
    if isinstance(cell, datetime):  # sums of 1/24 drift by fractions of a second
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(cell, timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else _plain(str(cell))
