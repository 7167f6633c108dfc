"""What a scenario says about one series."""

from datetime import time
from typing import Annotated, Any, ClassVar, Literal

from pydantic import PlainValidator, model_validator

from .keys import Keys, Number
from .zones import Zone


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
    where: dict[str, str | int] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    time_column: bool | int | str | None = None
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
        if self.file and not isinstance(self.forecast, int | str | None):
            raise ValueError("`forecast` is the name or the number of a column")
        return self
