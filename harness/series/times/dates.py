"""Dates and times of day as text."""

import re
from datetime import date
from typing import Literal

from ...basics.clock import HOUR
from ...basics.zones import parse_offset
from .. import words

Order = Literal["day-first", "month-first"]

ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "CET": 1, "MEZ": 1, "WEST": 1, "BST": 1}
ZONE_HOURS |= {"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6}
ZONE_HOURS |= {
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AEST": 10,
    "AEDT": 11,
    "JST": 9,
}
EPOCH = date(1970, 1, 1).toordinal()


def day_number(year: int, month: int, day: int) -> int | None:
    """Days since 1970, or None if there is no such date."""
    try:
        return date(year, month, day).toordinal() - EPOCH if 1700 < year < 2250 else None
    except (ValueError, OverflowError):
        return None


def day_of(text: str, order: Order) -> int | None:
    """Days since 1970 of a stamp's date; `order` applies only where the text leaves it open."""
    parts = re.findall(r"\d+", text)
    if word := re.search(r"[^\W\d_]{3}", text):
        named = (n for n, names in enumerate(words.MONTHS, 1) if word[0].lower() in names)
        day, month, year = parts[0], str(next(named, 0)), parts[1]
    elif len(parts) == 1:
        year, month, day = text[:4], text[4:6], text[6:]
    elif len(parts[0]) == 4:
        year, month, day = [*parts, "1"][:3]
    elif order == "day-first":
        day, month, year = parts
    else:
        month, day, year = parts
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return day_number(century + int(year), int(month), int(day))


def seconds_of_day(found: re.Match[str]) -> int | None:
    """From 0 to 86,400, which is 24:00; None if there is no such time."""
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = round(float(found["second"].replace(",", "."))) if found["second"] else 0
    if found["meridiem"]:
        hour = hour % 12 + (12 if found["meridiem"] in "Pp" else 0)
    total = hour * HOUR + minute * 60 + second
    return total if minute < 60 and second <= 60 and total <= 24 * HOUR else None


def offset_of(zone: str) -> int | None:
    return ZONE_HOURS[zone] * HOUR if zone in ZONE_HOURS else parse_offset(zone)
