"""Runs the storage FMUs under a dispatch optimizer: `harness.run(path_or_dict)`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import neighbours  # noqa: F401

# isort: split
from fmus.errors import InputError

if TYPE_CHECKING:
    from .calibration import Outcome, fit, simulate
    from .dispatch.dispatcher import Controller, Observation, Setpoint, StorageState
    from .operation.decision import Decision
    from .operation.dispatcher import Dispatcher
    from .operation.environment import Environment as Environment
    from .results.result import Result, RunFailed
    from .runner import run
    from .verification import CHECKS, Check, VerificationFailed, verify

__version__ = "0.3.0"
__all__ = [
    "CHECKS",
    "Check",
    "Controller",
    "Decision",
    "Dispatcher",
    "InputError",
    "Observation",
    "Outcome",
    "Result",
    "RunFailed",
    "Setpoint",
    "StorageState",
    "VerificationFailed",
    "fit",
    "run",
    "simulate",
    "verify",
]
_HOMES = {
    "runner": ("run",),
    "results.result": ("Result", "RunFailed"),
    "dispatch.dispatcher": ("Controller", "Observation", "Setpoint", "StorageState"),
    "operation.decision": ("Decision",),
    "operation.dispatcher": ("Dispatcher",),
    "operation.environment": ("Environment",),  # not in __all__, as `import *` would need Gymnasium
    "calibration": ("Outcome", "fit", "simulate"),
    "verification": ("CHECKS", "Check", "VerificationFailed", "verify"),
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `thermofmu --help` loads neither pandas nor the solver."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
