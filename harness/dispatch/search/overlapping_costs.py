"""The step costs of one window after another. What the last one has found is not probed again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...network import Network, View
from ..blocks import Window
from .step_costs import Curves, StepProbe, joined

KEPT_PROBES = 2  # for a whole window, and for the steps that are new in the next


class _Found(NamedTuple):
    first: int
    asked: Floats  # the flows and the options in rows, with a column for each step
    steps: Curves


class OverlappingCosts:
    def __init__(self, network: Network) -> None:
        self.network = network
        is_live = any(signal.live for signal in network.signals.values())
        self._is_steady = not (is_live or network.sensors or network.charges)
        self._probes: dict[int, StepProbe] = {}  # by their number of steps
        self._found: dict[object, _Found] = {}

    def costs(
        self,
        window: Window,
        store: str | None,
        flows: Mapping[str, Floats],
        options: Sequence[Mapping[str, Floats]],
    ) -> Curves:
        """As `StepProbe.costs`. The arrays must not be changed."""
        view, count = window.view, len(window.view.indices)
        asked = np.vstack([*flows.values(), *(row for each in options for row in each.values())])
        kind = store, len(options), *options[0]
        is_foreseen = self._is_steady and view.known is None and not view.last_year
        known = self._known(self._found.get(kind), view, asked) if is_foreseen else None
        new = slice(0 if known is None else len(known.costs), count)
        rest = replace(window, view=view.part(new.start, count - new.start))
        steps = self._probe_for(rest).costs(
            rest,
            store,
            {name: rows[:, new] for name, rows in flows.items()},
            [{name: row[new] for name, row in each.items()} for each in options],
        )
        if known is not None:
            steps = joined([known, steps], axis=0)
        if is_foreseen:
            self._found[kind] = _Found(view.steps.start, asked, steps)
        return steps

    @staticmethod
    def _known(last: _Found | None, view: View, asked: Floats) -> Curves | None:
        """The view's first steps, as far as the `last` window has them on the same terms."""
        if last is None:
            return None
        shift = view.steps.start - last.first
        overlap = last.asked.shape[1] - shift
        if shift <= 0 or not 0 < overlap < asked.shape[1]:
            return None
        if not np.array_equal(last.asked[:, shift:], asked[:, :overlap]):
            return None
        return last.steps.from_step(shift)

    def _probe_for(self, window: Window) -> StepProbe:
        count = len(window.view.indices)
        if count not in self._probes:
            if len(self._probes) == KEPT_PROBES:
                self._probes.popitem()
            self._probes[count] = StepProbe(self.network, window)
        return self._probes[count]
