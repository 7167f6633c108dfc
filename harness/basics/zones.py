"""Time zones as people name them."""

import re
import zoneinfo
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Annotated

from pydantic import PlainValidator

from fmus.errors import InputError, suggest

HOUR = 3600
OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.I)
ALIASES = {"MEZ": "CET", "MESZ": "CET", "CEST": "CET", "EEST": "EET", "GMT": "UTC", "Z": "UTC"}


def zone_named(name: object) -> tzinfo:
    if isinstance(name, tzinfo):
        return name
    text = str(name).strip()
    if (offset := parse_offset(text)) is not None:
        return fixed_zone(offset)
    text = ALIASES.get(text.upper(), text.upper() if len(text) == 3 else text)
    try:
        return UTC if text == "UTC" else zoneinfo.ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        hint = suggest(text, zoneinfo.available_timezones())
        hint = hint if hint.endswith("?") else 'write one like "Europe/Berlin" or "+01:00"'
        raise InputError(f"there is no time zone {text!r}; {hint}") from None


Zone = Annotated[tzinfo, PlainValidator(zone_named)]


def name_of(moment: datetime) -> str:
    """Of its zone, as `zone_named` takes it."""
    name = getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)
    return name or moment.strftime("%z")


def parse_offset(text: str) -> int | None:
    """The seconds in a text like "+01:00" or "UTC-6"."""
    found = OFFSET.fullmatch(text)
    if not found or int(found[2]) > 14:
        return None
    return (int(found[2]) * HOUR + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)


def fixed_zone(offset: int) -> tzinfo:
    return timezone(timedelta(seconds=offset))
