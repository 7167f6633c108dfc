"""A run's storages and what was sent to them, for other tools."""

from collections.abc import Sequence
from pathlib import Path

from components import MODELS, Slave
from fmus.archive import write_together, zipped
from fmus.description import Experiment
from fmus.errors import InputError
from fmus.export import check_options, fmu_files
from fmus.modelica import package_files, plant_of
from fmus.models import with_distinct_names
from fmus.system import file_stems, identifier_of, system_files
from fmus.tables import Replay

from ..network import Network, Storage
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
    known, models = _models([log.storage for log in result.plants])
    replays = {}
    for log, model in zip(result.plants, models, strict=True):
        inputs, outputs = (
            {n: v.tolist() for n, v in each.items()} for each in (log.sent, log.returned)
        )
        replays[log.storage.name] = Replay(model, inputs, outputs)
    if not replays:
        raise InputError("sizing builds no storage, so there is none to export; set min_capacity")
    step = float(result.network.timeline.step)
    files = system_files(replays, step, fmi, platforms)
    if modelica:
        files |= package_files(known, plant_of(replays, step))
    return write_together({out / name: content for name, content in files.items()})


def export_with_no_run(
    network: Network, out: Path, fmi: int, platforms: Sequence[str], modelica: bool = False
) -> list[Path]:
    """The storages alone, as there is nothing to replay."""
    known, models = _models(network.storages)
    files = package_files(known) if modelica else {}
    experiment = Experiment(step=float(network.timeline.step))
    for stem, model in zip(file_stems([s.name for s in network.storages]), models, strict=True):
        for suffix, kind in (("", model), ("_me", model.for_exchange())):
            made = fmu_files(kind, True, fmi, platforms, identifier_of(stem) + suffix, experiment)
            files[f"{stem}{suffix}.fmu"] = zipped(made)
    return write_together({out / name: content for name, content in files.items()})


def _models(storages: Sequence[Storage]) -> tuple[list[type[Slave]], list[type[Slave]]]:
    """All that are known, and each storage's with its parameters as the defaults."""
    models = with_distinct_names([*MODELS.values(), *(storage.model for storage in storages)])
    own = []
    for storage, model in zip(storages, models[len(MODELS) :], strict=True):
        declared = model.declared("parameter")
        own.append(
            model.with_defaults({n: v for n, v in storage.parameters.items() if n in declared})
        )
    return list({model.identifier: model for model in models}.values()), own
