"""Unpacked FMUs in the user's cache folder, keyed by the sources that they are built from.

An entry is checked at each use, and built anew if it is damaged. Where the cache cannot be
written, a temp folder takes its place until the process ends.
"""

import atexit
import json
import os
import shutil
import sysconfig
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

import components
from components import Slave

from .archive import Files, digest, source_of
from .own.source import is_ours, model_key

MANIFEST = "manifest.json"


def unpacked(model: type[Slave], native: bool) -> Path:
    """The folder of a model's FMI 2 FMU for this machine, built on first use."""
    root = Path(os.environ.get("THERMOFMU_CACHE") or platformdirs.user_cache_dir("thermofmu"))
    kind = "native" if native else "python"
    name = f"{model.identifier}-{kind}-{sysconfig.get_platform()}-{_key(model, native)}"
    if _is_whole(folder := root.absolute() / name):
        return folder
    if _is_whole(spare := _spare_root(os.getpid()) / name):
        return spare

    from .export import fmu_files

    files = fmu_files(model, native)
    with suppress(OSError):
        return _stored(files, folder)
    spare.parent.mkdir(mode=0o700, exist_ok=True)
    return _stored(files, spare)


def _key(model: type[Slave], native: bool) -> str:
    parts = {"thermofmu": sources_key(), "model": model_key(model)}
    if native and not is_ours(model):  # it may call functions of packages that do not travel
        from .native.translate import translate

        parts["C"] = translate(model)
    return digest({name: text.encode() for name, text in parts.items()})[:16]


@cache
def _spare_root(process: int) -> Path:
    """Its name cannot be guessed, and it is made only if it is needed."""
    root = Path(tempfile.gettempdir(), f"thermofmu-{uuid.uuid4().hex}")

    @atexit.register
    def remove() -> None:
        if os.getpid() == process:  # and not a forked child
            shutil.rmtree(root, ignore_errors=True)

    return root


def _is_whole(folder: Path) -> bool:
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        files = {name: (folder / name).read_bytes() for name in manifest["files"]}
        return bool(digest(files) == manifest["digest"])
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _stored(files: Files, folder: Path) -> Path:
    """Another process may be doing the same, so a folder only ever appears whole."""
    draft, damaged = (folder.with_name(f".{uuid.uuid4().hex}") for _ in range(2))
    manifest = json.dumps({"files": list(files), "digest": digest(files)}).encode()
    try:
        for name, content in (files | {MANIFEST: manifest}).items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        if folder.exists() and not _is_whole(folder):
            folder.rename(damaged)
        draft.rename(folder)
    except OSError:
        if not _is_whole(folder):
            raise
    finally:
        for rest in (draft, damaged):
            shutil.rmtree(rest, ignore_errors=True)
    return folder


@cache
def sources_key(*more: Path) -> str:
    """Changes with the code of the FMUs and of `more` packages."""
    files = {}
    for package in (Path(components.__file__).parent, Path(__file__).parent, *more):
        for pattern in ("**/*.py", "native/c/*"):
            for path in package.glob(pattern):
                if "example_files" not in path.relative_to(package).parts:  # only in a wheel
                    files[path.relative_to(package.parent).as_posix()] = source_of(path)
    return digest(files)[:16]
