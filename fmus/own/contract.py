"""What any model must keep to, so that its class and all its FMUs mean the same."""

from collections.abc import Iterator
from typing import Any

from components import Circuit, Slave
from components.continuous import MOST_INPUTS, Sampled
from components.slave import BaseSlave
from components.variables import Variable

from ..errors import InputError
from .source import is_ours, own_errors

# A native FMU has its own life cycle, and would pass over these.
LIFE_CYCLE = ["setup_experiment", "enter_initialization_mode", "exit_initialization_mode"]
LIFE_CYCLE += ["do_step", "terminate", "get_real", "set_real", "problem", "require"]
TAKEN = {"time", "vars", "resources", "visible", "logger", "instance_name", "log_queue"}


class BrokenContractError(InputError):
    pass


def check_contract(model: type[Slave]) -> None:
    with own_errors():
        complaint = None if is_ours(model) else next(_complaints(model), None)
    if complaint:
        raise BrokenContractError(f"{model.identifier}: {complaint}")


def _complaints(model: type[Slave]) -> Iterator[str]:
    for name in LIFE_CYCLE:
        if getattr(model, name) is not getattr(BaseSlave, name):
            yield f"it replaces `{name}`; write `check`, `initialise` and `step(dt)` instead"
    for name in ("initialise", "step"):
        if getattr(model, name) is getattr(BaseSlave, name):
            yield f"it has no method `{name}`; write one"
    if not model.identifier.isascii():
        yield "FMI allows only ASCII letters in its name; rename it"
    if len(model.declared("input")) > MOST_INPUTS:
        yield f"it has more inputs than the limit of {MOST_INPUTS}; make some of them parameters"
    for variable in model._all.values():
        yield from _of_a_variable(model, variable)
    if not all(isinstance(each, Circuit) for each in model.circuits):
        yield "its `circuits` must be a tuple; write circuits = (Circuit(...),)"
    for circuit in model.circuits:
        for name in (circuit.flow, circuit.inlet, circuit.outlet, circuit.heat_capacity):
            if name not in model.variables:
                yield f"its circuit {circuit.name!r} names {name!r}; declare that variable"
    yield from _at_its_defaults(model)


def _of_a_variable(model: type[Slave], variable: Variable) -> Iterator[str]:
    name = variable.name
    bases: list[Any] = [
        base for base in (*model.__mro__, Sampled) if base.__module__.startswith("components")
    ]
    declared = [base._all[name] for base in bases if name in getattr(base, "_all", ())]
    is_hidden = any(each.exchange for each in declared) and not variable.exchange
    is_a_member = not declared and any(hasattr(base, name) for base in bases)
    if name in TAKEN or is_hidden or is_a_member or name.startswith("_") or not name.isascii():
        yield f"no variable can be called `{name}`; rename it"
    if variable.kind is int and variable.high - variable.low <= 1:
        yield f"`{name}` could only be a whole number; write {variable.start}.0 as its default"
    if variable.carried_by and variable.carried_by not in model.declared("input"):
        yield f"`{name}` is carried by {variable.carried_by!r}; declare that as an input"
    if state := variable.derivative_of:
        if state not in model._all or model._all[state].causality not in ("output", "internal"):
            yield f"`{name}` is the derivative of {state!r}; declare that as an output or internal"
        if model._all[state].size:
            yield f"`{name}` is the derivative of an array; declare each state by itself"


def _at_its_defaults(model: type[Slave]) -> Iterator[str]:
    store = model()
    for name, variable in model.variables.items():
        if getattr(store, name) != (list(variable.starts) if variable.size else variable.start):
            yield f"its `__init__` sets `{name}`, which a native FMU would not; use `initialise`"
    if problem := store.problem():
        yield f"its defaults are refused: {problem}"
    store.initialise()
