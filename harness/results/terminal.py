"""What the commands print. Users' names stay text: rich's markup is off."""

import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from ..hosting.prints import CAN_CATCH

STDOUT = 1


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 1000  # a file or a pipe gets whole lines
    return console


def say(text: str) -> None:
    _console().print(text, soft_wrap=True)


def warn(warnings: Iterable[str], kind: str = "warning") -> None:
    for text in warnings:
        _console(stderr=True).print(f"{kind}: {text}", style="yellow", soft_wrap=True)


def table(rows: Sequence[Sequence[str]], header: bool = False, numbers: bool = True) -> None:
    grid = Table(box=box.SIMPLE_HEAD if header else None, show_header=header, show_edge=False)
    for i, title in enumerate(rows[0]):
        grid.add_column(title, justify="right" if i and numbers else "left", overflow="fold")
    for row in rows[header:]:
        grid.add_row(*row)
    _console().print(grid, "")


@contextmanager
def without_prints() -> Iterator[None]:
    """What an FMU prints meanwhile stays out of a command's output, unless warnings would too."""
    if not CAN_CATCH:
        yield
        return
    sys.stdout.flush()
    real = os.dup(STDOUT)
    with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
        os.dup2(nowhere.fileno(), STDOUT)
        try:
            yield
        finally:
            os.dup2(real, STDOUT)
            os.close(real)


@contextmanager
def logged() -> Iterator[Callable[[str, int, int], None]]:
    """In the place of a progress bar: the package's log goes to stderr, with each new stage."""
    log, handler, stages = logging.getLogger("harness"), logging.StreamHandler(), [""]
    handler.setFormatter(logging.Formatter("%(relativeCreated)7.0f ms  %(message)s"))

    def tell(stage: str, done: int, total: int) -> None:
        if stage != stages[-1]:
            stages.append(stage)
            log.info("%s", stage)

    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        yield tell
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function that takes the stage, how much is done, and of how much."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield lambda stage, done, total: None
        return
    from rich.progress import Progress

    with Progress(console=console, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total
        )
