"""The `thermofmu` command. Each command imports what it needs, so that --help is quick."""

import gc
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fmus.cli import Platforms, Version, assignments, build, is_worth_naming, listed, plain_errors
from fmus.errors import InputError
from fmus.process import ending_on_interrupt

from . import __version__, examples

if TYPE_CHECKING:
    from .scenario.load import Document

app = typer.Typer(
    help="Heat and ice stores as FMUs, run under a dispatch optimizer.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

Scenario = Annotated[Path, typer.Argument(help="The scenario's TOML file.", show_default=False)]
Experiment = Annotated[Path, typer.Argument(help="The model and its runs.", show_default=False)]
Out = Annotated[Path, typer.Option(help="Folder for the results.")]
Native = Annotated[bool, typer.Option("--native", help="Use the FMUs that are compiled to C.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, like storage.tank.height=12; no value removes it.",
    ),
]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"thermofmu {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Scenario,
    out: Out = Path("results"),
    settings: Settings = None,
    native: Native = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip report.html.")] = False,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Add results.xlsx.")] = False,
    write_model: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the first plan's program, as .mps or .lp."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log each stage of a plan.")] = False,
) -> None:
    """Plan a scenario, run the plan on the FMUs, and write the results."""
    from .results import terminal
    from .results.result import RunFailed
    from .runner import run_document

    with plain_errors():
        document, failure = _open(scenario, settings), None
        _check_folder(out)
        if write_model:
            _check_folder(write_model.parent)
        telling = terminal.logged() if verbose else terminal.progress_bar()
        with document.blamed(), terminal.without_prints(), telling as progress:
            try:
                result = run_document(document, None, native, progress, write_model)
            except RunFailed as error:
                result, failure = error.result, error
            progress("Writing", 1, 1)
            written = result.write(out, report=not no_report, xlsx=xlsx)
        if write_model:
            written.append(write_model)
        _show(document.name, result.summary, str(failure))
        for name, is_left_out in (("report.html", no_report), ("results.xlsx", not xlsx)):
            if is_left_out and (out / name).exists():
                terminal.warn([f"{out / name} is from an earlier run"])
        terminal.say(f"Wrote {', '.join(map(str, written))}")
        if failure:
            raise failure


@app.command()
def export(
    scenario: Scenario,
    out: Out = Path("export"),
    settings: Settings = None,
    fmi: Version = 2,
    platforms: Platforms = "",
    modelica: Annotated[
        bool, typer.Option("--modelica", help="Add the package ThermoFMU, with the model Plant.")
    ] = False,
    dispatcher: Annotated[
        bool, typer.Option("--dispatcher", help="Add the optimizer as dispatcher.fmu.")
    ] = False,
    pyfmi: Annotated[
        bool, typer.Option("--pyfmi", help="Add it as one that claims to need no tool, for PyFMI.")
    ] = False,
) -> None:
    """Run a scenario, and write its storages as FMUs with their inputs, and as one SSP."""
    from .exporting import export_scenario
    from .results import terminal

    with plain_errors():
        document = _open(scenario, settings)
        _check_folder(out)
        with document.blamed(), terminal.progress_bar() as progress:
            wanted = fmi, listed(platforms), modelica, dispatcher or pyfmi, pyfmi
            result, written = export_scenario(document, out, progress, *wanted)
        if result:
            _show(document.name, result.summary)
        terminal.say(f"Wrote {', '.join(map(str, filter(is_worth_naming, written)))}")


@app.command()
def plan(
    scenario: Scenario,
    at: Annotated[str, typer.Option(metavar="TIME", help="The start of the first step.")],
    level: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=ENERGY", help='What a storage holds, like "tank=5 MWh".'),
    ] = None,
    measured: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=POWER", help="What a unit really did in the step before."),
    ] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Read if it is there, and then replaced.")
    ] = None,
    out: Out = Path("results"),
    settings: Settings = None,
) -> None:
    """Plan the next horizon from the storages' present levels, and write plan.csv."""
    from .operation import planning_command
    from .results import terminal

    with plain_errors():
        document = _open(scenario, settings)
        for folder in (out, state.parent if state else out):
            _check_folder(folder)
        given = assignments("--level", level), assignments("--measured", measured)
        dispatcher, decision = planning_command.plan(document, at, *given, state, out)
        terminal.table(planning_command.schedule_table(decision.plan), header=True)
        terminal.warn(dispatcher.assumptions, "assumed")
        terminal.warn([*dispatcher.warnings, *decision.warnings])
        terminal.say(f"Wrote {out / 'plan.csv'}" + (f", {state}" if state else ""))


@app.command()
def sweep(
    scenario: Scenario,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2,...", help="Values to try; repeat it for a grid."),
    ] = None,
    years: Annotated[
        str, typer.Option(metavar="Y1,Y2,...", help="Run each of these calendar years.")
    ] = "",
    out: Out = Path("results"),
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Local processes.", show_default="one for each core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    settings: Settings = None,
    native: Native = False,
) -> None:
    """Run each case, year and value. Points that are already in the folder are not run again."""
    from .results import terminal
    from .runner import run_document
    from .sweep import Sweep, split_values, years_in

    with plain_errors():
        document = _open(scenario, settings)
        axes = {key: split_values(key, text) for key, text in assignments("--vary", vary).items()}
        if len(axes) < len(vary or ()):
            raise InputError("--vary names a key twice; give all its values in one list")
        _check_folder(out)
        grid = Sweep(document, axes, out, native, years_in(years) if years else ())
        if stored := sum(bool(point.summary) for point in grid.points):
            terminal.say(f"{stored} of {len(grid.points)} points are already done\n")
        with terminal.without_prints(), terminal.progress_bar() as progress:
            grid.run(
                run_document,
                jobs,
                scheduler,
                lambda: progress("Sweep", grid.finished, len(grid.points)),
            )
        written = grid.write()
        if headline := grid.headline():
            terminal.table(headline)
        terminal.table(grid.overview(), header=True)
        failed = [point for point in grid.points if point.error]
        if len(failed) == len(grid.points):
            kind = InputError if isinstance(failed[0].error, InputError) else RuntimeError
            raise kind(f"{document.name}: every point failed; {failed[0]}")
        summaries = [point.summary for point in grid.points if point.summary]
        terminal.warn(dict.fromkeys(t for s in summaries for t in s["assumptions"]), "assumed")
        terminal.warn(map(str, failed))
        terminal.say(f"Wrote {', '.join(map(str, written))}")


@app.command()
def check(scenario: Scenario, settings: Settings = None) -> None:
    """Show what was read from each file, and how, and try a user's FMU. Solves nothing."""
    from .basics.timeline import duration_text
    from .dispatch.dispatcher import check_horizon, check_sizing
    from .network import assemble
    from .network.cascade import cascades_of
    from .plants.opening import try_out
    from .results import tables, terminal

    with plain_errors():
        document = _open(scenario, settings)
        with document.blamed(), terminal.without_prints():
            network, readings, notes = assemble(document.validated(), document.files, feeds={})
            check_sizing(network)
            check_horizon(network, notes)
            trials = {s.name: try_out(s, network, notes) for s in network.storages if s.foreign}
        timeline = network.timeline
        terminal.say(
            f"{document.name}: {timeline.at(0)} to {timeline.at(timeline.count)}, "
            f"{timeline.count:,} steps of {duration_text(timeline.step)}\n"
            f"Buses: {', '.join(network.buses)}\n"
        )
        for cascade in cascades_of(network):
            terminal.say(f"Temperature levels on the bus {cascade.bus!r}")
            terminal.table(tables.levels(cascade), numbers=False)
        for reading in readings:
            terminal.say(reading.request.key)
            terminal.table(tables.series(reading, network), numbers=False)
        for name, (steps, _) in trials.items():
            terminal.say(f"storage.{name}, tried on its FMU")
            terminal.table(tables.trial(steps), header=True)
        for text in notes.assumed + notes.guessed:
            terminal.say(f"assumed: {text}")
        terminal.warn(notes.warnings)
        for name, (_, failure) in trials.items():
            if failure:
                raise InputError(f"{document.name}: storage.{name}: {failure}")


@app.command()
def simulate(
    file: Experiment, out: Out = Path("results"), settings: Settings = None, native: Native = False
) -> None:
    """Step a model or an FMU through tables of inputs, beside measurements if there are any."""
    _calibrate(file, out, settings, native, fitting=False)


@app.command()
def fit(
    file: Experiment, out: Out = Path("results"), settings: Settings = None, native: Native = False
) -> None:
    """Find the parameters with which a model or an FMU best follows measurements."""
    _calibrate(file, out, settings, native, fitting=True)


def _calibrate(
    file: Path, out: Path, settings: list[str] | None, native: bool, fitting: bool
) -> None:
    from .calibration import work_out
    from .results import terminal

    with plain_errors():
        document = _open(file, settings)
        _check_folder(out)
        with document.blamed(), terminal.without_prints(), terminal.progress_bar() as progress:
            outcome = work_out(document, fitting, native, progress)
            written = outcome.write(out)
        for rows in (outcome.parameter_table(), outcome.error_table()):
            if len(rows) > 1:
                terminal.table(rows, header=True)
        terminal.warn(outcome.summary["assumptions"], "assumed")
        terminal.warn(outcome.summary["warnings"])
        terminal.say(f"Wrote {', '.join(map(str, written))}")


@app.command()
def verify(
    model: Annotated[
        str, typer.Argument(help="Like sand.py:SandBed, or one of ours.", show_default=False)
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="PARAMETER=VALUE", help="Keep a parameter at this value."),
    ] = None,
) -> None:
    """Check a model's balance, steps, state, bounds, planning form and FMUs."""
    from .verification import CHECKS, checks_of

    statuses = []
    with plain_errors():
        for found in checks_of(model, assignments("--set", settings), CHECKS):
            print(found, flush=True)
            statuses.append(found.status)
    raise typer.Exit(int("failed" in statuses))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", show_default=False)],
    example: Annotated[
        str, typer.Option(metavar="NAME", help="Such as seasonal_pit; a wrong name lists them all.")
    ] = examples.STARTER,
) -> None:
    """Write an example with its synthetic data into a folder."""
    from fmus.archive import write_whole

    with plain_errors():
        files = {folder / name: content for name, content in examples.files_of(example).items()}
        _check_folder(folder)
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} exists and would be overwritten; choose another folder")
        for path, content in files.items():
            write_whole(path, content)
    print(f"Wrote {', '.join(map(str, files))}\nNext: {examples.command_for(next(iter(files)))}")


app.command()(build)


def _open(scenario: Path, settings: list[str] | None) -> "Document":
    from .scenario.load import open_scenario, parse_value

    overrides = {key: parse_value(text) for key, text in assignments("--set", settings).items()}
    document = open_scenario(scenario)
    with document.blamed():
        return document.with_overrides(overrides)


def _show(name: str, summary: dict[str, Any], said_later: str = "") -> None:
    from .results import tables, terminal
    from .results.scale import Scale

    scale = Scale.plain(summary)
    terminal.say(f"{name}: {tables.period(summary)}\n")
    terminal.table(tables.headline(summary, scale) + tables.details(summary, scale))
    if summary["storages"]:
        terminal.table(tables.storages(summary, scale), header=True)
    if len(units := tables.units(summary, scale)) > 1:
        terminal.table(list(zip(*units, strict=True)), header=True)
    terminal.warn(summary["assumptions"], "assumed")
    terminal.warn(text for text in summary["warnings"] if text != said_later)


def _check_folder(folder: Path) -> None:
    """Before the work is done, and without making it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} is not a folder that can be written to; choose another")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a name that the console cannot show is no failure
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    gc.set_threshold(100_000)  # imports and tables make many objects, and hardly any garbage
    try:
        with ending_on_interrupt():
            app()
    finally:
        gc.freeze()  # so that the interpreter need not search them all as it ends
