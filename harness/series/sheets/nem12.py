"""NEM12, the meter format of Australia's market: a day in each 300 record."""

import re
from datetime import datetime, timedelta

from fmus.errors import InputError

from ...basics.zones import fixed_zone
from ...scenario.series import SeriesSpec
from .cells import text_sheet
from .table import Table, Tables

NEM12 = re.compile(r"(?:.*\n)?\W?(100\W{1,4}NEM12\W|200\W.*\n\W?300\W{1,4}\d{8}\W)")
MARKET_TIME = 10 * 3600  # s ahead of UTC, all year
NO_DATA = "N"
OTHER_RECORDS = ("100", "400", "500", "900")


def nem12(text: str, spec: SeriesSpec) -> Tables:
    """A table for each meter and register. A 200 record gives those, the unit and the step."""
    tables: dict[tuple[str, str], Table] = {}
    table, minutes, count = None, 0, 0
    sheet = text_sheet(text)
    for line, record in zip(sheet.lines, sheet.rows, strict=True):
        kind, *cells = map(str, record or [""])
        try:
            if kind == "200":
                meter, register, unit, minutes = cells[0], cells[3], cells[6], int(cells[7])
                labels = [["start"], [f"{register} [{unit}]"]]
                table = tables.setdefault((meter, register), Table(labels, [], [], ","))
                table.keys = {"timezone": fixed_zone(MARKET_TIME), "stamps": "start"}
                count = 1440 // minutes
                if table.labels != labels:
                    raise InputError(f"row {line} changes the unit; split the file there")
            elif kind == "300" and table:
                day, quality = datetime.strptime(cells[0], "%Y%m%d"), cells[count + 1]
                if not quality[:1].isalpha():
                    raise ValueError(quality)
                for step, value in enumerate(cells[1 : count + 1]):
                    start = day + timedelta(minutes=step * minutes)
                    table.rows.append([str(start), "" if quality == NO_DATA else value])
                    table.lines.append(line)
            elif kind == "400" and table and cells[2] == NO_DATA:
                for row in table.rows[-count:][int(cells[0]) - 1 : int(cells[1])]:
                    row[1] = ""
            elif any(record) and kind not in OTHER_RECORDS:
                raise ValueError(kind)
        except (ValueError, IndexError, ZeroDivisionError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"row {line} is a damaged NEM12 record; get the file again") from None
    is_one_meter = len({meter for meter, _ in tables}) == 1
    found = {key[1] if is_one_meter else " ".join(key): t for key, t in tables.items() if t.rows}
    if not found:
        raise InputError("it is NEM12 with no readings; get the whole file")
    return found
