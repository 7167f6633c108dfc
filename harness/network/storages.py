"""A scenario's [storage.X] with its parameters in SI, checked."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from components import LayeredStorage, Slave
from components.ice_coil import PlannedCoil
from components.variables import AMBIENT, KELVIN
from fmus.errors import InputError
from fmus.own.source import is_ours
from fmus.units import parameter_value

from ..basics.notes import Notes
from ..basics.timeline import Timeline, duration_text
from ..scenario import schema
from ..scenario.files import Files
from ..scenario.values import TEMPERATURE, Value, constant
from .investment import Sizing, Terms
from .parts import KWH, ForeignFmu, Storage
from .planned_model import (
    HEAT_REQUESTS,
    obstacles,
    obstacles_to_sizing,
    planned_model,
    planned_values,
    size_parameter_of,
    slave_of,
    takes_heat_requests,
)
from .signal import Signal, View
from .span import Span
from .volume import shape_of


def storage_of(
    name: str,
    spec: schema.Storage,
    signals: Callable[[Value | None, float], Signal],
    timeline: Timeline,
    terms: Terms,
    files: Files,
) -> Storage:
    key, model = f"storage.{name}", spec.model
    if not is_ours(model):
        _check_own_model(key, spec, terms.notes)
    given, declared = spec.model_extra or {}, schema.parameters_of(model)
    parameters = _parameters(key, model, {k: v for k, v in given.items() if k in declared})
    if "volume" in given and "volume" not in declared:
        shape = shape_of(key, given["volume"], parameters, terms.notes)
        parameters = _parameters(key, model, {k: given[k] for k in declared if k in given} | shape)
    foreign = None
    if spec.fmu:
        try:
            foreign = ForeignFmu(
                spec.fmu,
                files.read(spec.fmu),
                spec.variables,
                dict(spec.fmu_parameters),
                spec.fmu_rollback,
                float(spec.fmu_start_time or 0),
            )
        except InputError as error:
            raise InputError(f"{key}.fmu: {error}") from None
    storage = Storage(
        name,
        model,
        parameters,
        spec.bus or spec.bus_in or "",
        spec.bus or spec.bus_out or "",
        signals(spec.marginal_cost, 0.0),
        signals(spec.temp_env, KELVIN.to_display(model.variables.get("temp_env", AMBIENT).start)),
        _sizing(f"{key}.size", spec.size, model, parameters, terms) if spec.size else None,
        foreign,
        spec.soc_end,
        float(spec.fmu_step) if spec.fmu_step else None,
        soc_min=signals(spec.soc_min, 0.0) if spec.soc_min else None,
        soc_max=signals(spec.soc_max, 1.0) if spec.soc_max else None,
        span=_span(key, model, parameters, given),
    )
    _check_reserve(key, storage, timeline)
    lumped, sizing = storage.lumped_model(), storage.sizing
    low, high = (e / (lumped.capacity or 1.0) for e in (lumped.energy_min, lumped.energy_max))
    if isinstance(spec.soc_end, float) and high and not low - 1e-9 <= spec.soc_end <= high + 1e-9:
        raise InputError(
            f"{key}.soc_end: {spec.soc_end:g} is outside the storage's limits; "
            f"choose from {low:.6g} to {high:.6g}"
        )
    if sizing and sizing.chooses_capacity:
        if storage.changed({size_parameter_of(model): 1.0}).lumped_model().capacity == 0:
            raise InputError(
                f"{key}: with these parameters it holds no heat at any size; change them"
            )
        return storage
    if lumped.explicit_euler and lumped.loss_rate * timeline.step > 1:
        raise InputError(
            f"{key}.explicit_euler: in one step of {duration_text(timeline.step)} it would lose "
            "more than it holds; use a shorter step, or the exact balance"
        )
    return (
        storage.with_power(lumped.capacity / KWH / sizing.hours)
        if sizing and sizing.hours
        else storage
    )


def _check_own_model(key: str, spec: schema.Storage, notes: Notes) -> None:
    model = spec.model
    if obstacle := next(obstacles(model), None):
        raise InputError(f"{key}.model: {model.identifier}: {obstacle}")
    keys = spec.model_fields_set & type(spec).model_fields.keys()
    for name in sorted(keys & model.declared("parameter").keys()):
        raise InputError(
            f"{key}.{name}: this key has its own meaning in a scenario, and {model.identifier} "
            "has a parameter of that name; rename the parameter"
        )
    if not takes_heat_requests(model):
        return
    planners = schema.parameters_of(model).keys() - model.variables.keys()
    given = {} if spec.fmu else spec.model_extra or {}  # the plant sees to those of an FMU
    for name in sorted(planners & given.keys()):
        if name in (*schema.lumped_model_of(model).start_parameters, "eta_in", "eta_out"):
            raise InputError(f"{key}.{name}: {model.identifier} has no such parameter; give it one")
        notes.guess(f"{key}.{name} counts only in plans, as {model.identifier} does not have it")
    driven = {"temp_env"}.union(*HEAT_REQUESTS)
    for name, variable in model.declared("input").items():
        if name not in driven:
            value = variable.quantity(variable.start, display=True)
            notes.guess(f"{key}: no plan sets its input {name}, which stays at {value}")


def _span(
    key: str, model: type[Slave], parameters: dict[str, Any], given: dict[str, object]
) -> Span | None:
    """Its model's temp_h and temp_c or, if that has none, the scenario's."""
    declared, ends = schema.parameters_of(model), []
    for name in schema.SPAN_KEYS:
        if name in declared:
            ends.append(round(KELVIN.to_display(parameters.get(name, declared[name].start)), 9))
        elif name in given:
            try:
                ends.append(float(constant(TEMPERATURE, given[name])))
            except InputError as error:
                raise InputError(f"{key}.{name}: {error}") from None
    if not ends or (len(ends) == 1 and not given.keys() & set(schema.SPAN_KEYS) - declared.keys()):
        return None
    if len(ends) == 1 or ends[0] < ends[1]:
        raise InputError(f"{key}: give both temp_h and temp_c, and temp_h no lower than temp_c")
    return Span(Signal(ends[0]), Signal(ends[1]))


def _check_reserve(key: str, storage: Storage, timeline: Timeline) -> None:
    if not storage.has_reserve or any(s and s.live for s in (storage.soc_min, storage.soc_max)):
        return
    least, most, _ = np.broadcast_arrays(*storage.reserve(View(slice(None))), timeline.edges[1:])
    if (is_crossed := least > most).any():
        step = int(is_crossed.argmax())
        raise InputError(
            f"{key}.soc_min: at {timeline.at(step)} it is {least[step]:g}, above soc_max, "
            f"{most[step]:g}; correct one of them"
        )
    if isinstance(storage.soc_end, float) and not least[-1] <= storage.soc_end <= most[-1]:
        raise InputError(
            f"{key}.soc_end: {storage.soc_end:g} is outside soc_min and soc_max at the end; "
            "correct one of them"
        )
    lumped = storage.lumped_model()
    low, high = (e / (lumped.capacity or 1.0) for e in (lumped.energy_min, lumped.energy_max))
    if high and (least.max() > high + 1e-9 or most.min() < low - 1e-9):
        raise InputError(
            f"{key}: its soc_min or soc_max cannot be met within its own limits; keep them from "
            f"{low:.6g} to {high:.6g}"
        )


def tell_of_coil(storage: Storage, notes: Notes) -> None:
    """A coil's power rests on numbers that differ widely from one store to the next."""
    model, key = storage.lumped_model(), f"storage.{storage.name}"
    if not isinstance(model, PlannedCoil):
        return
    needed = ["temp_freeze", "temp_melt", *model.grows_with_size]
    if missing := [name for name in needed if name not in storage.parameters]:
        values = (f"{n} = {model.variables[n].quantity(getattr(model, n), True)}" for n in missing)
        notes.guess(f"{key}: its coil is taken to have {', '.join(values)}")
    if storage.sizing and storage.sizing.chooses_capacity:
        notes.guess(
            f"{key}: its conductances and m_flow_max are for {model.volume:g} m3, and grow with it"
        )


def _parameters(key: str, model: type[Slave], given: dict[str, object]) -> dict[str, Any]:
    declared, parameters = schema.parameters_of(model), {}
    for name, written in given.items():
        variable = declared[name]
        try:
            value = parameter_value(variable, written, display=True)
        except InputError as error:
            raise InputError(f"{key}.{name}: {error}") from None
        for each in value if variable.size else [value]:
            if not variable.low <= each <= variable.high:
                raise InputError(
                    f"{key}.{name}: {variable.quantity(each, display=True)} is not allowed: "
                    f"it must be {variable.allowed(display=True)}"
                )
        parameters[name] = value
    if issubclass(model, LayeredStorage):
        parameters |= _for_layers(key, {n: v.start for n, v in declared.items()}, parameters)
    if problem := (
        slave_of(model, parameters).problem()
        or slave_of(schema.lumped_model_of(model), planned_values(model, parameters)).problem()
    ):
        raise InputError(f"{key}: {_in_celsius(problem)}")
    return parameters


def _for_layers(key: str, defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """What follows for a layered tank and for its lumped model, which knows only two zones."""
    p = defaults | given
    hot, cold = p["temp_h"], p["temp_c"]
    found: dict[str, Any] = {}
    if hot > cold and (p["temp_supply_min"] > hot or p["temp_bottom_max"] < cold):
        raise InputError(
            f"{key}: temp_supply_min and temp_bottom_max must lie between temp_c and temp_h"
        )
    # Water above the discharge outlet stays hot, and that below the lower ports stays cold.
    top, bottom = p["discharge_out_height"], max(p["charge_out_height"], p["discharge_in_height"])
    if top <= bottom or p["charge_in_height"] == p["charge_out_height"]:
        raise InputError(
            f"{key}: no water could be charged and then discharged; put discharge_out_height above "
            "discharge_in_height and charge_out_height, and the two charge ports apart"
        )
    if top < 1:
        found["min_storage_level"] = max(p["min_storage_level"], 1 - top)
    if bottom > 0:
        found["max_storage_level"] = min(p["max_storage_level"], 1 - bottom)
    if "temp_start" in given and given.get("use_temp_start", True) and hot > cold:
        share = (sum(p["temp_start"]) / len(p["temp_start"]) - cold) / (hot - cold)
        found |= {"use_temp_start": True, "soc_start": min(max(share, 0.0), 1.0)}
    return found


def _in_celsius(message: str) -> str:
    def celsius(found: re.Match[str]) -> str:
        return f"{KELVIN.to_display(float(found[1])):.6g} degC"

    return re.sub(r"([\d.]+) K\b(?: \(0 degC\))?", celsius, message)


def _sizing(
    key: str,
    size: schema.Size,
    model: type[Slave],
    parameters: dict[str, float],
    terms: Terms,
) -> Sizing:
    if obstacle := next(obstacles_to_sizing(model, parameters), None):
        raise InputError(f"{key}: {model.identifier} cannot be sized: {obstacle}")
    size_parameter = size_parameter_of(model)
    sample = planned_model(model, parameters | {size_parameter: 1.0})
    volume = sample.dimensions().get("volume_m3", 0.0)
    sizing = replace(
        terms.sizing(key, size, volume * KWH / sample.capacity if sample.capacity else 0.0),
        hours=float(size.hours) if size.hours else None,
        chooses_capacity=size_parameter not in parameters,
        chooses_power=bool(size.power_cost or size.power_capex or size.hours),
    )
    if sizing.chooses_power and (given := {"q_in_max", "q_out_max"} & set(parameters)):
        raise InputError(
            f"{key}: `power_cost` or `hours` chooses the power, "
            f"but {min(given)} is given too; remove one"
        )
    if not sizing.chooses_capacity and (size.min_capacity or size.max_capacity):
        raise InputError(
            f"{key}: {size_parameter} fixes the capacity; "
            "remove it, or min_capacity and max_capacity"
        )
    priced = sizing.energy_cost or (sizing.hours and sizing.power_cost)
    if sizing.chooses_capacity and not priced and sizing.most == math.inf:
        raise InputError(
            f"{key}: nothing limits the capacity; "
            f"give energy_cost, max_capacity or {size_parameter}"
        )
    return sizing
