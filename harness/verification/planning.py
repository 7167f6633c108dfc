"""The check that the planning form predicts a model's steps."""

import math
from typing import Any

from components import NO_LIMIT, LumpedStorage, Slave
from components.variables import AMBIENT

from ..basics.clock import HOUR
from ..network.planned_model import (
    has_a_planning_form,
    obstacles,
    plain_balance,
    planned_model,
    takes_heat_requests,
)
from .cases import Case
from .physics import ROUNDING, heat_requests
from .stepping import Gap, NotApplicableError, RefusedError, kwh, started, stepped


def planning(model: type[Slave], case: Case) -> Gap:
    """From the level that the model has before each step. The share is of one hour."""
    if obstacle := next(obstacles(model), None):
        if has_a_planning_form(model):
            return Gap(math.inf, obstacle)
        raise NotApplicableError(obstacle)
    store, lumped = started(model, case.parameters), planned_model(model, case.parameters)
    if lumped.problem():
        raise RefusedError
    form, worst, before = plain_balance(lumped), Gap(), store.energy
    tolerance = 0.0 if model.is_planned_exactly else model.plan_tolerance
    is_asked = takes_heat_requests(model) and not lumped.power_limits()
    if is_asked and abs(before - form.energy) > (ROUNDING + tolerance) * form.capacity:
        return Gap(math.inf, f"it starts {kwh(before - form.energy)} off its planning form")
    for step in stepped(store, case.steps):
        asked = heat_requests(store, step) if is_asked else None
        is_planned = not (asked and all(asked) and lumped.one_way)
        levels = [before] if asked else [before, store.energy]
        if is_planned and all(0 <= level <= form.energy_ceiling for level in levels):
            _ask(form, store, asked)
            form.energy = before
            around = step.get("temp_env", model.variables.get("temp_env", AMBIENT).start)
            form.advance(step["dt"], lumped.loss_at_knee(around))
            worst = max(worst, _gap(store, form, step["dt"], tolerance))
        before = store.energy
    return worst


def _ask(form: LumpedStorage, store: Any, asked: tuple[float, float] | None) -> None:
    """Where a plan keeps to limits of its own, the form takes the flows that the model let pass."""
    form.q_in_set, form.q_out_set = asked or _flows(store)
    if not asked:
        form.energy_min, form.energy_max = 0.0, form.energy_ceiling
        form.q_in_max = form.q_out_max = NO_LIMIT


def _flows(store: Any) -> tuple[float, float]:
    """In W, in and out. A stream may take heat where it is meant to bring it."""
    return max(store.q_in, 0.0) - min(store.q_out, 0.0), max(store.q_out, 0.0) - min(
        store.q_in, 0.0
    )


def _gap(store: Any, form: LumpedStorage, seconds: float, tolerance: float) -> Gap:
    q_in, q_out = _flows(store)
    gaps = {
        "holds": store.energy - form.energy,
        "takes": (q_in - form.q_in) * seconds,
        "gives": (q_out - form.q_out) * seconds,
    }
    verb, gap = max(gaps.items(), key=lambda item: abs(item[1]) * (1 + (item[0] == "holds")))
    share = max(map(abs, gaps.values())) / form.capacity
    advice = "put that into its planning form, or state a `plan_tolerance`"
    if store.is_planned_exactly:
        advice = "put that into its planning form, or remove `is_planned_exactly`"
    text = f"it {verb} {kwh(gap)} {'more' if gap > 0 else 'less'} than a plan expects; {advice}"
    hours = seconds / HOUR
    return Gap(share / (ROUNDING + tolerance * max(hours, 1.0)), text, share / max(hours, 1.0))
