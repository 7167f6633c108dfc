"""`thermofmu export`: the run's storages and what was sent to them, for other tools."""

from collections.abc import Sequence
from pathlib import Path

from components import MODELS
from fmus.archive import write_together
from fmus.errors import InputError
from fmus.export import check_options
from fmus.modelica import package_files, plant_of
from fmus.models import with_distinct_names
from fmus.system import file_stems, system_files
from fmus.tables import Replay

from ..scenario.schema import Scenario
from .result import Result


def check_export(
    scenario: Scenario, fmi: int, platforms: Sequence[str], dispatcher: bool = False
) -> None:
    """Refuse before the run what would be refused after it."""
    check_options(True, fmi, platforms)
    stems = file_stems(list(scenario.storage))
    if dispatcher and "dispatcher" in map(str.casefold, stems):
        raise InputError("storage.dispatcher would share its file with the dispatcher; rename it")
    if not scenario.storage:
        raise InputError("there is no storage to export; add a [storage.NAME] table")
    for name, storage in scenario.storage.items():
        if storage.fmu:
            raise InputError(
                f"storage.{name}.fmu: export writes models, and this FMU is your own; "
                "remove `fmu`, `variables` and `fmu_parameters` to export its planner's model"
            )


def export(
    result: Result, out: Path, fmi: int, platforms: Sequence[str], modelica: bool = False
) -> list[Path]:
    replays, models = (
        {},
        with_distinct_names([*MODELS.values(), *(log.storage.model for log in result.plants)]),
    )
    for log, model in zip(result.plants, models[len(MODELS) :], strict=True):
        given = log.storage.parameters
        defaults = {
            name: value for name, value in given.items() if name in model.declared("parameter")
        }
        inputs, outputs = (
            {n: v.tolist() for n, v in each.items()} for each in (log.sent, log.returned)
        )
        replays[log.storage.name] = Replay(model.with_defaults(defaults), inputs, outputs)
    if not replays:
        raise InputError("sizing builds no storage, so there is none to export; set min_capacity")
    step = float(result.network.timeline.step)
    files = system_files(replays, step, fmi, platforms)
    if modelica:
        files |= package_files(
            {model.identifier: model for model in models}.values(), plant_of(replays, step)
        )
    return write_together({out / name: content for name, content in files.items()})
