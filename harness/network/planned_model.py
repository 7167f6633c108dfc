"""The lumped model that plans take for a store, and what keeps a model from being planned."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from components import LayeredStorage, LumpedStorage, Slave
from components.ice_coil import IceCoilStorage
from components.variables import KELVIN, WATT

from ..scenario.schema import lumped_model_of

Model = TypeVar("Model", bound=Slave)

ROUNDING = 1e-9  # of the capacity: by so much a store may miss its form, and count as exact
HEAT_REQUESTS = ({"q_in_set", "q_out_set"}, {"q_set"})
SWEEP = "give the size, and compare sizes with `thermofmu sweep`"
WITH_MASS_FLOWS = (LayeredStorage, IceCoilStorage)  # which the plant knows how to drive


def slave_of(model: type[Model], parameters: Mapping[str, Any]) -> Model:
    """With those of the parameters that it has: a plant and its planner share one table."""
    settable = model.declared("parameter") | model.declared("input")
    return model(**{name: value for name, value in parameters.items() if name in settable})


def planned_values(model: type[Slave], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """For its lumped model: these, and what the model itself has under the same names."""
    values = dict(parameters)
    if model.planned_as:
        shared = [
            name for name in model.planned_as.declared("parameter") if name in model.variables
        ]
        worked_out = [name for name in shared if model.variables[name].causality != "parameter"]
        for variable in (model.variables[name] for name in shared):
            values.setdefault(variable.name, variable.starts if variable.size else variable.start)
        if worked_out:
            (store := slave_of(model, parameters)).initialise()
            values |= {name: getattr(store, name) for name in worked_out}
    return values


def planned_model(model: type[Slave], parameters: Mapping[str, Any]) -> LumpedStorage:
    """A new, initialised instance, with these parameters in SI."""
    lumped = slave_of(lumped_model_of(model), planned_values(model, parameters))
    lumped.initialise()
    return lumped


def plain_balance(model: LumpedStorage) -> LumpedStorage:
    """A store with the coefficients of this one as they are now, and with none of its code."""
    plain = LumpedStorage()
    for name in (*LumpedStorage.variables, "capacity"):
        setattr(plain, name, getattr(model, name))
    plain.cold_duty, plain.eta_in, plain.eta_out = False, model.gain_in(), model.gain_out()
    return plain


def takes_heat_requests(model: type[Slave]) -> bool:
    inputs = {name for name, v in model.declared("input").items() if v.unit.name == WATT.name}
    return any(names <= inputs for names in HEAT_REQUESTS)


def has_a_planning_form(model: type[Slave]) -> bool:
    lumped = lumped_model_of(model)
    return isinstance(lumped, type) and issubclass(lumped, LumpedStorage)


def obstacles(model: type[Slave]) -> Iterator[str]:
    """Why a scenario cannot have this model, and the fix. Only the first may be asked for."""
    if not has_a_planning_form(model):
        yield "it has no planning form; derive it from LumpedStorage, or add `planned_as = SocTank`"
    if not (takes_heat_requests(model) or issubclass(model, WITH_MASS_FLOWS)):
        yield "a plan cannot drive it; give it the inputs q_in_set and q_out_set, or q_set, in W"
    if "energy" not in model.declared("output"):
        yield "a plan cannot read its level; give it the output `energy`, in J and 0 when empty"
    around = model.variables.get("temp_env")
    if around and (around.causality != "input" or around.unit.name != KELVIN.name):
        yield "a scenario gives it `temp_env` in each step; declare that as `temp_env = TEMP_ENV`"
    if "capacity" not in lumped_model_of(model).variables:
        yield "it declares no `capacity`; add capacity = calculated(JOULE, ...), and set it"
    lumped = planned_model(model, {})
    if not 0 < lumped.capacity < math.inf:
        yield "its `capacity` is not above 0 at its defaults; set it in `initialise`"
    if not 0 <= lumped.energy_min < lumped.energy_max <= lumped.energy_ceiling:
        yield "its `initialise` must set energy_min < energy_max <= energy_ceiling"
    if min(lumped.ua, lumped.loss_rate) < 0:
        yield "its `ua` or its `loss_rate` is negative, so heat would flow uphill; correct it"


def size_parameter_of(model: type[Slave]) -> str:
    """Its own, or else that of its lumped model. Empty if neither has one."""
    owners = (model, lumped_model_of(model))
    return next(filter(None, (getattr(each, "size_parameter", "") for each in owners)), "")


def obstacles_to_sizing(model: type[Slave], parameters: Mapping[str, Any]) -> Iterator[str]:
    if (name := size_parameter_of(model)) in parameters:  # then only its cost is counted
        return
    if name not in model.declared("parameter"):
        has = f"{name!r} is none of its parameters" if name else "it has no `size_parameter`"
        yield f'{has}; name the one that sets its capacity, like size_parameter = "mass"'
    one, more = (planned_model(model, {**parameters, name: size}) for size in (1.0, 1e3))
    for heat in ("capacity", "energy_min", "energy_max", "energy_knee"):
        if not math.isclose(getattr(more, heat), 1e3 * getattr(one, heat), rel_tol=1e-6):
            yield f"its {heat} is not proportional to `{name}`; {SWEEP}"
    if (one.q_in_max, one.q_out_max) != (more.q_in_max, more.q_out_max):
        yield f"its q_in_max or q_out_max follows `{name}`; say so in `power_limits`, or {SWEEP}"
