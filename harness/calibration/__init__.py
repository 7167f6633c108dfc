"""From a logger's file to a model of that store: `simulate` and `fit`."""

from .outcome import Outcome
from .study import fit, simulate, work_out

__all__ = ["Outcome", "fit", "simulate", "work_out"]
