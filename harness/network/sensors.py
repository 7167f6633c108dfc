"""Checks the temperatures that COPs follow, and gives the planner's idea of each."""

from components.cylinder import Cylinder
from components.ice import IceTank
from components.variables import FREEZING, KELVIN
from fmus.errors import InputError, suggest

from .parts import KWH, Network, Sensor, Storage


def check_sensors(network: Network) -> None:
    storages = {storage.name: storage for storage in network.storages}
    for sensor in network.sensors:
        if sensor.storage not in storages:
            hint = suggest(sensor.storage, storages) if storages else "add it"
            raise InputError(
                f"{sensor.key}.storage: there is no storage {sensor.storage!r}; {hint}"
            )
        storage = storages[sensor.storage]
        outputs = [s for s in storage.model.scalars() if s.variable.causality == "output"]
        known = [scalar.name for scalar in outputs if scalar.variable.unit is KELVIN]
        if sensor.variable not in known and (
            not storage.foreign or sensor.variable in storage.model.variables
        ):
            hint = suggest(sensor.variable, known) if known else "take a model that has one"
            raise InputError(
                f"{sensor.key}.variable: {storage.model.identifier} has no temperature output "
                f"{sensor.variable!r}; {hint}"
            )
        if network.typical_days or network.is_open:
            raise InputError(
                f"{sensor.key}: a COP that follows a storage does not work with `size` or "
                "[typical_days]; give the sizes, and compare them with `thermofmu sweep`"
            )
        base, slope = planned_line(storage, sensor)
        model = storage.planner()
        sensor.values[:] = base + slope * max(model.energy - model.energy_knee, 0.0) / KWH


def planned_line(storage: Storage, sensor: Sensor) -> tuple[float, float]:
    """The temperature in degC at the knee, and its rise for each kWh above that."""
    model = storage.planner()
    if isinstance(model, IceTank):
        return 0.0, KWH / model.per_kelvin()
    if not isinstance(model, Cylinder):
        return 0.0, 0.0
    if sensor.variable in ("temp_top", "temp_bottom"):
        return (model.temp_h if sensor.variable == "temp_top" else model.temp_c) - FREEZING, 0.0
    return model.temp_c - FREEZING, (model.temp_h - model.temp_c) * KWH / model.capacity
