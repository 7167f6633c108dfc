"""fmpy's slaves, loaded without changing the working folder, which all threads share."""

import contextlib
import ctypes
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi1, fmi2, fmi3


class _InPlace(fmi1._FMU):  # type: ignore[misc]
    """Takes the place of the constructor of fmpy's base class."""

    def __init__(self, **keys: Any) -> None:
        name = keys["modelIdentifier"] + fmpy.sharedLibraryExtension
        usual = Path(keys["unzipDirectory"], "binaries", fmpy.platform, name)
        path = Path(keys.pop("libraryPath", usual)).absolute()
        try:
            self.dll = ctypes.CDLL(str(path))
        except OSError:  # it may look for other libraries in the working folder
            with contextlib.chdir("."):  # fmpy does not come back if it fails
                super().__init__(libraryPath=str(path), **keys)
            return
        self.__dict__.update(keys, fmiCallLogger=None, requireFunctions=True, _functions={})
        self.component = self.callbacks = None
        self._loadFunctions()


class FMU2Slave(fmi2.FMU2Slave, _InPlace):  # type: ignore[misc]
    """fmpy takes the version from the name of the class."""


class FMU3Slave(fmi3.FMU3Slave, _InPlace):  # type: ignore[misc]
    pass
