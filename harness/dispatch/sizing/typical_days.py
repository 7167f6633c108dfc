"""The steps that sizing looks at: the whole period, or some days that stand for all."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from fmus.errors import InputError

from ...basics.arrays import Floats, Indices
from ...basics.clock import DAY, HOUR
from ...basics.timeline import Timeline
from ...network import Network
from ..blocks.periods import Periods


def periods_of(network: Network, own_days: Sequence[int] = ()) -> Periods:
    """Among days that are found, `own_days`, counted from the first, stand for themselves."""
    timeline, spec = network.timeline, network.typical_days
    steps = np.arange(timeline.count)
    if spec is None:
        return Periods.of(steps)
    if DAY % timeline.step:
        raise InputError("typical_days: a day is no whole number of steps; change time.step")
    days = np.split(steps, np.flatnonzero(np.diff(timeline.days)) + 1)
    if spec.days:
        chosen, weights, order = _listed(spec.days, days, timeline)
    else:
        stand_in = _clustered(network, days, spec.count or 1)
        stand_in[list(own_days)] = own_days
        chosen, order = np.unique(stand_in, return_inverse=True)
        lengths = np.array([len(day) for day in days])
        weights = np.bincount(order, weights=lengths) / lengths[chosen]
    runs = [days[day] for day in chosen]
    firsts = np.cumsum([0, *map(len, runs)])
    places = [  # days of 23 and 25 hours are stretched
        firsts[run] + np.arange(len(day)) * len(runs[run]) // len(day)
        for run, day in zip(order, days, strict=True)
    ]
    linked = not spec.days if spec.linked is None else spec.linked
    return Periods(runs, weights, order, np.concatenate(places), linked)


def _listed(
    listed: dict[object, float], days: list[Indices], timeline: Timeline
) -> tuple[Indices, Floats, Indices]:
    """Where an order is needed, the dates stand for consecutive stretches of the period."""
    known = {str(np.datetime64(int(timeline.days[day[0]]), "D")): i for i, day in enumerate(days)}
    weights: dict[int, float] = {}
    for written, weight in listed.items():
        try:
            text = date.fromisoformat(str(written)).isoformat()
        except ValueError:
            raise InputError(
                f'typical_days.days: there is no date {written}; write it like "2024-01-31"'
            ) from None
        if text not in known or len(days[known[text]]) * timeline.step < DAY - HOUR:
            first, *_, last = [*known, max(known)]
            raise InputError(
                f"typical_days.days: {text} is no whole day of the run; "
                f"choose from {first} to {last}"
            )
        weights[known[text]] = weight
    period = timeline.count * timeline.step / DAY
    if abs(sum(weights.values()) - period) > 1.01 * HOUR / DAY:
        raise InputError(
            f"typical_days.days: the weights add up to {sum(weights.values()):g} days and the run "
            f"has {period:g}; make them equal"
        )
    chosen = np.array(sorted(weights))
    counts = np.array([weights[day] for day in chosen])
    order = np.minimum(
        np.searchsorted(np.cumsum(counts), np.arange(len(days)) + 0.5), len(chosen) - 1
    )
    return chosen, counts, order


def _clustered(network: Network, days: list[Indices], count: int) -> Indices:
    """For each day, the real day that stands for it. Each bus's peak day stands for itself."""
    if count > len(days):
        raise InputError(f"typical_days.count: the run has only {len(days)} days; lower it")
    stand_in = np.arange(len(days))
    if count == len(days):
        return stand_in
    timeline = network.timeline
    per_day = DAY // timeline.step
    whole = [i for i, day in enumerate(days) if abs(len(day) - per_day) * timeline.step <= HOUR]
    loads = [np.abs(load.truth) for load in network.net_loads.values() if load.varies]
    peaks = list(dict.fromkeys(int(np.argmax([load[day].max() for day in days])) for load in loads))
    rest = [i for i in whole if i not in peaks]
    clusters = min(max(count - (len(days) - len(rest)), 1), len(rest))
    series = [values for values in network.series if np.ptp(values) > 0]
    if network.has_weekends and np.ptp(weekends := timeline.weekends.astype(float)):
        series.append(weekends)
    if not series:  # all days are alike
        stand_in[rest] = rest[:1]
        return stand_in
    if clusters == len(rest):
        return stand_in
    # Days of 23 and 25 hours are stretched to the usual length.
    picks = np.concatenate([days[i][np.arange(per_day) * len(days[i]) // per_day] for i in rest])
    stand_in[rest] = np.array(rest)[_medoids(np.array(series)[:, picks], len(rest), clusters)]
    return stand_in


def _medoids(series: Floats, days: int, clusters: int) -> Indices:
    """For each day, the most central one of its cluster, by Ward's method on the scaled series."""
    from scipy.cluster.hierarchy import cut_tree, ward
    from scipy.spatial.distance import pdist, squareform

    low, width = series.min(axis=1, keepdims=True), np.ptp(series, axis=1, keepdims=True)
    scaled = (series - low) / np.where(width > 0, width, 1.0)
    distances = pdist(np.hstack([*scaled.reshape(len(series), days, -1)]))
    cluster_of, between = cut_tree(ward(distances), clusters).ravel(), squareform(distances)
    medoids = np.zeros(days, dtype=int)
    for cluster in np.unique(cluster_of):
        members = np.flatnonzero(cluster_of == cluster)
        medoids[members] = members[between[np.ix_(members, members)].sum(axis=0).argmin()]
    return medoids
