"""Keeps pythonfmu's binary from harming its host. This file travels inside each Python FMU.

When a call raises, the binary releases the slave, its class and its log queue, and releases them
again when the instance is freed. So each gets one more reference before an exception leaves.
"""

import contextlib
import ctypes
import sys
import weakref
from collections.abc import Callable
from typing import Any

from .bundle import blame

GUARDED = [
    *(f"{verb}_{kind}" for verb in ("get", "set") for kind in ("real", "integer", "boolean")),
    "do_step",
    "exit_initialization_mode",
    "_get_fmu_state",
    "_set_fmu_state",
]


def keep(*objects: object) -> None:
    """Add a reference that Python itself will never drop."""
    for kept in objects:
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(kept))


def hosted(model: Any) -> Any:
    """The model as pythonfmu's binary must see it."""
    alive: weakref.WeakSet[Any] = weakref.WeakSet()

    def fail(name: str, error: object, *slaves: Any) -> None:
        for slave in slaves:
            keep(slave, type(slave), slave.log_queue)
        # The binary's own message reaches only hosts that have turned debug logging on.
        print(f"{name}: {error}", file=sys.stderr, flush=True)

    def guarded(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(slave: Any, *arguments: Any) -> Any:
            try:
                return method(slave, *arguments)
            except BaseException as error:
                complaint = blame(error) if isinstance(error, Exception) else None
                fail(slave.instance_name, complaint or error, slave)
                if complaint:
                    raise RuntimeError(complaint) from None
                raise

        return call

    def construct(slave: Any, **options: Any) -> None:
        model.__init__(slave, **options)
        alive.add(slave)
        with contextlib.suppress(ValueError):  # each instantiation adds it, a reset does not
            sys.path.remove(slave.resources)
        sys.path_importer_cache.pop(slave.resources, None)

    def from_bytes(data: bytes) -> Any:
        try:
            return model._fmu_state_from_bytes(data)
        except BaseException as error:
            fail(model.identifier, error, *alive)  # called on the class: any of them may be asking
            raise

    def no_strings(slave: Any, references: list[int], *values: Any) -> list[str]:
        if references:
            raise ValueError(f"value reference {references[0]} is no variable of this type")
        return []

    members: dict[str, Any] = {name: guarded(getattr(model, name)) for name in GUARDED}
    members |= {"get_string": guarded(no_strings), "set_string": guarded(no_strings)}
    members |= {
        "strict": True,
        "__init__": construct,
        "_fmu_state_from_bytes": staticmethod(from_bytes),
    }
    return type(model.identifier, (model,), members)
