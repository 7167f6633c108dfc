"""Times that the scenario says how to read, by `time_format`."""

from datetime import datetime, timedelta

import numpy as np

from fmus.errors import InputError

from ..sheets.shapes import Cell
from ..sheets.table import Table
from .stamps import Stamps

EPOCH = datetime(1970, 1, 1)
A_LEAP_YEAR = "2000"


def formatted_stamps(table: Table, named: int | None, pattern: str) -> Stamps:
    """From the column that fits the pattern, or from that and the next ones, joined by spaces."""
    is_yearless = not any(code in pattern for code in ("%Y", "%y", "%G", "%c", "%x"))

    def moment(cells: list[Cell]) -> datetime | None:
        text = " ".join(cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells)
        is_24 = "24:00" in text and "%H:%M" in pattern and ":24:00" not in text
        text = text.replace("24:00", "00:00") if is_24 else text
        try:
            if is_yearless:
                found = datetime.strptime(f"{A_LEAP_YEAR} {text}", f"%Y {pattern}")
            else:
                found = datetime.strptime(text, pattern)
        except ValueError:
            return None
        return found + timedelta(days=1) if is_24 else found

    firsts = range(min(len(table.labels), 50)) if named is None else [named]
    places = (slice(first, first + count) for first in firsts for count in range(1, 7))
    place = next((at for at in places if moment(table.rows[0][at])), None)
    moments = []
    for row, line in zip(table.rows, table.lines, strict=True):
        cells = row[place] if place else row[named or 0 :][:1]
        if not (place and (found := moment(cells))):
            raise InputError(
                f"row {line}: {' '.join(map(str, cells))!r} does not fit time_format = "
                f"{pattern!r}; correct one of them, or check `time_column`"
            )
        moments.append(found)
    assert place
    wall = np.array([(each.replace(tzinfo=None) - EPOCH).total_seconds() for each in moments])
    offsets = [(each.utcoffset() or timedelta()).total_seconds() for each in moments]
    return Stamps(
        wall.round().astype(np.int64),
        np.array(offsets, dtype=np.int64) if moments[0].tzinfo else None,
        typical=is_yearless,
        columns=tuple(range(place.start, place.stop)),
    )
