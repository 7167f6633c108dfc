"""A caller who owns the clock: the bare classes are its plant, and it works out its own bill."""

import json

import pandas as pd
from support import KWH, ZERO, Bare

from harness import Dispatcher


def drive(scenario, overrides, result, restore_every=None, forecasts=None):
    """The kW of each unit in each step. Of a run's `result` it takes times and sizes."""
    network, dispatcher, rows = result.network, Dispatcher(scenario, overrides), []
    stores = {s.name: Bare(s.model, **s.parameters) for s in network.storages}
    for step, time in enumerate(result.timeseries.index):
        if restore_every and step % restore_every == 0:
            dispatcher = Dispatcher(scenario, overrides, json.loads(json.dumps(dispatcher.state())))
        levels = {name: store.energy / KWH for name, store in stores.items()}
        decision = dispatcher.step(time, levels, forecasts)
        for storage in network.storages:
            q_in, q_out = decision.storages[storage.name]
            around = {"temp_env": ZERO + storage.temp_env.truth}
            stores[storage.name].step(
                network.timeline.step, q_in_set=1e3 * q_in, q_out_set=1e3 * q_out, **around
            )
        rows.append(decision.units)
    return pd.DataFrame(rows, result.timeseries.index)


def bill_of(flows, result):
    bill = 0.0
    for unit in result.network.units:
        kw = flows[unit.name]
        if unit.price:
            bill += unit.pays * (kw * unit.price.truth).sum() * result.summary["step_hours"]
        bill += sum(charge.cost(kw.to_numpy()) for charge in unit.charges)
        if unit.commitment:
            on = kw > 1e-6
            bill += unit.commitment.start_cost * (on & ~on.shift(fill_value=unit.on_at_start)).sum()
    return bill
