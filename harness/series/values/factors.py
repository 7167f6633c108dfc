"""A factor between a file's numbers and its unit, as in "kWh x 1000" or "Multiplier: 40"."""

import re
from collections.abc import Iterator

from fmus.units import CURRENCIES

from .. import words
from ..sheets.shapes import Cell, is_number, number_in
from ..sheets.table import Table

_MONEY = rf"[€$£]|(?:{'|'.join(CURRENCIES.split())})(?![A-Z])"
_UNIT = rf"{_MONEY}|(?i:[kmg]?(?:w|btu|cal|j\b)|kilo|mega|therms|ton|[км]?вт|гкал|千?瓦)"
FACTOR = re.compile(
    "|".join(
        [
            r"(?:(?<![^\W_])(?<!\d )|(?<=W)|(?<=Wh))"
            r"[x\u00d7*] ?(?:1[,.]?0+|0[.,]0*1|1[eE]-?\d)(?!\d)",
            r"/ ?10{2,}\b(?! ?[^\W\d])",
            r"\b10(?:\^-?\d|[²³⁶])",
            rf"(?<![\d.,])(?<!\d[ '\u2019])000'?s? ?(?={_UNIT}|[)\]])",
            rf"(?i:(?<![^\W_])(?:{'|'.join(words.POWERS_OF_TEN)})\.?(?: of| de)?)"
            rf"[ _]*(?={_UNIT}|[)\]])",
            rf"[万亿](?={_UNIT})",
            rf"(?<![^\W\d_])[kKMT](?:{_MONEY})",
        ]
    )
)


def factor_in(labels: list[str]) -> str | None:
    return next((found[0].strip(" _") for found in map(FACTOR.search, labels) if found), None)


def factors_around(table: Table, column: int) -> Iterator[str]:
    """Those above or beside a column, which may be about another, or be in its numbers already."""
    beside = [
        (table.name(other), table.cells(other)[0])
        for other in range(len(table.labels))
        if other != column and _names_a_factor(table.name(other))
    ]
    for key, value in [*table.preamble.facts, *beside]:
        if _names_a_factor(key) and is_number(value) and not _is_one(value):
            yield f"{key} {value}"
    yield from filter(None, [factor_in(table.preamble.lines)])


def _names_a_factor(key: str) -> bool:
    return words.FACTOR.fullmatch(words.simplified(key)) is not None


def _is_one(cell: Cell) -> bool:
    return 1 in (number_in(cell, "."), number_in(cell, ","))
