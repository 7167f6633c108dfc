"""One run from end to end: scenario -> series -> sizes -> plans -> FMUs -> results."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fmus.errors import InputError

from .dispatch.bypass import with_bypasses
from .dispatch.decision import Decider
from .dispatch.dispatcher import Dispatcher
from .dispatch.level_cost import level_cost
from .dispatch.rolling import check_horizon
from .dispatch.sizing import choose_sizes, needs_sizing
from .dispatch.solver.model_file import check_model_file
from .loop.baseline import without_storage
from .loop.controller import Controlled, Controller
from .loop.fmu import FmuFailure
from .loop.opening import open_storage
from .loop.plant import Plant, close_the_loop, read_sensors
from .network import assemble
from .results.record import Record
from .results.result import Result, RunFailed
from .results.summary import summarise
from .results.timeseries import timeseries
from .scenario.load import Document, Source, open_scenario

Progress = Callable[[str, int, int], None]
"""Told the stage, the steps that are done, and how many there are."""


def run(
    scenario: Source,
    *,
    controller: Controller | None = None,
    overrides: Mapping[str, Any] | None = None,
    native: bool = False,
    progress: Progress | None = None,
    write_model: str | Path | None = None,
) -> Result:
    """Run a scenario, given as the path of a TOML file or as a dict of its tables.

    `overrides` maps dotted keys to values; None removes a key. A `controller` takes the place of
    the optimizer. The first plan's program is written to `write_model`, an .mps or .lp file.
    Raises InputError for bad input, and RunFailed if an FMU fails on the way.
    """
    document = open_scenario(scenario)
    model_file = None if write_model is None else Path(write_model)
    with document.blamed():
        document = document.with_overrides(overrides or {})
        return run_document(document, controller, native, progress, model_file)


def run_document(
    document: Document,
    controller: Controller | None = None,
    native: bool = False,
    progress: Progress | None = None,
    model_file: Path | None = None,
) -> Result:
    if model_file:
        check_model_file(model_file)
        if controller:
            raise InputError("write_model: a controller makes no plan to write; leave one out")
    written, readings, notes = assemble(document.validated(), document.files)
    network = written = with_bypasses(written, notes)

    def stage(name: str) -> Callable[[int], None]:
        return lambda done: progress(name, done, written.timeline.count) if progress else None

    choice, bare = None, written.with_only([])
    if needs_sizing(written):
        stage("Sizing")(0)
        choice, bare = choose_sizes(written, notes)
        network = choice.applied_to(written)
    if network.control.strategy == "mpc" and not controller:
        check_horizon(network, notes)

    failure = None
    with ExitStack() as stack:
        stage("Loading the FMUs")(0)
        storages = [open_storage(s, network, native, notes, stack) for s in network.storages]
        temperatures = read_sensors(network, storages)
        baseline, at_rest = None, None
        if written.storages:
            (tick := stage("Dispatch without storage"))(0)
            baseline = without_storage(bare, temperatures, bool(controller), tick, stack)
            at_rest = baseline.result().booked if network.committed else None
        decider: Decider
        if controller:
            decider = Controlled(network, controller)
        else:
            tick = stage("Planning")
            decider = Dispatcher(network, tick=tick, at_rest=at_rest, model_file=model_file)
        plant = Plant(network, storages, temperatures, stage("Co-simulation"))
        stage("Co-simulation")(0)
        try:
            close_the_loop(decider, plant)
        except FmuFailure as error:
            failure = f"{error}; the results cover the {plant.ledger.done} steps before it"
            notes.warn(failure)

    stage("Valuing the final levels")(written.timeline.count)
    ledger = plant.ledger
    record = Record(
        plant,
        baseline=baseline.result() if baseline else ledger,
        unbuilt=[s for s in written.storages if s.name not in plant.start_levels()],
        level_cost=level_cost(network, ledger.view, plant.start_levels(), plant.booked_levels()),
        choice=choice,
        is_sized=written.is_open,
        by_controller=controller is not None,
    )
    frame = timeseries(record)
    summary = summarise(record, frame, notes)
    result = Result(summary, frame, network, document, storages, readings, notes.assumed)
    if failure:
        raise RunFailed(failure, result)
    return result
