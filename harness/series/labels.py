"""Column names: matching them loosely, and finding the unit that they state."""

import re
import unicodedata

from fmus.errors import InputError
from fmus.units import Measure, measure

BRACKETS = re.compile(r"\[([^\]]*)\]|\(([^)]*)\)")
# A bracket can hold anything, as in "G(h)", so only these kinds of quantity count as units.
QUANTITIES = ["kW", "kWh", "K", "money/kWh", "money/kW", "W/m2", "Wh/m2", "kg/kWh"]
SUFFIX = re.compile(
    r"[\s_/-]((?:(?:eur|usd|dkk|gbp|chf|ct|€)(?:[\s_/]|_per_))?(?:[kmg]?wh?|gj)|°[cf]|deg[cf])$",
    re.I,
)


def simplified(label: str) -> str:
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", label)).casefold()


def spellings(label: str) -> list[str]:
    """The ways to name a column, the exact one first: "Heat load [kW]" is also "heat_load"."""
    stem = re.split(r"\[", label)[0]
    bare = re.split(r"[\[(]", label)[0]
    return [label, simplified(label), simplified(stem), simplified(bare)]


def stated_unit(labels: list[str]) -> Measure | None:
    """The unit in a column's header or unit row."""
    for label in labels:
        inside = [square or round_ for square, round_ in BRACKETS.findall(label)]
        texts = [part for text in inside for part in text.split(",")]
        texts += [label] if len(labels) > 1 and label is not labels[0] else []
        texts += re.findall(r"(?:\sin|,)\s+(\S+)$", label)
        for suffix in SUFFIX.findall(label):
            texts.append(
                re.sub(r"(?i)_per_|[\s_]", "/", suffix).replace("gj", "GJ").replace("w", "W")
            )
        for text in texts:
            if unit := known_unit(text):
                return unit
    return None


def known_unit(text: str) -> Measure | None:
    try:
        unit = measure(text.strip())
    except InputError:
        return None
    return unit if text.strip() == "%" or any(map(unit.fits, QUANTITIES)) else None


def unknown_unit(labels: list[str]) -> str | None:
    """What stands in square brackets although it is no unit that we know."""
    texts = [text for label in labels for text in re.findall(r"\[([^\]]*)\]", label)]
    return next((text for text in texts if text.strip() not in ("", "-", "1")), None)
