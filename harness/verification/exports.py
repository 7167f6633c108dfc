"""The checks that each kind of FMU equals the class."""

import importlib.util
import math
from collections.abc import Iterator, Mapping
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

import fmpy
import numpy as np

from components import Slave
from components.continuous import Sampled
from fmus.cache import unpacked
from fmus.native.compiler import this_platform
from fmus.python import PLATFORMS

from ..hosting.fmu import Fmu, FmuFailure, Link
from ..network.planned_model import ROUNDING
from .cases import Case
from .stepping import (
    Gap,
    NotApplicableError,
    Outputs,
    ended,
    inputs_of,
    outputs_of,
    size_of,
    started,
    stepped,
)

SOLVER_ERROR = 1e-4  # of an output's size


def python_fmu(model: type[Slave], case: Case) -> Gap:
    if this_platform() not in PLATFORMS:
        raise NotApplicableError(f"pythonfmu does not run on {this_platform()}")
    return _co_simulated(model, case, native=False)


def native_fmu(model: type[Slave], case: Case) -> Gap:
    return _co_simulated(model, case, native=True)


def _co_simulated(model: type[Slave], case: Case, native: bool) -> Gap:
    (folder, description), worst = _built(model, native, False), Gap()
    store, links = started(model, case.parameters), Link.all_of(description)
    names = list(outputs_of(store))
    with closing(Fmu(folder, description, "verified", links)) as fmu:
        fmu.start([(links[name], x) for name, x in _flat(case.parameters)], math.inf)
        write, read = fmu.writer(list(model.declared("input"))), fmu.reader(names)
        for step in stepped(store, case.steps):
            inputs, time = list(inputs_of(model, step).values()), store.time - step["dt"]
            found = dict(
                zip(names, fmu.advance(write, inputs, time, step["dt"], read), strict=True)
            )
            worst = max(worst, _gap(store, found, step["dt"], dict.fromkeys(names, 0.0), ROUNDING))
    return worst


def model_exchange(model: type[Slave], case: Case) -> Gap:
    """Under CVode, against the class in short steps, whose own error is allowed for."""
    folder, description = _built(model, True, True)
    period = Sampled.sample_period
    counts = [max(round(step["dt"] / period), 1) for step in case.steps]
    ends = []
    for parts in (2, 1):
        short = [
            step | {"dt": period / parts}
            for step, count in zip(case.steps, counts, strict=True)
            for _ in range(count * parts)
        ]
        store = ended(model, case.parameters, short)
        ends.append(outputs_of(store))
    names = [name for name, v, _ in model.scalars() if v.causality == "output" and not v.mean]
    edges = period * np.cumsum([0, *counts])
    rows = [
        (edges[number + end], *inputs_of(model, step).values())
        for number, step in enumerate(case.steps)
        for end in (0, 1)
    ]
    try:
        result = fmpy.simulate_fmu(
            str(folder),
            model_description=description,
            start_values=dict(_flat(case.parameters)),
            input=np.array(rows, [(name, float) for name in ("time", *model.declared("input"))]),
            stop_time=edges[-1],
            output_interval=edges[-1],
            output=names,
            logger=lambda *_: None,
        )
    except Exception as error:  # fmpy raises plain ones
        raise FmuFailure(f"CVode cannot integrate it ({error}); check `derive`") from None
    own_error = {name: 4 * abs(ends[0][name] - ends[1][name]) for name in names}
    return _gap(store, {name: result[name][-1] for name in names}, period, own_error, SOLVER_ERROR)


@lru_cache(maxsize=3)
def _built(model: type[Slave], native: bool, exchange: bool) -> tuple[Path, Any]:
    if native and importlib.util.find_spec("ziglang") is None:
        raise NotApplicableError("it needs a compiler; pip install ziglang")
    folder = unpacked(model.for_exchange() if exchange else model, native)
    return folder, fmpy.read_model_description(folder, validate=False)


def _flat(parameters: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in parameters.items():
        if isinstance(value, list | tuple):
            yield from ((f"{name}[{number}]", each) for number, each in enumerate(value, 1))
        else:
            yield name, value


def _gap(store: Any, found: Outputs, dt: float, allowed: Outputs, tolerance: float) -> Gap:
    worst, expected = Gap(), outputs_of(store)
    for name, value in found.items():
        size, gap = size_of(store, name, expected[name], dt), abs(value - expected[name])
        gap = math.inf if math.isnan(gap) else gap
        text = f"{name} is {value:.10g} in the FMU, and {expected[name]:.10g} in the class"
        worst = max(worst, Gap(gap / (tolerance * size + allowed[name]), text, gap / size))
    return worst
