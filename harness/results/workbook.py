"""results.xlsx: the summary, the months and the time series."""

import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import openpyxl
import pandas as pd
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

MOST_ROWS = 1_048_575  # of a sheet, below its header
UNITS_BY_ENDING = {
    **{"_kwh": "kWh", "_kw": "kW", "_kg": "kg", "_m": "m", "_m3": "m3", "_degc": "degC"},
    **{"hours": "h", "_years": "years", "irr": "per year"},
}
IN_MONEY = ("cost", "saving", "investment", "npv", "cash_flow", "lp_bound")
BY_NAME = ("units", "units_without_storage", "storages", "temperature_bands")


def workbook(summary: Mapping[str, Any], months: pd.DataFrame, frame: pd.DataFrame) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    figures = [
        [".".join(path), value, _unit_of(path, value, summary["currency"] or "currency")]
        for path, value in _flattened(summary, ())
    ]
    _add_sheet(book, "Summary", ["Key", "Value", "Unit"], figures, first_width=48)
    _add_sheet(book, "Months", ["Month", *months.columns], months.itertuples(), first_width=10)
    local = frame.index.tz_localize(None)  # a workbook's times have no zone
    table = frame.set_axis(local)
    if frame.index.tz is not None:
        offsets = local - frame.index.tz_convert("UTC").tz_localize(None)
        table["UTC offset [h]"] = offsets / pd.Timedelta("1h")
    for number, first in enumerate(range(0, max(len(table), 1), MOST_ROWS), 1):
        rows = table.iloc[first : first + MOST_ROWS].itertuples()
        title = f"Time series {number}" if number > 1 else "Time series"
        _add_sheet(book, title, ["time", *table.columns], rows, first_width=20)
    book.save(stored := io.BytesIO())
    return stored.getvalue()


def _add_sheet(
    book: Any, title: str, header: list[str], rows: Iterable[Iterable[Any]], first_width: int
) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "B2"
    for column, name in enumerate(header, 1):
        width = first_width if column == 1 else max(len(name) + 2, 16)
        sheet.column_dimensions[openpyxl.utils.get_column_letter(column)].width = width

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if value != value else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"  # else a name like "=1+1" would be a formula
        return text

    sheet.append(list(map(cell, header)))
    for row in rows:
        sheet.append(list(map(cell, row)))


def _flattened(node: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(node, Mapping | list):
        for key, child in node.items() if isinstance(node, Mapping) else enumerate(node):
            yield from _flattened(child, (*path, str(key)))
    else:
        yield path, node


def _unit_of(path: tuple[str, ...], value: Any, currency: str) -> str:
    """By the summary's own key, and never by a name of the user's."""
    if isinstance(value, str | bool):
        return ""
    if path[0] in BY_NAME:
        key = path[3] if path[0] == "temperature_bands" else path[2]
    else:
        key = path[1] if path[0] == "typical_days" else path[0]
    units = (unit for ending, unit in UNITS_BY_ENDING.items() if key.endswith(ending))
    return next(units, currency if any(word in key for word in IN_MONEY) else "")
