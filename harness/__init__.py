"""Runs the storage FMUs under a dispatch optimizer: `harness.run(path_or_dict)`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fmus.errors import InputError

if TYPE_CHECKING:
    from .loop.controller import Controller, Observation, Setpoint, StorageState
    from .results.result import Result, RunFailed
    from .runner import run

__all__ = [
    "Controller",
    "InputError",
    "Observation",
    "Result",
    "RunFailed",
    "Setpoint",
    "StorageState",
    "run",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `thermofmu --help` loads neither pandas nor the solver."""
    if name in __all__:
        for module in ("runner", "results.result", "loop.controller"):
            if hasattr(found := import_module(f"{__name__}.{module}"), name):
                return getattr(found, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
