"""From bytes to tables; EPW, DWD TRY and Modelica tables by their own rules."""

import re
from collections.abc import Sequence

import numpy as np

from fmus.errors import InputError

from ..scenario.files import decode
from ..scenario.zones import fixed_zone
from .cells import MOST_ROWS, TOO_LONG, text_sheet, workbook_sheets
from .clock import DAY, HOUR, Seconds
from .dates import day_number
from .numbers import Cell
from .table import Stamps, Table, find_table

# Name and unit, the value that means "missing", and other names, in the order of the fields.
EPW_FIELDS: list[tuple[str, float | None, *tuple[str, ...]]] = [
    *((name, None) for name in ("year", "month", "day", "hour", "minute", "flags")),
    ("dry bulb [degC]", 99.9, "dry bulb temperature", "temp_air"),
    ("dew point [degC]", 99.9, "dew point temperature", "temp_dew"),
    ("relative humidity [%]", 999),
    ("pressure (Pa)", 999999),
    ("extraterrestrial horizontal [W/m2]", 9999),
    ("extraterrestrial direct normal [W/m2]", 9999),
    ("horizontal infrared [W/m2]", 9999),
    ("global horizontal [W/m2]", 9999, "global horizontal radiation", "ghi"),
    ("direct normal [W/m2]", 9999, "direct normal radiation", "dni"),
    ("diffuse horizontal [W/m2]", 9999, "diffuse horizontal radiation", "dhi"),
    *((f"{name} illuminance", 999999) for name in ("global", "direct", "diffuse")),
    ("zenith luminance", 9999),
    ("wind direction", 999),
    ("wind speed", 999),
]
EPW_HEADER_LINES = 8
TRY_HEADER = re.compile(r"^.*\bMM +DD +HH\b.*(?=\n\*\*\*)", re.M)
MODELICA_TABLE = re.compile(r"\s*(?:double|float)\s+(\w+)\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)")
MODELICA_TIME = re.compile(r"\d{1,10}(\.\d*)?([eE]\+?0*\d|[eE]-\d+)?|\.\d+")
LEAP_YEAR = 2000


def read_tables(data: bytes, encoding: str | None) -> dict[str, Table]:
    """The tables of a file by name: a workbook or a Modelica file can hold several."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or a locked Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        tables, failure = {}, InputError("it has no sheet; save it again")
        for sheet in workbook_sheets(data):
            try:
                tables[sheet.name] = find_table(sheet)
            except InputError as error:  # a cover sheet, perhaps
                failure = InputError(f"sheet {sheet.name!r}: {error}")
                if "holds no numbers" not in str(error) and len(sheet.rows) > 50:
                    raise failure from None
        if not tables:
            raise failure
        return tables

    text, assumed = decode(data, encoding)
    if text.count("\n") > MOST_ROWS:
        raise InputError(TOO_LONG)
    if text.startswith("LOCATION,"):
        tables = {"": _epw(text.split("\n"))}
    elif header := TRY_HEADER.search(text[:10_000]):
        tables = {"": _dwd_try(text, header)}
    elif text.startswith("#1") and any(map(MODELICA_TABLE.match, text[:100_000].split("\n"))):
        tables = _modelica(text.split("\n"))
    else:
        tables = {"": find_table(text_sheet(text))}
    for table in tables.values():
        if assumed:
            table.notes.assume("it is not UTF-8, and is read as Windows-1252")
    return tables


def _rows(lines: list[str], skip: int, separator: str | None) -> tuple[list[list[Cell]], list[int]]:
    numbers = [i + 1 for i in range(skip, len(lines)) if lines[i].strip(", \t")]
    if not numbers:
        raise InputError("it ends after its header; get the whole file")
    return [[cell.strip() for cell in lines[i - 1].split(separator)] for i in numbers], numbers


def _hours_ending(table: Table, columns: Sequence[int]) -> Seconds:
    """The start of each row's hour in a leap year, from its month, day and hour 1 to 24."""
    seconds = []
    for row, line in zip(table.rows, table.lines, strict=True):
        try:
            month, day, hour = (int(row[column]) for column in columns)
            days = day_number(LEAP_YEAR, month, day)
        except (ValueError, IndexError):
            days = None
        if days is None or not 1 <= hour <= 24:
            raise InputError(f"row {line} has no month, day and hour from 1 to 24; correct it")
        seconds.append(days * DAY + (hour - 1) * HOUR)
    return np.array(seconds)


def _epw(lines: list[str]) -> Table:
    try:
        zone = fixed_zone(round(float(lines[0].rstrip(", ").split(",")[-2]) * HOUR))
        per_hour = int(lines[EPW_HEADER_LINES - 1].split(",")[2])
    except (ValueError, IndexError, OverflowError):
        raise InputError("its LOCATION or DATA PERIODS line is damaged; get it again") from None
    rows, numbers = _rows(lines, EPW_HEADER_LINES, ",")
    for row in rows:
        for column, (cell, (_, missing, *_)) in enumerate(zip(row, EPW_FIELDS, strict=False)):
            if missing and re.fullmatch(r"9[\d.]+", str(cell)) and float(cell) >= missing:
                row[column] = ""
    labels = [[name, *others] for name, _, *others in EPW_FIELDS]
    labels += [[] for _ in range(len(rows[0]) - len(labels))]
    table = Table(labels, rows, numbers, ",")
    within = np.arange(len(rows)) % max(per_hour, 1) * (HOUR // max(per_hour, 1))
    seconds = _hours_ending(table, (1, 2, 3)) + within
    table.stamps = Stamps(seconds, zone=zone, typical=True, columns=tuple(range(6)))
    return table


def _dwd_try(text: str, header: re.Match[str]) -> Table:
    names, preamble = header[0].split(), text[: header.start()]
    rows, numbers = _rows(text.split("\n"), preamble.count("\n") + 2, None)
    labels = []
    for name in names:
        unit = re.search(rf"^{re.escape(name)} .*\[(.*)\]", preamble, re.M)
        labels.append([f"{name} ({unit[1]})" if unit else name, name])
    rows = [row if len(row) == len(names) else row[: names.index("HH") + 1] for row in rows]
    table = Table(labels, rows, numbers, ",")
    columns = tuple(map(names.index, ("MM", "DD", "HH")))
    seconds = _hours_ending(table, columns)
    table.stamps = Stamps(seconds, zone=fixed_zone(HOUR), typical=True, columns=columns)
    return table


def _modelica(lines: list[str]) -> dict[str, Table]:
    tables: dict[str, Table] = {}
    sizes: dict[str, int] = {}
    for number, line in enumerate(lines, 1):
        if found := MODELICA_TABLE.match(line):
            table = Table([[] for _ in range(min(int(found[3]), 10_000))], [], [], ",")
            tables[found[1]], sizes[found[1]] = table, int(found[2])
        elif tables and (cells := re.findall(r"[^\s,;]+", line.partition("#")[0])):
            if len(cells) != len(table.labels) or not MODELICA_TIME.fullmatch(cells[0]):
                width = len(table.labels)
                raise InputError(f"row {number} is not a time and {width - 1} values; correct it")
            table.rows.append(list(cells))
            table.lines.append(number)
    for name, table in tables.items():
        if len(table.rows) != sizes[name] or not table.rows:
            raise InputError(
                f"the table {name} declares {sizes[name]} rows and has {len(table.rows)}; "
                "correct one or the other"
            )
        seconds = np.array([float(cell) for cell in table.cells(0)]).round().astype(np.int64)
        # In Modelica a year's table starts on 1 January, whenever the simulation does.
        days = round((seconds[-1] - seconds[0]) / DAY)
        table.stamps = Stamps(seconds, elapsed=True, typical=days in (365, 366), columns=(0,))
    return tables
