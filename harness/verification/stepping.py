"""Steps a model's class through a case, and says how large its heat is."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from components import JOULE, WATT, Slave

from ..network.parts import KWH
from .cases import Case, Step

Outputs = dict[str, float]


class Gap(NamedTuple):
    """How far a model is from what a check expects, and that in words. Above 1 it fails."""

    severity: float = 0.0
    text: str = ""
    share: float = 0.0  # of the capacity, or of an output's size
    doubt: str = ""  # why this case shows little, if so


class NotApplicableError(Exception):
    """A check cannot be made on this model. The message says what it would take."""


class RefusedError(Exception):
    """A case cannot be tried, as when the model's own `check` does not take its parameters."""


def started(model: type[Slave], parameters: Mapping[str, Any]) -> Any:
    store = model(**parameters)
    if problem := store.problem():
        raise RefusedError(problem)
    store.exit_initialization_mode()
    return store


def inputs_of(model: type[Slave], step: Step) -> dict[str, float]:
    return {name: step.get(name, v.start) for name, v in model.declared("input").items()}


def stepped(store: Any, steps: Iterable[Step]) -> Iterator[Step]:
    """Gives each step once it is done."""
    at_rest = inputs_of(store, {})
    for step in steps:
        for name, start in at_rest.items():
            setattr(store, name, step.get(name, start))
        store.do_step(store.time, step["dt"])
        yield step


def outputs_of(store: Any) -> Outputs:
    return {
        name: getattr(store, variable.name)
        if index is None
        else getattr(store, variable.name)[index]
        for name, variable, index in store.scalars()
        if variable.causality == "output"
    }


def course(store: Any, steps: Iterable[Step]) -> list[Outputs]:
    return [outputs_of(store) for _ in stepped(store, steps)]


def ended(model: type[Slave], parameters: Mapping[str, Any], steps: Iterable[Step]) -> Any:
    """A store that has taken these steps."""
    store = started(model, parameters)
    for _ in stepped(store, steps):
        pass
    return store


def in_parts(case: Case, parts: int) -> list[Step]:
    return [step | {"dt": step["dt"] / parts} for step in case.steps for _ in range(parts)]


def stored_name(model: type[Slave]) -> str | None:
    """Of the output that is the heat it holds: `energy`, or else its only one in J."""
    outputs = model.declared("output")
    heats = [n for n, v in outputs.items() if v.unit.name == JOULE.name and not v.total_of]
    return "energy" if "energy" in heats else heats[0] if len(heats) == 1 else None


def heat_scale(store: Any) -> float:
    """In J: its capacity, or all that it holds and has moved if that is more."""
    held = abs(getattr(store, stored_name(store) or "e_in"))
    moved = abs(store.e_in) + abs(store.e_out) + abs(store.e_loss)
    return float(max(getattr(store, "capacity", 0.0), held, moved, 1.0))


def size_of(store: Any, name: str, value: float, dt: float) -> float:
    """Against which an error in this value of an output counts, in its own unit."""
    unit = store.variables[name.partition("[")[0]].unit
    sizes = {JOULE.name: heat_scale(store), WATT.name: heat_scale(store) / dt}
    return sizes.get(unit.name) or max(abs(value), unit.nominal)


def kwh(joules: float) -> str:
    return f"{abs(joules) / KWH:.3g} kWh"
