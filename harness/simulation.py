"""What stands before and after the loop, whoever decides: sizes, FMUs, the baseline, the result."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from copy import copy, deepcopy
from dataclasses import replace
from threading import Event

from .books.baseline import without_storage
from .books.books import Books
from .books.ledger import Ledger
from .books.level_cost import level_cost
from .dispatch.dispatcher import Block, choose_sizes, needs_sizing, with_bypasses
from .network import Effort, assemble
from .plants.opening import open_storage
from .plants.stores import StorePlant, read_sensors
from .results.months import by_month, supply_by_bus
from .results.result import Result
from .results.summary import summarise
from .results.timeseries import timeseries
from .scenario.load import Document

Progress = Callable[[str, int, int], None]
"""Told the stage, the steps that are done, and how many there are."""


class Simulation:
    """`written` is the network as the scenario has it, and `network` has the chosen sizes."""

    def __init__(
        self,
        document: Document,
        native: bool,
        progress: Progress | None = None,
        effort: Effort | None = None,
        blocks: Sequence[type[Block]] = (),
    ) -> None:
        self.document, self._native, self._progress = document, native, progress
        written, self._series, self.notes = assemble(document.validated(), document.files)
        written = replace(written, effort=effort or Effort(), blocks=tuple(blocks))
        self.network = self.written = with_bypasses(written, self.notes)
        self._has_failed = Event()
        self._sizes, self._bare = None, self.written.with_only([])
        if needs_sizing(self.written):
            self.stage("Sizing")
            self._sizes, self._bare = choose_sizes(self.written, self.notes)
            self.network = self._sizes.applied_to(self.written)

    def without_candidates(self) -> "Simulation | None":
        """With none of the storages that sizing was free not to build; None if it built none."""
        if not (self._sizes and (sizes := self._sizes.without_candidates)):
            return None
        other = copy(self)
        other.notes, other.network = deepcopy(self.notes), sizes.applied_to(self.written)
        other._sizes = replace(sizes, days=self._sizes.days, linked=self._sizes.linked)
        return other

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

    def open_plant(self, stack: ExitStack) -> tuple[StorePlant, Ledger]:
        """At the start of the run, and its empty books."""
        self.stage("Loading the FMUs")
        network = self.network
        storages = [
            open_storage(s, network, self._native, self.notes, stack) for s in network.storages
        ]
        self._temperatures = read_sensors(network, storages)
        return StorePlant(network, storages, self._temperatures), Ledger(
            network, self._temperatures
        )

    def baseline(self, by_controller: bool) -> Future[Ledger] | None:
        """The plant without storage; None if that is this one. The plant must be open."""
        if not self.written.storages:
            return None
        self.stage("Dispatch without storage")
        return without_storage(self._bare, self._temperatures, by_controller, self._has_failed)

    def result_of(
        self,
        plant: StorePlant,
        ledger: Ledger,
        baseline: Future[Ledger] | None,
        by_controller: bool,
    ) -> Result:
        self.stage("Valuing the final levels")
        ledger, network, notes = ledger.closed(plant.logs()), self.network, deepcopy(self.notes)
        built = {storage.name for storage in network.storages}
        books = Books(
            ledger,
            baseline=baseline.result().closed(steps=ledger.done) if baseline else ledger,
            unbuilt=[storage for storage in self.written.storages if storage.name not in built],
            level_cost=level_cost(ledger),
            sizes=self._sizes,
            is_sized=self.written.is_open,
            by_controller=by_controller,
        )
        frame = timeseries(books)
        summary = summarise(books, frame, notes)
        about = network, self.document, ledger.stores, self._series, notes.assumed
        plants = {"with storage": ledger} if network.storages else {}
        plants["without storage"] = books.baseline
        supplies = {name: supply_by_bus(each) for name, each in plants.items()}
        return Result(summary, frame, *about, by_month(books), supplies)
