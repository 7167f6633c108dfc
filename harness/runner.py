"""One run from end to end: scenario -> series -> sizes -> plans -> FMUs -> results."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fmus.errors import InputError

from .books.ledger import NOTICEABLE
from .dispatch.dispatcher import (
    Block,
    Controlled,
    Controller,
    Optimizer,
    check_horizon,
    check_model_file,
)
from .hosting.fmu import FmuFailure
from .loop import Decider, Loop
from .network import Effort
from .results.result import Result, RunFailed
from .results.scale import number
from .scenario.load import Document, Source, open_scenario
from .simulation import Progress, Simulation

SAME_COST = 1e-7  # of the cost; a smaller difference is the solver's noise


def run(
    scenario: Source,
    *,
    controller: Controller | None = None,
    overrides: Mapping[str, Any] | None = None,
    native: bool = False,
    progress: Progress | None = None,
    write_model: str | Path | None = None,
    effort: Effort | None = None,
    blocks: Sequence[type[Block]] = (),
) -> Result:
    """Run a scenario, given as the path of a TOML file or as a dict of its tables.

    In the `scenario`, a bare number is in kW, kWh, degC, m or hours, and a price is per kWh or kW.
    `overrides` maps dotted keys to such values; None removes a key. A `controller` takes the place
    of the optimizer. With `native`, the FMUs are those that are compiled to C. `progress` is called
    with the stage, the steps that are done, and how many there are. The first plan's program is
    written to `write_model`, an .mps or .lp file.

    `effort` and `blocks` are for those who work on the optimizer; see docs/architecture.md.

    Raises InputError for bad input, and RunFailed if an FMU fails on the way.
    """
    document = open_scenario(scenario)
    model_file = None if write_model is None else Path(write_model)
    with document.blamed():
        document = document.with_overrides(overrides or {})
        return run_document(document, controller, native, progress, model_file, effort, blocks)


def run_document(
    document: Document,
    controller: Controller | None = None,
    native: bool = False,
    progress: Progress | None = None,
    model_file: Path | None = None,
    effort: Effort | None = None,
    blocks: Sequence[type[Block]] = (),
) -> Result:
    if model_file:
        check_model_file(model_file)
        if controller:
            raise InputError("write_model: a controller makes no plan to write; leave one out")
    simulation = Simulation(document, native, progress, effort, blocks)
    if controller:
        return _operated(simulation, controller)
    check_horizon(simulation.network, simulation.notes)
    unbuilt = simulation.without_candidates()
    result = _operated(simulation, model_file=model_file)
    if unbuilt is None or (not unbuilt.network.storages and result.summary["saving"] >= 0):
        return result
    # Sizes are chosen with foresight and on planning forms, and may not pay in the run.
    other = _operated(unbuilt)
    if not (warnings := _why_not_built(result, other)):
        return result
    if model_file:
        other = _operated(unbuilt, model_file=model_file)
    other.summary["warnings"] += warnings
    return other


def _why_not_built(sized: Result, unbuilt: Result) -> list[str]:
    """For each candidate storage, if the run without them costs less and serves as much."""
    built, timeline = sized.summary, sized.network.timeline
    lost = unbuilt.summary["saving"] - built["saving"]
    more_served = unbuilt.summary["unmet_kwh"] - built["unmet_kwh"]
    is_as_cheap = lost <= SAME_COST * abs(built["total_cost"])
    if is_as_cheap or more_served > NOTICEABLE * timeline.count * timeline.hours:
        return []
    stores = built["storages"]
    kept = {storage.name for storage in unbuilt.network.storages}
    return [
        f"storage.{name} is not built: sizing chose {number(stores[name]['capacity_kwh'])} kWh, "
        f"but that run cost {number(lost, 2)} more than this one; give the size to see that run"
        for name in sorted({storage.name for storage in sized.network.storages} - kept)
    ]


def _operated(
    simulation: Simulation, controller: Controller | None = None, model_file: Path | None = None
) -> Result:
    network, failure = simulation.network, None
    with simulation.ending_on_error(), ExitStack() as stack:
        plant, ledger = simulation.open_plant(stack)
        baseline = simulation.baseline(by_controller=controller is not None)
        decider: Decider
        if controller:
            decider = Controlled(network, controller)
        else:
            at_rest = (lambda: baseline.result().booked) if baseline else None
            tick = simulation.stage("Planning")
            decider = Optimizer(network, tick=tick, at_rest=at_rest, model_file=model_file)
        plant.tick = simulation.stage("Co-simulation")
        try:
            Loop(decider, plant, ledger).run()
        except FmuFailure as error:
            failure = f"{error}; the results cover the {ledger.done} steps before it"
            simulation.notes.warn(failure)
    result = simulation.result_of(plant, ledger, baseline, by_controller=controller is not None)
    if failure:
        raise RunFailed(failure, result)
    return result
