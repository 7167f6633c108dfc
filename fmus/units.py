"""Units as people write them. The usual ones are known here, and pint is loaded for the rest."""

import ast
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from components.variables import NO_LIMIT, Variable

from .errors import InputError

CURRENCIES = "EUR USD GBP CHF DKK SEK NOK PLN CZK HUF RON CAD AUD NZD JPY CNY INR BRL ZAR KRW MXN"
SYMBOLS = {"€": "EUR", "EURO": "EUR", "$": "USD", "£": "GBP"}
MONEY = re.compile(rf"(?<![a-z])({'|'.join(CURRENCIES.split())}|euro)(?![a-z])|[€$£]", re.I)
SPELLINGS = [
    (r"(?i)(°\s*C|℃|deg\.?\s*C|grad\s*C|degrees?\s+celsius)\b|℃|^C$", "degC"),
    (r"(?i)(°\s*F|deg\.?\s*F)\b|^F$", "degF"),
    (r"(?i)\b(ct|cents?|rp|øre|öre)\b\.?|^[cp](?=/)", "centimoney"),
    (r"(?i)\bkw(h?)\b", lambda m: "kW" + m[1].lower()),
    (r"(?i)\b(mw|gw)(h?)\b", lambda m: m[1].upper() + m[2].lower()),  # never milliwatts here
    (r"(?<=W|h)_?(th|el|e)\b|(?<=Wh)r\b", ""),
    (r"\bcurrency\b", "money"),
    (r"(?i)\b(TR|RT|tons? (of )?refrigeration|tons?_?R)\b", "RT"),
    (r"(?i)\b(tons?|RT)[ _-]?h(r|our)?s?\b", r"\1*h"),
    (r"(?i)\btons?\b", "ton"),
    (r"(?i)\b(k?)(m{0,2})btu\b", lambda m: m[1].lower() + m[2].upper() + "Btu"),
    (r"\b([kMG]?)cal\b", r"\1cal_it"),  # that of heat meters: 1 Gcal is 1.163 MWh
    (r" per ", "/"),
    (r"(?i)^(g|l)pm$", lambda m: "gal/min" if m[1] in "gG" else "l/min"),
    (r"(?i)\b(kg|g|t)\s*_?CO2(e|eq)?\b", r"\1"),
    (r"\b(m|ft|s|K)(-?[123])\b", r"\1**\2"),
    (r"(?<=[A-Za-z])\.(?=[A-Za-z])|·", "*"),
    (r"^-$", ""),
]
NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b)\s*(.*?)\s*")
PLAIN_UNIT = re.compile(r"(?:[^\W\d]|[%°/()* ^²³-]|(?<=[*^-])[1-4](?![\d*^])|^1(?=/|$))*")


class BrokenLibraryError(RuntimeError):
    """It is no `InputError`, as those mean that a text is not a unit."""


class Size(NamedTuple):
    """SI = factor * value + offset. `powers` are those of kg, m, s, K, money and all else."""

    factor: Fraction
    powers: tuple[float, ...] = (0, 0, 0, 0, 0, 0)
    offset: Fraction = Fraction(0)

    def times(self, other: "Size", power: int = 1) -> "Size":
        powers = tuple(a + b * power for a, b in zip(self.powers, other.powers, strict=True))
        return Size(self.factor * other.factor**power, powers)


def _sizes(powers: tuple[int, ...], **factors: int | str) -> dict[str, Size]:
    return {name: Size(Fraction(factor), powers) for name, factor in factors.items()}


PURE = Size(Fraction(1))
USUAL = {
    **_sizes((0, 0, 0, 0, 0, 0), percent="1/100"),
    **_sizes((1, 0, 0, 0, 0, 0), g="1e-3", kg=1, t=1000, ton=1000),
    **_sizes((0, 1, 0, 0, 0, 0), mm="1e-3", cm="1e-2", m=1),
    **_sizes((0, 3, 0, 0, 0, 0), l="1e-3"),
    **_sizes((0, 0, 1, 0, 0, 0), s=1, min=60, h=3600, d=86400),
    **_sizes((0, 0, 0, 1, 0, 0), K=1),
    **_sizes((0, 0, 0, 0, 1, 0), money=1, centimoney="1/100"),
    **_sizes((1, 2, -3, 0, 0, 0), W=1, kW="1e3", MW="1e6", GW="1e9"),
    **_sizes((1, 2, -2, 0, 0, 0), J=1, kJ="1e3", MJ="1e6", GJ="1e9"),
    **_sizes((1, 2, -2, 0, 0, 0), Wh=3600, kWh="3.6e6", MWh="3.6e9", GWh="3.6e12"),
    "degC": Size(Fraction(1), (0, 0, 0, 1, 0, 0), Fraction("273.15")),
}
BASES = ["[mass]", "[length]", "[time]", "[temperature]", "[money]"]


def _usual(node: ast.expr) -> Size:
    match node:
        case ast.Name(id=name):
            return USUAL[name]
        case ast.Constant(value=1):
            return PURE
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            return PURE.times(_usual(left), int(ast.unparse(right)))
        case ast.BinOp(left=left, op=ast.Mult() | ast.Div() as op, right=right):
            return _usual(left).times(_usual(right), 1 if isinstance(op, ast.Mult) else -1)
    raise KeyError(node)


@cache
def _registry() -> Any:
    try:
        import pint

        registry: Any = pint.UnitRegistry()
    except Exception as error:  # an old pint fails with a TypeError beside a new flexparser
        raise BrokenLibraryError(
            f"pint, which converts units, does not load ({error}); run `pip install -U pint`"
        ) from error
    registry.define("money = [money]")
    registry.define("MMBtu = 1e6 * Btu")
    registry.define("RT = refrigeration_ton")
    return registry


def _size(spelled: str) -> Size:
    try:
        return _usual(ast.parse(spelled.replace("%", "percent") or "1", mode="eval").body)
    except (KeyError, SyntaxError, ValueError):
        unit = _registry().parse_units(re.sub(r"\bton\b", "tonne", spelled))
    zero, far = (_registry().Quantity(x, unit).to_base_units().magnitude for x in (0.0, 1e12))
    powers = dict(unit.dimensionality)
    known = [powers.pop(base, 0) for base in BASES]
    return Size((Fraction(far) - Fraction(zero)) / 10**12, (*known, len(powers)), Fraction(zero))


@dataclass(frozen=True)
class Measure:
    """A unit as written, with the currency that it names, if any."""

    text: str
    spelled: str
    size: Size
    currency: str

    def _size_for(self, target: str) -> Size | None:
        """A ton is one of refrigeration where no other fits."""
        powers = measure(target).size.powers
        if self.size.powers == powers:
            return self.size
        if re.search(r"\bton\b", self.spelled):
            return replace(
                self, spelled="", size=_size(self.spelled.replace("ton", "RT"))
            )._size_for(target)
        return None

    def fits(self, target: str) -> bool:
        return self._size_for(target) is not None

    def convert(self, value: Any, target: str) -> Any:
        if (size := self._size_for(target)) is None:
            wanted = "a pure number" if target == "1" else target.replace("money", "a currency")
            raise InputError(f"the unit {self.text!r} does not convert to {wanted}")
        factor, _, offset = measure(target).size
        return value * float(size.factor / factor) + float((size.offset - offset) / factor)


@cache
def measure(text: str) -> Measure:
    found = MONEY.search(text)
    currency = SYMBOLS.get(found[0].upper(), found[0].upper()) if found else ""
    spelled = MONEY.sub("money", text.strip().replace("GBp", "ct"))
    for pattern, replacement in SPELLINGS:
        spelled = re.sub(pattern, replacement, spelled)  # type: ignore[call-overload]
    spelled = re.sub(r"centimoney\s*money|money[\s-]*centimoney", "centimoney", spelled)
    try:
        if len(spelled) > 200 or not PLAIN_UNIT.fullmatch(spelled):
            raise ValueError(spelled)
        return Measure(text, spelled, _size(spelled), currency)
    except BrokenLibraryError:
        raise
    except Exception:  # pint's parser fails with half a dozen unrelated types
        raise InputError(
            f"{text!r} is not a unit; write it like kW, MWh, degC, EUR/MWh or W/(m2.K)"
        ) from None


def split_quantity(text: str) -> tuple[float, Measure | None]:
    """The number and the unit of a text like "60 MW"."""
    found = NUMBER_AND_UNIT.fullmatch(text)
    if not found or re.match(r"[\d,.']", found[2]):
        raise InputError(f'{text!r} is not a number with a unit; write it like "1500.5 kW"')
    return float(found[1]), measure(found[2]) if found[2] else None


def parameter_value(variable: Variable, given: object, *, display: bool) -> Any:
    """A parameter in SI. A bare number is in the display unit if `display`, else in SI.

    An array takes a list, or a text with commas, and becomes a tuple.
    """
    if variable.size:
        items = given.strip("[]").split(",") if isinstance(given, str) else given
        items = list(items) if isinstance(items, Iterable) else [items]
        if len(items) not in (1, variable.size):
            raise InputError(f"it has {len(items)} values; give {variable.size}, or one for all")
        values = (parameter_value(replace(variable, size=0), x, display=display) for x in items)
        return tuple(values) * (variable.size // len(items))
    if variable.kind is bool:
        if str(given).lower() not in ("true", "false"):
            raise InputError(f"{given!r} is not allowed: it must be true or false")
        return str(given).lower() == "true"
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise InputError(f"{given!r} is not allowed: it must be one number, with or without a unit")
    value, unit = split_quantity(given) if isinstance(given, str) else (float(given), None)
    if unit:
        # Rounded, so that 32 degF is the freezing point and not a hair above it.
        value = float(f"{unit.convert(value, variable.unit.name):.15g}")
    elif display:
        value = variable.unit.from_display(value)
    value = min(value, NO_LIMIT) if variable.high == math.inf else value
    if variable.kind is int:
        if not value.is_integer():
            raise InputError(f"{given!r} is not allowed: it must be a whole number")
        return int(value)
    return value
