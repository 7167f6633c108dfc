"""Exporting models as .fmu files."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from components import MODELS, Slave

from .archive import Files, write_whole, zipped
from .description import Experiment
from .documentation import documentation
from .errors import InputError, suggest
from .modelica import package_files
from .models import ModelOrName, find_model, with_distinct_names
from .native import native_fmu
from .native.compiler import chosen_targets
from .own.source import own_errors
from .python import python_fmu
from .units import parameter_value


def build(
    out: str | Path,
    *,
    defaults: Mapping[str, object] | None = None,
    native: bool = False,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    models: Iterable[ModelOrName] = MODELS,
    interface: str = "cs",
    modelica: bool = False,
) -> list[Path]:
    """Export `models` into the folder `out`: ours by name, "sand.py:SandBed", or a class.

    `defaults` maps "Model.parameter" to a start value: a number in SI, or a text with a unit.
    `fmi` and `platforms` are for native FMUs, which are built for this machine unless told.
    They may have the `interface` "me", for Model Exchange, instead of co-simulation.
    With `modelica` it writes the package ThermoFMU, and no FMUs unless they are `native`.
    """
    check_options(native, fmi, platforms, interface)
    named = with_distinct_names(dict.fromkeys(map(_found, models)))
    for name, uses in Counter(model.identifier for model in named).items():
        if uses > 1:
            raise InputError(f"{name} is given with two sets of defaults; build each by itself")
    chosen = _with_defaults(MODELS | {m.identifier: m for m in named}, defaults or {})
    wanted, built = [chosen[model.identifier] for model in named], dict[Path, bytes]()
    if modelica:
        built = {Path(out, name): text for name, text in package_files(wanted).items()}
    for each in wanted if native or not modelica else ():
        model, name = each.for_exchange() if interface == "me" else each, each.identifier
        stem = name + "_me" * model.exchange
        built[Path(out, f"{stem}.fmu")] = zipped(fmu_files(model, native, fmi, platforms, stem))
    for path, content in built.items():
        write_whole(path, content)
    return list(built)


def check_options(native: bool, fmi: int, platforms: Sequence[str], interface: str = "cs") -> None:
    if fmi not in (2, 3):
        raise InputError(f"--fmi {fmi} is not a version that can be built; choose 2 or 3")
    if interface not in ("cs", "me"):
        raise InputError(f"--interface {interface} is not known; choose cs or me")
    if native:
        chosen_targets(platforms)
    elif fmi != 2 or platforms or interface != "cs":
        raise InputError(
            "--fmi 3, --platforms and --interface me are for native FMUs; add --native"
        )


def fmu_files(
    model: type[Slave],
    native: bool,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    identifier: str = "",
    experiment: Experiment | None = None,
) -> Files:
    identifier, experiment = identifier or model.identifier, experiment or Experiment()
    files = (
        native_fmu(model, fmi, platforms, identifier, experiment) if native else python_fmu(model)
    )
    with own_errors():
        return files | documentation(model, fmi, identifier)


def _found(given: ModelOrName) -> type[Slave]:
    try:
        return find_model(given, Path.cwd())
    except InputError as error:
        raise InputError(f"--model: {error}") from None


def _with_defaults(
    known: Mapping[str, type[Slave]], defaults: Mapping[str, object]
) -> dict[str, type[Slave]]:
    starts: dict[str, dict[str, Any]] = {name: {} for name in known}
    for key, given in defaults.items():
        name, _, parameter = key.partition(".")
        try:
            if name not in known:
                raise InputError(f"there is no model {name!r}; {suggest(name, known)}")
            parameters = known[name].declared("parameter")
            parameter, _, place = parameter.rstrip("]").partition("[")
            if parameter not in parameters:
                hint = suggest(parameter, parameters)
                raise InputError(f"{name} has no parameter {parameter!r}; {hint}")
            variable = parameters[parameter]
            value = parameter_value(variable, given, display=False)
            if place:
                if place not in map(str, range(1, variable.size + 1)):
                    raise InputError(f"{parameter} has no element {place}; it has {variable.size}")
                before, at = starts[name].get(parameter, variable.starts), int(place) - 1
                value = (*before[:at], value[at], *before[at + 1 :])
        except InputError as error:
            raise InputError(f"--set {key}: {error}") from None
        starts[name][parameter] = value
    models = {name: model.with_defaults(starts[name]) for name, model in known.items()}
    for name, model in models.items():
        if problem := model().problem():
            raise InputError(f"--set {name}: {problem}")
    return models
