"""Cells as numbers. The decimal mark is decided from a whole column, never cell by cell."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from fmus.errors import InputError

from ...basics.arrays import Floats
from ...basics.notes import Notes
from ..sheets.shapes import PATTERNS, Cell, number_in, undress

SENTINELS = [-999.0, -999.9, -9999.0, -99999.0]  # how weather services and loggers say "missing"


def parse_numbers(
    cells: Sequence[Cell], decimal: str | None, separator: str, others: Iterable[Cell], notes: Notes
) -> tuple[Floats, str]:
    """The values, NaN where there is none, and the unit that the cells themselves carry.

    `others` are cells of other columns, which settle a column that can be read both ways.
    """
    undressed = {cell: undress(cell) for cell in dict.fromkeys(cells) if isinstance(cell, str)}
    numerals = [text for text, _ in undressed.values()]
    decimal = decimal or _decimal_mark(numerals, separator, others, notes)
    values: dict[Cell, float] = {}
    units: dict[str, str] = {}
    for cell, (text, unit) in undressed.items():
        values[cell] = number = number_in(text, decimal)
        if number == number:
            units.setdefault(unit, cell)
    if len(units) > 1:
        first, second = list(units.values())[:2]
        raise InputError(f"the cells {first!r} and {second!r} differ in unit; give them all one")
    numbers = np.array([values.get(cell, cell) for cell in cells], dtype=float)
    numbers[~np.isfinite(numbers) | np.isin(numbers, SENTINELS)] = math.nan
    return numbers, next(iter(units), "")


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
