"""What a tank's temperatures mean for its water: which of it is usable, and how dense it is."""

from dataclasses import replace

from components import LayeredStorage
from components.cylinder import Cylinder
from components.variables import FREEZING

from ..basics.notes import Notes
from .parts import Storage

USABLE = 0.2  # of temp_h - temp_c: by default, water further from the supply's is not supplied
NOTICEABLE = 0.01  # of the density


def with_usable_water(storage: Storage) -> Storage:
    """A layered tank supplies its hot water, or with `cold_duty` its cold, and no other."""
    if not issubclass(storage.model, LayeredStorage):
        return storage
    model, given = storage.lumped_model(), storage.parameters
    assert isinstance(model, Cylinder)
    margin = USABLE * (model.temp_h - model.temp_c)
    if model.cold_duty:
        limit = given.get("temp_bottom_max", model.temp_c + margin)
    else:
        limit = given.get("temp_supply_min", model.temp_h - margin)
    defaults = {name: limit for name in ("temp_supply_min", "temp_bottom_max") if name not in given}
    return replace(storage.changed(defaults), by_default=frozenset(defaults))


def tell_of_density(storage: Storage, notes: Notes) -> None:
    model = storage.lumped_model()
    if not isinstance(model, Cylinder) or "density" in storage.parameters:
        return
    mean = (model.temp_h + model.temp_c) / 2 - FREEZING
    real = water_density(min(max(mean, 0.0), 150.0))
    if abs(model.density / real - 1) > NOTICEABLE:
        notes.guess(
            f"storage.{storage.name}: its density is taken as {model.density:.0f} kg/m3, that of "
            f"water at 80 degC; at its mean of {mean:.3g} degC, set density = {real:.0f}"
        )


def water_density(celsius: float) -> float:
    """In kg/m3, from 0 to 150 degC, after Kell (1975)."""
    factors = (999.83952, 16.945176, -7.9870401e-3, -46.170461e-6, 105.56302e-9, -280.54253e-12)
    numerator = sum(factor * celsius**power for power, factor in enumerate(factors))
    return numerator / (1 + 16.879850e-3 * celsius)
