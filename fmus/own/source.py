"""A user's model as a value, from which any process can make the class again.

The planner, the FMUs and the workers of a sweep all take their class from it. So none of them can
see an edit that the others have missed.
"""

import ast
import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

from components import Slave
from components.slave import BaseSlave

from ..archive import Files, digest
from ..bundle import Bundle, blame, tops_of, unprefixed
from ..errors import InputError, suggest
from ..inspection import check_constants

_IMPORTING = threading.RLock()
_SOURCES: "WeakKeyDictionary[type, ModelSource]" = WeakKeyDictionary()


@dataclass(frozen=True)
class ModelSource:
    """The class `name` in the `module`, which is among the `files`."""

    files: Files
    module: str
    name: str
    presets: dict[str, Any] = field(default_factory=dict)  # constants that the module starts with
    defaults: dict[str, Any] = field(default_factory=dict)  # start values unlike the written ones
    digests: dict[str, int] = field(default_factory=dict)  # of its constants

    def packed(self) -> bytes:
        files = {path: content.decode("latin-1") for path, content in self.files.items()}
        literals = {"presets": repr(self.presets), "defaults": repr(self.defaults)}
        return json.dumps(vars(self) | {"files": files} | literals, sort_keys=True).encode()

    @classmethod
    def unpacked(cls, packed: bytes) -> "ModelSource":
        fields = json.loads(packed)
        files = {path: text.encode("latin-1") for path, text in fields["files"].items()}
        literals = {key: ast.literal_eval(fields[key]) for key in ("presets", "defaults")}
        return cls(**fields | {"files": files} | literals)

    @property
    def key(self) -> str:
        return digest({"source": self.packed()})[:16]

    def run(self) -> type[Slave]:
        """Run the files, and give the class as it is written there."""
        with _IMPORTING, own_errors():
            module = Bundle(self.key, self.files, {}).load(self.module, self.presets)
        model, file = getattr(module, self.name, None), unprefixed(module.__name__)
        if model is None:
            models = [n for n, v in vars(module).items() if _is_a_model(v) and not is_ours(v)]
            hint = suggest(self.name, models) if models else "it has no model at all"
            raise InputError(f"the module {file} has no class {self.name!r}; {hint}")
        return checked_kind(model)

    def made(self) -> type[Slave]:
        """The class, which then knows its source."""
        model = self.run()
        try:
            check_constants(model, tops_of(self.files), self.digests)
        except ValueError as error:
            raise InputError(str(error)) from None
        if not is_ours(model):
            _SOURCES[model.as_written] = self
        return model.with_defaults(self.defaults) if self.defaults else model


def source_of_model(model: type[BaseSlave]) -> ModelSource | None:
    """With the start values that it has now; None unless it was made from a `ModelSource`."""
    source = _SOURCES.get(model.as_written)
    return source and replace(source, defaults=changed_defaults(model))


def changed_defaults(model: type[BaseSlave]) -> dict[str, Any]:
    written = model.as_written.variables
    return {
        name: variable.profile or variable.start
        for name, variable in model.variables.items()
        if name in written and variable.starts != written[name].starts
    }


def model_key(model: type[Slave]) -> str:
    """Changes with all that sets this model apart from the code of thermofmu."""
    source = source_of_model(model)
    about = (model.identifier, model.exchange, source and source.key, changed_defaults(model))
    return digest({"model": repr(about).encode()})[:16]


def is_ours(model: type[Slave]) -> bool:
    return model.as_written.__module__.startswith("components.")


def checked_kind(model: Any) -> type[Slave]:
    if not _is_a_model(model):
        raise InputError(
            f"{getattr(model, '__name__', model)!r:.60} is not a model: derive it from "
            "components.Slave or LumpedStorage, or export it yourself and give it as `fmu`"
        )
    checked: type[Slave] = model
    return checked


def _is_a_model(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Slave)


@contextmanager
def own_errors() -> Iterator[None]:
    """Turn an error in a user's model into bad input that names its line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if complaint := blame(error):
            raise InputError(complaint) from None
        raise
