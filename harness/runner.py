"""One run from end to end: scenario -> series -> sizes -> plans -> FMUs -> results."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from .dispatch.bypass import with_bypasses
from .dispatch.level_cost import level_cost
from .dispatch.rolling import Rolling
from .dispatch.sizing import choose_sizes, needs_sizing
from .loop.baseline import without_storage
from .loop.controller import Controller
from .loop.fmu import FmuFailure
from .loop.ledger import Ledger
from .loop.opening import open_plant, start_sensors
from .loop.simulate import simulate, strategy_for
from .network import assemble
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
) -> Result:
    """Run a scenario, given as the path of a TOML file or as a dict of its tables.

    `overrides` maps dotted keys to values; None removes a key. A `controller` takes the place of
    the optimizer. Raises InputError for bad input, and RunFailed if an FMU fails on the way.
    """
    document = open_scenario(scenario)
    with document.blamed():
        return run_document(document.with_overrides(overrides or {}), controller, native, progress)


def run_document(
    document: Document,
    controller: Controller | None = None,
    native: bool = False,
    progress: Progress | None = None,
) -> Result:
    tell = progress or (lambda stage, done, total: None)
    network = written = with_bypasses(assemble(document.validated(), document.files))
    count = network.timeline.count

    choice, unbuilt, bare = None, [], written.with_only([])
    if needs_sizing(network):
        tell("Sizing", 0, count)
        choice, bare = choose_sizes(network)
        built = {storage.name for storage in choice.storages}
        unbuilt = [storage for storage in network.storages if storage.name not in built]
        network = choice.applied_to(network)

    ledger, failure = Ledger(network), None
    with ExitStack() as stack:
        tell("Loading the FMUs", 0, count)
        plants = [open_plant(storage, network, native, stack) for storage in network.storages]
        start_sensors(network, plants)
        baseline = None
        if written.storages:
            tell(stage := "Dispatch without storage", 0, count)
            baseline = without_storage(
                bare, bool(controller), lambda n: tell(stage, n, count), stack
            )
        strategy = strategy_for(network, plants, controller, lambda n: tell("Planning", n, count))
        tell("Co-simulation", 0, count)
        try:
            simulate(strategy, plants, ledger, lambda done: tell("Co-simulation", done, count))
        except FmuFailure as error:
            failure = f"{error}; the results cover the {ledger.done} steps before it"
            network.notes.warn(failure)

    tell("Valuing the final levels", count, count)
    starts = {plant.storage.name: plant.start_energy for plant in plants}
    ends = {plant.storage.name: plant.energy_after(ledger.done) for plant in plants}
    ledger.level_cost = level_cost(network, ledger.done, starts, ends)
    if isinstance(strategy, Rolling) and strategy.outlook:
        ledger.outlook = [levels[1:] for levels in strategy.outlook.levels]
    frame = timeseries(ledger, plants, unbuilt)
    quality = strategy.quality
    summary = summarise(
        ledger, baseline() if baseline else ledger, frame, plants, unbuilt, quality, choice
    )
    result = Result(summary, frame, network, document, plants)
    if failure:
        raise RunFailed(failure, result)
    return result
