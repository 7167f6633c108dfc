"""The warnings that follow from what was booked."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..basics.notes import Notes
from ..books.books import Books
from ..books.ledger import NOTICEABLE, Ledger
from ..network.effort import limit_of
from ..network.parts import KWH
from .bands import booked_cascades
from .scale import number

NEEDS_A_MARGIN = "is not planned exactly, and a shortfall would be dear; to keep a margin,"
END_LEVEL_SLACK = 0.01  # of the capacity
RESERVE_SLACK = 1e-3  # of the capacity
FAR_OFF = 0.2  # of a predicted cost
MUCH_LESS = 0.5  # of what a step asked for
WORTH_A_WARNING = 0.02  # of all that was asked for


def warn(books: Books, storages: dict[str, Any], notes: Notes) -> None:
    """`storages` is that part of the summary."""
    ledger, baseline, timeline = books.ledger, books.baseline, books.ledger.network.timeline
    for sensor in ledger.network.sensors:
        notes.guess(
            f"{sensor.key}: without storage it is taken as "
            f"{ledger.temperatures[sensor.key][0]:.4g} degC throughout, as at the start"
        )
    if ledger.left_plan:
        name, step = ledger.left_plan
        why = f"leaves its plan at {timeline.at(step)}; from there on," if step else NEEDS_A_MARGIN
        notes.guess(f"storage.{name} {why} the plan is followed in closed loop")
    meters = dict(_both_ways(baseline)) | dict(_both_ways(ledger))
    refusals = [] if books.by_controller else _refusals(ledger)
    for text in [
        *_unmet(ledger, baseline),
        *_temperatures(ledger),
        *_levels(ledger, storages),
        *_reserves(ledger),
        *ledger.breaches(),
        *refusals,
        *_below_the_bound(ledger),
        *_typical_days(books),
        *meters.values(),
    ]:
        notes.warn(text)
    limit, advice = limit_of(ledger.network.control)
    if baseline is not ledger and baseline.quality.timed_out:
        notes.warn(
            f"the dispatch without storage reached {limit}, so the saving may be too high; {advice}"
        )
    if late := ledger.quality.timed_out:
        notes.warn(
            f"{len(late)} of {ledger.quality.plans} plans reached {limit}, "
            f"the first at {timeline.at(min(late))}: each is the best found "
            f"so far or, failing one, leaves the storages at rest; {advice}"
        )


def _temperatures(ledger: Ledger) -> Iterator[str]:
    network = ledger.network
    for cascade in booked_cascades(ledger).values():
        yield from cascade.pinches()
    for unit, flow in zip(network.units, ledger.booked.units, strict=True):
        if (grid := network.datasheets.get(f"{unit.key}.cop")) and grid.cop.live:
            yield from grid.where_left(ledger.view, network.timeline, flow > NOTICEABLE)


def _reserves(ledger: Ledger) -> Iterator[str]:
    timeline = ledger.network.timeline
    for each in ledger.stores:
        if not (
            each.storage.has_reserve and (capacity := each.storage.lumped_model().capacity / KWH)
        ):
            continue
        soc = each.outputs["energy"] / KWH / capacity
        least, most = each.storage.reserve(ledger.view)
        for key, beyond in (("below soc_min", least - soc), ("above soc_max", soc - most)):
            if len(steps := np.flatnonzero(beyond > RESERVE_SLACK)):
                yield (
                    f"storage.{each.storage.name} is {key} after {len(steps)} steps, the first at "
                    f"{timeline.at(int(steps[0]))}, by up to {number(beyond.max() * capacity)} kWh"
                )


def _refusals(ledger: Ledger) -> Iterator[str]:
    """For each store that is unlike its planner, and moves much less than the plans ask of it."""
    booked = ledger.booked
    for each, moved in zip(ledger.stores, booked.q_in + booked.q_out, strict=True):
        asked = each.wanted
        steps = np.flatnonzero(moved < MUCH_LESS * asked - NOTICEABLE)
        refused = booked.total((asked - moved)[steps])
        if not each.storage.is_exact and refused > WORTH_A_WARNING * booked.total(asked):
            yield (
                f"storage.{each.storage.name} moves less than half of what is asked in "
                f"{len(steps)} steps, the first at {ledger.network.timeline.at(int(steps[0]))}, "
                f"and so refuses {number(refused)} kWh; check its limits and its temperatures"
            )


def _below_the_bound(ledger: Ledger) -> Iterator[str]:
    bound, cost = ledger.quality.bound, sum(ledger.costs().values())
    network = ledger.network
    causes = [
        f"storage.{s.name} is unlike its planning form" for s in network.storages if not s.is_exact
    ]
    causes += [f"{block.__name__} bills less than its rows cost" for block in network.blocks]
    is_below = bound is not None and cost < bound - 1e-3 * abs(bound) - 1e-6
    if bound is not None and is_below and causes and ledger.done == network.timeline.count:
        below = number(bound - cost, 2)
        yield f"the operating cost is {below} below lp_bound: {', or '.join(causes)}"


def _typical_days(books: Books) -> Iterator[str]:
    network, sizes = books.ledger.network, books.sizes
    if sizes and sizes.days and sizes.predicted_cost and not books.by_controller:
        cost = sum(books.ledger.costs().values()) + network.outlay().cost
        if cost > sizes.predicted_cost + FAR_OFF * abs(sizes.predicted_cost):
            yield (
                f"the typical days predicted a cost of {number(sizes.predicted_cost, 2)}, and the "
                f"run cost {number(cost, 2)}, so the sizes may be far from the best; take more "
                "days, or remove [typical_days]"
            )


def _unmet(ledger: Ledger, baseline: Ledger) -> Iterator[str]:
    network, timeline, booked = ledger.network, ledger.network.timeline, ledger.booked
    reasons = {bus: cascade.why_unmet() for bus, cascade in booked_cascades(ledger).items()}
    for rows, what in (
        (booked.unmet, "of demand are unmet"),
        (booked.surplus, "could not be taken off (unmet)"),
    ):
        for bus, row in zip(network.buses, rows, strict=True):
            if len(steps := np.flatnonzero(row > NOTICEABLE)):
                yield (
                    f"bus {bus!r}: {number(booked.total(row))} kWh {what}, in {len(steps)} steps "
                    f"from {timeline.at(int(steps[0]))} to {timeline.at(int(steps[-1]))}, "
                    f"at most {number(row.max())} kW{reasons.get(bus, '')}"
                )
    for key, row in ledger.below_min_power().items():
        if len(steps := np.flatnonzero(row > NOTICEABLE)):
            yield (
                f"{key}.min_power is missed by {number(booked.total(row))} kWh, in {len(steps)} "
                f"steps from {timeline.at(int(steps[0]))} to {timeline.at(int(steps[-1]))}; "
                "that counts as unmet"
            )
    if not ledger.serves_as(baseline):
        yield (
            f"without storage {number(baseline.unmet())} kWh would be unmet or left over, and "
            f"with it {number(ledger.unmet())} kWh, so the two costs are not for the same service"
        )


def _levels(ledger: Ledger, storages: dict[str, Any]) -> Iterator[str]:
    for storage in ledger.network.storages:
        figures = storages[storage.name]
        if (target := storage.target(figures["energy_start_kwh"])) is None:
            continue
        if ledger.done:
            target = storage.within_reserve(target, figures["capacity_kwh"], ledger.view)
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
    booked = ledger.booked
    units = list(zip(ledger.network.units, booked.units, strict=True))
    sources = [(u, flow) for u, flow in units if u.table == "source"]
    sinks = [(u, flow) for u, flow in units if u.table == "sink" and not u.meter]
    for (source, bought), (sink, sold) in itertools.product(sources, sinks):
        assert source.price and sink.price
        # What costs nothing is the plant's own, as a PV roof is.
        if source.ports[0].bus == sink.ports[0].bus and np.any(source.price.truth):
            gains = booked.of(sink.price) > booked.of(source.price)
            resold = np.where(gains, np.minimum(bought, sold), 0.0)
            if len(steps := np.flatnonzero(resold > NOTICEABLE)):
                text = (
                    f"{source.key} buys and {sink.key} sells at once in {len(steps)} steps, the "
                    f"first at {ledger.network.timeline.at(int(steps[0]))}; if they share a meter, "
                    f'set {sink.key}.meter = "{source.key.removeprefix("source.")}"'
                )
                yield sink.key, text
