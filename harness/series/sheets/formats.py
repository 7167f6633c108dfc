"""From bytes to tables; EPW, DWD TRY and Modelica tables by their own rules."""

import re

from fmus.errors import InputError

from ...scenario.files import decode
from .block import find_table
from .cells import MOST_ROWS, TOO_LONG, text_sheet, workbook_sheets
from .shapes import Cell
from .table import Table, WeatherYear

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
HOUR = 3600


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


def _epw(lines: list[str]) -> Table:
    try:
        offset = round(float(lines[0].rstrip(", ").split(",")[-2]) * HOUR)
        per_hour = int(lines[EPW_HEADER_LINES - 1].split(",")[2])
    except (ValueError, IndexError, OverflowError):
        offset = per_hour = 0
    if not (0 < per_hour <= 60 and abs(offset) <= 14 * HOUR):
        raise InputError("its LOCATION or DATA PERIODS line is damaged; get it again")
    rows, numbers = _rows(lines, EPW_HEADER_LINES, ",")
    for row in rows:
        for column, (cell, (_, missing, *_)) in enumerate(zip(row, EPW_FIELDS, strict=False)):
            if missing and re.fullmatch(r"9[\d.]+", str(cell)) and float(cell) >= missing:
                row[column] = ""
    labels = [[name, *others] for name, _, *others in EPW_FIELDS]
    labels += [[] for _ in range(len(rows[0]) - len(labels))]
    return Table(labels, rows, numbers, ",", weather_year=WeatherYear((1, 2, 3), offset, per_hour))


def _dwd_try(text: str, header: re.Match[str]) -> Table:
    names, preamble = header[0].split(), text[: header.start()]
    rows, numbers = _rows(text.split("\n"), preamble.count("\n") + 2, None)
    labels = []
    for name in names:
        unit = re.search(rf"^{re.escape(name)} .*\[(.*)\]", preamble, re.M)
        labels.append([f"{name} ({unit[1]})" if unit else name, name])
    rows = [row if len(row) == len(names) else row[: names.index("HH") + 1] for row in rows]
    year = WeatherYear(tuple(map(names.index, ("MM", "DD", "HH"))), HOUR)
    return Table(labels, rows, numbers, ",", weather_year=year)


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
        table.from_modelica = True
    return tables
