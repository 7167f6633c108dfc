"""Unpacked FMUs in the user's cache folder, keyed by the sources that they are built from."""

import os
import shutil
import sysconfig
import tempfile
from functools import cache
from pathlib import Path

import platformdirs

import components

from .archive import digest


def unpacked(model: str, native: bool) -> Path:
    """The folder of a model's FMI 2 FMU for this machine, built on first use."""
    root = Path(os.environ.get("THERMOFMU_CACHE") or platformdirs.user_cache_dir("thermofmu"))
    folder = root.absolute() / f"{model}-{'native' if native else 'python'}-{sources_key()}"
    if (folder / "modelDescription.xml").exists():
        return folder

    from .export import fmu_files

    files = fmu_files(components.MODELS[model], native)
    root.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(dir=root))
    try:
        for name, content in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        draft.rename(folder)
    except OSError:
        if not (folder / "modelDescription.xml").exists():  # else another process was quicker
            raise
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return folder


@cache
def sources_key(*more: Path) -> str:
    """Changes with the platform, and with the code of the FMUs and of `more` packages."""
    files = {"platform": sysconfig.get_platform().encode()}
    for package in (Path(components.__file__).parent, Path(__file__).parent, *more):
        for pattern in ("**/*.py", "native/c/*"):
            for path in package.glob(pattern):
                files[path.relative_to(package.parent).as_posix()] = path.read_bytes()
    return digest(files)[:16]
