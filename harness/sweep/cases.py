"""The named cases of a scenario, and its calendar years, as overrides."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from fmus.errors import InputError

from ..scenario.load import Document

CASE, YEAR = "case", "year"
AS_WRITTEN = "as written"
FORMS = {"file", "values", "daily", "curve", "carnot_share", "datasheet", "storage"}
"""The keys that tell the forms of a value apart."""


def cases_of(document: Document) -> dict[str, dict[str, Any]]:
    """The dotted keys that each case changes; the first is the scenario as it is written."""
    cases = document.tables.get(CASE, {})
    if not isinstance(cases, dict) or not all(isinstance(keys, dict) for keys in cases.values()):
        raise InputError("case: each needs a table with a name of its own, like [case.dear_gas]")
    if AS_WRITTEN in cases:
        raise InputError(f"case.{AS_WRITTEN}: the scenario itself has that name; choose another")
    changes = {name: dict(_dotted(keys, document.tables, "")) for name, keys in cases.items()}
    return {AS_WRITTEN: {}} | changes


def _dotted(keys: Mapping[str, Any], written: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """A table changes the one that is written, key by key, unless it is another form of value."""
    for key, value in keys.items():
        path = f'{prefix}"{key}"' if prefix and "." in key else prefix + key
        old = written.get(key)
        is_value = bool(prefix) and isinstance(value, dict) and _is_another_form(value, old)
        if isinstance(value, dict) and isinstance(old, dict) and not is_value:
            yield from _dotted(value, old, f"{path}.")
        else:
            yield path, value


def _is_another_form(new: Mapping[str, Any], old: Any) -> bool:
    return isinstance(old, dict) and bool(FORMS & old.keys() and FORMS & new.keys() - old.keys())


def years_in(text: str) -> list[str]:
    """Of a text like "2016,2017" or "2015-2019"."""
    years: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{4})(?:\s*-\s*(\d{4}))?\s*", part)
        if not found or not 1700 < int(found[1]) <= int(found[2] or found[1]) < 2249:
            raise InputError(f"--years {text}: write it like 2016,2017 or 2015-2019")
        years += range(int(found[1]), int(found[2] or found[1]) + 1)
    return list(dict.fromkeys(map(str, years)))


def period_of(year: str) -> dict[str, datetime]:
    return {"time.start": datetime(int(year), 1, 1), "time.stop": datetime(int(year) + 1, 1, 1)}
