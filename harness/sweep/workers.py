"""Where the points of a sweep run. Both ways yield (index, summary or error) as points finish."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from pathlib import Path
from typing import Any

from fmus.cache import sources_key
from fmus.errors import InputError

from ..results.result import Result
from ..scenario.files import Files
from ..scenario.load import Document

Outcome = dict[str, Any] | Exception
Outcomes = Generator[tuple[int, Outcome], None, None]
Runner = Callable[..., Result]
Work = Callable[[Document], Outcome]
CONNECT_SECONDS = 10


def code_key() -> str:
    """Changes with any of thermofmu's code."""
    return sources_key(Path(__file__).parents[1])


def usable_cores() -> int:
    """A batch system or `taskset` may allow fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_point(runner: Runner, native: bool, document: Document) -> Outcome:
    try:
        return runner(document, native=native).summary
    except InputError as error:
        return error
    except Exception as error:  # whatever it is, it is this point's row and not the sweep's end
        return RuntimeError(str(error) or type(error).__name__)


def on_this_machine(todo: Mapping[int, Document], work: Work, jobs: int | None) -> Outcomes:
    """Each process has a pool of its own, so that an FMU that crashes takes only its own point."""
    waiting = list(todo)[::-1]
    running: dict[Future[Outcome], tuple[int, ProcessPoolExecutor]] = {}
    idle = [_new_pool() for _ in range(min(jobs or usable_cores(), len(todo)))]
    try:
        while waiting or running:
            while waiting and idle:
                index, pool = waiting.pop(), idle.pop()
                running[pool.submit(work, todo[index])] = index, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                try:
                    outcome = future.result()
                except BrokenProcessPool:
                    outcome = RuntimeError("its process died: an FMU crashed, or memory ran out")
                    pool = _new_pool()
                idle.append(pool)
                yield index, outcome
    finally:
        for pool in idle:
            pool.shutdown()
        if running:  # interrupted: do not wait for points that nobody will store
            for child in multiprocessing.active_children():
                child.kill()


def _new_pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _end_with_parent)


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_cluster(todo: Mapping[int, Document], work: Work, address: str) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: pip install ".[distributed]" or "dask[distributed]"'
        ) from None
    try:
        distributed.comm.get_address_host(address)  # a client would hang on a malformed one
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}); check the address"
        ) from None
    with client:
        client.wait_for_workers(1)
        contents = {k: v for document in todo.values() for k, v in document.files.contents.items()}
        files = client.submit(Files, None, contents, pure=False)  # once, for all points
        indices = {
            client.submit(
                _run_with, replace(document, files=Files(None)), files, work, code_key(), pure=False
            ): index
            for index, document in todo.items()
        }
        for future in distributed.as_completed(indices, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # its worker died, or lacks this package
                outcome = RuntimeError(f"the cluster could not run it: {error!r}")
            yield indices[future], outcome


def _run_with(document: Document, files: Files, work: Work, code: str) -> Outcome:
    if code != code_key():
        return RuntimeError(
            "a worker runs another version of thermofmu than this machine; install the same on all"
        )
    return work(replace(document, files=files))
