"""Checks the temperatures that COPs follow, and gives each its value at the start."""

from components import LumpedStorage
from components.variables import KELVIN
from fmus.errors import InputError, suggest
from fmus.own.source import is_ours

from ..scenario.schema import outputs_of
from .parts import Network, Storage
from .planning_form import PlanningForm


def check_sensors(network: Network) -> None:
    storages = {storage.name: storage for storage in network.storages}
    for sensor in network.sensors:
        if sensor.storage not in storages:
            hint = suggest(sensor.storage, storages) if storages else "add it"
            raise InputError(
                f"{sensor.key}.storage: there is no storage {sensor.storage!r}; {hint}"
            )
        storage = storages[sensor.storage]
        outputs = outputs_of(storage.model)
        known = [scalar.name for scalar in outputs if scalar.variable.unit is KELVIN]
        if sensor.variable not in known and (
            not storage.foreign or sensor.variable in storage.model.variables
        ):
            hint = suggest(sensor.variable, known) if known else "take a model that has one"
            raise InputError(
                f"{sensor.key}.variable: {storage.model.identifier} has no temperature output "
                f"{sensor.variable!r}; {hint}"
            )
        if not (storage.foreign or is_ours(storage.model) or _has_a_line(storage, sensor.variable)):
            raise InputError(
                f"{sensor.key}.variable: no plan knows how {sensor.variable} follows the level; "
                f"give that output to the model that {storage.model.identifier} is `planned_as`"
            )
        if network.typical_days or network.is_open:
            raise InputError(
                f"{sensor.key}: a COP that follows a storage does not work with `size` or "
                "[typical_days]; give the sizes, and compare them with `thermofmu sweep`"
            )
        form = PlanningForm(storage, network.timeline.step)
        at_knee, slope = form.temperature_line(sensor.variable)
        sensor.at_start[:] = at_knee + slope * max(form.start - form.knee, 0.0)
        sensor.at_start.flags.writeable = False


def _has_a_line(storage: Storage, output: str) -> bool:
    lumped = type(storage.lumped_model())
    return (
        output in lumped.variables or lumped.temperature_line is not LumpedStorage.temperature_line
    )
