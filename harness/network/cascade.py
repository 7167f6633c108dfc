"""The heat cascade of a bus with temperatures: heat serves any lower level, and no higher one.

A bus that cools is the mirror image. There, what takes heat off is a supplier, of cold.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fmus.errors import InputError

from .parts import Network
from .signal import ONE, Signal
from .span import COLD, LIMIT_KEYS, WARM, Span


class Stream(NamedTuple):
    """`factor` times a flow goes onto a bus (`sign` 1) or off it (-1). A load is its factor."""

    name: str
    key: str
    flow: Literal["unit", "q_in", "q_out", "load"]
    number: int  # of the unit, storage or load
    sign: int
    factor: Signal
    span: Span | None
    port: int | None = None  # of a unit, its number among the network's

    @property
    def is_stored(self) -> bool:
        """Whether it is a storage's, or that of the pipe in its place."""
        return self.key.startswith("storage.")

    @property
    def span_key(self) -> str:
        """That of a load or a unit, which gives its bus levels."""
        if self.flow == "load":
            return f"{self.key}.temp_supply"
        return f"{self.key}.{LIMIT_KEYS[self.sign]}"


@dataclass(frozen=True)
class Cascade:
    bus: str
    uphill: int
    streams: list[Stream]

    @property
    def suppliers(self) -> list[Stream]:
        return [stream for stream in self.streams if stream.sign == self.uphill]

    @property
    def users(self) -> list[Stream]:
        return [stream for stream in self.streams if stream.sign != self.uphill]

    @property
    def word(self) -> str:
        """For what lies uphill of a temperature."""
        return "above" if self.uphill == WARM else "below"

    def limits(self) -> list[tuple[Stream, Signal]]:
        """How far each supplier reaches that does not reach everywhere, in degC."""
        return [(each, each.span.far_end(self.uphill)) for each in self.suppliers if each.span]

    def share(self, stream: Stream, level: Signal) -> Signal:
        """Of a stream, beyond a level. With no temperatures it reaches any, or takes any."""
        if stream.span:
            return stream.span.beyond(level, self.uphill)
        return Signal(1.0 if stream.sign == self.uphill else 0.0)

    def furthest(self, temperature: Signal) -> float:
        """Its highest value in the run, or its lowest on a bus that cools."""
        return self.uphill * float(np.max(self.uphill * temperature.truth))


def cascades_of(network: Network) -> list[Cascade]:
    """For each bus on which a load or a unit names a temperature."""
    found = []
    for bus in sorted(network.buses):
        streams = streams_on(bus, network)
        asking = {
            -stream.sign if stream.flow == "load" else stream.sign: stream
            for stream in streams
            if stream.span and not stream.is_stored
        }
        if len(asking) > 1:
            raise InputError(
                f"{asking[WARM].span_key} is for a bus that heats and {asking[COLD].span_key} for "
                f"one that cools, but both are on {bus!r}; give each its own bus, or remove one"
            )
        found += [Cascade(bus, uphill, streams) for uphill in asking]
    return found


def streams_on(bus: str, network: Network) -> list[Stream]:
    """In the order of their keys."""
    units = network.units
    streams = [
        Stream(load.name, load.key, "load", number, load.sign, load.power, load.span)
        for number, load in enumerate(network.loads)
        if load.bus == bus
    ]
    streams += [
        Stream(units[i].name, units[i].key, "unit", i, port.sign, port.share, port.span, place)
        for place, (i, port) in enumerate(network.ports)
        if port.bus == bus
    ]
    for number, storage in enumerate(network.storages):
        name, key = storage.name, f"storage.{storage.name}"
        if storage.bus_in == bus:
            streams.append(Stream(name, key, "q_in", number, -1, ONE, storage.span))
        if storage.bus_out == bus:
            streams.append(Stream(name, key, "q_out", number, 1, ONE, storage.span))
    return sorted(streams, key=lambda stream: stream.key)
