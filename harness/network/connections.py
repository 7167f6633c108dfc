"""Finds buses that nothing can serve, which are mostly misspelt names."""

import difflib
from collections.abc import Iterable

from fmus.errors import InputError, suggest

from ..basics.notes import Notes
from .parts import Network, Unit


def check_connections(network: Network, notes: Notes) -> None:
    if not network.units:
        first = next((load.bus for load in network.loads), None)
        where = f"nothing can serve the bus {first!r}" if first else "there is nothing to dispatch"
        raise InputError(f'{where}; add a source, like [source.grid] with bus = "..." and a price')
    for sink in network.units:
        if sink.meter:
            _check_meter(sink, sink.meter.removeprefix("source."), network)
    # Which buses can be given heat (+1), and which can be rid of it (-1).
    served = {(port.bus, port.sign) for unit in network.units for port in unit.ports}
    for storage in network.storages:
        if storage.bus_in != storage.bus_out:
            served |= {(storage.bus_out, 1), (storage.bus_in, -1)}
    loaded = {(load.bus, load.sign) for load in network.loads}
    for load in network.loads:
        if (load.bus, -load.sign) not in served | loaded:
            needed = "source, converter or heat pump" if load.sign < 0 else "chiller or sink"
            raise InputError(
                f"{load.key}: nothing can serve the bus {load.bus!r}; "
                f"{_instead(load.bus, network.buses)}connect a {needed} to it"
            )

    # A storage makes no heat, but its surroundings can be a heat pump's source or a unit's sink.
    stored = {
        (s.bus_in, sign) for s in network.storages for sign in (1, -1) if s.bus_in == s.bus_out
    }
    for unit in network.units:
        for port in unit.ports:
            if (port.bus, -port.sign) in served | loaded | stored:
                continue
            hint = _instead(port.bus, network.buses)
            if port.sign < 0 and len(unit.ports) > 1:
                raise InputError(
                    f"{unit.key}: nothing can serve the bus {port.bus!r} that it draws from; "
                    f"{hint}connect a source to it"
                )
            lacking = "takes from" if port.sign > 0 else "feeds"
            notes.warn(
                f"{unit.key} can never run, as nothing {lacking} the bus {port.bus!r}; "
                f"{hint}connect a {'sink or demand' if port.sign > 0 else 'source'} to it"
            )
    connected = {bus for bus, _ in loaded} | {
        port.bus for unit in network.units for port in unit.ports
    }
    for storage in network.storages:
        for bus in sorted({storage.bus_in, storage.bus_out} - connected):
            if sum(bus in (other.bus_in, other.bus_out) for other in network.storages) == 1:
                notes.warn(
                    f"storage.{storage.name} is alone on the bus {bus!r}; "
                    f"{_instead(bus, network.buses)}connect something to it"
                )


def _check_meter(sink: Unit, name: str, network: Network) -> None:
    bus = sink.ports[0].bus
    sources = [u for u in network.units if u.table == "source" and u.ports[0].bus == bus]
    if name not in (names := [unit.key.removeprefix("source.") for unit in sources]):
        hint = suggest(name, names) if names else "add one, or remove the key"
        raise InputError(
            f"{sink.key}.meter: there is no source {name!r} on the bus {bus!r}; {hint}"
        )
    for unit in (sources[names.index(name)], sink):
        if unit.ramps:
            raise InputError(
                f"{unit.key}: ramp_up and ramp_down do not work on a flow that shares a meter; "
                f"remove them, or {sink.key}.meter"
            )


def _instead(bus: str, buses: Iterable[str]) -> str:
    near = difflib.get_close_matches(bus, [other for other in buses if other != bus], n=1)
    return f"did you mean {near[0]!r}? If not, " if near else ""
