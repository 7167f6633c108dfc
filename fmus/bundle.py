"""Imports a user's source files from memory. This file travels inside each Python FMU.

They become one package with a name of its own. So two files that are called alike do not meet in
`sys.modules`, and no stale bytecode is read. In their imports, a name that stands for one of the
files leads into that package.
"""

import builtins
import linecache
import re
import sys
import traceback
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import decode_source
from types import ModuleType
from typing import Any

PREFIX = "thermofmu_model_"
PACKAGE = re.compile(rf"{PREFIX}[0-9a-f]+[./]?")
NEVER_THE_USERS = frozenset(
    {"components", "fmus", "harness", "pythonfmu", *sys.stdlib_module_names}
)


class Bundle(MetaPathFinder, Loader):
    """`files` are by their path. `moved` has other packages that are to be found elsewhere."""

    def __init__(self, key: str, files: Mapping[str, bytes], moved: Mapping[str, str]) -> None:
        self.package, self._files = PREFIX + key, files
        tops = tops_of(files) - NEVER_THE_USERS
        self._homes = {top: f"{self.package}.{top}" for top in tops} | dict(moved)
        self._presets: dict[str, Mapping[str, Any]] = {}

    def load(self, module: str, presets: Mapping[str, Any]) -> ModuleType:
        """Run it anew, with these names set beforehand."""
        sys.meta_path[:] = [f for f in sys.meta_path if getattr(f, "package", "") != self.package]
        for name in [name for name in sys.modules if name.partition(".")[0] == self.package]:
            del sys.modules[name]
        sys.meta_path.append(self)
        self._presets[f"{self.package}.{module}"] = presets
        return import_module(f"{self.package}.{module}")

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, *parts = name.split(".")
        if package != self.package:
            return None
        folder = "".join(f"{part}/" for part in parts)
        for file in (f"{folder}__init__.py", f"{folder[:-1]}.py"):
            if file in self._files:
                is_package = file.startswith(folder)
                return ModuleSpec(name, self, loader_state=file, is_package=is_package)
        has_files = any(file.startswith(folder) for file in self._files)
        return ModuleSpec(name, self, is_package=True) if has_files else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        if not (file := module.__spec__.loader_state):  # a folder with no __init__.py
            return
        module.__file__ = name = f"{self.package}/{file}"
        code = compile(self._files[file], name, "exec", dont_inherit=True)
        lines = [f"{line}\n" for line in decode_source(self._files[file]).split("\n")]
        linecache.cache[name] = (0, None, lines, name)  # with no time, it is never read anew
        vars(module).update(self._presets.get(module.__name__, {}))
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        exec(code, vars(module))

    def _import(
        self,
        name: str,
        scope: Mapping[str, Any] | None = None,
        local_scope: object = None,
        names: Sequence[str] | None = None,
        level: int = 0,
    ) -> ModuleType:
        top, dot, rest = name.partition(".")
        if level or top not in self._homes:
            return __import__(name, scope, None, names or (), level)
        module = __import__(self._homes[top] + dot + rest, fromlist=names or ())
        return module if names else sys.modules[self._homes[top]]


def tops_of(paths: Iterable[str]) -> set[str]:
    """The names by which these files are imported, up to the first dot."""
    return {path.partition("/")[0].removesuffix(".py") for path in paths}


def unprefixed(text: str) -> str:
    """With the names of files and modules as the user knows them."""
    return PACKAGE.sub("", text)


def blame(error: BaseException) -> str | None:
    """The error with its line, if it arose in a user's file."""
    frames = traceback.walk_tb(error.__traceback__)
    places: list[tuple[Any, Any]] = [(frame.f_code.co_filename, line) for frame, line in frames]
    text = str(error)
    if isinstance(error, SyntaxError):
        places.append((error.filename or "", error.lineno))
        text = error.msg
    if isinstance(error, FileNotFoundError):
        text += "; only Python files travel with a model, so write the values into one"
    own = [f"{file}:{line}" for file, line in places if file.startswith(PREFIX)]
    return unprefixed(f"{own[-1]}: {type(error).__name__}: {text}") if own else None
