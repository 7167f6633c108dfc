"""The build command, which build_fmus.py and `thermofmu build` share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from .errors import InputError
from .process import ending_on_interrupt

Version = Annotated[int, typer.Option(help="FMI version of native FMUs, 2 or 3.")]
Platforms = Annotated[str, typer.Option(help='"all", or a list like x86_64-linux,x86_64-windows.')]


@contextmanager
def plain_errors() -> Iterator[None]:
    """One line and exit status 2 for bad input; one line and 1 for any other known failure."""
    from .own.source import own_errors

    try:
        with own_errors():
            yield
    except (InputError, OSError, RuntimeError) as error:
        print(f"error: {error}", file=sys.stderr)
        raise typer.Exit(2 if isinstance(error, InputError) else 1) from None


def assignments(option: str, texts: list[str] | None) -> dict[str, str]:
    """The KEY=VALUE pairs of a repeated option."""
    pairs = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not (key.strip() and equals):
            raise InputError(f"{option} {text}: write it as KEY=VALUE")
        pairs[key.strip()] = value.strip()
    return pairs


def listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def is_worth_naming(path: Path) -> bool:
    """Of the Modelica package, only the file that a tool is to open."""
    return path.suffix not in (".mo", ".order", ".c") or path.match("ThermoFMU/package.mo")


def build(
    out: Annotated[Path, typer.Option(help="Folder for the .fmu files.")] = Path("fmus/dist"),
    defaults: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="Model.parameter=VALUE",
            help='Another start value: a number in SI, or with a unit, like "90 degC".',
        ),
    ] = None,
    native: Annotated[bool, typer.Option("--native", help="Compile to C: no Python.")] = False,
    fmi: Version = 2,
    platforms: Platforms = "",
    interface: Annotated[
        str, typer.Option(help="Of native FMUs: cs for co-simulation, me for Model Exchange.")
    ] = "cs",
    modelica: Annotated[
        bool, typer.Option("--modelica", help="Write the Modelica package ThermoFMU instead.")
    ] = False,
    models: Annotated[
        list[str] | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="One of ours by its name, or your own, like sand.py:SandBed. Repeat it for more.",
            show_default="all of ours",
        ),
    ] = None,
) -> None:
    """Export the storage models as FMUs, or as a Modelica package."""
    from components import MODELS

    from . import export

    with plain_errors():
        values, chosen = assignments("--set", defaults), listed(platforms)
        for path in export.build(
            out,
            defaults=values,
            models=models or MODELS,
            fmi=fmi,
            platforms=chosen,
            interface=interface,
            native=native,
            modelica=modelica,
        ):
            if is_worth_naming(path):
                print(path)


def main() -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(build)
    with ending_on_interrupt():
        app()
