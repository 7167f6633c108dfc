"""What a saving rests on, beyond the files: what the plans knew, and what was paid for."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...network import Network
from ..scale import Scale

OUTLOOKS = {
    "none": "nothing",
    "perfect": "the run's own series",
    "last year": "last year's series",
    "sizing": "the series that chose the sizes",
}


def premises(summary: Mapping[str, Any], network: Network, scale: Scale) -> Iterator[str]:
    control = network.control
    forecast = "their forecast columns, where there are any" if network.has_forecasts else ""
    if summary["strategy"] == "mpc":
        if control.forecast == "persistence":
            forecast = "a forecast column, or else the day before"
        if control.forecast == "learned":
            forecast = "a forecast column, or else the last week"
        known = f"from {forecast}" if forecast else "exactly"
        seen = summary["horizon_hours"]
        if network.has_published:
            known += ", but those that are published only as far as they are"
        yield (
            f"Each plan knows the series of the next {seen:g} h {known}, "
            f"and expects {OUTLOOKS[summary['outlook']]} beyond that."
        )
    elif summary["strategy"] == "perfect":
        known = f"from {forecast}" if forecast else "exactly, as no operator does"
        yield f"The plan knows all series from start to end {known}."
        if summary["plans"] > 1:
            yield "A store leaves that plan, and from there on it is followed in closed loop."
    for storage in network.storages:
        held = scale.energy(summary["storages"][storage.name]["capacity_kwh"])
        model = "your own FMU" if storage.foreign else storage.model.__name__
        paid = "Its own cost is counted, so the saving is what is left after paying for it."
        if not storage.outlay().cost:
            paid = "What it costs to build is not counted, and must be paid from the saving."
        yield f"Storage {storage.name} ({model}) holds {held}. {paid}"
