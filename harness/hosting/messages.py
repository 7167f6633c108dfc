"""What an FMU says, in its log or in print. Its warnings are passed on."""

import ctypes
import re
import threading
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from fmpy import fmi2

from .interrupts import guard
from .prints import CAN_CATCH, catcher

WARNING = 1  # and above, as an FMI status
WORRYING = re.compile("warn|discard|error|fatal", re.IGNORECASE)  # in the name of a category
NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?", re.IGNORECASE)
# OpenModelica prints "LOG_ASSERT | warning | [file] text", and goes on with "|  | |  | text".
PRINTED_WARNING = re.compile(r"^LOG_ASSERT|^\w+ *\| *(warning|error)|^\W*warning", re.IGNORECASE)
PRINTED_HEAD = re.compile(r"^\w+ *\| *\w+ *\| *(\[.*?\])?")
CONTINUED = re.compile(r"\n\|[ |]*")
LAST_KEPT = 8
KINDS_KEPT, KINDS_TOLD = 1000, 5
LONGEST_TEXT = 400

_CALLED = threading.local()  # `log` is that of the FMU which this thread is calling


class Log:
    """Calls of the FMU are made `with` it. Warnings that differ only in numbers count as one."""

    def __init__(self, catches_prints: bool) -> None:
        self.last: deque[str] = deque(maxlen=LAST_KEPT)
        self.counts: Counter[str] = Counter()
        self._first_texts: dict[str, str] = {}
        self._catches = catches_prints and CAN_CATCH

    def __enter__(self) -> None:
        _CALLED.log, guard.is_calling = self, True
        if self._catches:
            catcher.begin()

    def __exit__(self, *error: object) -> None:
        _CALLED.log = None
        if self._catches and (printed := catcher.end()):
            for line in CONTINUED.sub(" ", printed).splitlines():
                if PRINTED_WARNING.search(line):
                    self.add(WARNING, PRINTED_HEAD.sub("", line).encode())
        guard.is_calling = False
        guard.pass_on()

    def add(self, status: int, message: bytes | None) -> None:
        text = " ".join((message or b"").decode(errors="replace").split())
        if not text:
            return
        self.last.append(text)
        if status >= WARNING:
            kind = NUMBER.sub("#", text)
            if kind not in self.counts and len(self.counts) >= KINDS_KEPT:
                kind = "others"
            if kind not in self.counts:
                self._first_texts[kind] = text[:LONGEST_TEXT]
            self.counts[kind] += 1

    def warnings(self) -> Iterator[str]:
        counts = list(self.counts.items())
        for kind, count in counts[:KINDS_TOLD]:
            times = "once:" if count == 1 else f"{count:,} times, first:"
            yield f"its FMU warned {times} {self._first_texts[kind]}"
        if rest := sum(count for _, count in counts[KINDS_TOLD:]):
            yield f"its FMU gave {rest:,} other warnings; `fmpy simulate --debug-logging` shows all"


def worrying_categories(description: Any) -> list[str]:
    return [each.name for each in description.logCategories if WORRYING.search(each.name)]


def _log2(*call: Any) -> None:
    """fmpy's proxy has one logger for the process, so the caller's own FMUs end up here too."""
    if log := getattr(_CALLED, "log", None):
        log.add(call[2], call[4])
    else:
        fmi2.printLogMessage(*call)


_LOGGER = fmi2.fmi2CallbackLoggerTYPE(_log2)


def callbacks2() -> Any:
    """For FMI 2, with fmpy's proxy, which fills in the fields of a printf format."""
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = _LOGGER
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(fmi2.calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(fmi2.free)
    with suppress(ImportError, OSError):  # fmpy has none for ARM Linux; the fields then stay blank
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(ctypes.byref(callbacks))
    return callbacks
