"""The levels and the flows that a live caller gives, checked before anything is changed."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from fmus.errors import InputError, suggest

from ..network import Network, PlanningForm

BEYOND = 0.1  # of the capacity: a level further out than this is taken for a wrong unit
UNCAPPED = 1.0  # the same, where a store can really be far beyond empty or full


def _number(key: str, given: Any, unit: str) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise InputError(f"{key}: {given!r:.60} is not allowed; give a finite number of {unit}")
    return float(given)


def mapping(key: str, given: Any) -> Mapping[str, Any]:
    if not isinstance(given, Mapping | pd.DataFrame | None):
        raise InputError(f"{key}: it must be a mapping by name, not {given!r:.60}")
    return {} if given is None else {str(name): value for name, value in given.items()}


def levels_of(
    given: Mapping[str, Any], network: Network, forms: Sequence[PlanningForm], unbuilt: set[str]
) -> list[float]:
    """In kWh, by storage."""
    names, levels = [storage.name for storage in network.storages], []
    for name in given.keys() - {*names, *unbuilt}:
        raise InputError(f"levels: there is no storage {name!r}; {suggest(name, names)}")
    for storage, form in zip(network.storages, forms, strict=True):
        key = f"levels.{storage.name}"
        if storage.name not in given:
            raise InputError(f"{key}: it is missing; give what the storage holds, in kWh")
        level = _number(key, given[storage.name], "kWh")
        below = BEYOND if storage.is_exact else UNCAPPED
        above = BEYOND if storage.is_exact and form.ceiling < math.inf else UNCAPPED
        if not -below * form.capacity - 1e-6 <= level <= (1 + above) * form.capacity + 1e-6:
            raise InputError(
                f"{key}: {level:g} kWh is far outside its 0 to {form.capacity:g} kWh; check the "
                "unit, and that the level is 0 when it is empty"
            )
        levels.append(level)
    return levels


def flows_of(given: Mapping[str, Any], network: Network) -> dict[int, float]:
    """In kW, by the number of the unit, which may be named as in the results or by its key."""
    numbers = {unit.name: i for i, unit in enumerate(network.units)}
    known = {unit.key: i for i, unit in enumerate(network.units)} | numbers
    flows = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"measured: there is no unit {name!r}; {suggest(name, numbers)}")
        if value is not None:  # as from a sensor that is down
            flows[known[name]] = _number(f"measured.{name}", value, "kW")
    return flows
