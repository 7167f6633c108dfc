"""The storage models, as pythonfmu slaves that also run with no FMU built.

This package travels inside each FMU: it imports only the standard library, pythonfmu and itself.
"""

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
from .slave import Slave
from .soc_tank import SocTank
from .stratified import StratifiedStorage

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

__all__ = [
    "MODELS",
    "HotWaterStorage",
    "IceCoilStorage",
    "IceStorage",
    "LayeredStorage",
    "Slave",
    "SocTank",
    "StratifiedStorage",
    "calculate_capacities",
    "calculate_losses",
    "calculate_storage_dimensions",
    "calculate_storage_u_value",
]
