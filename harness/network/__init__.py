"""A scenario with its series read: buses, loads, units and storages, in kW, kWh, h and degC."""

from .assemble import assemble
from .investment import Sizing
from .parts import Load, Network, Storage, Unit
from .planning_form import PlanningForm
from .signal import Signal, View

__all__ = [
    "Load",
    "Network",
    "PlanningForm",
    "Signal",
    "Sizing",
    "Storage",
    "Unit",
    "View",
    "assemble",
]
