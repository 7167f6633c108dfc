"""Settles a step that cannot go as commanded: the units and the other stores make up for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ..dispatch.dispatcher import Asked, InfeasibleError, StepProgram, advanced, states_at_start
from ..loop import Commands
from ..network import Flow, PlanningForm, Schedule, View

MOST_AGREEMENTS = 8


class Settlement:
    """The settling of one step after the other, for a plant that writes what it has `done`."""

    def __init__(self, done: Schedule) -> None:
        self.network, self.done = done.network, done
        self._forms = [PlanningForm(s, self.network.timeline.step) for s in self.network.storages]
        self._programs: dict[bool, StepProgram] = {}  # a run as planned needs none
        self._states, self._view = states_at_start(self.network), View(slice(0, 0))

    def go_to(self, now: int, temperatures: Mapping[str, float], commands: Commands) -> None:
        """The step to settle, in which the sensors have these degC."""
        if self._view.steps != slice(now, now + 1):
            self._states = advanced(self._states, self.done.part(self._view.steps.start, now))
            self._view = View(slice(now, now + 1)).with_steady(temperatures)
            self._commands = commands

    def settle(self, asked: Sequence[Asked]) -> Schedule:
        by_controller = self._commands.by_controller
        if by_controller not in self._programs:
            self._programs[by_controller] = StepProgram(self.network, by_controller)
        return self._programs[by_controller].settle(self._view, self._states, self._commands, asked)

    def agreed(
        self,
        asked: list[Asked],
        step: Schedule,
        foreseen: list[Flow],
        foresee: Callable[[list[Flow]], list[Flow]],
    ) -> Schedule:
        """Narrow what is `asked` until what the stores would refuse costs no load.

        Of this `step` they would do what is `foreseen`.
        """
        for _ in range(MOST_AGREEMENTS):
            flows = step.storage_flows(step.first)
            if all(map(agree, flows, foreseen)):
                break
            outcome = self.settle([Asked(flow, has_flowed=True) for flow in foreseen])
            if outcome.imbalance() <= step.imbalance() + 1e-9:
                break
            narrowed = list(map(self._narrowed, asked, self._forms, flows, foreseen))
            try:
                step = self.settle(narrowed)
            except InfeasibleError:
                break
            asked[:], foreseen = narrowed, foresee(step.storage_flows(step.first))
        return step

    def _narrowed(self, asked: Asked, form: PlanningForm, wanted: Flow, possible: Flow) -> Asked:
        """So that the level changes no further than it would by the `possible` flows."""
        if agree(wanted, possible):
            return asked
        hoped, change = (
            self.network.timeline.hours * (form.gain_in * q_in - q_out / form.gain_out)
            for q_in, q_out in (wanted, possible)
        )
        if change > hoped:
            return replace(asked, least_change=change, most_change=max(asked.most_change, change))
        return replace(asked, least_change=min(asked.least_change, change), most_change=change)


def agree(wanted: Flow, flowed: Flow) -> bool:
    difference = abs(flowed.q_in - wanted.q_in) + abs(flowed.q_out - wanted.q_out)
    return difference <= 1e-7 + 1e-11 * (wanted.q_in + wanted.q_out)
