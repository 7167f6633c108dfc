"""Cells as numbers. The decimal mark is decided from a whole column, never cell by cell."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from fmus.errors import InputError

from .arrays import Floats
from .notes import Notes

Cell = str | float  # a workbook's numbers stay numbers

MISSING = {"", "-", "--", "---", "\u2013", "\u2014", ".", "?"}
MISSING |= {"na", "n/a", "n/e", "#n/a", "nan", "null", "none"}
SENTINELS = [-999.0, -999.9, -9999.0, -99999.0]  # how weather services and loggers say "missing"

TO_ASCII = {0x2212: "-", 0x2013: "-"} | {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}
"""Typographic minus signs, and the full-width forms of East Asian keyboards."""

_SPACE = "[ \u00a0\u202f\u2009'\u2019]"
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"
PATTERNS = {
    decimal: re.compile(
        rf"[-+]?(?:(?:\d+|{_GROUPED.format(f'(?:[{thousands}]|{_SPACE})')})(?:[{decimal}]\d*)?"
        rf"|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    )
    for decimal, thousands in (".,", ",.")
}
DECORATED = re.compile(
    r"(?P<sign>[-+]?)\s*(?P<before>[€$£]|[A-Z]{3} )?\s*"
    r"(?P<number>[-+]?[\d.,](?:[\d.,' \u00a0\u202f\u2019]*\d)?"
    r"(?:[eE][-+]?\d+)?)(?P<minus>-?)\s*(?P<after>(?:[^\W\d]|[€$£%°℃])[^\s,;]{0,11})?"
)


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    text, _ = _undress(cell)
    return any(pattern.fullmatch(text) for pattern in PATTERNS.values())


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def parse_numbers(
    cells: Sequence[Cell], decimal: str | None, separator: str, others: Iterable[Cell], notes: Notes
) -> tuple[Floats, str]:
    """The values, NaN where there is none, and the unit that the cells themselves carry.

    `others` are cells of other columns, which settle a column that can be read both ways.
    """
    undressed = {cell: _undress(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    numerals = [text for text, _ in undressed.values()]
    decimal = decimal or _decimal_mark(numerals, separator, others, notes)
    values: dict[Cell, float] = {}
    units: dict[str, str] = {}
    for cell, (text, unit) in undressed.items():
        values[cell] = math.nan
        if PATTERNS[decimal].fullmatch(text):
            values[cell] = float(re.sub(rf"[^-+\deE{decimal}]", "", text).replace(",", "."))
            units.setdefault(unit, cell)
    if len(units) > 1:
        first, second = list(units.values())[:2]
        raise InputError(f"the cells {first!r} and {second!r} differ in unit; give them all one")
    numbers = np.array([values.get(cell, cell) for cell in cells], dtype=float)
    numbers[~np.isfinite(numbers) | np.isin(numbers, SENTINELS)] = math.nan
    return numbers, next(iter(units), "")


def _undress(cell: str) -> tuple[str, str]:
    """The numeral and the unit of a cell like "(1,200.50)", "€ 30" or "12,5 kW"."""
    if cell[-1:].isdigit() and cell[0] in "-0123456789" and cell.isascii():
        return cell, ""
    text = cell.translate(TO_ASCII).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    found = DECORATED.fullmatch(text)
    if not found:
        return text, ""
    unit = (found["before"] or "").strip() + (found["after"] or "")
    return found["sign"] + found["minus"] + found["number"], unit


def _evidence(numerals: Iterable[str]) -> tuple[dict[str, str], Counter[str]]:
    """An example and a count of the numerals that fit ".", ",", or both with different values."""
    examples: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for text in numerals:
        if "." in text or "," in text:
            fits = "".join(mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(text))
            if fits:
                examples.setdefault(fits, text)
                counts[fits] += 1
    return examples, counts


def _decimal_mark(numerals: list[str], separator: str, others: Iterable[Cell], notes: Notes) -> str:
    examples, counts = _evidence(numerals)
    if "." in examples and "," in examples:
        rare, usual = sorted(".,", key=counts.__getitem__)
        raise InputError(
            f"{examples[usual]!r} and {examples[rare]!r} have different decimal marks, as if a "
            "spreadsheet had damaged the file; export it again, or set `decimal` to the right "
            "one, which makes the other cells gaps"
        )
    if ".," not in examples or len(examples) > 1:
        return "," if "," in examples else "."
    elsewhere, _ = _evidence(cell for cell in others if isinstance(cell, str))
    if len(marks := [mark for mark in ".," if mark in elsewhere]) == 1:
        return marks[0]
    mark = "." if "." in examples[".,"] else ","
    if (separator, mark) == (",", "."):
        return mark
    if (separator, mark) in ((";", ","), ("", "."), (" ", ".")):
        notes.warn(f"{examples['.,']!r} is read with a decimal {mark!r}; `decimal` overrides that")
        return mark
    raise InputError(
        f"in {examples['.,']!r} the {mark!r} could mark decimals or thousands; "
        'set decimal = "." or decimal = ","'
    )
