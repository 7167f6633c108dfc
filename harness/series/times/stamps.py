"""What a file says of its rows' times, and one column with them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np

from fmus.errors import InputError

from ...basics.arrays import Flags, Floats
from ...basics.clock import Seconds, zone_of_offsets
from ...basics.notes import Notes
from ..sheets.shapes import Cell
from ..sheets.table import Table


@dataclass
class Stamps:
    """A row's time: on a wall clock, or counted from the run's start if `elapsed`."""

    seconds: Seconds
    offsets: Seconds | None = None
    zone: tzinfo | None = None
    standard: bool = False  # whether the file says that its clock has no summer time
    elapsed: bool = False
    typical: bool = False
    mark: str | None = None  # "start", "end" or "middle" of the interval, where that is known
    columns: tuple[int, ...] = ()  # the one that gives the time of day comes first
    since_midnight: Seconds | None = None  # the part of `seconds` that ignores changes of the clock
    spans: bool = False  # whether the file gives whole intervals
    at_24: Flags | None = None  # which rows are written as 24:00
    has_no_gaps: bool = False  # whether each row holds until the next, however far that is
    some_offsets: set[tuple[int, int]] = field(default_factory=set)  # if only these rows state one
    dated_apart: bool = False  # whether the date has a column of its own, the second of `columns`

    @property
    def at_end(self) -> bool:
        return self.mark == "end"

    def with_offsets(self, offsets: Sequence[int | None]) -> "Stamps":
        """Of each row. If only some state one, the zone gives all, and must agree with those."""
        if None not in offsets:
            return replace(self, offsets=np.array(offsets, dtype=np.int64))
        rows = zip(self.seconds.tolist(), offsets, strict=True)
        return replace(self, some_offsets={(wall, at) for wall, at in rows if at is not None})

    def stated_zone(self) -> tzinfo | None:
        """The one that is named, or else one that has the stamps' offsets."""
        if self.zone or self.offsets is None:
            return self.zone
        return zone_of_offsets(self.seconds - self.offsets, self.offsets)


@dataclass
class Column:
    """One series as its source has it. Rows are oldest first, wherever that can be told."""

    name: str
    values: Floats
    lines: Seconds
    cells: list[Cell]
    stamps: Stamps | None
    notes: Notes = field(default_factory=Notes)
    is_total: bool = False  # a meter's, so that its rows are one more than its steps


def unreadable(table: Table, row: int, cell: object) -> InputError:
    return InputError(
        f"row {table.lines[row]}: {cell!r} is not a time; correct it, or set `time_format`"
    )
