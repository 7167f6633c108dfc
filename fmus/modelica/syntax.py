"""Names, texts, numbers and declarations as Modelica writes them."""

import html
import math
import re
from collections.abc import Callable, Iterable
from typing import Any

from components.variables import FINITE, Variable

WORDS = """algorithm and annotation block break class connect connector constant constrainedby der
discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends external
false final flow for function if import impure in initial inner input loop model not operator or
outer output package parameter partial protected public pure record redeclare replaceable return
stream then time true type when while within Real Integer Boolean String"""
RESERVED = frozenset(WORDS.split())
TYPES = {float: "Real", int: "Integer", bool: "Boolean"}


def identifier(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    if not plain[:1].isalpha():
        return f"store_{plain}"
    return f"{plain}_" if plain in RESERVED else plain


def escaped(text: str) -> str:
    """To stand between double quotes, on one line."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    return printable.replace("\\", "\\\\").replace('"', '\\"')


def string(text: str) -> str:
    """A description is taken for HTML if it begins with that tag, so it never does."""
    return f'"{" " if text.lower().startswith("<html") else ""}{escaped(text)}"'


def in_html(text: str) -> str:
    """To stand in the page of a class."""
    return "\n".join(escaped(line) for line in html.escape(text).splitlines())


def literal(value: Any) -> str:
    if isinstance(value, tuple):
        return array(map(literal, value))
    return str(value).lower()


def array(items: Iterable[str]) -> str:
    return "{" + ", ".join(items) + "}"


def start(variable: Variable) -> str:
    return literal(variable.starts if variable.size else variable.start)


def declared(variable: Variable, **more: str) -> str:
    """Its name, size and attributes."""
    attributes = {}
    if variable.kind is float:
        attributes["final unit"] = string(variable.unit.name)
        if variable.unit.display:
            attributes["displayUnit"] = string(variable.unit.display)
    if variable.kind is not bool and variable.causality in ("parameter", "input"):
        for side, bound in (("min", variable.low), ("max", variable.high)):
            if abs(bound) < FINITE:
                attributes[side] = literal(variable.kind(bound))
    each, size = ("each ", f"[{variable.size}]") if variable.size else ("", "")
    listed = ", ".join(f"{each}{key} = {value}" for key, value in (attributes | more).items())
    return f"{identifier(variable.name)}{size}" + (f"({listed})" if listed else "")


def bounds(variable: Variable) -> str:
    """The modifiers of a Bounded, with the message that the FMUs give."""
    low, high = (literal(min(max(x, -1e300), 1e300)) for x in (variable.low, variable.high))
    before, after = map(string, variable.complaint.replace("%%", "%").split("%.10g", 1))
    named = f'getInstanceName() + ": " + {before}'
    return f"low = {low}, high = {high}, before = {named},\n    after = {after}"


def place(number: int, count: int, x: float) -> str:
    """Of one of `count` connectors that stand below each other, at `x`."""
    y, half = round(100 - 200 * (number + 0.5) / count), min(math.floor(90 / count), 10)
    extent = f"{{{{{x - half}, {y - half}}}, {{{x + half}, {y + half}}}}}"
    return f"annotation(Placement(transformation(extent = {extent})))"


FILTERS: dict[str, Callable[..., Any]] = {
    function.__name__: function
    for function in (identifier, string, in_html, literal, array, start, declared, bounds, place)
}
FILTERS["type"] = lambda variable: TYPES[variable.kind]
