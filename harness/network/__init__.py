"""A scenario with its series read: buses, loads, units and storages, in kW, kWh, h and degC."""

from .assemble import assemble
from .effort import Effort, Shortcut
from .investment import Sizing
from .parts import Load, Network, Storage, Unit
from .planning_form import PlanningForm
from .schedule import Flow, Schedule
from .signal import Signal, View

__all__ = [
    "Effort",
    "Flow",
    "Load",
    "Network",
    "PlanningForm",
    "Schedule",
    "Shortcut",
    "Signal",
    "Sizing",
    "Storage",
    "Unit",
    "View",
    "assemble",
]
