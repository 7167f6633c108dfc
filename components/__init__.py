"""The storage models, as pythonfmu slaves that also run with no FMU built, and what they build on.

This package travels inside each FMU: it imports only the standard library, pythonfmu and itself.
"""

from .balance import LumpedStorage, mean_decay
from .hot_water import HotWaterStorage
from .ice import IceStorage
from .ice_coil import IceCoilStorage
from .layered import LayeredStorage
from .oemof import (
    calculate_capacities,
    calculate_losses,
    calculate_storage_dimensions,
    calculate_storage_u_value,
)
from .planning import PowerLimit, TemperatureLine
from .slave import Slave
from .soc_tank import SocTank
from .stratified import StratifiedStorage
from .variables import (
    COLDEST,
    CUBIC_METRE,
    FREEZING,
    HOTTEST,
    HUGE,
    J_PER_KG,
    J_PER_KG_K,
    JOULE,
    KELVIN,
    KELVIN_PER_SECOND,
    KG_PER_M3,
    KG_PER_S,
    KILOGRAM,
    METRE,
    METRE_AS_MM,
    NO_LIMIT,
    ONE,
    PER_SECOND,
    PER_SECOND_AS_HOURLY,
    SECOND,
    TEMP_ENV,
    TINY,
    W_PER_K,
    W_PER_M2_K,
    W_PER_M_K,
    WATT,
    Circuit,
    Unit,
    calculated,
    derivative,
    indicator,
    inlet,
    internal,
    mean,
    outlet,
    output,
    parameter,
    parameters,
    request,
    signal,
    switch,
)  # fmt: skip

MODELS: dict[str, type[Slave]] = {
    model.identifier: model
    for model in (
        StratifiedStorage,
        HotWaterStorage,
        IceStorage,
        SocTank,
        LayeredStorage,
        IceCoilStorage,
    )
}

__all__ = [  # noqa: RUF022
    # The models
    "MODELS", "HotWaterStorage", "IceCoilStorage", "IceStorage", "LayeredStorage", "SocTank",
    "StratifiedStorage",
    # oemof.thermal's functions
    "calculate_capacities", "calculate_losses", "calculate_storage_dimensions",
    "calculate_storage_u_value",
    # For a model of your own: its bases, declarations, units and constants
    "LumpedStorage", "Slave", "Circuit", "PowerLimit", "TemperatureLine", "mean_decay",
    "calculated", "derivative", "indicator", "inlet", "internal", "mean", "outlet", "output",
    "parameter", "parameters", "request", "signal", "switch", "TEMP_ENV",
    "Unit", "CUBIC_METRE", "J_PER_KG", "J_PER_KG_K", "JOULE", "KELVIN", "KELVIN_PER_SECOND",
    "KG_PER_M3", "KG_PER_S", "KILOGRAM", "METRE", "METRE_AS_MM", "ONE", "PER_SECOND",
    "PER_SECOND_AS_HOURLY", "SECOND", "W_PER_K", "W_PER_M2_K", "W_PER_M_K", "WATT",
    "COLDEST", "FREEZING", "HOTTEST", "HUGE", "NO_LIMIT", "TINY",
]  # fmt: skip
