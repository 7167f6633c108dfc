"""What stands before and after the loop, whoever decides: sizes, FMUs, the baseline, the result."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from threading import Event

from .books.baseline import without_storage
from .books.ledger import Ledger
from .books.level_cost import level_cost
from .dispatch.bypass import with_bypasses
from .dispatch.sizing.choose import choose_sizes, needs_sizing
from .network import assemble
from .plants.opening import open_storage
from .plants.stores import Plant, read_sensors
from .results.months import by_month, supply_by_bus
from .results.record import Record
from .results.result import Result
from .results.summary import summarise
from .results.timeseries import timeseries
from .scenario.load import Document

Progress = Callable[[str, int, int], None]
"""Told the stage, the steps that are done, and how many there are."""


class Simulation:
    """`written` is the network as the scenario has it, and `network` has the chosen sizes."""

    def __init__(self, document: Document, native: bool, progress: Progress | None = None) -> None:
        self.document, self._native, self._progress = document, native, progress
        written, self._readings, self.notes = assemble(document.validated(), document.files)
        self.network = self.written = with_bypasses(written, self.notes)
        self._has_failed = Event()
        self._sizes, self._bare = None, self.written.with_only([])
        if needs_sizing(self.written):
            self.stage("Sizing")
            self._sizes, self._bare = choose_sizes(self.written, self.notes)
            self.network = self._sizes.applied_to(self.written)

    def stage(self, name: str) -> Callable[[int], None]:
        """Tell that it begins. Returns a function that takes the steps that are done."""

        def tick(done: int) -> None:
            if self._progress:
                self._progress(name, done, self.written.timeline.count)

        tick(0)
        return tick

    @contextmanager
    def ending_on_error(self) -> Iterator[None]:
        """Give up the plant without storage if the run fails."""
        try:
            yield
        except BaseException:
            self._has_failed.set()
            raise

    def open_plant(self, stack: ExitStack) -> Plant:
        self.stage("Loading the FMUs")
        network = self.network
        storages = [
            open_storage(s, network, self._native, self.notes, stack) for s in network.storages
        ]
        self._temperatures = read_sensors(network, storages)
        return Plant(network, storages, self._temperatures)

    def baseline(self, by_controller: bool) -> Future[Ledger] | None:
        """The plant without storage; None if that is this one. The plant must be open."""
        if not self.written.storages:
            return None
        self.stage("Dispatch without storage")
        return without_storage(self._bare, self._temperatures, by_controller, self._has_failed)

    def result_of(
        self, plant: Plant, baseline: Future[Ledger] | None, by_controller: bool
    ) -> Result:
        self.stage("Valuing the final levels")
        ledger, network, notes = plant.ledger, self.network, deepcopy(self.notes)
        starts = plant.start_levels()
        record = Record(
            plant,
            baseline=baseline.result() if baseline else ledger,
            unbuilt=[s for s in self.written.storages if s.name not in starts],
            level_cost=level_cost(network, ledger.view, starts, plant.booked_levels()),
            sizes=self._sizes,
            is_sized=self.written.is_open,
            by_controller=by_controller,
        )
        frame = timeseries(record)
        summary = summarise(record, frame, notes)
        about = network, self.document, plant.storages, self._readings, notes.assumed
        plants = {"with storage": ledger} if network.storages else {}
        plants["without storage"] = record.baseline
        supplies = {name: supply_by_bus(each) for name, each in plants.items()}
        return Result(summary, frame, *about, by_month(record), supplies)
