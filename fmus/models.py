"""Finds a model: ours or a registered one by its name, in a file or a module, or as a class."""

import inspect
import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from importlib.metadata import entry_points
from importlib.util import decode_source
from pathlib import Path

from components import MODELS, Slave

from .archive import Files
from .bundle import NEVER_THE_USERS, PREFIX, tops_of
from .errors import InputError, suggest
from .inspection import Inspection, codes_in, digests_of
from .own.contract import check_contract
from .own.excerpt import excerpt
from .own.gathering import file_of, gathered, installed_root, read_source
from .own.source import ModelSource, changed_defaults, checked_kind, is_ours, source_of_model

GROUP = "thermofmu.models"
FORMS = 'name your own like "sand.py:SandBed" or "package.module:Class"'
IN_A_FILE = 'put it into a file of its own, and name it like "sand.py:{}"'
MODULE = re.compile(r"\w+(\.\w+)*")

ModelOrName = str | type[Slave]


def find_model(given: ModelOrName, folder: Path | None, kept: Files | None = None) -> type[Slave]:
    """A file is looked for from the `folder`.

    The source of a user's model is read once, into `kept`. Whoever gets that needs no folder.
    """
    given = MODELS.get(given, given) if isinstance(given, str) else checked_kind(given)
    if isinstance(given, type) and (is_ours(given) or source_of_model(given)):
        return given
    kept, entry = {} if kept is None else kept, entry_of(given)
    if entry not in kept:
        source = _named(given, folder) if isinstance(given, str) else _of_a_class(given)
        kept[entry] = source.packed()
    return model_from(kept[entry])


def entry_of(given: ModelOrName) -> str:
    """Under which its source is kept, beside the user's other files."""
    return f"model {given}" if isinstance(given, str) else f"class {id(given)}"


@lru_cache(maxsize=64)
def model_from(packed: bytes) -> type[Slave]:
    check_contract(model := ModelSource.unpacked(packed).made())
    return model


def with_distinct_names(models: Iterable[type[Slave]]) -> list[type[Slave]]:
    """Of two classes with one name, the later is called NAME_2. Ours keep their names."""
    models = list(models)
    names = {model.as_written: model.identifier for model in models if is_ours(model)}
    for model in models:
        name, number = model.identifier, 1
        while model.as_written not in names and name.casefold() in map(
            str.casefold, names.values()
        ):
            name = f"{model.identifier}_{(number := number + 1)}"
        names.setdefault(model.as_written, name)
    return [m if m.identifier == (name := names[m.as_written]) else m.named(name) for m in models]


def _named(text: str, folder: Path | None) -> ModelSource:
    place, _, name = (part.strip() for part in text.rpartition(":"))
    if not (place and name.isidentifier()):
        return _registered(text)
    if place.lower().endswith(".py"):
        if folder is None:
            raise InputError(f"{place}: no such file; paths are relative to the scenario file")
        path = folder / Path(place.replace("\\", "/")).expanduser()
        if not path.is_file():
            beside = sorted(each.name for each in path.parent.glob("*.py"))[:30]
            hint = suggest(path.name, beside) if beside else "check the path"
            raise InputError(f"{path}: no such file; {hint}")
        module = path.stem.replace(".", "_")
        return _completed(
            ModelSource({f"{module}.py": read_source(path)}, module, name), path.parent
        )
    if not MODULE.fullmatch(place):
        raise InputError(f"{place!r} is neither a .py file nor a module; {FORMS}")
    if place.partition(".")[0] == "components":
        return ModelSource({"named.py": f"from {place} import {name}".encode()}, "named", name)
    root = folder if folder and file_of(place, folder) else installed_root(place)
    if not (root and (file := file_of(place, root))):
        raise InputError(f"there is no module {place!r}; install it, or name its .py file")
    return _completed(ModelSource({file: read_source(root / file)}, place, name), root)


def _registered(name: str) -> ModelSource:
    entries = entry_points(group=GROUP)
    targets = sorted({f"{each.module}:{each.attr or ''}" for each in entries if each.name == name})
    if not targets and (name.endswith(".py") or ":" in name):
        raise InputError(f"{name!r} names no class; {FORMS}")
    if not targets:
        hint = suggest(name, [*MODELS, *sorted(entries.names)])
        raise InputError(f"there is no model {name!r}; {hint}")
    if len(targets) > 1:
        raise InputError(f"{name!r} is registered twice; name either {' or '.join(targets)}")
    return _named(targets[0], None)


def _completed(source: ModelSource, beside: Path) -> ModelSource:
    """With what it imports from beside it, and with the packages of its base classes."""
    first, elsewhere = source.files, dict[str, Path]()
    while True:
        source = replace(source, files=gathered(first, beside, elsewhere))
        model = source.run()
        bases = [*model.__mro__, *(model.planned_as or model).__mro__]
        modules = {base.__module__ for base in bases if not base.__module__.startswith(PREFIX)}
        roots = {
            top: root
            for module in sorted(modules)
            if (top := module.partition(".")[0]) not in {*NEVER_THE_USERS, *elsewhere}
            if (root := installed_root(module))
        }
        if not roots:
            return replace(source, digests=digests_of(model, tops_of(source.files)))
        elsewhere |= roots


def _of_a_class(model: type[Slave]) -> ModelSource:
    """Its source is read from its file, and must give this very class again."""
    written, advice = model.as_written, IN_A_FILE.format(model.identifier)
    functions = [each for each in vars(written).values() if inspect.isfunction(each)]
    scope = vars(module) if (module := sys.modules.get(written.__module__)) else {}
    scope = next((f.__globals__ for f in functions if f.__module__ == written.__module__), scope)
    path = Path(scope.get("__file__") or "").absolute()
    if not (path.is_file() and path.suffix == ".py"):
        raise InputError(f"{model.identifier} has no source file, which an FMU needs; {advice}")
    content, own_top = read_source(path), written.__module__.partition(".")[0]
    root = installed_root(written.__module__) if scope.get("__package__") else None
    if root and "." not in written.__qualname__:
        file = file_of(written.__module__, root) or ""
        source = ModelSource({file: content}, written.__module__, written.__name__)
    else:
        values = scope | Inspection(written, {own_top}).scope
        found = excerpt(decode_source(content), written, values)
        if found is None:
            raise InputError(f"{model.identifier} is not written out in {path.name}; {advice}")
        root, stem = path.parent, path.stem.replace(".", "_")
        source = ModelSource({f"{stem}.py": found[0].encode()}, stem, written.__name__, found[1])
    try:
        source = _completed(source, root)
    except InputError as error:
        raise InputError(
            f"{model.identifier} cannot be made from its file ({error}); {advice}"
        ) from None
    if difference := _difference(written, source, {own_top, *tops_of(source.files)}):
        raise InputError(
            f"{model.identifier} is no longer as in {path.name} ({difference} differs); import it "
            f"anew, or {advice}"
        )
    return replace(source, defaults=changed_defaults(model))


def _difference(model: type, source: ModelSource, tops: set[str]) -> str | None:
    """The first thing in which a class is unlike that from its source."""
    live, read = Inspection(model, tops), Inspection(source.run(), tops)
    ours, theirs = (each.constants | each.definitions for each in (live, read))
    for name in ours | theirs:
        if ours.get(name) != theirs.get(name):
            return name
    for function, other in zip(live.functions, read.functions, strict=True):
        code, path = function.__code__, Path(function.__code__.co_filename)
        if path.is_file():
            on_disk = compile(read_source(path), str(path), "exec", dont_inherit=True)
            if (
                code not in codes_in(on_disk)
                or code.co_firstlineno != other.__code__.co_firstlineno
            ):
                return function.__name__
    return None
