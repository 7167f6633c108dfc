"""Units that are the modes of one machine: they share its time, and it is bought once."""

import math
from dataclasses import replace

import numpy as np

from fmus.errors import InputError

from ..basics.notes import Notes
from .parts import Unit


def modes_of(units: list[Unit]) -> dict[str, list[int]]:
    """The numbers of the units, by machine; both are in the order of their names."""
    found: dict[str, list[int]] = {}
    for number, unit in sorted(enumerate(units), key=lambda entry: entry[1].name):
        if unit.machine:
            found.setdefault(unit.machine, []).append(number)
    return dict(sorted(found.items()))


def with_machines(units: list[Unit], notes: Notes) -> list[Unit]:
    """With one mode of each machine that pays for it."""
    joined = list(units)
    for machine, numbers in modes_of(units).items():
        modes = [units[number] for number in numbers]
        if len(modes) == 1:
            notes.warn(f"{modes[0].key}.machine: no other unit is a mode of {machine!r}")
            continue
        _check_start(modes)
        for number, mode in zip(numbers, _bought_once(machine, modes, notes), strict=True):
            joined[number] = mode
    return joined


def _check_start(modes: list[Unit]) -> None:
    running = [mode for mode in modes if mode.on_at_start]
    if sum(mode.commitment.min_load for mode in running if mode.commitment) > 1 + 1e-9:
        raise InputError(
            f"{running[-1].key}.on_at_start: with {running[0].key} it would take more than all of "
            "the machine's time; let one of them be off"
        )


def _bought_once(machine: str, modes: list[Unit], notes: Notes) -> list[Unit]:
    sized = [mode for mode in modes if mode.sizing]
    owner = max(sized, key=lambda mode: mode.rating or math.inf, default=None)
    for mode in sized:
        if owner and mode.sizing != owner.sizing:
            raise InputError(
                f"{mode.key}.size differs from {owner.key}.size, but {machine!r} is bought once; "
                "keep the table of one mode"
            )
    if owner and owner.is_open:
        return [mode if mode is owner else _sized_with(owner, mode) for mode in modes]
    for mode in modes:
        if np.max(mode.capacity.truth) == math.inf:
            raise InputError(f"{mode.key}.machine: a mode needs its own `capacity`; give one")
    if owner and len(sized) > 1:
        notes.assume(f"the machine {machine!r} is bought once, by the capacity of {owner.key}")
    return [mode if mode is owner else replace(mode, sizing=None) for mode in modes]


def _sized_with(owner: Unit, mode: Unit) -> Unit:
    if not mode.is_open and np.min(mode.capacity.truth) < math.inf:
        raise InputError(
            f"{mode.key}.capacity: {owner.key}.size chooses that of the machine; remove it, and "
            "give this mode's share of it as `availability`"
        )
    assert owner.sizing
    most = owner.sizing.most
    capacity = mode.availability.times(most) if most < math.inf else mode.capacity
    return replace(mode, sizing=None, sized_with=owner.key, capacity=capacity)
