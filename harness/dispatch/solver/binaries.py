"""The yes-or-no decisions of a program: units that are on or off, and complementary pairs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Flags, Floats, Indices

TOLERANCE = 1e-6  # kW or kWh; below it a value is the solver's noise

Choices = Floats
"""For each binary 1, 0, or NaN where it is open. In a pair, 1 allows the first column."""


class Switch(NamedTuple):
    """Columns that are 0 or 1 in each step. Once switched, they stay for `up` or `down` steps."""

    name: str
    on: Indices
    starts: Indices
    stops: Indices
    up: int
    down: int


class Pair(NamedTuple):
    """Two columns in each step, of which only one may be above zero, as charge and discharge."""

    name: str
    first: Indices
    second: Indices
    pays: bool  # whether using both can earn much, so that the best sides are worth a long search


class Binaries:
    """All in one order, that of `Choices`: first the switches, and then the pairs."""

    def __init__(self, switches: Sequence[Switch], pairs: Sequence[Pair]) -> None:
        self.switches, self.pairs = switches, pairs
        none = np.zeros(0, dtype=int)
        self.on = np.concatenate([none, *(switch.on for switch in switches)])
        self.first = np.concatenate([none, *(pair.first for pair in pairs)])
        self.second = np.concatenate([none, *(pair.second for pair in pairs)])
        self.count = len(self.on) + len(self.first)
        self.of_switches, self.of_pairs = slice(0, len(self.on)), slice(len(self.on), self.count)
        sizes = [len(pair.first) for pair in pairs]
        self.pays = np.repeat(np.array([pair.pays for pair in pairs], dtype=bool), sizes)
        self.step_of_pair = np.concatenate([none, *map(np.arange, sizes)])
        self.family_of_pair = np.repeat(np.arange(len(pairs)), sizes)
        self._places: dict[str, slice] = {}
        begin = 0
        families = [(s.name, s.on) for s in switches] + [(p.name, p.first) for p in pairs]
        for name, columns in families:
            self._places[name] = slice(begin, begin + len(columns))
            begin += len(columns)

    def all_open(self) -> Choices:
        return np.full(self.count, np.nan)

    def broken(self, solution: Floats) -> Flags:
        """The pairs of which both columns are in use."""
        return np.asarray(np.minimum(solution[self.first], solution[self.second]) > TOLERANCE)

    def made_in(self, solution: Floats) -> Choices:
        """Open where a unit is partly on, and where a pair is at rest or broken."""
        on = solution[self.on]
        first, second = solution[self.first] > TOLERANCE, solution[self.second] > TOLERANCE
        whole = np.abs(on - on.round()) < TOLERANCE
        return np.concatenate(
            [np.where(whole, on.round(), np.nan), np.where(first != second, first, np.nan)]
        )

    def named(self, choices: Choices) -> dict[str, Floats]:
        """Step by step, under the name of each switch and pair."""
        return {name: choices[place] for name, place in self._places.items()}

    def from_named(self, named: Mapping[str, Floats]) -> Choices:
        """Those of another program, as far as this one has them too."""
        choices = self.all_open()
        for name in named.keys() & self._places.keys():
            own = choices[self._places[name]]
            own[: len(named[name])] = named[name][: len(own)]
        return choices
