"""The warnings that follow from what was booked."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..dispatch.plan import Quality
from ..loop.ledger import NOTICEABLE, Ledger
from .tables import number

END_LEVEL_SLACK = 0.01  # of the capacity


def warn(
    ledger: Ledger, baseline: Ledger, storages: dict[str, Any], quality: Quality | None
) -> None:
    network = ledger.network
    meters = dict(_both_ways(baseline)) | dict(_both_ways(ledger))
    for text in [*_unmet(ledger, baseline), *_levels(ledger, storages), *meters.values()]:
        network.notes.warn(text)
    if quality and quality.timed_out:
        network.notes.warn(
            f"{len(quality.timed_out)} of {quality.plans} plans reached the solver's time limit, "
            f"the first at {network.timeline.at(min(quality.timed_out))}: each is the best found "
            "so far or, failing one, leaves the storages at rest; raise control.time_limit"
        )


def _unmet(ledger: Ledger, baseline: Ledger) -> Iterator[str]:
    network, timeline = ledger.network, ledger.network.timeline
    for rows, what in (
        (ledger.unmet, "of demand are unmet"),
        (ledger.surplus, "could not be taken off (unmet)"),
    ):
        for bus, row in zip(network.buses, rows, strict=True):
            if len(steps := np.flatnonzero(row[: ledger.done] > NOTICEABLE)):
                yield (
                    f"bus {bus!r}: {number(ledger.total(row))} kWh {what}, in {len(steps)} steps "
                    f"from {timeline.at(int(steps[0]))} to {timeline.at(int(steps[-1]))}, "
                    f"at most {number(row.max())} kW"
                )
    if not ledger.serves_as(baseline):
        yield (
            f"without storage {number(baseline.unmet_kwh())} kWh would be unmet, so the two "
            "costs are not for the same service"
        )


def _levels(ledger: Ledger, storages: dict[str, Any]) -> Iterator[str]:
    for storage in ledger.network.storages:
        figures = storages[storage.name]
        if (target := storage.target(figures["energy_start_kwh"])) is None:
            continue
        miss = figures["energy_end_kwh"] - target
        if abs(miss) > END_LEVEL_SLACK * figures["capacity_kwh"] + 1e-6:
            yield (
                f"storage.{storage.name} ends with {number(abs(miss))} kWh "
                f"{'more' if miss > 0 else 'less'} than "
                f"{'it began with' if storage.soc_end is None else 'soc_end asks for'}; total_cost "
                "leaves that out, and level_cost counts as much of it as a plan could have avoided"
            )


def _both_ways(ledger: Ledger) -> Iterator[tuple[str, str]]:
    """For each sink that resells at a gain what is bought in the same step."""
    units = list(zip(ledger.network.units, ledger.units, strict=True))
    sources = [(u, flow) for u, flow in units if u.table == "source"]
    sinks = [(u, flow) for u, flow in units if u.table == "sink" and not u.meter]
    for (source, bought), (sink, sold) in itertools.product(sources, sinks):
        assert source.price and sink.price
        # What costs nothing is the plant's own, as a PV roof is.
        if source.ports[0].bus == sink.ports[0].bus and np.any(source.price.truth):
            resold = np.minimum(bought, sold) * (sink.price.truth > source.price.truth)
            if len(steps := np.flatnonzero(resold[: ledger.done] > NOTICEABLE)):
                text = (
                    f"{source.key} buys and {sink.key} sells at once in {len(steps)} steps, the "
                    f"first at {ledger.network.timeline.at(int(steps[0]))}; if they share a meter, "
                    f'set {sink.key}.meter = "{source.key.removeprefix("source.")}"'
                )
                yield sink.key, text
