"""A tank that is given by its volume."""

import math
from typing import Any

from components.cylinder import lid_area
from fmus.errors import InputError

from ..basics.notes import Notes
from ..scenario.values import Kind, constant

VOLUME = Kind("m3", 1e-6, 1e9)
SLENDERNESS = 2.0  # height over diameter, where neither is given


def shape_of(key: str, written: object, given: dict[str, Any], notes: Notes) -> dict[str, float]:
    """The height and the diameter in m, of which `given` may hold one."""
    try:
        volume = float(constant(VOLUME, written))
    except InputError as error:
        raise InputError(f"{key}.volume: {error}") from None
    if "height" in given and "diameter" in given:
        raise InputError(
            f"{key}.volume: `height` and `diameter` settle it; remove one of the three"
        )
    if "height" in given:
        diameter = math.sqrt(volume / given["height"] / lid_area(1.0))
    else:
        diameter = given.get("diameter", (volume / SLENDERNESS / lid_area(1.0)) ** (1 / 3))
    shape = {"height": given.get("height", volume / lid_area(diameter)), "diameter": diameter}
    if not shape.keys() & given.keys():
        notes.guess(
            f"{key}: it is taken as {shape['height']:.3g} m high and {diameter:.3g} m across "
            "(see `height` and `diameter`)"
        )
    return shape
