"""Holds Ctrl-C back while an FMU is called.

Raised inside a Python FMU or a callback, it would be taken for the FMU's failure, or be lost.
"""

import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any


class _Guard(threading.local):
    """Only the main thread gets signals, so only its own copy of this ever holds one."""

    is_calling = False
    _users = 0
    _held: tuple[int, FrameType | None] | None = None
    _handler: Callable[..., Any] | None = None

    def open(self) -> None:
        """For as long as an FMU is loaded."""
        self._users += 1
        handler = signal.getsignal(signal.SIGINT)
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and callable(handler) and handler != self._on_signal:
            self._handler = handler
            signal.signal(signal.SIGINT, self._on_signal)

    def close(self) -> None:
        self._users = max(self._users - 1, 0)
        if self._handler and not self._users and signal.getsignal(signal.SIGINT) == self._on_signal:
            signal.signal(signal.SIGINT, self._handler)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self._held = number, frame
        if not self.is_calling:
            self.pass_on()

    def pass_on(self) -> None:
        if self._held and self._handler:
            held, self._held = self._held, None
            self._handler(*held)


guard = _Guard()
