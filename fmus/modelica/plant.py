"""A scenario's stores with their schedule, as the template of the model Plant needs them."""

from collections.abc import Mapping
from typing import NamedTuple

from ..tables import Replay
from .syntax import identifier, literal, start

TAKEN = ("schedule", "row", "step", "ThermoFMU", "Modelica", "Plant", "Blocks")


class Instance(NamedTuple):
    name: str
    title: str  # as the scenario has it
    model: str
    modifiers: dict[str, str]


class Plant(NamedTuple):
    instances: list[Instance]
    step: float  # s
    columns: list[str]  # the inputs that the schedule gives
    rows: list[tuple[float, ...]]


def plant_of(replays: Mapping[str, Replay], step: float) -> Plant:
    instances, taken, columns = [], set(TAKEN), {}
    for title, replay in replays.items():
        name, model = identifier(title), replay.model
        while name in taken:
            name += "_"
        taken.add(name)
        usual = model.as_written.variables
        changed = [
            v for v in model.declared("parameter").values() if v.starts != usual[v.name].starts
        ]
        modifiers = {v.name: start(v) for v in changed} | {"sample_period": literal(step)}
        for variable in model.declared("input").values():
            modifiers[variable.name] = start(variable)
            if variable.name in replay.inputs:
                columns[f"{name}.{variable.name}"] = replay.inputs[variable.name]
                modifiers[variable.name] = f"schedule(row, {len(columns)})"
        instances.append(Instance(name, title, model.identifier, modifiers))
    return Plant(instances, step, list(columns), list(zip(*columns.values(), strict=True)))
