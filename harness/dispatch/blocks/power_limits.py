"""The limits of a storage's ports that depend on its level, as those of a coil in ice.

    stored or drawn <= constant + per_ice ice + per_warm warm,  at the step's mean level

In sizing the constants grow with the capacity. Where a limit can fall below zero, it either holds
or its port is shut.
"""

import math

from ..solver.binaries import Pair
from .storage_balance import StorageBalance


def limit_powers(store: StorageBalance, capacity: int | None = None) -> None:
    """`capacity` is its column, if that is being chosen."""
    program, form, count = store.program, store.form, store.frame.count
    ends, limits = [store.before, store.before + 1], form.power_limits()
    for charges, port, flow, stored in (
        (True, "q_in", store.q_in, form.gain_in),
        (False, "q_out", store.q_out, 1 / form.gain_out),
    ):
        name, own = f"{store.name}.{port}", [each for each in limits if each.charges == charges]
        waived = None
        if any(limit.shuts for limit in own):
            waived = program.in_each_step(f"{name}_limit_waived")
            program.pairs.append(Pair(f"{name}_open", flow, waived, pays=False))
        for number, limit in enumerate(own):
            constant = limit.constant if capacity is None else 0.0
            rows = program.rows(f"{name}_limit_{number}", count, -math.inf, constant)
            program.enter(rows, flow, stored)
            program.enter(rows, store.warm[ends], -limit.per_warm / 2)
            if form.knee:
                program.enter(rows, store.ice[ends], -limit.per_ice / 2)
            if waived is not None:
                program.enter(rows, waived, -1.0)
            if capacity is not None:
                program.enter(rows, capacity, -limit.constant / form.capacity)
