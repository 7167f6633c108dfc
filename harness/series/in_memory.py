"""A series that is given in Python: a list, a pandas Series, or a mapping by time."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from fmus.errors import InputError

from ..basics.clock import seconds_of
from ..scenario.values import moment
from .times.stamps import Column, Stamps

MOST_ROWS = 10**7  # a larger number in an index is a time, such as seconds since 1970
LEAST_STEP = 5  # and so are numbers that rise evenly by this or more, such as minutes
COUNTED_TIMES = "its index looks like times that are numbers"
NO_TIMES = "its index holds neither times nor numbers; convert it with to_datetime"


def column_of(given: Any) -> Column:
    """With stamps if it has any. Otherwise its values count by position."""
    if hasattr(given, "coords") and hasattr(given, "to_pandas"):  # an array of xarray
        given = given.to_pandas()
    try:
        series = pd.Series(given)
        values = np.array(series.to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "it must be a list of numbers, a pandas Series of them, or a dict of them by time"
        ) from None
    stamps = (
        _stamps(series.index) if isinstance(given, pd.Series | Mapping) and len(values) else None
    )
    name, lines = str(getattr(given, "name", None) or "values"), np.arange(1, len(values) + 1)
    return Column(name, values, lines, values.tolist(), stamps)


def _stamps(index: pd.Index) -> Stamps | None:
    if isinstance(index, pd.MultiIndex):
        raise InputError("its index has several levels; keep only the time")
    if index.hasnans:
        raise InputError("its index has a missing time; drop that row")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.TimedeltaIndex):
        return Stamps(seconds_of(index), elapsed=True)
    if isinstance(index, pd.DatetimeIndex):
        wall = seconds_of(index.tz_localize(None))
        return Stamps(wall, None if index.tz is None else wall - seconds_of(index), index.tz)
    if is_numeric_dtype(index):
        return None
    return _one_by_one(index)


def has_counted_times(given: Any, step: int | None = None) -> bool:
    """Whether its index is of numbers that are no row numbers, nor count the `step` in s from 0."""
    if not isinstance(given, pd.Series | Mapping):
        return False
    index = pd.Series(given).index
    if isinstance(index, pd.RangeIndex) or not (len(index) and is_numeric_dtype(index)):
        return False
    numbers = index.to_numpy(dtype=float)
    steps = np.diff(numbers)
    if step and any((numbers == np.arange(len(numbers)) * step / unit).all() for unit in (1, 60)):
        return False
    is_even = len(steps) > 1 and steps.min() == steps.max() >= LEAST_STEP
    skips_keys = isinstance(given, Mapping) and (steps != 1).any()
    return bool(is_even or skips_keys or (numbers % 1).any() or np.abs(numbers).max() >= MOST_ROWS)


def _one_by_one(index: pd.Index) -> Stamps:
    """As for text, and for times whose offsets differ, which pandas does not take as times."""
    if not all(isinstance(each, str | date) for each in index):
        raise InputError(NO_TIMES)
    try:
        times = [moment(each) for each in index]
    except InputError as error:
        raise InputError(f"in its index, {error}") from None
    offsets = [each.utcoffset() for each in times]
    wall = seconds_of(pd.DatetimeIndex([each.replace(tzinfo=None) for each in times]))
    seconds = [round(offset.total_seconds()) for offset in offsets if offset is not None]
    if 0 < len(seconds) < len(times):
        raise InputError("only some of its times have a zone; give one to all, or to none")
    return Stamps(wall, np.array(seconds, dtype=np.int64) if seconds else None)
