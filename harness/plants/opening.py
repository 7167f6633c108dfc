"""Starts the FMU of a storage: our own FMU from the cache, or the user's from its file."""

from contextlib import ExitStack

import fmpy

from fmus.cache import unpacked
from fmus.errors import InputError
from fmus.native.compiler import this_platform
from fmus.own.source import is_ours
from fmus.python import PLATFORMS

from ..basics.notes import Notes
from ..hosting import foreign
from ..hosting.fmu import Fmu, FmuFailure, Link
from ..network import Network, Storage
from ..network.parts import KW, KWH
from ..network.planned_model import takes_heat_requests
from ..network.schedule import Flow
from .adapter import StorageAdapter
from .checked import CheckedAdapter
from .fluid import CoilAdapter, TankAdapter
from .mapping import links_of, start_values


def open_storage(
    storage: Storage, network: Network, native: bool, notes: Notes, stack: ExitStack
) -> StorageAdapter:
    if storage.foreign:
        return _open_foreign(storage, network, notes, stack)
    if not native and this_platform() not in PLATFORMS:
        notes.assume(f"pythonfmu does not run on {this_platform()}; native FMUs do")
        native = True
    folder = unpacked(storage.model, native)
    description = fmpy.read_model_description(folder, validate=False)
    fmu = Fmu(folder, description, storage.name, Link.all_of(description))
    stack.callback(fmu.close)
    if not takes_heat_requests(storage.model):
        return _kind(fmu)(storage, fmu, network, notes)
    is_on_trust = storage.is_exact and not is_ours(storage.model)
    return (CheckedAdapter if is_on_trust else StorageAdapter)(storage, fmu, network, notes)


def _kind(fmu: Fmu) -> type[StorageAdapter]:
    if "m_flow" in fmu.links:
        return CoilAdapter
    return TankAdapter if "m_flow_charge" in fmu.links else StorageAdapter


def _open_foreign(
    storage: Storage, network: Network, notes: Notes, stack: ExitStack
) -> StorageAdapter:
    assert storage.foreign
    key = f"storage.{storage.name}"
    try:
        folder, description = stack.enter_context(foreign.unpacked(storage.foreign.content))
        followed = [sensor.variable for sensor in network.sensors if sensor.storage == storage.name]
        links = links_of(storage, description, followed, notes)
        more = start_values(storage, description)
        can_roll_back = foreign.can_roll_back(description, storage.foreign.rollback)
        fmu = Fmu(folder, description, storage.name, links, storage.foreign.start_time)
        stack.callback(fmu.close)
        adapter = _kind(fmu)(storage, fmu, network, notes, more, can_roll_back)
        stack.callback(_pass_on_doubts, adapter, notes)
    except InputError as error:
        raise InputError(f"{key}: {storage.foreign.file}: {error}") from None
    except FmuFailure as error:
        raise InputError(
            f"{key}: {storage.foreign.file}: it does not start: {error}; check its parameters, or "
            "try `fmpy simulate` on it"
        ) from None
    capacity = adapter.model.capacity / KWH
    if not -0.05 * capacity <= adapter.start_energy <= 1.05 * capacity:
        notes.warn(
            f"{key}: the FMU starts with {adapter.start_energy:,.0f} kWh, outside the planner's "
            f"0 to {capacity:,.0f} kWh; check the parameters, and that its energy is 0 when empty"
        )
    if adapter.estimator and not adapter.estimator.source:
        notes.guess(
            f"{storage.foreign.file}: no flow is mapped, so flows follow from its level, with the "
            "planner's size and loss"
        )
    if adapter.audit and (taken := adapter.audit.assumption()):
        notes.guess(f"{key}: {taken}")
    return adapter


def _pass_on_doubts(adapter: StorageAdapter, notes: Notes) -> None:
    assert adapter.audit
    of_outlets = [text for outlet in adapter.outlets for text in outlet.doubts()]
    for text in (*adapter.fmu.log.warnings(), *adapter.audit.doubts(), *of_outlets):
        notes.warn(f"storage.{adapter.storage.name}: {text}")


def try_out(
    storage: Storage, network: Network, notes: Notes
) -> tuple[list[list[float]], FmuFailure | None]:
    """A few steps of a user's FMU: for each, what was asked and what flowed in kW, and its kWh."""
    with ExitStack() as stack:
        adapter = open_storage(storage, network, False, notes, stack)
        model, rows = adapter.model, [[0.0, 0.0, 0.0, 0.0, adapter.start_energy]]
        power = min(model.capacity / 8 / adapter.seconds, model.q_in_max, model.q_out_max) / KW
        there, back = Flow(power, 0.0), Flow(0.0, power)
        if adapter.outputs.energy >= model.capacity / 2:
            there, back = back, there
        try:
            for now, asked in enumerate(
                [there, there, Flow(0.0, 0.0), back][: network.timeline.count]
            ):
                try:
                    adapter.step(now, asked)
                finally:
                    energy, q_in, q_out, _ = adapter.outputs_after(now + 1)
                    rows.append([*asked, q_in / KW, q_out / KW, energy / KWH])
        except FmuFailure as error:
            return rows, FmuFailure(f"{error}{adapter.fmu.advice}")
        return rows, None
