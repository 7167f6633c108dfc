"""The parameters with which a run starts where its measurements say that it did."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from components import Slave
from components.ice import IceTank
from components.variables import FREEZING
from fmus.errors import InputError
from fmus.own.source import is_ours

from .sensors import TENTHS, profile_of
from .subject import Subject

LEVELS = ("soc", "energy", "temp_mean", "thermocline_height")
ICE = ("mass_ice", "ice_fraction", "energy", "soc", "temp")
ICE_COLD = 0.5  # K above the freezing point: water that is read so cold may hold ice
NO_ICE = 0.02  # a share of ice that is read in warmer water than that is the gauge's error


@dataclass(frozen=True)
class MeasuredStart:
    """`states` are by variable and `sensors` by height, both in the subject's units."""

    subject: Subject
    states: Mapping[str, float]
    sensors: list[tuple[float, float]]

    def parameters(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """They follow the other `values`, as a mass of ice is a share of the volume."""
        subject, quantities = self.subject, self.subject.quantities
        tenths = [(h, self.states[name]) for name, h in TENTHS.items() if name in self.states]
        if (self.sensors or tenths) and "use_temp_start" in quantities:
            profile = profile_of([*self.sensors, *tenths])
            found = {f"temp_start[{k}]": temp for k, temp in enumerate(profile, 1)}
            return found | {"use_temp_start": True}
        if subject.model is None:
            found = {name: x for name, x in self.states.items() if quantities[name].settable}
            return found or _refuse("a state of the FMU that takes a start value")
        store = subject.instance(values)
        states = {name: quantities[name].link.own(x) for name, x in self.states.items()}
        if isinstance(store, IceTank):
            found = _of_ice(store, states)
        else:
            found = (_of_level if is_ours(subject.model) else _by_trying)(store, states)
        return {name: quantities[name].link.converted(x) for name, x in found.items()}


def _refuse(what: str) -> dict[str, float]:
    raise InputError(f"nothing that is measured tells the start; measure {what}, or remove the key")


def _of_level(store: Any, states: Mapping[str, float]) -> dict[str, float]:
    if "soc" in states:
        soc = states["soc"]
    elif "energy" in states:
        soc = states["energy"] / (store.capacity or 1.0)
    elif "temp_mean" in states:
        soc = (states["temp_mean"] - store.temp_c) / (store.temp_h - store.temp_c)
    elif "thermocline_height" in states:
        soc = 1 - states["thermocline_height"] / store.height
    else:
        return _refuse(_one_of(store, (*LEVELS, "temp")))
    return {"soc_start": float(np.clip(soc, 0, 1))}


def _by_trying(store: Any, states: Mapping[str, float]) -> dict[str, float]:
    """For any model: NAME_start for a measured NAME, or the `soc_start` that gives its value."""
    parameters = store.declared("parameter")
    named = {f"{name}_start": x for name, x in states.items() if f"{name}_start" in parameters}
    if named or "soc_start" not in parameters:
        return named or _refuse("an output NAME for which the model has a parameter NAME_start")

    def started(name: str, soc: float) -> float:
        twin = type(store)(**{n: getattr(store, n) for n in parameters} | {"soc_start": soc})
        twin.initialise()
        return float(getattr(twin, name, 0.0))

    for name, measured in states.items():
        empty, full = started(name, 0.0), started(name, 1.0)
        if empty != full:
            within = np.clip(measured, min(empty, full), max(empty, full))
            return {"soc_start": brentq(lambda soc, n=name, x=within: started(n, soc) - x, 0, 1)}
    return _refuse("an output that follows soc_start")


def _of_ice(store: Any, states: Mapping[str, float]) -> dict[str, float]:
    ice, temp = states.get("ice_fraction"), states.get("temp")
    if "mass_ice" in states:
        ice = states["mass_ice"] / (store.density * store.volume)
    if ice is None and ("energy" in states or "soc" in states):
        store.energy = states["energy"] if "energy" in states else states["soc"] * store.capacity
        store.measure_phases()
        ice, temp = store.ice_fraction, store.temp
    if ice is None and temp is None:
        return _refuse(_one_of(store, ICE))
    is_warm = temp is not None and temp > FREEZING + ICE_COLD
    if ice is None:
        ice = 0.0 if is_warm else store.ice_fraction_start
    if ice > (NO_ICE if is_warm else 0.0):
        return {"ice_fraction_start": min(ice, store.ice_fraction_max), "temp_start": FREEZING}
    temp = store.temp_start if temp is None else max(temp, FREEZING)
    return {"ice_fraction_start": 0.0, "temp_start": temp}


def _one_of(store: Slave, names: tuple[str, ...]) -> str:
    return "one of " + ", ".join(name for name in names if name in store.variables)
