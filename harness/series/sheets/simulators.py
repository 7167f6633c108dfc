"""What simulation tools read and write as text: Modelica tables, TRNSYS and IDA ICE."""

import re

from fmus.errors import InputError

from ...basics.clock import DAY, HOUR
from ...scenario.series import SeriesSpec
from .block import find_table
from .cells import text_sheet
from .table import Table, Tables

MODELICA_TABLE = re.compile(r"\s*(?:double|float)\s+(\w+)\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)")
MODELICA_TIME = re.compile(r"\d{1,10}(\.\d*)?([eE]\+?0*\d|[eE]-\d+)?|\.\d+")
FORTRAN = r"[-+]?\d\.\d{6,}E[-+]\d+"
TRNSYS = re.compile(rf"(?:.*\n){{0,3}}?[ \t]*(?:\w+\s+)?TIME\s.*\n(?:.*\n)?.*\s{FORTRAN}")
TRNSYS_ROWS = re.compile(rf"(?:.*{FORTRAN}.*(?:\n|$))++")
IDA_ICE = re.compile(r"#\s+time\s+order\s")


def modelica_tables(text: str, spec: SeriesSpec) -> Tables:
    tables: Tables = {}
    sizes: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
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


def trnsys(text: str, spec: SeriesSpec) -> Tables:
    """Types 25 and 46. A row is of the step that ends at its hour, and statistics may follow."""
    first = re.search(rf"^.*{FORTRAN}", text, re.M)
    assert first
    rows = TRNSYS_ROWS.match(text, first.start())
    assert rows
    table = find_table(text_sheet(text[: rows.end()]))
    return simulated(table, table.find("TIME"), HOUR, "end")


def ida_ice(text: str, spec: SeriesSpec) -> Tables:
    """The solver's own steps, in hours."""
    table = find_table(text_sheet(text.replace("#", " ", 1)))
    table.has_no_gaps = True
    table.keys["duplicates"] = "last"  # an event has a row before it and one after
    return simulated(table, 0, HOUR, "start")


def simulated(table: Table, time: int, unit: int, mark: str) -> Tables:
    """With its time in the column `time`, in `unit` seconds. A whole year is a calendar's."""
    try:
        first, last = (float(table.rows[row][time]) * unit for row in (0, -1))
    except (ValueError, IndexError):
        raise InputError("its time is not a number in every row; get the whole file") from None
    table.keys |= {"time_column": time + 1, "time_unit": unit, "stamps": mark}
    if first <= DAY and round(last / DAY) in (365, 366):
        table.keys["typical_year"] = True
        if mark == "end" and not first:  # the state before the first step
            del table.rows[0], table.lines[0]
    return {"": table}
