"""What a class consists of at this moment. This file travels inside each Python FMU.

A model's constants may come from outside its sources, as from a file that it reads. Their digests
are taken where it is first read, and held against those wherever it is made again.
"""

import dis
import zlib
from collections.abc import Collection, Iterator, Mapping
from datetime import date, timedelta
from logging import Logger
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

from .bundle import unprefixed

DEEPEST = 8
SET_BY_THE_BASE = {"identifier", "as_written", "pieces", "layouts", "layout", "variables", "_all"}
SET_BY_THE_BASE |= {"_scalars", "_inputs", "_readers", "_real_inputs", "_abc_impl"}


class Inspection:
    """Follows a model through the modules that have these `tops`, and no further."""

    def __init__(self, model: type, tops: Collection[str]) -> None:
        self._tops = tops
        self.constants: dict[str, str] = {}
        self.definitions: dict[str, str] = {}  # its functions, classes and declarations
        self.functions: list[FunctionType] = []
        self.scope: dict[str, Any] = {}  # what its functions have of an enclosing function's names
        self._seen: list[Any] = []
        self._describe(model)

    def _is_the_users(self, module: object) -> bool:
        return unprefixed(str(module)).partition(".")[0] in self._tops

    def _describe(self, value: Any, depth: int = 0) -> str:
        def each(values: Any) -> Iterator[str]:
            return (self._describe(item, depth + 1) for item in values)

        value = _unwrapped(value)
        if isinstance(value, type | FunctionType):
            if self._is_the_users(value.__module__) and not any(value is x for x in self._seen):
                self._seen.append(value)
                (self._enter_class if isinstance(value, type) else self._enter_function)(value)
            return value.__name__
        if isinstance(value, float):  # its last digits may differ from one machine to the next
            return f"{value:.12g}"
        if isinstance(value, Number | str | bytes | date | timedelta | None):
            return str(value)
        if isinstance(value, ModuleType | Logger | PurePath) or depth > DEEPEST:
            return ""
        if isinstance(value, set | frozenset):
            return f"[{', '.join(sorted(each(value)))}]"
        if isinstance(value, Mapping | list | tuple):
            return f"[{', '.join(each(value.items() if isinstance(value, Mapping) else value))}]"
        for method in ("to_dict", "tolist"):  # of pandas and of numpy
            if hasattr(value, method):
                return self._describe(getattr(value, method)(), depth + 1)
        slots = {name: getattr(value, name, None) for name in getattr(value, "__slots__", ())}
        fields = getattr(value, "__dict__", slots).items()
        public = sorted((name, field) for name, field in fields if not name.startswith("_"))
        return self._describe([type(value), public], depth + 1)

    def _enter_class(self, cls: Any) -> None:
        for name, value in vars(cls).items():
            if name not in SET_BY_THE_BASE and (not name.startswith("__") or name == "__init__"):
                self._note(f"{cls.__name__}.{name}", value)
        declared = [cls.__bases__, vars(cls).get("_all")]
        self.definitions[f"the declarations of {cls.__name__}"] = self._describe(declared)

    def _enter_function(self, function: Any) -> None:
        self.functions.append(function)
        code, cells = function.__code__, function.__closure__ or ()
        enclosed = dict(zip(code.co_freevars, (cell.cell_contents for cell in cells), strict=True))
        enclosed.pop("__class__", None)
        self.scope |= enclosed
        used = {n: function.__globals__[n] for n in globals_of(code) if n in function.__globals__}
        self._note(f"the defaults of {function.__name__}", function.__defaults__)
        for name, value in sorted((used | enclosed).items()):
            self._note_with_members(name, value, {n for c in codes_in(code) for n in c.co_names})

    def _note_with_members(self, name: str, value: Any, members: set[str]) -> None:
        self._note(name, value)
        if isinstance(value, ModuleType):
            for member in sorted(members & vars(value).keys()):
                self._note_with_members(f"{name}.{member}", vars(value)[member], members - {member})

    def _note(self, name: str, value: Any) -> None:
        """Two modules may each have a constant of this name."""
        is_code = isinstance(_unwrapped(value), type | FunctionType | ModuleType)
        text, facts = self._describe(value), self.definitions if is_code else self.constants
        facts[name] = facts.get(name, "") + text


def digests_of(model: type, tops: Collection[str]) -> dict[str, int]:
    """Of each constant that the model uses, by its name."""
    constants = Inspection(model, tops).constants
    return {name: zlib.crc32(text.encode()) for name, text in constants.items()}


def check_constants(model: type, tops: Collection[str], digests: Mapping[str, int]) -> None:
    for name, digest in digests_of(model, tops).items():
        if digests.get(name, digest) != digest:
            raise ValueError(
                f"{model.__name__}: {name} has another value here than where the model was read. "
                "Only Python files travel with a model, so write its values into one"
            )


def _unwrapped(value: Any) -> Any:
    """The function inside a property, a static method or a cache."""
    for wrapped in ("fget", "__func__", "__wrapped__"):
        if not isinstance(value, type | ModuleType) and hasattr(value, wrapped):
            value = getattr(value, wrapped)
    return value


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """This one, and all that are nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def globals_of(code: CodeType) -> set[str]:
    instructions = (each for inner in codes_in(code) for each in dis.get_instructions(inner))
    names = {each.argval for each in instructions if each.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return {name for name in names if not name.startswith("__")}
