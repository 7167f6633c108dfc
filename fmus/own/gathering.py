"""Collects a module's file, and those that it imports from beside it."""

import ast
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from ..archive import Files, source_of
from ..bundle import NEVER_THE_USERS, PREFIX, tops_of
from ..errors import InputError
from ..inspection import digests_of
from .source import ModelSource

MOST_BYTES = 20_000_000


def completed(source: ModelSource, beside: Path) -> ModelSource:
    """With what it imports from beside it, and with the packages of its base classes."""
    first, elsewhere = source.files, dict[str, Path]()
    while True:
        source = replace(source, files=_gathered(first, beside, elsewhere))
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


def _gathered(first: Files, beside: Path, elsewhere: Mapping[str, Path]) -> Files:
    """With all that these import from the folder `beside`, or from packages in other folders."""
    files, is_installation = dict(first), any(beside.glob("*.dist-info"))
    wanted = [name for path, content in first.items() for name in _imports(path, content)]
    wanted += [path.removesuffix(".py").replace("/", ".") for path in first]
    while wanted:
        parts = wanted.pop().split(".")
        is_a_library = is_installation and parts[0] not in {*tops_of(first), *elsewhere}
        if is_a_library or parts[0] in NEVER_THE_USERS:
            continue
        for count in range(1, len(parts) + 1):
            root = elsewhere.get(parts[0], beside)
            path = file_of(".".join(parts[:count]), root)
            if path and path not in files:
                files[path] = read_source(root / path, sum(map(len, files.values())))
                wanted += _imports(path, files[path])
    return files


def file_of(module: str, root: Path) -> str | None:
    """Its path from the folder `root`, if it is there."""
    stem = module.replace(".", "/")
    return next((p for p in (f"{stem}/__init__.py", f"{stem}.py") if (root / p).is_file()), None)


def read_source(path: Path, bytes_so_far: int = 0) -> bytes:
    try:
        if bytes_so_far + path.stat().st_size > MOST_BYTES:
            raise InputError(
                f"with {path.name}, the model's sources are larger than the limit of "
                f"{MOST_BYTES // 10**6} MB; import less from beside it"
            )
        content = source_of(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if b"\0" in content:
        raise InputError(f"{path} has NUL bytes, as Python source cannot; save it as UTF-8")
    return content


def installed_root(module: str) -> Path | None:
    """The folder in which Python finds this module's top package. Nothing is imported."""
    try:
        spec = find_spec(module.partition(".")[0])
    except (ImportError, ValueError):
        return None
    places = [] if spec is None else spec.submodule_search_locations or [spec.origin or ""]
    roots = (Path(place).parent for place in places if place)
    return next((root for root in roots if file_of(module, root)), None)


def libraries(files: Files) -> list[str]:
    """The packages that these files import, and that do not travel with them."""
    names = {name.partition(".")[0] for each in files.items() for name in _imports(*each)}
    return sorted(names - tops_of(files) - (NEVER_THE_USERS - {"fmus", "harness"}))


def _imports(path: str, content: bytes) -> Iterator[str]:
    """The modules that a file may import. A mistake in it is told when it is run."""
    try:
        nodes = list(ast.walk(ast.parse(content)))
    except (SyntaxError, ValueError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.split("/")[: -node.level] if node.level else []
            parts = [*package, node.module] if node.module else package
            yield from (".".join([*parts, alias.name]) for alias in node.names)
