"""A scenario run over a grid of values, on local processes or on a Dask cluster."""

from .cases import years_in
from .grid import Sweep, split_values

__all__ = ["Sweep", "split_values", "years_in"]
