"""The network that a dispatcher plans on: the scenario's period, or a stretch of an open end."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from functools import cached_property

import numpy as np

from fmus.errors import InputError, suggest

from ..basics.arrays import Floats
from ..basics.clock import DAY, HOUR
from ..basics.notes import Notes
from ..dispatch.dispatcher import Block, Sizes, choose_sizes, needs_sizing, with_bypasses
from ..network import Effort, Network, assemble
from ..network.assemble import values_of
from ..network.fingerprint import fingerprint
from ..scenario.load import Document
from ..scenario.schema import Scenario
from ..scenario.series import SeriesSpec
from ..scenario.values import Live, Value

# What a key that may vary is, where the scenario leaves it out.
UNSAID: dict[str, float] = {
    "price": 0,
    "co2": 0,
    "co2_price": 0,
    "marginal_cost": 0,
    "min_power": 0,
    "efficiency": 1,
}
UNSAID |= {"capacity": math.inf, "availability": 1, "soc_min": 0, "soc_max": 1, "temp_env": 10}
STRETCH = 60 * DAY
LOOK_BACK = 15 * DAY  # the two weeks from which peaks, forecasts and a run's end are judged
MONTH, YEAR = 32 * DAY, 367 * DAY  # at the most


@dataclass
class Stretch:
    """`feeds` are written into, by key. `plain` is the same network with nothing fed."""

    network: Network
    plain: Network
    feeds: dict[str, Floats]
    notes: Notes
    scenario: Scenario

    @cached_property
    def fingerprint(self) -> str:
        """Of all that the scenario gives a plan, so that no plan for another one is followed."""
        return fingerprint(self.plain, self.scenario)


class Stretches:
    """Makes them from one scenario."""

    def __init__(
        self, document: Document, effort: Effort | None = None, blocks: Sequence[type[Block]] = ()
    ) -> None:
        self._effort, self._blocks = effort or Effort(), tuple(blocks)
        self.document, self.scenario = document, document.validated()
        self.values = values_of(self.scenario)
        self.live = [key for key, value in self.values.items() if isinstance(value.given, Live)]
        time, control = self.scenario.time, self.scenario.control
        has_series = any(isinstance(value.given, SeriesSpec) for value in self.values.values())
        self.is_endless = time.stop is None and not has_series
        self.step = round(float(time.step) * HOUR) if time.step else HOUR  # if it is endless
        self.learned = set(self.live)
        """The keys for which the scenario has no value that could follow a short forecast."""
        self._sizes: Sizes | None = None
        self._more: dict[str, object] = {}  # keys that the scenario leaves out, and a caller gives
        if self.live or self.is_endless:
            for key, value in (("strategy", control.strategy), ("outlook", control.outlook)):
                if value not in (None, "mpc", "none"):
                    self._refuse_the_whole_run(f'control.{key} = "{value}"')

    def _refuse_the_whole_run(self, what: str) -> None:
        lacking = f'{self.live[0]} is "live"' if self.live else "the scenario has no end"
        raise InputError(f"{what} needs the whole run ahead, but {lacking}; remove one of the two")

    def value_of(self, key: str) -> Value:
        """Of a key that a caller gives."""
        if key in self.values and self.values[key].may_vary:
            return self.values[key]
        owner, _, last = key.rpartition(".")
        table, _, name = owner.partition(".")
        if last in UNSAID and (owner == "economics" or name in self.document.tables.get(table, {})):
            more = self._more | {f'{table}."{name}".{last}' if name else key: UNSAID[last]}
            try:
                value = values_of(self.document.with_overrides(more).validated()).get(key)
            except InputError:
                value = None
            if value and value.may_vary:
                self._more, self.values[key] = more, value
                if value.kind.unit.startswith("money") or last == "co2":
                    self.learned.add(key)
                return value
        known = [known for known, value in self.values.items() if value.may_vary]
        raise InputError(f"there is no value {key!r} that may vary in time; {suggest(key, known)}")

    def look_ahead(self) -> int:
        """The seconds that an open end must be laid out for, to hold the peaks' periods whole."""
        horizon = round(
            max(map(float, (self.scenario.control.horizon, self.scenario.control.replan))) * HOUR
        )
        periods = {c.period for s in self.scenario.source.values() for c in s.peak_charge.values()}
        return horizon + (YEAR if "year" in periods else MONTH)

    def origin_before(self, moment: int) -> int:
        """Where a stretch of an open end begins that is made at this time."""
        charges = [c for s in self.scenario.source.values() for c in s.peak_charge.values()]
        back = YEAR if any(charge.ratchet for charge in charges) else LOOK_BACK
        return moment - back // self.step * self.step

    def make(self, fed: Collection[str], origin: int = 0, zone: tzinfo | None = None) -> Stretch:
        """`origin` and `zone` are for an open end."""
        for key in fed:
            self.value_of(key)
        document = self.document.with_overrides(self._more)
        if self.is_endless:
            steps = (-self.origin_before(0) + STRETCH + self.look_ahead()) // self.step
            ends = (datetime.fromtimestamp(t, UTC) for t in (origin, origin + steps * self.step))
            start, stop = (end if zone else end.replace(tzinfo=None) for end in ends)
            period = {"time.start": start, "time.stop": stop} | (
                {"time.timezone": zone} if zone else {}
            )
            document = document.with_overrides(period)
        scenario, feeds = document.validated(), {key: np.zeros(0) for key in fed}
        network, _, notes = assemble(scenario, document.files, feeds)
        plain = assemble(scenario, document.files, {}).network if fed else network
        network, plain = (
            replace(each, is_endless=self.is_endless, effort=self._effort, blocks=self._blocks)
            for each in (network, plain)
        )
        if self.is_endless:  # what it says of the period is only of this stretch
            notes.guessed = [text for text in notes.guessed if "no step of the run" not in text]
        if needs_sizing(plain):
            network, plain = self._sized(network, plain, notes)
        return Stretch(network, plain, feeds, notes, scenario)

    def _sized(self, network: Network, plain: Network, notes: Notes) -> tuple[Network, Network]:
        """As a run would have it."""
        if self.live or self.is_endless:
            self._refuse_the_whole_run("a `size` that is to be chosen")
        plain = with_bypasses(plain, notes)
        sizes = self._sizes = self._sizes or choose_sizes(plain, notes)[0]
        sized = {storage.name: storage for storage in sizes.storages}
        fed = [
            replace(
                storage, parameters=sized.get(storage.name, storage).parameters, bypass=own.bypass
            )
            for storage, own in zip(network.storages, plain.storages, strict=True)
        ]
        built = replace(sizes, storages=[storage for storage in fed if storage.name in sized])
        return built.applied_to(replace(network, storages=fed)), sizes.applied_to(plain)
