"""What a cell looks like: a number, a stamp, a time of day, or nothing."""

import math
import re

from ..words import MISSING

Cell = str | float  # a workbook's numbers stay numbers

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

_WORD = r"[^\W\d_]{3,10}\.?"
_DATE = "|".join(
    [
        r"\d{4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,2}日?",
        r"\d{1,2}[-/.] ?\d{1,2}[-/.] ?(?:\d{4}|\d\d(?!\d))",
        rf"\d{{1,2}}\.?[- /]?{_WORD}[- /,]*(?:\d{{4}}|\d\d(?!\d))",
        rf"{_WORD} \d{{1,2}},? \d{{4}}",
        r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])",
        r"\d{4}-\d\d$",
    ]
)
_MERIDIEM = r"(?:\s*(?P<meridiem>[AaPp])(?:\.\s?)?[Mm]\.?)?(?: Uhr)?"
# The hour that comes twice may be marked. Its place in the file tells which it is.
_AGAIN = r"(?:\s*(?:\(?DST\)?|[*XABab]|\([12]\)))?"
_ZONE = _AGAIN + r"(?:\s*\(?(?P<zone>(?:UTC|GMT)?[+-]\d{1,2}(?::?\d\d)?|Z|[A-Z]{3,4})\)?)?"
_END = r"(?P<end>\s*[-\u2013/]\s*\d[\d.:/ T+ZAPM()CESU-]{3,}|\s+(?:to|bis)\s.*)?"
# German meters call the hour that comes twice 2A:00 and 2B:00.
STAMP = re.compile(
    rf"(?:[^\W\d_]{{2,10}}[.,]* +)??(?P<date>{_DATE})"
    r"(?:[T\s:,_-]*(?:(?<=\s)[^\W\d_]{1,5}\.?\s*)??(?P<hour>\d{1,2})(?:(?:[AB]?:|[.h])?(?P<minute>\d\d)"
    rf"(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?{_MERIDIEM})?{_ZONE}{_END}"
)
TIME_OF_DAY = re.compile(
    rf"(?P<hour>\d{{1,2}})[AB]?:(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?{_MERIDIEM}"
    rf"(?:\s*[-\u2013]\s*\d.*|{_ZONE})"
)
YEARLESS = re.compile(r"(?P<date>\d\d?[/.-]\d\d?)\.? +(?P<clock>\d\d?:\d\d(?::\d\d)?)")


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    text, _ = undress(cell)
    return any(pattern.fullmatch(text) for pattern in PATTERNS.values())


def number_in(cell: Cell, decimal: str) -> float:
    """NaN if it is none with this decimal mark."""
    if not isinstance(cell, str):
        return cell
    text = undress(cell)[0]
    if not PATTERNS[decimal].fullmatch(text):
        return math.nan
    if decimal == "." and text.replace(".", "").isdecimal():
        return float(text)
    return float(re.sub(rf"[^-+\deE{decimal}]", "", text).replace(",", "."))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def is_stamp(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(STAMP.fullmatch(cell) or YEARLESS.fullmatch(cell))


def is_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, str) and TIME_OF_DAY.fullmatch(cell) is not None


def undress(cell: str) -> tuple[str, str]:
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
