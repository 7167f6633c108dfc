"""Someone else's FMU: unpacked, and checked for what it needs to run here."""

import io
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fmpy

from fmus.errors import InputError


@contextmanager
def unpacked(content: bytes) -> Iterator[tuple[Path, Any]]:
    """Gives the folder and the model description."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield Path(folder), _unpack(content, Path(folder))


def _unpack(content: bytes, folder: Path) -> Any:
    """Returns the model description."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            archive.extractall(folder)
        description = fmpy.read_model_description(folder, validate=False)
    except Exception as error:  # zipfile, lxml and fmpy each have their own
        raise InputError(f"it is not a readable FMU ({error}); export it again") from None
    if description.fmiVersion == "1.0" or description.coSimulation is None:
        raise InputError("it is not an FMI 2 or 3 co-simulation FMU; export it as one")
    system = fmpy.platform if description.fmiVersion == "2.0" else fmpy.platform_tuple
    binary = description.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension
    if not (folder / "binaries" / system / binary).is_file():
        others = ", ".join(sorted(path.name for path in folder.glob("binaries/*"))) or "none"
        raise InputError(
            f"it has no binary for this machine (binaries/{system}/{binary}; it has: {others}); "
            "export it for this platform, or compile its sources with `fmpy compile`"
        )
    return description
