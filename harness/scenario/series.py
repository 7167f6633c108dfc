"""What a scenario says about one series."""

from datetime import time
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainValidator, model_validator

from fmus.units import split_quantity

from ..basics.zones import Zone
from .keys import Keys, Number

Row = Annotated[int, Field(ge=1, strict=True)]


def _time_of_day(given: object) -> int:
    try:
        moment = given if isinstance(given, time) else time.fromisoformat(str(given).zfill(5))
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo or not isinstance(given, str | time):
        raise ValueError(
            f'{given!r:.60} is no time of day by the local clock; write it like "13:00"'
        )
    return 3600 * moment.hour + 60 * moment.minute + moment.second


def _seconds_in(given: object) -> float:
    """Of a unit like "h", or a step like "15min"."""
    text = str(given).strip()
    number, unit = split_quantity(text if text[:1].isdigit() else f"1 {text}")
    if not (unit and unit.fits("s") and number):
        raise ValueError(f'{given!r:.60} is no unit of time; write it like "s", "min", "h" or "d"')
    return float(unit.convert(number, "s"))


class SeriesSpec(Keys):
    """(cell * scale + offset) in `unit`. Most keys are needed only where a file is ambiguous."""

    logged: ClassVar[bool] = False  # a log begins at any time of day, and may have any step

    file: str | None = None
    values: Any = None
    column: int | str | None = None
    forecast: Any = None
    published: Annotated[int, PlainValidator(_time_of_day)] | None = None  # s after midnight
    unit: str | None = None
    scale: Number = 1.0
    offset: Number = 0.0

    sheet: int | str | None = None
    rows: tuple[Row, Row] | None = None
    where: dict[str | int, str | int | float] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    time_column: bool | int | str | None = None
    time_unit: Annotated[float, PlainValidator(_seconds_in)] | None = None  # s
    time_format: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    stamps: Literal["start", "end", "middle"] | None = None
    timezone: Zone | None = None
    typical_year: bool | None = None
    cumulative: bool | None = None
    fill: Any = None
    duplicates: Literal["first", "last", "mean"] | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> "SeriesSpec":
        sources = (self.file is not None) + (self.values is not None)
        if sources > 1 or not (sources or self.logged):  # a log may have its run's file
            raise ValueError('a series needs either `file` or `values`, like { file = "load.csv" }')
        if self.fill not in (None, "linear", "previous") and type(self.fill) not in (int, float):
            raise ValueError(f'fill = {self.fill!r}: choose "linear", "previous" or a number')
        if self.rows and self.rows[0] > self.rows[1]:
            raise ValueError("`rows` is [first, last]; swap them")
        if self.time_unit and self.time_format:
            raise ValueError("`time_unit` is for numbers and `time_format` for text; remove one")
        if not (self.file or self.logged) and (self.rows or self.time_unit or self.time_format):
            raise ValueError("`rows`, `time_unit` and `time_format` belong to a `file`")
        if self.file and not isinstance(self.forecast, int | str | None):
            raise ValueError("`forecast` is the name or the number of a column")
        return self
