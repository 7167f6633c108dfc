"""Work on a second core. HiGHS and numpy let other threads run while they compute."""

import ctypes
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Found = TypeVar("Found")


def on_second_core(work: Callable[..., Found], *arguments: Any) -> Future[Found]:
    """Nothing waits for it but its result, so a run that fails or is interrupted ends at once."""
    future: Future[Found] = Future()

    def run() -> None:
        try:
            future.set_result(work(*arguments))
        except BaseException as error:
            future.set_exception(error)
        _give_back_memory()

    threading.Thread(target=run, daemon=True).start()
    return future


def _give_back_memory() -> None:
    """glibc keeps what a thread has freed for that thread alone: 140 MB after a year's program."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
