"""Catches what an FMU's C code prints, since OpenModelica gives its warnings in that way.

It points glibc's `stdout` at a buffer. What Python prints meanwhile, in any thread, is not touched.
"""

import ctypes
import platform
import threading

CAN_CATCH = platform.libc_ver()[0] == "glibc"


class _Catcher:
    def __init__(self) -> None:
        self._lock, self._callers = threading.Lock(), 0
        self._libc: ctypes.CDLL | None = None

    def _open(self) -> None:
        self._libc = libc = ctypes.CDLL(None)
        libc.open_memstream.restype = ctypes.c_void_p
        self._stdout = ctypes.c_void_p.in_dll(libc, "stdout")
        self._real = self._stdout.value
        self._buffer, self._length = ctypes.c_void_p(), ctypes.c_size_t()
        ends = ctypes.byref(self._buffer), ctypes.byref(self._length)
        self._stream = ctypes.c_void_p(libc.open_memstream(*ends))

    def begin(self) -> None:
        with self._lock:
            if not self._libc:
                self._open()
            self._callers += 1
            self._stdout.value = self._stream.value

    def end(self) -> str:
        """What was printed. While another thread's FMU may still print, it is left for that one."""
        assert self._libc
        with self._lock:
            self._callers -= 1
            if self._callers:
                return ""
            self._stdout.value = self._real
            self._libc.fflush(self._stream)
            if not self._length.value:
                return ""
            printed = ctypes.string_at(self._buffer, self._length.value)
            self._libc.rewind(self._stream)
            return printed.decode(errors="replace")


catcher = _Catcher()
