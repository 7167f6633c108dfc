"""`thermofmu export`: a run if the scenario allows one, its storages, and its dispatcher."""

from collections.abc import Sequence
from pathlib import Path

from fmus.archive import write_whole, zipped

from .operation.packing import dispatcher_fmu, network_of_no_run
from .results.export import check_export, export, export_with_no_run
from .results.result import Result
from .runner import run_document
from .scenario.load import Document
from .simulation import Progress


def export_scenario(
    document: Document,
    out: Path,
    progress: Progress,
    fmi: int,
    platforms: Sequence[str],
    modelica: bool,
    dispatcher: bool,
    for_pyfmi: bool,
) -> tuple[Result | None, list[Path]]:
    """The run's result if there is one, and the files."""
    check_export(document.validated(), fmi, platforms, dispatcher)
    result, network = None, network_of_no_run(document) if dispatcher else None
    if network is None:
        result = run_document(document, progress=progress)
        network = result.network
    progress("Compiling", 1, 1)
    packed = dispatcher_fmu(document, network, needs_tool=not for_pyfmi) if dispatcher else None
    if result:
        written = export(result, out, fmi, platforms, modelica)
    else:
        written = export_with_no_run(network, out, fmi, platforms, modelica)
    if packed:
        write_whole(path := out / "dispatcher.fmu", zipped(packed))
        written.append(path)
    return result, written
