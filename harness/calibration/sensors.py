"""Sensors at any heights, beside a tank that tells its temperature at the middle of each tenth."""

from collections.abc import Mapping, Sequence

import numpy as np

from components.layered import SENSORS

from ..basics.arrays import Floats

TENTHS = {f"temp[{k + 1}]": 1 - (k + 0.5) / SENSORS for k in range(SENSORS)}  # and their heights


def shares_at(height: float) -> dict[str, float]:
    """The one or two tenths that a sensor reads, and how much of each."""
    place = round(float(np.clip((1 - height) * SENSORS - 0.5, 0, SENSORS - 1)), 9)
    upper, of_lower = divmod(place, 1.0)
    names = list(TENTHS)[int(upper) : int(upper) + 2]
    shares = zip(names, (1 - of_lower, of_lower), strict=False)
    return {name: share for name, share in shares if share}


def reading(height: float, courses: Mapping[str, Floats]) -> Floats:
    shares = shares_at(height)
    return np.asarray(np.dot(list(shares.values()), [courses[name] for name in shares]))


def profile_of(sensors: Sequence[tuple[float, float]]) -> list[float]:
    """The tenths from the top, from heights and temperatures. Those at one height are averaged."""
    heights = sorted({height for height, _ in sensors})
    temps = [np.mean([temp for at, temp in sensors if at == height]) for height in heights]
    return [float(np.interp(height, heights, temps)) for height in TENTHS.values()]
