"""Exporting models as .fmu files."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from components import MODELS, Slave
from components.variables import NO_LIMIT

from .archive import Files, write_whole, zipped
from .documentation import documentation
from .errors import InputError, suggest
from .native import native_fmu
from .python import python_fmu
from .units import parameter_value


def build(
    out: str | Path,
    *,
    defaults: Mapping[str, object] | None = None,
    native: bool = False,
    fmi: int = 2,
    platforms: Sequence[str] = (),
    models: Iterable[str] = MODELS,
) -> list[Path]:
    """Export `models` into the folder `out`.

    `defaults` maps "Model.parameter" to a start value: a number in SI, or a text with a unit.
    `fmi` and `platforms` are for native FMUs, which are built for this machine unless told.
    """
    if fmi not in (2, 3):
        raise InputError(f"--fmi {fmi} is not a version that can be built; choose 2 or 3")
    if not native and (fmi != 2 or platforms):
        raise InputError("--fmi 3 and --platforms are for native FMUs; add --native")
    chosen = _with_defaults(defaults or {})
    built = {
        Path(out, f"{name}.fmu"): zipped(fmu_files(chosen[name], native, fmi, platforms))
        for name in models
    }
    for path, content in built.items():
        write_whole(path, content)
    return list(built)


def fmu_files(
    model: type[Slave], native: bool, fmi: int = 2, platforms: Sequence[str] = ()
) -> Files:
    files = native_fmu(model, fmi, platforms) if native else python_fmu(model)
    return files | documentation(model, fmi)


def _with_defaults(defaults: Mapping[str, object]) -> dict[str, type[Slave]]:
    starts: dict[str, dict[str, float]] = {name: {} for name in MODELS}
    for key, given in defaults.items():
        name, _, parameter = key.partition(".")
        try:
            if name not in MODELS:
                raise InputError(f"there is no model {name!r}; {suggest(name, MODELS)}")
            parameters = MODELS[name].declared("parameter")
            if parameter not in parameters:
                hint = suggest(parameter, parameters)
                raise InputError(f"{name} has no parameter {parameter!r}; {hint}")
            value = parameter_value(parameters[parameter], given, display=False)
        except InputError as error:
            raise InputError(f"--set {key}: {error}") from None
        starts[name][parameter] = min(value, NO_LIMIT)
    models = {name: MODELS[name].with_defaults(starts[name]) for name in MODELS}
    for name, model in models.items():
        if problem := model().problem():
            raise InputError(f"--set {name}: {problem}")
    return models
