"""A command's process: Ctrl-C ends it at once, and it leaves nothing in the temp folder."""

import multiprocessing
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

INTERRUPTED = 130
GRACE = 0.7  # s in which the command may tidy up itself


@contextmanager
def ending_on_interrupt() -> Iterator[None]:
    """Python sees no signal during a solve or an FMU's step, so a thread waits for it too."""
    folder = ""
    with suppress(OSError):  # a command may need none
        tempfile.tempdir = os.environ["TMPDIR"] = folder = tempfile.mkdtemp(prefix="thermofmu-")
    told, telling = socket.socketpair()
    telling.setblocking(False)
    signal.set_wakeup_fd(telling.fileno())

    def watch() -> None:
        while (number := told.recv(1)) and number[0] != signal.SIGINT:
            pass
        if number:
            time.sleep(GRACE)
            _end(folder)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except (KeyboardInterrupt, SystemExit) as end:
        if getattr(end, "code", INTERRUPTED) == INTERRUPTED:
            _end(folder)
        raise
    finally:
        signal.set_wakeup_fd(-1)
        shutil.rmtree(folder, ignore_errors=True)


def _end(folder: str) -> NoReturn:
    """Without waiting for a solve on another thread."""
    for child in multiprocessing.active_children():
        child.kill()
    shutil.rmtree(folder, ignore_errors=True)
    show_cursor = "\x1b[?25h\n" if sys.stderr.isatty() else ""  # a progress bar hides it
    os.write(2, f"{show_cursor}interrupted\n".encode())
    os._exit(INTERRUPTED)
