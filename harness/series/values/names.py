"""The unit in a text, such as a column's name."""

import re
import unicodedata
from dataclasses import replace

from fmus.errors import InputError
from fmus.units import MONEY, Measure, measure

from .. import words

# A bracket can hold anything, as in "G(h)", so only these and the one that is needed are units.
QUANTITIES = ["kW", "kWh", "K", "money/kWh", "money/kW", "W/m2", "Wh/m2", "kg/kWh", "kg/s", "m3/s"]
TOKEN = re.compile(r"\d+(?:[.,]\d+)?|[€$£¢/%]|°?[^\W\d_]+")
JOINED = re.compile(r"(?<=[a-z]{2})(?=[MG]Wh?(?![a-z])|kWh?(?![a-z])|EUR|USD|DKK|GBP|Per[A-Zk])")
LAST = re.compile(r"(?i)(?:\d[\d.,]* ?|(?<=[a-z]{3})(?=[kmg]wh?$))([^\W\d_]+(?:/\w+)?)$")
NUMBER = r"(?<![\w.,])(?!000)\d+(?:[., ]\d+)*"  # "000 kWh" are thousands, and no rating
UNNAMED = "currency"  # of a price that says only what it is per


def as_written(text: str, target: str = "") -> Measure | None:
    try:
        unit = measure(text.strip())
    except InputError:
        return None
    kinds = QUANTITIES if target in ("", "1") else [*QUANTITIES, target]
    return unit if text.strip() == "%" or any(map(unit.fits, kinds)) else None


def in_words(text: str, target: str) -> Measure | None:
    """The last unit among the words of a text like "price_eur_per_mwh" or "Last in MW gemessen"."""
    text = re.sub(r"(?i)(?<![a-z])([kmg])[ _-](wh?)(?![a-z])", r"\1\2", text)  # as "k_w" is kW
    tokens = TOKEN.findall(JOINED.sub(" ", unicodedata.normalize("NFKC", text)))
    lower = [
        re.sub(r"(?<=w)(th|el|e|t)$|(?<=wh)(th|el|e|t)$", "", token.lower()) for token in tokens
    ]
    for at in reversed(range(len(tokens))):
        before, after = lower[:at], [t for t in lower[at + 1 :] if t not in ("th", "el")]
        if (name := words.UNIT_NAMES.get(lower[at]) or _letter(text, tokens, at, target)) is None:
            continue
        rating = re.search(rf"{NUMBER} ?{tokens[at]}\b|\d{tokens[at]}", text)
        bare = lower[at] in words.UNITS_AT_THE_END and tokens[at] != "Wh"
        if rating or (bare and after and after[0] not in words.HOURS and before[-1:] != ["in"]):
            continue  # "the 500 kW boiler", "RT price"
        divided = bool(after) and after[0] in {"/", *words.PER}
        after = after[divided:]
        if after[:1] and after[0] in words.HOURS and name[-1] != "h":
            name += "/h" if divided or name[-1] not in "WRs" else "*h"
        elif after[:2] == ["m", "2"] or after[:1] == ["qm"]:
            name += "/m2"
        elif divided and not (after[:1] and after[0][0].isdigit() and name[-1] in "hJ"):
            return None  # per something else
        above = _numerator(text, before, target)
        unit = as_written(above + name)
        own = words.WHOLE_MONEY.intersection(before[-3:]) if above.startswith(UNNAMED) else None
        return replace(unit, text=f"{min(own)}/{name}") if unit and own else unit
    return None


def at_the_end(text: str, target: str) -> Measure | None:
    """A unit that ends a name, where a number or a word runs into it."""
    found = LAST.search(text)
    return in_words(f"{text[: found.start()]} {found[1]}", target) if found else None


def _letter(text: str, tokens: list[str], at: int, target: str) -> str | None:
    """A single letter is a unit only at the end, after "in", or between underscores."""
    letter = tokens[at].upper()
    placed = (
        at == len(tokens) - 1 or tokens[at - 1].lower() in words.IN or f"_{tokens[at]}_" in text
    )
    placed = placed or tokens[at + 1] == "/"
    if at == 0 or not placed or (letter != tokens[at] and not text.endswith("_w")):
        return None
    temperature = {"C": "degC", "F": "degF", "K": "K"} if measure(target or "1").fits("K") else {}
    return ({"W": "W", "J": "J"} | temperature).get(letter)


def _numerator(text: str, before: list[str], target: str) -> str:
    """Of a price or an emission factor, whose name may give only what it is per."""
    near = [word for word in before if word not in {"/", "co", "2", "e", "eq", *words.PER}][-2:]
    money = MONEY.search(JOINED.sub(" ", text))
    cents = any(word in words.CENTS for word in (near if money else near[-1:]))
    cents |= any(map(words.LONG_CENTS.fullmatch, before)) or "GBp" in text
    divided = before[-1:] in (["/"], *([word] for word in words.PER))
    priced = money or cents or divided or any(stem in text.lower() for stem in words.PRICE)
    if (priced and target == "money/kWh") or (money and divided):
        currency = [*["ct"] * cents, *([money[0]] if money else [])] or [UNNAMED]
        return " ".join(currency) + "/"
    mass = words.MASSES.get(re.sub(r"co$", "", near[-1])) if near else None
    return f"{mass}/" if mass and target == "kg/kWh" else ""
