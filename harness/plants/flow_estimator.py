"""What really flows in a step of an FMU whose outputs need not be means over it.

The FMU is stepped in parts. The flows come from its counters; or else from its flow outputs, by the
trapezoid rule unless its energy shows them to be means already; or else from its energy alone.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from components.balance import LumpedStorage
from fmus.errors import InputError

from ..basics.arrays import Floats
from ..basics.notes import Notes
from ..basics.timeline import duration_text
from ..hosting.fmu import Fmu
from ..network import Storage

LONGEST_PART, SHORTEST_PART = 60.0, 1.0  # s, by default
PARTS_TO_FILL = 150  # a flow that is cut within a part is off by half of it
MOST_PARTS = 100_000

Write = Callable[[Sequence[float]], None]


class FlowEstimator:
    """A row has the outputs in `names`, which begin with the state, and then those of `source`."""

    def __init__(
        self, fmu: Fmu, storage: Storage, names: list[str], seconds: float, notes: Notes
    ) -> None:
        self.fmu, self.model, self.seconds = fmu, storage.lumped_model(), seconds
        self.source = next(
            (
                way
                for way in (["e_in", "e_out"], ["q_in", "q_out"], ["q"])
                if set(way) <= set(fmu.links)
            ),
            [],
        )
        self._by_mass = bool({"m_flow", "m_flow_charge"} & set(fmu.links))
        # One that takes mass flows stands behind the planner's efficiencies.
        self._gains = (1.0, 1.0) if self._by_mass else (self.model.gain_in(), self.model.gain_out())
        self._state, self._width = names[0], len(names)
        self._read = fmu.reader([*names, *self.source])
        self.parts, self._finer = _parts(fmu.description, storage, seconds, notes)
        if not self.source:
            self.refine()
        self._roughness = np.zeros(2)  # of the loss that follows, if flows are means or if not
        self._loss: float | None = None  # in the last step that was taken whole

    def refine(self) -> None:
        self.parts = self._finer

    def read(self) -> Floats:
        return np.array(self.fmu.get(self._read))

    def energy(self, state: Any) -> Any:
        model = self.model
        if self._state == "temp_mean":
            state = (state - model.temp_c) / (model.temp_h - model.temp_c)  # type: ignore[attr-defined]
        return state if self._state == "energy" else state * model.capacity

    def advance(
        self,
        write: Write,
        inputs: Sequence[float],
        time: float,
        before: Floats,
        final: bool,
    ) -> Floats:
        """A row of outputs for the start and for each part."""
        return self._stepped(write, inputs, time, before, self.parts, self.seconds, final)

    def part(
        self,
        write: Write,
        inputs: Sequence[float],
        time: float,
        before: Floats,
        final: bool,
    ) -> Floats:
        """The rows of a single part on new inputs. Flows of the moment need its middle too."""
        can_halve = self.fmu.description.coSimulation.canHandleVariableCommunicationStepSize
        count = 2 if can_halve and self.source and "e_in" not in self.source else 1
        return self._stepped(write, inputs, time, before, count, self.seconds / self.parts, final)

    def _stepped(
        self,
        write: Write,
        inputs: Sequence[float],
        time: float,
        before: Floats,
        count: int,
        seconds: float,
        final: bool,
    ) -> Floats:
        part, rows = seconds / count, [before.tolist()]
        for i in range(count):
            rows.append(self.fmu.advance(write, inputs, time + i * part, part, self._read, final))
            write = _unchanged
        return np.array(rows)

    def flows(
        self, rows: Floats, asked: tuple[float, float], temp_env: float, seconds: float
    ) -> tuple[float, float]:
        """The means over these rows, in W."""
        given, energy = rows[:, self._width :], self.energy(rows[:, 0])
        if self.source == ["e_in", "e_out"]:
            q_in, q_out = (given[-1] - given[0]) / seconds
            return float(q_in), float(q_out)
        rise = (energy[-1] - energy[0]) / seconds
        if not self.source:
            loss = planned_loss(self.model, (energy[1:] + energy[:-1]) / 2, temp_env).mean()
            if self._by_mass:
                return _carried(rise + loss, asked)
            return self._shared_out(rise + loss, asked, *self._gains)
        means = self._means(given[1:], np.diff(energy) / (seconds / (len(rows) - 1)))
        if self.source == ["q"]:  # what both ports share passes by
            through = min(asked)
            means = np.array([through + max(means[0], 0.0), through + max(-means[0], 0.0)])
        if self.parts < self._finer:
            return self._checked(float(means[0]), float(means[1]), rise, asked, energy, temp_env)
        return float(means[0]), float(means[1])

    def _means(self, ends: Floats, rises: Floats) -> Floats:
        if len(ends) < 2:
            return np.asarray(ends[0])
        # The value just after the inputs changed cannot be read, so the next two give it.
        first = 2 * ends[0] - ends[1]
        first = np.where(first * ends[0] < 0, 0.0, first)
        trapezoids = (ends + np.vstack([first, ends[:-1]])) / 2
        gain_in, gain_out = self._gains
        gains = [gain_in, -1 / gain_out] if ends.shape[1] == 2 else [1.0]
        self._roughness += [np.abs(np.diff(q @ gains - rises)).sum() for q in (ends, trapezoids)]
        # A steady trend fits either. Then an FMU that declares states gives those of the moment.
        benefit = 1e-6 if self.fmu.description.derivatives else -1e-6
        are_of_the_moment = self._roughness[1] < self._roughness[0] * (1 + benefit)
        return np.asarray((trapezoids if are_of_the_moment else ends).mean(axis=0))

    def _checked(
        self,
        q_in: float,
        q_out: float,
        rise: float,
        asked: tuple[float, float],
        energy: Floats,
        temp_env: float,
    ) -> tuple[float, float]:
        """A whole step's flows stand if the balance bears them out. If not, it gets parts."""
        gains = self._gains
        loss = gains[0] * q_in - q_out / gains[1] - rise
        cut = abs(q_in - asked[0]) + abs(q_out - asked[1]) > 1e-6 * sum(asked)
        usual = self._loss
        if usual is None:
            usual = float(planned_loss(self.model, energy, temp_env).mean()) if cut else loss
        if abs(loss - usual) <= 0.5 * abs(usual) + 2e-3 * sum(asked) or energy[-1] <= 0:
            self._loss = loss
            return q_in, q_out
        self.refine()
        if not cut or min(q_in, q_out) < 0 or q_in > asked[0] or q_out > asked[1]:
            return q_in, q_out
        by_energy = self._shared_out(rise + usual, asked, *gains)
        return max(q_in, by_energy[0]), max(q_out, by_energy[1])

    @staticmethod
    def _shared_out(
        net: float, asked: tuple[float, float], gain_in: float, gain_out: float
    ) -> tuple[float, float]:
        """The flows that come nearest to what was asked, and store `net`."""
        q_in = min(max((net + asked[1] / gain_out) / gain_in, 0.0), asked[0])
        return q_in, min(max((gain_in * q_in - net) * gain_out, 0.0), asked[1])


def _carried(net: float, asked: tuple[float, float]) -> tuple[float, float]:
    """The flows that store `net`. A mass flow may well carry more heat than was asked for."""
    through = min(asked)
    if asked[0] == asked[1]:
        return through, through
    if asked[0] > asked[1]:
        return max(through + net, 0.0), through
    return through, max(through - net, 0.0)


def planned_loss(model: LumpedStorage, energy: Floats, temp_env: Any) -> Floats:
    """In W, at energies in J."""
    above_knee = np.reshape(
        [model.loss_at(e, 0.0) for e in np.ravel(energy).tolist()], energy.shape
    )
    return np.asarray(model.loss_at_knee(temp_env) + above_knee)


def _unchanged(inputs: Sequence[float]) -> None:
    pass


def _parts(description: Any, storage: Storage, seconds: float, notes: Notes) -> tuple[int, int]:
    """How many parts a step has, and how many it gets if whole steps prove too coarse."""
    interface, key = description.coSimulation, "fmu_step"
    rigid = not interface.canHandleVariableCommunicationStepSize
    own = interface.fixedInternalStepSize or (
        rigid and getattr(description.defaultExperiment, "stepSize", None)
    )
    wanted = storage.fmu_step or (float(own) if own and rigid else None)
    if wanted:
        count = math.ceil(seconds / wanted - 1e-9)
        if count > MOST_PARTS:
            raise InputError(
                f"{key}: {wanted:g} s gives more than the limit of {MOST_PARTS:,} parts in a step; "
                "set it longer"
            )
        if not math.isclose(count * wanted, seconds):
            if rigid:
                raise InputError(
                    f"{key}: the FMU cannot vary its step of {duration_text(wanted)}, which does "
                    f"not divide time.step ({duration_text(seconds)}); change one of them"
                )
            notes.warn(
                f"storage.{storage.name}.{key} is shortened to {seconds / count:.6g} s, which "
                "divides time.step"
            )
        return count, count
    model = storage.lumped_model()
    fills_in = max(model.capacity / max(model.q_in_max, model.q_out_max, 1.0), seconds)
    part = min(max(fills_in / PARTS_TO_FILL, SHORTEST_PART), LONGEST_PART)
    count = math.ceil(seconds / part - 1e-9)
    if own:  # whole multiples of its solver's step
        steps = max(round(seconds / float(own)), 1)
        count = next(n for n in range(min(count, steps), steps + 1) if steps % n == 0)
    # One that declares no states was most likely written step by step.
    stepwise = not description.derivatives and not rigid and not description.modelExchange
    return (1 if stepwise or description.generationTool == "thermofmu" else count), count
