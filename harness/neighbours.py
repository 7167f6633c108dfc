"""Checks on import that no file of the user's hides a package of ours."""

from importlib.util import find_spec
from pathlib import Path

A_FILE_OF = {"components": "ice_coil.py", "fmus": "hosting.py"}

for package, file in A_FILE_OF.items():
    if (found := find_spec(package)) and found.origin:
        theirs = Path(found.origin)
        if not (found.submodule_search_locations and theirs.with_name(file).exists()):
            raise ImportError(
                f"{theirs.parent if found.submodule_search_locations else theirs} hides "
                f"thermofmu's own package {package!r}, as Python finds it first; rename it"
            )
