"""Work on a second core. HiGHS and numpy let other threads run while they compute."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Found = TypeVar("Found")


def on_second_core(work: Callable[..., Found], *arguments: Any) -> Future[Found]:
    """Only its result waits for it, and the end of the process: a solve must not outlive Python."""
    future: Future[Found] = Future()

    def run() -> None:
        try:
            future.set_result(work(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run).start()
    return future
