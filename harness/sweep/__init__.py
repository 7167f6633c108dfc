"""A scenario run over a grid of values, on local processes or on a Dask cluster."""

from .grid import Sweep, split_values

__all__ = ["Sweep", "split_values"]
