"""Finds a model: ours or a registered one by its name, in a file or a module, or as a class."""

import re
from collections.abc import Iterable
from functools import lru_cache
from importlib.metadata import entry_points
from itertools import chain, count
from pathlib import Path

from components import MODELS, Slave

from .archive import Files
from .errors import InputError, suggest
from .own.contract import check_contract
from .own.gathering import completed, file_of, installed_root, read_source
from .own.passed import source_of_class
from .own.source import ModelSource, checked_kind, is_ours, source_of_model

GROUP = "thermofmu.models"
FORMS = 'name your own like "sand.py:SandBed" or "package.module:Class"'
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
        source = _named(given, folder) if isinstance(given, str) else source_of_class(given)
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
        taken = {name.casefold() for name in names.values()}
        tried = chain([model.identifier], (f"{model.identifier}_{number}" for number in count(2)))
        names.setdefault(model.as_written, next(n for n in tried if n.casefold() not in taken))
    return [model.named(names[model.as_written]) for model in models]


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
        files = {f"{module}.py": read_source(path)}
        return completed(ModelSource(files, module, name), path.parent)
    if not MODULE.fullmatch(place):
        raise InputError(f"{place!r} is neither a .py file nor a module; {FORMS}")
    if place.partition(".")[0] == "components":
        return ModelSource({"named.py": f"from {place} import {name}".encode()}, "named", name)
    root = folder if folder and file_of(place, folder) else installed_root(place)
    if not (root and (file := file_of(place, root))):
        raise InputError(f"there is no module {place!r}; install it, or name its .py file")
    return completed(ModelSource({file: read_source(root / file)}, place, name), root)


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
