"""The unit of a column, wherever its file states it. One recogniser for each place."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fmus.errors import InputError
from fmus.units import Measure, Size, measure

from ...basics.arrays import Floats
from ...basics.clock import HOUR
from ...basics.notes import Notes
from ...scenario.series import SeriesSpec
from .. import words
from ..sheets.shapes import Cell, is_missing, is_number
from ..sheets.table import Table, spellings
from ..times.stamps import Column
from .factors import factor_in, factors_around
from .names import UNNAMED, as_written, at_the_end, in_words

BRACKETS = re.compile(r"\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
# Other names are not shown to pint, which takes a second to load.
MAY_BE_A_UNIT = re.compile(
    r"(?i)^.{,3}$|[/*°]|wh|watt|joule|btu|cal|therm|ton|horse|deg|kelvin|celsius|fahrenheit|percent"
)
SUNSHINE = "sun"  # how irradiance is spelled that is read as a share
UNIT_LIKE = re.compile(r"[kMG]?(Wh?|Btu|cal|VA|J)\b\S*")
AFTER_IN = re.compile(
    rf"(?i)\b(?:{'|'.join(words.IN | words.UNIT)}):? +([^\s,;]+(?: hours?\b)?(?: per \S+)?)"
)


class Statement(NamedTuple):
    text: str
    unit: Measure | None  # None if the text is no unit that is known
    where: str
    sure: bool = True  # whether it is surely about this column


@dataclass
class Place:
    """A column, and the unit that its key needs."""

    table: Table
    column: int
    target: str
    in_cells: str = ""

    @property
    def labels(self) -> list[str]:
        return self.table.labels[self.column]

    def states(self, text: str, where: str, sure: bool = True) -> Statement:
        """For a text that is meant as a unit."""
        unit = as_written(text, self.target) or in_words(text, self.target)
        return Statement(text, unit, where, sure)


def is_volume_flow(unit: Measure, target: str) -> bool:
    """Where a mass flow is needed."""
    return unit.fits("m3/s") and measure(target).fits("kg/s")


def convertible(unit: Measure, target: str) -> bool:
    is_energy = target in ("kW", "W") and unit.fits("kWh")
    return unit.fits(target) or is_energy or is_volume_flow(unit, target)


def converted(
    values: Floats, unit: Measure, target: str, seconds: Floats | float, density: float = 1000.0
) -> Floats:
    """Energy in each row becomes power, and a volume becomes a mass by the density, in kg/m3."""
    if is_volume_flow(unit, target):
        return np.asarray(measure("kg/s").convert(unit.convert(values, "m3/s") * density, target))
    if not unit.fits(target) and convertible(unit, target):
        return np.asarray(
            measure("kW").convert(unit.convert(values, "kWh") / (seconds / HOUR), target)
        )
    return np.asarray(unit.convert(values, target))


def unit_of(place: Place, spec: SeriesSpec, step: int, column: Column) -> Measure:
    """The scenario's unit, which the file must not contradict; or else the file's."""
    found = [statement for recognise in RECOGNISERS for statement in recognise(place)]
    factor, scaled = factor_in(place.labels), "scale" in spec.model_fields_set
    if place.target == "1" and (sun := _sunshine(found, spec, step)):
        column.notes.guess(f"1,000 W/m2 in {column.name!r} are taken as the whole capacity")
        return sun
    if spec.unit is None:
        unit = _of_the_file(place, found, spec, step, column)
    else:
        binding = [] if factor else [s for s in found if s.sure and s.unit and not _mbtu(s.unit)]
        unit = _told(spec, binding, place.target, step, column.notes)
    if _mbtu(unit):
        column.notes.guess("MBtu is taken as a million Btu (a thousand is kBtu; see `unit`)")
    # A `unit` other than the file's may hold the factor, as MWh does for thousands of kWh.
    if scaled or (spec.unit and not any(_is(s.unit, unit, place.target, step) for s in found)):
        return unit
    if factor:
        raise InputError(
            f"{column.name!r} has the factor {factor!r}; set `scale` to what turns a cell into "
            f"{unit.text}, or to 1"
        )
    for around in factors_around(place.table, place.column):
        column.notes.guess(f"its {around!r} is not applied to {column.name!r} (see `scale`)")
    return unit


def _sunshine(found: list[Statement], spec: SeriesSpec, step: int) -> Measure | None:
    """Irradiance as a share of 1,000 W/m2, at which PV is rated; unless `scale` makes it one."""
    stated = [s.unit for s in found if s.unit and "scale" not in spec.model_fields_set]
    for unit in [measure(spec.unit)] if spec.unit else stated[:1]:
        for full_sun, hours in (("kW/m2", 1.0), ("kWh/m2", step / HOUR)):
            if unit.fits(full_sun):
                share = Size(Fraction(unit.convert(1.0, full_sun) / hours))
                return Measure(unit.text, SUNSHINE, share, "")
    return None


def _mbtu(unit: Measure) -> bool:
    """In America a thousand Btu, and elsewhere a million."""
    return re.search(r"\bMBtu", unit.spelled) is not None


def _is(own: Measure | None, unit: Measure, target: str, step: int) -> bool:
    both = own and convertible(own, target) and convertible(unit, target)
    return bool(own and both and _same(own, unit, target, step))


def _of_the_file(
    place: Place, found: list[Statement], spec: SeriesSpec, step: int, column: Column
) -> Measure:
    name, target, notes = column.name, place.target, column.notes
    sure = [s for s in found if s.sure]
    fitting = [s for s in sure if s.unit and convertible(s.unit, target)]
    if not any(s.unit for s in sure):
        if sure:
            raise InputError(f"{name!r} is in {sure[0].text!r}, no unit that is known; set `unit`")
        fitting = [s for s in found if s.unit and convertible(s.unit, target)]
    if fitting:
        first, *others = fitting
        assert first.unit
        for other in others:
            if other.unit and not _same(first.unit, other.unit, target, step):
                raise InputError(
                    f"{name!r} is in {first.text} by {first.where}, but in {other.text} by "
                    f"{other.where}; set `unit` to the right one"
                )
        if not first.sure:
            notes.guess(f"{name!r} is taken as {first.text}, by {first.where}")
        if first.unit.text.startswith(UNNAMED) and spec.scale == 1:
            _doubt_cents(column, first.unit)
        currency = next((s.unit.currency for s in fitting if s.unit and s.unit.currency), "")
        return replace(first.unit, currency=currency)
    for statement in sure:
        if statement.unit and spec.scale == 1:
            statement.unit.convert(1.0, target)  # raises, and names both units
    usual = "kWh" if spec.cumulative and target == "kW" else target
    shown = usual.replace("money", "currency")
    if shown != "1":
        (notes.guess if spec.file else notes.assume)(
            f"{name!r} has no unit and is taken as {shown}"
        )
    return replace(measure(usual), text=shown)


def _doubt_cents(column: Column, unit: Measure) -> None:
    """A kWh costs less than 1 in most currencies, and more than 1 in their cents."""
    if unit.fits("money/kWh") and unit.convert(np.nanmedian(column.values), "money/kWh") > 1:
        column.notes.guess(f"{column.name!r} is taken as a whole currency, not cents (see `unit`)")


def _told(
    spec: SeriesSpec, stated: list[Statement], target: str, step: int, notes: Notes
) -> Measure:
    unit = measure(spec.unit or "")
    for statement in stated:
        own = statement.unit
        assert own
        other_money = bool(own.currency and unit.currency and own.currency != unit.currency)
        if convertible(own, target) and not other_money:
            changes = [(1.0, 0.0), (abs(spec.scale), 0.0), (spec.scale, spec.offset)]
            changes += [(100.0, 0.0)] * own.text.startswith(UNNAMED)  # it may be in cents
            if any(_same(own, unit, target, step, *change) for change in changes):
                return replace(unit, currency=unit.currency or own.currency)
        elif "scale" in spec.model_fields_set:
            notes.assume(f"`scale` converts the file's {own.text} to {unit.text}")
            return unit
        elif target == "money/kWh" and unit.fits(target) and own.fits("kW"):
            notes.guess(f"a price cannot be in {own.text}, so it is taken as {unit.text}")
            return unit
    if stated:
        raise InputError(
            f"{stated[0].where} says {stated[0].text}, but `unit` says {unit.text}; "
            "remove `unit`, or correct one of them, or give the `scale` between them"
        )
    return unit


def _same(
    one: Measure, other: Measure, target: str, step: int, scale: float = 1.0, offset: float = 0.0
) -> bool:
    probes = np.array([1.0, 100.0])
    first, second = (
        converted(probes, one, target, step),
        converted(probes * scale + offset, other, target, step),
    )
    return all(math.isclose(a, b, rel_tol=1e-3) for a, b in zip(first, second, strict=True))


def _cells(place: Place) -> Iterator[Statement]:
    if place.in_cells:
        yield place.states(place.in_cells, "its cells")


def _header(place: Place) -> Iterator[Statement]:
    """In brackets, as a row of its own, or anywhere in the name."""
    where = f"the header of {place.table.name(place.column)!r}"
    for label in place.labels:
        inside = [(square or round_, bool(square)) for square, round_ in BRACKETS.findall(label)]
        texts = [part for text, _ in inside for part in (text, *text.split(","))]
        texts += [label] * (label is not place.labels[0]) + re.findall(
            r"(?:\sin|,)\s+(\S+)$", label
        )
        units = [as_written(text, place.target) for text in texts]
        if place.target == "money/kWh" and any(
            unit.fits("kWh") or unit.text.split("/")[0] in words.CENTS
            for unit in filter(None, units)
        ):  # "price [MWh]" is per MWh, and "gr/kWh" has groszy, not grains
            units.insert(0, in_words(label, place.target))
        units += [in_words(text, place.target) for text in [*texts, label]]
        whole = as_written(label) if MAY_BE_A_UNIT.search(label) else None
        units.append(whole if whole and convertible(whole, place.target) else None)
        if unit := next(filter(None, units), None):
            yield Statement(unit.text, unit, where)
        for text, square in inside:
            # Round brackets hold remarks too, but not such as have watts or money in them.
            meant = text.strip() not in ("", "-", "1") if square else UNIT_LIKE.fullmatch(text)
            if meant and not unit:
                yield Statement(text, None, where)


def _end_of_name(place: Place) -> Iterator[Statement]:
    """In "Zone 3 MW" or "loadmw" the end may be the unit, or a rating, or part of a word."""
    for label in place.labels[:1]:
        if unit := at_the_end(label, place.target):
            yield Statement(unit.text, unit, "the end of its name", sure=False)


def _unit_column(place: Place) -> Iterator[Statement]:
    table, column = place.table, place.column

    def is_unit(cell: Cell) -> bool:
        return (
            isinstance(cell, str)
            and (len(cell) > 1 or cell in "WJ")
            and not is_number(cell)
            and bool(as_written(cell))
        )

    def is_named(other: int) -> bool:
        return not words.UNIT.isdisjoint(
            w for label in table.labels[other] for w in words.words_of(label)
        )

    texts = [c for c in range(len(table.labels)) if c != column and table.mostly(c, _is_short_text)]
    found = [
        other
        for other in texts
        if table.mostly(other, is_unit) or (is_named(other) and abs(other - column) == 1)
    ]
    name = spellings(table.name(column))[3]
    own = [c for c in found if name and name in words.simplified(table.name(c))]
    own = (
        own
        or [c for c in found if c == column + 1]
        or [c for c in found if c == column - 1 and len(found) == 1]
    )
    for other in own[:1] or found:
        cells = zip(table.cells(other), table.cells(column), strict=True)
        first, *more = dict.fromkeys(
            str(unit) for unit, value in cells if not (is_missing(unit) or is_missing(value))
        ) or [""]
        statement = place.states(first, f"the column {table.name(other)!r}", sure=bool(own))
        if statement.unit and own and (odd := [t for t in more if t.lower() != first.lower()]):
            raise InputError(
                f"{table.name(other)!r} has both {first} and {odd[0]}; keep one, as with "
                f'where = {{ {table.key_of(other)} = "{first}" }}'
            )
        if not more or statement.unit:  # many unknown words are the names of generating units
            yield statement


def _is_short_text(cell: Cell) -> bool:
    return (
        isinstance(cell, str) and len(cell) < 25 and not cell[0].isdigit() and not is_number(cell)
    )


def _preamble(place: Place) -> Iterator[Statement]:
    """A key that gives the unit, a line about this column, or a title like "Load in MW"."""
    table, where = place.table, "the lines around the table"
    name = set(words.words_of(BRACKETS.sub("", table.name(place.column))))
    for key, value in table.preamble.facts:
        about = set(words.words_of(key)) - {"of", "measure", "measurement", "de", "mesure"}
        if about & words.UNIT and about - words.UNIT <= name:
            statement = place.states(value, where)
            if (statement.unit and convertible(statement.unit, place.target)) or (
                len(table.labels) <= 3 and value.strip() != "-"
            ):
                yield statement
    names = [spellings(table.name(column))[1] for column in range(len(table.labels))]
    for line in table.preamble.lines:
        subject = spellings(re.split(r"[:=]| - ", line)[0].strip())[1]
        own = subject == names[place.column]
        if subject in names and not own:
            continue
        phrases = ["".join(pair) for pair in BRACKETS.findall(line)]
        phrases += AFTER_IN.findall(line)
        phrases += [line] * (len(line.split()) <= 8)
        found = (as_written(text) or in_words(text, place.target) for text in phrases)
        for unit in list(filter(None, found))[: 1 if own else None]:
            yield Statement(unit.text, unit, where, sure=own and convertible(unit, place.target))


RECOGNISERS: list[Callable[[Place], Iterator[Statement]]] = [
    _cells,
    _header,
    _end_of_name,
    _unit_column,
    _preamble,
]
