"""What a class consists of at this moment: its declarations, its functions and their constants."""

import dis
from collections.abc import Collection, Iterator, Mapping
from dataclasses import is_dataclass
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ..bundle import as_written

SET_BY_THE_BASE = {"identifier", "as_written", "pieces", "layouts", "layout", "variables", "_all"}
SET_BY_THE_BASE |= {"_scalars", "_inputs", "_readers", "_real_inputs", "_abc_impl"}


class Inspection:
    """Follows a model through the modules that have these `tops`, and no further."""

    def __init__(self, model: type, tops: Collection[str]) -> None:
        self._tops = tops
        self.facts: dict[str, str] = {}
        self.functions: list[FunctionType] = []
        self.scope: dict[str, Any] = {}  # what its functions have of an enclosing function's names
        self._seen: list[Any] = []
        self._describe(model)

    def _is_the_users(self, module: object) -> bool:
        return as_written(str(module)).partition(".")[0] in self._tops

    def _describe(self, value: Any) -> str:
        for wrapped in ("fget", "__func__", "__wrapped__"):
            if not isinstance(value, type | ModuleType) and hasattr(value, wrapped):
                value = getattr(value, wrapped)
        if isinstance(value, type | FunctionType):
            if self._is_the_users(value.__module__) and not any(value is x for x in self._seen):
                self._seen.append(value)
                (self._enter_class if isinstance(value, type) else self._enter_function)(value)
            return value.__name__
        if isinstance(value, Mapping):
            return self._describe([*value.items()])
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(self._describe, value))}]"
        if isinstance(value, set | frozenset):
            return f"[{', '.join(sorted(map(self._describe, value)))}]"
        if hasattr(value, "tolist"):  # numpy's
            return self._describe(value.tolist())
        if isinstance(value, int | float | str | None):
            return repr(value)
        return self._describe(vars(value)) if is_dataclass(value) else type(value).__name__

    def _enter_class(self, cls: Any) -> None:
        members = {
            name: value
            for name, value in vars(cls).items()
            if name not in SET_BY_THE_BASE and (not name.startswith("__") or name == "__init__")
        }
        members |= getattr(cls, "_all", {}) | {"__bases__": cls.__bases__}
        for name, value in members.items():
            self._note(f"{cls.__name__}.{name}", value)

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
        text = self._describe(value)
        self.facts[name] = self.facts.get(name, "") + text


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
