"""The source of a class that a caller passes, which must give this very class again."""

import inspect
import sys
from dataclasses import replace
from importlib.util import decode_source
from pathlib import Path
from types import FunctionType
from typing import Any

from components import Slave

from ..bundle import tops_of
from ..errors import InputError
from ..inspection import Inspection, codes_in
from .excerpt import excerpt
from .gathering import completed, file_of, installed_root, read_source
from .source import ModelSource, changed_defaults


def source_of_class(model: type[Slave]) -> ModelSource:
    written = model.as_written
    advice = f'put it into a file of its own, and name it like "sand.py:{written.__name__}"'
    scope = _module_scope(written)
    path = Path(scope.get("__file__") or "").absolute()
    if not (path.is_file() and path.suffix == ".py"):
        raise InputError(f"{model.identifier} has no source file, which an FMU needs; {advice}")
    try:
        source = _read(written, scope, path)
    except InputError as error:
        cause = f"{model.identifier} cannot be made from its file ({error})"
        raise InputError(f"{cause}; {advice}") from None
    if difference := _difference(written, source):
        raise InputError(
            f"{model.identifier} is no longer as in {path.name} ({difference} differs); import it "
            f"anew, or {advice}"
        )
    return replace(source, defaults=changed_defaults(model))


def _module_scope(model: type) -> dict[str, Any]:
    """That of its functions, as its module need not be in `sys.modules`."""
    for member in vars(model).values():
        if inspect.isfunction(member) and member.__module__ == model.__module__:
            return member.__globals__
    return vars(sys.modules[model.__module__]) if model.__module__ in sys.modules else {}


def _read(model: type, scope: dict[str, Any], path: Path) -> ModelSource:
    """A module of a package is taken whole, and of any other only what the class needs."""
    module, name, content = model.__module__, model.__name__, read_source(path)
    root = installed_root(module) if scope.get("__package__") else None
    if root and "." not in model.__qualname__:
        return completed(ModelSource({file_of(module, root) or "": content}, module, name), root)
    values = scope | Inspection(model, {module.partition(".")[0]}).scope
    if not (found := excerpt(decode_source(content), model, values)):
        raise InputError(f"it is not written out in {path.name}")
    (text, presets), stem = found, path.stem.replace(".", "_")
    return completed(ModelSource({f"{stem}.py": text.encode()}, stem, name, presets), path.parent)


def _difference(model: type, source: ModelSource) -> str | None:
    """The first thing in which a class is unlike that from its source."""
    tops = {model.__module__.partition(".")[0], *tops_of(source.files)}
    live, read = Inspection(model, tops), Inspection(source.run(), tops)
    ours, theirs = (each.constants | each.definitions for each in (live, read))
    for name in ours | theirs:
        if ours.get(name) != theirs.get(name):
            return name
    for function, other in zip(live.functions, read.functions, strict=True):
        is_another = function.__code__.co_firstlineno != other.__code__.co_firstlineno
        if is_another or _is_outdated(function):
            return function.__name__
    return None


def _is_outdated(function: FunctionType) -> bool:
    """Whether its file no longer compiles to its code."""
    path = Path(function.__code__.co_filename)
    if not path.is_file():
        return False
    on_disk = compile(read_source(path), str(path), "exec", dont_inherit=True)
    return function.__code__ not in codes_in(on_disk)
