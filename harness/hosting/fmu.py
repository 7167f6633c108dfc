"""An FMI 2 or 3 co-simulation FMU, loaded through fmpy and addressed by name in SI."""

import ctypes
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from .foreign import solver_advice
from .interrupts import guard
from .loading import FMU2Slave, FMU3Slave
from .messages import Log, callbacks2, worrying_categories

STATUS_NAMES = {2: "discard", 3: "error", 4: "fatal"}
FATAL = 4
STOP_MARGIN = 1e-9  # parts of steps may add up to a little more than the run
REALS = ("Real", "Float32", "Float64")


class FmuFailure(RuntimeError):
    pass


@dataclass(frozen=True)
class Link:
    """One of the FMU's variables: SI = factor * its value + offset."""

    reference: int
    type: str
    factor: float = 1.0
    offset: float = 0.0
    causality: str = ""
    is_fixed: bool = False  # whether it may be set only before initialisation ends

    def own(self, value: Any) -> Any:
        return (value - self.offset) / self.factor

    def converted(self, own: Any) -> Any:
        return self.factor * own + self.offset

    @classmethod
    def all_of(cls, description: Any) -> dict[str, "Link"]:
        """In the FMU's own names and units."""
        return {variable.name: cls.of(variable) for variable in description.modelVariables}

    @classmethod
    def of(cls, variable: Any, factor: float = 1.0, offset: float = 0.0) -> "Link":
        is_fixed = variable.causality != "input" and variable.variability != "tunable"
        return cls(
            variable.valueReference, variable.type, factor, offset, variable.causality, is_fixed
        )


_LOADING = threading.Lock()  # pythonfmu changes sys.path


class Fmu:
    """Times are counted from the start of the run, which is `start_time` on the FMU's clock."""

    def __init__(
        self,
        folder: Path,
        description: Any,
        name: str,
        links: Mapping[str, Link],
        start_time: float = 0.0,
    ) -> None:
        self.links, self.description, self.start_time = links, description, start_time
        self.log = Log(catches_prints=description.generationTool != "thermofmu")
        self.advice = solver_advice(folder, description)  # for the message of a step that fails
        self._version3 = description.fmiVersion.startswith("3")
        self._status = 0
        self._running = False
        self._instance: Any = None
        slave = FMU3Slave if self._version3 else FMU2Slave
        guard.open()
        try:
            with _LOADING, self.log:
                self._instance = slave(
                    guid=description.guid,
                    modelIdentifier=description.coSimulation.modelIdentifier,
                    unzipDirectory=str(folder),
                    instanceName=name,
                )
                if self._version3:
                    add = self.log.add
                    self._fmu.instantiate(
                        loggingOn=True, logMessage=lambda _, status, __, text: add(status, text)
                    )
                else:
                    self._instantiate2(folder)
                self._log_only_what_worries()
        except BaseException as error:  # fmpy raises plain exceptions
            guard.close()
            if not isinstance(error, Exception):
                raise
            raise self._failure(error) from None

    @property
    def _fmu(self) -> Any:
        """The only way to the instance, so that nothing can call one that is freed."""
        if self._instance is None:
            raise FmuFailure("it has been closed")
        return self._instance

    def _log_only_what_worries(self) -> None:
        """With all categories on, an FMU may log each call."""
        categories = worrying_categories(self.description)
        others = [c.name for c in self.description.logCategories if c.name not in categories]
        if categories and others:
            self._fmu.setDebugLogging(False, others)
            self._fmu.setDebugLogging(True, categories)

    def _instantiate2(self, folder: Path) -> None:
        fmu = self._fmu
        fmu.callbacks = callbacks = callbacks2()  # the FMU keeps a pointer to them
        resources = folder / "resources"
        uri = resources.as_uri()
        if (resources / "slavemodule.txt").exists():  # pythonfmu decodes no escape but %20
            uri = "file:///" + resources.as_posix().lstrip("/")
        fmu.component = fmu.fmi2Instantiate(
            fmu.instanceName.encode(), fmi2.fmi2CoSimulation, fmu.guid.encode(), uri.encode(),
            ctypes.byref(callbacks), False, True,
        )  # fmt: skip
        if not fmu.component:
            raise RuntimeError("it could not be instantiated")

    def _failure(self, error: Exception) -> FmuFailure:
        cause = str(error)
        if isinstance(error, FMICallException):
            self._status = error.status
            cause = f"{error.function} returned {STATUS_NAMES.get(error.status, error.status)}"
        return self._failed(cause)

    def _failed(self, cause: str) -> FmuFailure:
        said = " | ".join(dict.fromkeys(self.log.last))
        return FmuFailure(f"{cause}: {said}" if said else cause)

    def start(self, values: Sequence[tuple[Link, float | str]], stop: float) -> None:
        """Each value is set in the mode that the standard has for it."""
        try:
            with self.log:
                self._initialise(values, self.start_time + stop * (1 + STOP_MARGIN))
        except FMICallException as error:
            raise self._failure(error) from None
        self._running = True
        self.log.last.clear()

    def _initialise(self, values: Sequence[tuple[Link, float | str]], stop: float) -> None:
        fmu = self._fmu

        def put(*causalities: str, others: bool = False) -> None:
            for link, value in values:
                if (link.causality in causalities) != others:
                    self._put(link, value)

        if any(link.causality == "structuralParameter" for link, _ in values):
            fmu.enterConfigurationMode()
            put("structuralParameter")
            fmu.exitConfigurationMode()
        put("input", "structuralParameter", others=True)
        if self._version3:
            fmu.enterInitializationMode(startTime=self.start_time, stopTime=stop)
        else:
            fmu.setupExperiment(startTime=self.start_time, stopTime=stop)
            fmu.enterInitializationMode()
        put("input")
        fmu.exitInitializationMode()

    def get(self, read: Callable[[], list[float]]) -> list[float]:
        """The outputs as they are, with no step."""
        try:
            with self.log:
                return read()
        except FMICallException as error:
            raise self._failure(error) from None

    def writer(self, names: Sequence[str]) -> Callable[[Sequence[float]], None]:
        links = [self.links[name] for name in names]
        if call := self._direct("Set", links):
            send, values = call

            def write_directly(given: Sequence[float]) -> None:
                values[:] = given
                send()

            return write_directly

        def write(given: Sequence[float]) -> None:
            for link, value in zip(links, given, strict=True):
                self._put(link, value)

        return write

    def _put(self, link: Link, value: float | str) -> None:
        if not isinstance(value, str):
            value = link.own(value) if link.type in REALS else round(link.own(value))
        self._accessor("set", link)([link.reference], [value])

    def reader(self, names: Sequence[str]) -> Callable[[], list[float]]:
        links = [self.links[name] for name in names]
        if call := self._direct("Get", links):
            fetch, values = call

            def read_directly() -> list[float]:
                fetch()
                return values[:]  # type: ignore[no-any-return]

            return read_directly
        return lambda: [
            link.converted(self._accessor("get", link)([link.reference])[0]) for link in links
        ]

    def _accessor(self, verb: str, link: Link) -> Any:
        whole = "Int64" if self._version3 else "Integer"
        return getattr(self._fmu, verb + (whole if link.type == "Enumeration" else link.type))

    def _direct(self, verb: str, links: list[Link]) -> tuple[Callable[[], Any], Any] | None:
        """One call on buffers that are made once, where nothing needs converting."""
        if self._version3 or any(
            (link.type, link.factor, link.offset) != ("Real", 1.0, 0.0) for link in links
        ):
            return None
        references = (ctypes.c_uint * len(links))(*(link.reference for link in links))
        values = (ctypes.c_double * len(links))()
        function, count = getattr(self._fmu, f"fmi2{verb}Real"), len(links)
        return lambda: function(self._fmu.component, references, count, values), values

    def advance(
        self,
        write: Callable[[Sequence[float]], None],
        inputs: Sequence[float],
        time: float,
        seconds: float,
        read: Callable[[], list[float]],
        final: bool = True,
    ) -> list[float]:
        """Set, step and get. Unless `final`, the step may be rolled back."""
        try:
            with self.log:
                write(inputs)
                outcome = self._fmu.doStep(self.start_time + time, seconds, final)
                if self._version3 and outcome[1]:
                    raise self._failed("it asked to end the simulation")
                outputs = read()
        except FMICallException as error:
            raise self._failure(error) from None
        if not math.isfinite(sum(outputs)):
            raise self._failed("an output is not a finite number; if it is stiff, shorten fmu_step")
        return outputs

    @contextmanager
    def saved_state(self) -> Iterator[Callable[[], None]]:
        """Gives a function that rolls back to the present state."""
        warned = self.log.counts.copy()
        noun = "FMUState" if self._version3 else "FMUstate"

        def call(verb: str, *state: Any) -> Any:
            with self.log:
                return getattr(self._fmu, verb + noun)(*state)

        def roll_back() -> None:
            call("set", state)
            self.log.counts = warned.copy()

        try:
            state = call("get")
            yield roll_back
            call("free", state)
        except FMICallException as error:
            raise self._failure(error) from None

    def close(self) -> None:
        if self._instance is None:
            return
        try:
            self._free()
        finally:
            self._instance = None
            guard.close()

    def _free(self) -> None:
        if self._status == FATAL:  # the standard allows no further call
            return
        if self._running and not self._status:
            with suppress(FMICallException), self.log:
                self._fmu.terminate()
        # A user's stock pythonfmu FMU would release this twice at exit, and could abort us.
        with _LOADING, suppress(AttributeError):
            self._fmu.dll.finalizePythonInterpreter()
        with self.log:
            self._fmu.freeInstance()
