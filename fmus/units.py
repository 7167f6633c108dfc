"""Units as people write them, read by pint."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from components.variables import Variable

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
    (r"(?<=W|h)_?(th|el|e)\b", ""),
    (r"(?i)\b(kg|g|t)\s*_?CO2(e|eq)?\b", r"\1"),
    (r"\b(m|ft|s|K)(-?[123])\b", r"\1**\2"),
    (r"(?<=[A-Za-z])\.(?=[A-Za-z])|·", "*"),
    (r"^-$", ""),
]
NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf\b)\s*(.*?)\s*")
PLAIN_UNIT = re.compile(r"(?:[^\W\d]|[%°/()* ^²³-]|(?<=[*^-])[1-4](?![\d*^])|^1(?=/|$))*")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("money = [money]")
    registry.define("MMBtu = 1e6 * Btu")
    registry.define("RT = refrigeration_ton")
    return registry


@dataclass(frozen=True)
class Measure:
    """A unit as written, with the currency that it names, if any."""

    text: str
    unit: Any
    currency: str

    def fits(self, target: str) -> bool:
        return bool(self.unit.dimensionality == measure(target).unit.dimensionality)

    def convert(self, value: Any, target: str) -> Any:
        import pint

        try:
            return _registry().convert(value, self.unit, measure(target).unit)
        except pint.PintError:
            wanted = target.replace("money", "a currency")
            wanted = "a pure number" if target == "1" else wanted
            raise InputError(f"the unit {self.text!r} does not convert to {wanted}") from None


@cache
def measure(text: str) -> Measure:
    found = MONEY.search(text)
    currency = SYMBOLS.get(found[0].upper(), found[0].upper()) if found else ""
    spelled = MONEY.sub("money", text.strip())
    for pattern, replacement in SPELLINGS:
        spelled = re.sub(pattern, replacement, spelled)  # type: ignore[call-overload]
    spelled = re.sub(r"centimoney\s*money|money[\s-]*centimoney", "centimoney", spelled)
    try:
        if not PLAIN_UNIT.fullmatch(spelled):
            raise ValueError(spelled)
        return Measure(text, _registry().parse_units(spelled), currency)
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


def parameter_value(variable: Variable, given: object, *, display: bool) -> float:
    """A parameter in SI. A bare number is in the display unit if `display`, else in SI."""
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
    if variable.kind is int:
        if not value.is_integer():
            raise InputError(f"{given!r} is not allowed: it must be a whole number")
        return int(value)
    return value
