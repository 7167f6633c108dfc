"""Weather years: EPW, DWD TRY and TMY3."""

import re
from dataclasses import replace

from fmus.errors import InputError

from ...basics.clock import HOUR
from ...basics.zones import fixed_zone
from ...scenario.series import SeriesSpec
from .block import find_table
from .cells import text_sheet
from .shapes import Cell
from .table import Table, Tables, WeatherYear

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
TMY3_DATE = "Date (MM/DD/YYYY)"
TMY3_HEADER = re.compile(r"Date \(MM/DD/YYYY\)\W{1,4}Time \(HH:MM\)")
TMY3_MISSING = re.compile(r"(?<![\d.])-9900(\.0*)?(?![\d.])")


def _rows(lines: list[str], skip: int, separator: str | None) -> tuple[list[list[Cell]], list[int]]:
    numbers = [i + 1 for i in range(skip, len(lines)) if lines[i].strip(", \t")]
    if not numbers:
        raise InputError("it ends after its header; get the whole file")
    return [[cell.strip() for cell in lines[i - 1].split(separator)] for i in numbers], numbers


def epw(text: str, spec: SeriesSpec) -> Tables:
    lines = text.split("\n")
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
    year = WeatherYear((1, 2, 3), offset, per_hour)
    return {"": Table(labels, rows, numbers, ",", weather_year=year)}


def dwd_try(text: str, spec: SeriesSpec) -> Tables:
    header = TRY_HEADER.search(text)
    assert header
    names, preamble = header[0].split(), text[: header.start()]
    rows, numbers = _rows(text.split("\n"), preamble.count("\n") + 2, None)
    labels = []
    for name in names:
        unit = re.search(rf"^{re.escape(name)} .*\[(.*)\]", preamble, re.M)
        labels.append([f"{name} ({unit[1]})" if unit else name, name])
    rows = [row if len(row) == len(names) else row[: names.index("HH") + 1] for row in rows]
    year = WeatherYear(tuple(map(names.index, ("MM", "DD", "HH"))), HOUR)
    return {"": Table(labels, rows, numbers, ",", weather_year=year)}


def tmy3(text: str, spec: SeriesSpec) -> Tables:
    """The fourth cell of its station's line is the offset of its standard time."""
    sheet = text_sheet(TMY3_MISSING.sub("", text))
    header = next((i for i, row in enumerate(sheet.rows) if TMY3_DATE in row), 0)
    stations = (row for row in reversed(sheet.rows[:header]) if len(row) > 6 and row[6] != "")
    hours = next((str(row[3]).replace(",", ".") for row in stations), "")
    table = find_table(replace(sheet, rows=sheet.rows[header:], lines=sheet.lines[header:]))
    table.keys = {"date_order": "month-first", "stamps": "end"}
    if re.fullmatch(r"[-+]?(1[0-4]|0?\d)(\.\d+)?", hours):
        table.keys["timezone"] = fixed_zone(round(float(hours) * HOUR))
    elif not spec.timezone:
        table.notes.guess("it is TMY3 with no line of its station, and so no zone (see `timezone`)")
    return {"": table}
