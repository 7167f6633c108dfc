"""What a run's final pass shows to be doubtful, whatever the parameters."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..basics.arrays import Floats
from .sensors import shares_at
from .trial import Trial

STEP_MATTERS = 0.01  # of a variable's range: halving the step changes it by more
EARLY = 0.1  # of a run: a first measurement within it tells of the start
FAR_OF_RANGE, FAR_OF_VALUE, FAR_IN_KELVIN = 0.1, 0.02, 1.0
STEEP = 10.0  # K between two tenths


def of_the_start(trial: Trial, courses: Mapping[str, Floats]) -> Iterator[str]:
    """Names the state that is furthest from its first measurement, if any is far."""
    times, found = trial.times, []
    for name, errors in trial.errors(courses).items():
        measured = trial.measured[name]
        is_early = times[measured.first[0]] - times[0] <= EARLY * (times[-1] - times[0])
        is_profile = trial.start and measured.height is not None  # the tenths cannot meet them all
        if measured.last is not None or not (is_early or measured.first[0] <= 1) or is_profile:
            continue
        values, quantity = measured.values, measured.quantity
        scatter = float(np.median(np.abs(np.diff(errors)))) if len(errors) > 2 else 0.0
        least = FAR_IN_KELVIN if quantity.is_temperature else FAR_OF_VALUE * np.abs(values).max()
        far = max(FAR_OF_RANGE * np.ptp(values), least, 4 * scatter)
        if abs(errors[0]) > far:
            simulated, first = quantity.text(values[0] + errors[0]), quantity.text(values[0])
            text = f"{name} starts at {simulated}, far from its first measurement, {first}"
            found.append((abs(errors[0]) / far if far else math.inf, text))
    if found:
        fix = "check the size" if trial.start else 'set initial = "measured", or give the start'
        yield f"{max(found)[1]}; {fix}"


def of_the_sensors(trial: Trial, courses: Mapping[str, Floats]) -> Iterator[str]:
    steps = {}
    for name, measured in trial.measured.items():
        if measured.height is not None and len(tenths := shares_at(measured.height)) == 2:
            upper, lower = tenths
            steps[name] = float(np.abs(courses[upper] - courses[lower]).max())
    if steep := [name for name, step in steps.items() if step > STEEP]:
        yield (
            f"{', '.join(steep)}: read on a line between two tenths that differ by up to "
            f"{max(steps.values()):.0f} K, which blurs a front and can lower a fitted conductivity"
        )


def of_the_step(
    trial: Trial, values: Mapping[str, Any], courses: Mapping[str, Floats]
) -> Iterator[str]:
    """Many FMUs take one Euler step for each of ours, and a fit would absorb that error."""
    names = [name for name in trial.measured or courses if not trial.quantities[name].mean]
    for name, finer in (trial.play(values, names, halved=True) if names else {}).items():
        change = float(np.abs(finer - courses[name]).max())
        if change > STEP_MATTERS * np.ptp(finer) + 1e-9 * np.abs(finer).max():
            yield (
                f"{name} changes by up to {change:.3g} if the FMU's steps are halved; "
                "set a shorter `fmu_step`"
            )
            return
