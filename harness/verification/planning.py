"""The check that the planning form predicts a model's steps."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from components import NO_LIMIT, LumpedStorage, Slave
from components.variables import AMBIENT
from fmus.own.source import is_ours

from ..basics.clock import HOUR
from ..network.planned_model import (
    ROUNDING,
    has_a_planning_form,
    obstacles,
    obstacles_to_sizing,
    plain_balance,
    planned_model,
    takes_heat_requests,
)
from .cases import Case
from .physics import heat_requests
from .stepping import Gap, NotApplicableError, RefusedError, course, kwh, started

Flows = tuple[float, float]  # W, in and out


def planning(model: type[Slave], case: Case) -> Gap:
    """From the level that the model has before each step. The share is of one hour."""
    if obstacle := next(obstacles(model), None):
        if has_a_planning_form(model):
            return Gap(math.inf, obstacle)
        raise NotApplicableError(obstacle)
    own = [base for base in model.__mro__ if issubclass(base, Slave) and not is_ours(base)]
    if any(vars(base).get("size_parameter") for base in own) and (
        obstacle := next(obstacles_to_sizing(model, {}), None)
    ):
        return Gap(math.inf, f"it cannot be sized: {obstacle}")
    store, lumped = started(model, case.parameters), planned_model(model, case.parameters)
    if problem := lumped.problem():
        raise RefusedError(f"its planning form refuses its parameters: {problem}")
    form, gaps = plain_balance(lumped), []
    tolerance = 0.0 if model.is_planned_exactly else model.plan_tolerance
    is_asked = takes_heat_requests(model)
    if is_asked and abs(store.energy - form.energy) > (ROUNDING + tolerance) * form.capacity:
        return Gap(math.inf, f"it starts {kwh(store.energy - form.energy)} off its planning form")
    for step in case.steps:
        before, dt = store.energy, step["dt"]
        around = step.get("temp_env", model.variables.get("temp_env", AMBIENT).start)
        predict = partial(_predicted, form, before, dt, lumped.loss_at_knee(around))
        asked = heat_requests(store, step) if is_asked else None
        if asked:
            asked = _as_a_plan_asks(lumped, before, asked, predict)
            step = step | _requests(model, asked)
        course(store, [step])
        if not math.isfinite(store.energy):
            return Gap(math.inf, f"energy is {store.energy}")
        levels = [before] if asked else [before, store.energy]
        if all(0 <= level <= form.energy_ceiling for level in levels):
            if not asked:  # the plant keeps the limits, so the form takes the flows as they were
                form.energy_min, form.energy_max = 0.0, form.energy_ceiling
                form.q_in_max = form.q_out_max = NO_LIMIT
            predict(asked or _flows(store))
            gaps.append(_gap(store, form, dt, tolerance))
    if not gaps:
        raise RefusedError("its level is never between 0 and energy_ceiling")
    return max(gaps)


def _predicted(form: LumpedStorage, level: float, dt: float, loss: float, flows: Flows) -> float:
    """The level in J after a step of the form."""
    form.energy, form.q_in_set, form.q_out_set = level, *flows
    form.advance(dt, loss)
    return form.energy


def _as_a_plan_asks(
    lumped: LumpedStorage, level: float, asked: Flows, predict: Callable[[Flows], float]
) -> Flows:
    """One way at a time if it must, and within its `power_limits` all through the step."""
    (q_in, q_out), limits = asked, lumped.power_limits()
    if q_in and (lumped.one_way or limits):
        q_out = 0.0
    for energy in (level, predict((q_in, q_out)), predict((0.0, 0.0))) if limits else ():
        ice, warm = max(lumped.energy_knee - energy, 0.0), max(energy - lumped.energy_knee, 0.0)
        for limit in limits:
            most = max(limit.constant + limit.per_ice * ice + limit.per_warm * warm, 0.0)
            if limit.charges:
                q_in = min(q_in, most / lumped.gain_in())
            else:
                q_out = min(q_out, most * lumped.gain_out())
    return q_in, q_out


def _requests(model: type[Slave], asked: Flows) -> dict[str, float]:
    if "q_in_set" in model.declared("input"):
        return {"q_in_set": asked[0], "q_out_set": asked[1]}
    return {"q_set": asked[0] - asked[1]}


def _flows(store: Any) -> Flows:
    """A stream may take heat where it is meant to bring it."""
    q_in, q_out = store.q_in, store.q_out
    return max(q_in, 0.0) - min(q_out, 0.0), max(q_out, 0.0) - min(q_in, 0.0)


def _gap(store: Any, form: LumpedStorage, seconds: float, tolerance: float) -> Gap:
    q_in, q_out = _flows(store)
    gaps = {
        "holds": store.energy - form.energy,
        "takes": (q_in - form.q_in) * seconds,
        "gives": (q_out - form.q_out) * seconds,
    }
    verb, gap = max(gaps.items(), key=lambda item: abs(item[1]) * (1 + (item[0] == "holds")))
    share = max(map(abs, gaps.values())) / form.capacity
    hours = max(seconds / HOUR, 1.0)
    advice = (
        f"put that into its planning form, or give it a `plan_tolerance` above {share / hours:.2g}"
    )
    if store.is_planned_exactly:
        advice = "put that into its planning form, or remove `is_planned_exactly`"
    if form.ua and "temp_env" not in store.variables:
        advice = "plans take its surroundings at 10 degC, as it declares no `temp_env`"
    text = f"it {verb} {kwh(gap)} {'more' if gap > 0 else 'less'} than a plan expects; {advice}"
    return Gap(share / (ROUNDING + tolerance * hours), text, share / hours)
