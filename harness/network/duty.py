"""Whether a storage keeps heat or cold, which decides what its efficiencies lose."""

from collections.abc import Iterable

from fmus.errors import InputError

from ..basics.notes import Notes
from .parts import Network, Storage


def with_duty(storage: Storage, network: Network, notes: Notes) -> Storage:
    """With `cold_duty` set from what the storage serves, unless the scenario says."""
    if "cold_duty" in storage.parameters:
        return storage
    key, model = f"storage.{storage.name}", storage.lumped_model()
    heat, cooling = _heat_user(storage, network), _cooling_load(storage, network, ["converter"])
    if heat and cooling and model.eta_in * model.eta_out < 1:
        raise InputError(
            f"{key}: it serves both {cooling} and {heat}, so its efficiencies could lose either; "
            "set cold_duty = true if they lose cold, or false if they lose heat"
        )
    # Heat that nobody wants is a cooling load's still, also behind a chiller.
    served = heat or _cooling_load(storage, network, ["converter", "chiller", "heat_pump"])
    cold = bool(served and not heat)
    why = f"as it serves {served}" if served else "as it serves no cooling load"
    notes.assume(f"{key}: cold_duty = {str(cold).lower()}, {why}")
    return storage.changed({"cold_duty": cold})


def _heat_user(storage: Storage, network: Network) -> str | None:
    buses = _reached(storage.bus_out, _links(network, ["converter"]))
    users = [load.key for load in network.loads if load.sign < 0 and load.bus in buses]
    for unit in network.units:
        draws = {port.variable for port in unit.ports if port.sign < 0 and port.bus in buses}
        buys = unit.table == "sink" and unit.price and unit.price.mean > 0
        if "drive" in draws or (draws and (unit.table == "heat_pump" or buys)):
            users.append(unit.key)
    return next(iter(users), None)


def _cooling_load(storage: Storage, network: Network, through: list[str]) -> str | None:
    buses = _reached(storage.bus_in, [(end, start) for start, end in _links(network, through)])
    return next((load.key for load in network.loads if load.sign > 0 and load.bus in buses), None)


def _links(network: Network, tables: list[str]) -> list[tuple[str, str]]:
    """From which bus to which heat can pass, through storages and units of these tables."""
    links = [(storage.bus_in, storage.bus_out) for storage in network.storages]
    for unit in network.units:
        if unit.table in tables:
            takes = [p.bus for p in unit.ports if p.sign < 0 and p.variable != "drive"]
            links += [(bus, port.bus) for bus in takes for port in unit.ports if port.sign > 0]
    return links


def _reached(bus: str, links: Iterable[tuple[str, str]]) -> set[str]:
    found = {bus}
    while more := {end for start, end in links if start in found} - found:
        found |= more
    return found
