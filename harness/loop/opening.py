"""Starts the plant of a storage: our own FMU from the cache, or the user's from its file."""

import itertools
from contextlib import ExitStack

import fmpy

from fmus.cache import unpacked
from fmus.errors import InputError
from fmus.native.compiler import this_platform
from fmus.python import PLATFORMS

from ..network import Network, Storage
from ..network.parts import KW, KWH
from . import foreign
from .fluid import CoilPlant, TankPlant
from .fmu import Fmu, FmuFailure, Link
from .mapping import links_of, start_values
from .plants import Plant


def open_plant(storage: Storage, network: Network, native: bool, stack: ExitStack) -> Plant:
    if storage.foreign:
        return _foreign_plant(storage, network, stack)
    if not native and this_platform() not in PLATFORMS:
        network.notes.assume(f"pythonfmu does not run on {this_platform()}; native FMUs do")
        native = True
    folder = unpacked(storage.model.identifier, native)
    description = fmpy.read_model_description(folder, validate=False)
    fmu = Fmu(folder, description, storage.name, Link.all_of(description))
    stack.callback(fmu.close)
    return _kind(fmu)(storage, fmu, network)


def start_sensors(network: Network, plants: list[Plant]) -> None:
    """Until there is a plan, and in the plant without storage, a temperature stays as it starts."""
    for sensor, plant in itertools.product(network.sensors, plants):
        if sensor.storage == plant.storage.name:
            sensor.values[:] = start = plant.temperature(sensor.variable)
            network.notes.guess(
                f"{sensor.key}: without storage it is taken as {start:.4g} degC throughout, as at "
                "the start"
            )


def _kind(fmu: Fmu) -> type[Plant]:
    if "m_flow" in fmu.links:
        return CoilPlant
    return TankPlant if "m_flow_charge" in fmu.links else Plant


def _foreign_plant(storage: Storage, network: Network, stack: ExitStack) -> Plant:
    assert storage.foreign
    key, notes = f"storage.{storage.name}", network.notes
    try:
        folder, description = stack.enter_context(foreign.unpacked(storage.foreign.content))
        followed = [sensor.variable for sensor in network.sensors if sensor.storage == storage.name]
        links = links_of(storage, description, followed, notes)
        more = start_values(storage, description)
        fmu = Fmu(folder, description, storage.name, links)
        stack.callback(fmu.close)
        plant = _kind(fmu)(storage, fmu, network, more)
    except InputError as error:
        raise InputError(f"{key}: {storage.foreign.file}: {error}") from None
    except FmuFailure as error:
        raise InputError(
            f"{key}: {storage.foreign.file}: it does not start: {error}; check its parameters, or "
            "try `fmpy simulate` on it"
        ) from None
    capacity = plant.model.capacity / KWH
    if not -0.05 * capacity <= plant.start_energy <= 1.05 * capacity:
        notes.warn(
            f"{key}: the FMU starts with {plant.start_energy:,.0f} kWh, outside the planner's 0 to "
            f"{capacity:,.0f} kWh; check the parameters, and that its energy is 0 when empty"
        )
    if plant.gauge and not plant.gauge.source:
        notes.guess(
            f"{storage.foreign.file}: no flow is mapped, so flows follow from its level, with the "
            "planner's size and loss"
        )
    return plant


def try_out(storage: Storage, network: Network) -> tuple[list[list[float]], FmuFailure | None]:
    """A few steps of a user's FMU: for each, what was asked and what flowed in kW, and its kWh."""
    with ExitStack() as stack:
        plant = open_plant(storage, network, False, stack)
        model, rows = plant.model, [[0.0, 0.0, 0.0, 0.0, plant.start_energy]]
        power = min(model.capacity / 8 / plant.seconds, model.q_in_max, model.q_out_max) / KW
        turns = [(power, 0.0), (0.0, power)][:: 1 if plant.outputs[0] < model.capacity / 2 else -1]
        try:
            for now, asked in enumerate(
                [turns[0], turns[0], (0.0, 0.0), turns[1]][: network.timeline.count]
            ):
                try:
                    plant.step(now, *asked)
                finally:
                    rows.append(
                        [*asked, *(plant.record[now + 1, 1:3] / KW), plant.energy_after(now + 1)]
                    )
        except FmuFailure as error:
            return rows, error
        return rows, None
