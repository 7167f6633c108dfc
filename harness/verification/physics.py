"""The checks on a model's class. Each takes one case, and gives the worst gap in it."""

import math
from functools import partial
from itertools import pairwise
from typing import Any

from components import WATT, LumpedStorage, Slave

from ..network.planned_model import ROUNDING
from .cases import Case, Step
from .stepping import (
    Gap,
    NotApplicableError,
    course,
    ended,
    heat_scale,
    in_parts,
    inputs_of,
    kwh,
    outputs_of,
    size_of,
    started,
    stepped,
    stored_name,
)

PARTS = (1, 4, 16, 64, 256)
UNSETTLED = 0.01  # of the capacity, between the two finest of those


def balance(model: type[Slave], case: Case) -> Gap:
    """What it holds changes by what flowed: by the flows of each step, and by their totals."""
    if not (name := stored_name(model)):
        raise NotApplicableError("give it an output `energy`, the heat that it holds in J")
    store, worst, flowed = started(model, case.parameters), Gap(), 0.0
    start = getattr(store, name)

    def kept(q_in: float, q_out: float, q_loss: float) -> float:
        return float(store.gain_in() * q_in - q_out / store.gain_out() - q_loss)

    for step in stepped(store, case.steps):
        flowed += kept(store.q_in, store.q_out, store.q_loss) * step["dt"]
        for booked in (flowed, kept(store.e_in, store.e_out, store.e_loss)):
            gap = getattr(store, name) - start - booked
            share = _or_infinite(abs(gap) / heat_scale(store))
            what = "come from nowhere" if gap > 0 else "vanish"
            text = f"{kwh(gap)} {what}: `{name}` does not change by the flows that are booked"
            worst = max(worst, Gap(share / ROUNDING, text, share))
        worst = max(worst, _carried(store, step["dt"]))
    if worst.severity <= 1 and not (store.e_in or store.e_out):
        return worst._replace(doubt="no heat flows in or out; `book` it, or write `trial_inputs`")
    return worst


def _carried(store: Any, dt: float) -> Gap:
    """Where only circuits bring heat, it is what their fluids have lost on the way."""
    inputs = store.declared("input").values()
    if not store.circuits or any(
        v.unit.name == WATT.name and getattr(store, v.name) for v in inputs
    ):
        return Gap()
    value = partial(getattr, store)
    carried = sum(
        max(value(c.flow), 0.0) * value(c.heat_capacity) * (value(c.inlet) - value(c.outlet))
        for c in store.circuits
    )
    gap = (carried - (store.q_in - store.q_out)) * dt
    share = _or_infinite(abs(gap) / heat_scale(store))
    text = f"its flows and their temperatures carry {kwh(gap)} more or less than it books"
    return Gap(share / ROUNDING, text, share)


def step_size(model: type[Slave], case: Case) -> Gap:
    """It may hang on the step, but must settle as that shrinks. The share is of a whole step."""
    names, ends = [stored_name(model) or "e_in", "e_in", "e_out", "e_loss"], []
    for parts in PARTS:
        store = ended(model, case.parameters, in_parts(case, parts))
        ends.append([getattr(store, name) for name in names])

    def apart(one: list[float], other: list[float]) -> float:
        gaps = [_or_infinite(abs(a - b)) for a, b in zip(one, other, strict=True)]
        return max(gaps) / heat_scale(store)

    moves = [apart(*pair) for pair in pairwise(ends)]
    fine, is_growing = moves[-1], all(then > 3 * first for first, then in pairwise(moves))
    text = (
        f"the result does not settle, and moves by {100 * fine:.2g} % of the capacity from "
        f"{PARTS[-2]} to {PARTS[-1]} parts of a step; look for an amount that lacks a factor dt"
    )
    return Gap(fine / (ROUNDING if is_growing else UNSETTLED), text, apart(ends[0], ends[-1]))


def state(model: type[Slave], case: Case) -> Gap:
    """From a state that is saved after the steps, they are taken again: always to the same end."""
    store = ended(model, case.parameters, case.steps)
    saved = model._fmu_state_to_bytes(store._get_fmu_state())
    expected = repr(course(store, case.steps))  # so that NaN equals itself
    hidden = sorted(vars(store).keys() - model.variables.keys() - vars(Slave()).keys())
    advice = f"declare {' and '.join(hidden) or 'all that it keeps'} with internal(...)"
    for how, twin in (("after a rollback", store), ("in a new instance", model())):
        twin._set_fmu_state(model._fmu_state_from_bytes(saved))
        try:
            is_the_same = repr(course(twin, case.steps)) == expected
        except AttributeError:
            is_the_same = False
        if not is_the_same:
            return Gap(math.inf, f"{how}, a saved state does not go on as before; {advice}")
    return Gap()


def bounds(model: type[Slave], case: Case) -> Gap:
    """Each output is a number within its declared range, and no more flows than was asked for."""
    store = started(model, case.parameters)
    for step in stepped(store, case.steps):
        limits = _limits(store, step)
        for name, value in outputs_of(store).items():
            variable = model.variables[name.partition("[")[0]]
            low, high = limits.get(name, (variable.low, variable.high))
            if not (isinstance(value, int | float) and math.isfinite(value)):
                return Gap(math.inf, f"{name} is {value}")
            slack = ROUNDING * size_of(store, name, value, step["dt"])
            if not low - slack <= value <= high + slack:
                side, limit = ("below", low) if value < low else ("above", high)
                text = f"{name} is {variable.quantity(value)}, {side} {variable.quantity(limit)}"
                return Gap(math.inf, text)
    return Gap()


def _limits(store: Any, step: Step) -> dict[str, tuple[float, float]]:
    """Those of a store that is asked for heat flows, beyond what it declares."""
    if not (asked := heat_requests(store, step)):
        return {}
    most_in, most_out = asked
    limits = {"q_in": (0.0, most_in), "q_out": (0.0, most_out)}
    if isinstance(store, LumpedStorage):
        is_open = float(store.in_service)
        limits["energy"] = 0.0, store.energy_ceiling or math.inf
        if capacity := getattr(store, "capacity", 0.0):  # or `measure` has not been called
            limits["soc"] = (min(store.energy / capacity, 1.0),) * 2
        limits["q_in"] = 0.0, min(most_in, store.q_in_max) * is_open
        limits["q_out"] = 0.0, min(most_out, store.q_out_max) * is_open
    return limits


def heat_requests(store: Any, step: Step) -> tuple[float, float] | None:
    """In W, in and out. None unless all its flows are asked for by the names that plans use."""
    inputs = inputs_of(store, step)
    others = [n for n, v in store.declared("input").items() if v.request and step.get(n)]
    if set(others) - {"q_in_set", "q_out_set"}:
        return None
    if inputs.keys() >= {"q_in_set", "q_out_set"}:
        return max(inputs["q_in_set"], 0.0), max(inputs["q_out_set"], 0.0)
    return (max(inputs["q_set"], 0.0), max(-inputs["q_set"], 0.0)) if "q_set" in inputs else None


def _or_infinite(value: float) -> float:
    return math.inf if math.isnan(value) else value
