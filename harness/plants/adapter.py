"""A storage's FMU as the plant sees it: heat setpoints in, real flows and levels out."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from components.variables import FREEZING, KELVIN

from ..basics.arrays import Floats
from ..basics.notes import Notes
from ..hosting.fmu import Fmu, Link
from ..loop import Level, StoreLog
from ..network import Network, PlanningForm, Storage
from ..network.parts import KW, KWH
from ..network.schedule import Flow
from ..scenario.schema import outputs_of
from .audit import Audit
from .flow_estimator import FlowEstimator, planned_loss
from .mapping import STATES
from .outlets import Outlet, outlets_of

MOST_TRIES = 40
TOTALS = ("e_in", "e_out", "e_loss")

Steering = Callable[[bool, Sequence[tuple[float, float]]], Sequence[float]]
"""A part's inputs, from whether the outlet is still good, and the W in and out of each so far."""


class Outputs(NamedTuple):
    """In SI. The first three are always there, whatever the FMU itself gives for them."""

    energy: float
    q_in: float
    q_out: float
    others: Sequence[float]

    @classmethod
    def of(cls, values: Sequence[float]) -> "Outputs":
        energy, q_in, q_out, *others = values
        return cls(energy, q_in, q_out, others)

    def values(self) -> list[float]:
        return [self.energy, self.q_in, self.q_out, *self.others]


class StorageAdapter:
    """For an FMU that takes heat flows. `record` has its outputs, by `names`, from the start on."""

    input_names: tuple[str, ...] = ("q_in_set", "q_out_set", "temp_env")

    def __init__(
        self,
        storage: Storage,
        fmu: Fmu,
        network: Network,
        notes: Notes,
        more: Sequence[tuple[Link, float | str]] = (),
        can_roll_back: bool = True,
    ) -> None:
        self.can_roll_back = can_roll_back
        self.storage, self.fmu, self.model = storage, fmu, storage.lumped_model()
        timeline = network.timeline
        self.form = PlanningForm(storage, timeline.step)
        self.seconds = float(timeline.step)
        self.temp_env = np.broadcast_to(KELVIN.from_display(storage.temp_env.truth), timeline.count)
        outputs = [scalar.name for scalar in outputs_of(storage.model)]
        # The sums e_in, e_out and e_loss follow from the flows.
        found = [name for name in outputs if name in fmu.links and name not in TOTALS]
        followed = [sensor.variable for sensor in network.sensors if sensor.storage == storage.name]
        always = ["energy", "q_in", "q_out"]
        self._others = [name for name in dict.fromkeys([*found, *followed]) if name not in always]
        in_kelvin = {s.name for s in outputs_of(storage.model) if s.variable.unit is KELVIN}
        self._temperatures = {
            n: i for i, n in enumerate(self._others) if n in {*in_kelvin, *followed}
        }
        self.names = [*always, *self._others]
        is_one_input = "q_set" in fmu.links and (
            bool(storage.foreign) or "q_in_set" not in fmu.links
        )
        self.signed = is_one_input and self.input_names == StorageAdapter.input_names
        names = ("q_set", "temp_env") if self.signed else self.input_names
        self._inputs = [n for n in names if n in fmu.links and not fmu.links[n].is_fixed]
        self._write = fmu.writer(self._inputs)

        self.estimator: FlowEstimator | None = None
        self.audit: Audit | None = None
        self.outlets: list[Outlet] = []
        if storage.foreign or storage.fmu_step:
            state = next(name for name in STATES if name in fmu.links)
            self.estimator = FlowEstimator(
                fmu, storage, [state, *self._others], self.seconds, notes
            )
            if storage.foreign:
                requests = [name for name in self._inputs if name.startswith(("q", "m_flow"))]
                self.audit = Audit(storage, state, requests, self.estimator.source, self.temp_env)
                self.outlets = outlets_of(storage, self.form, fmu, [state, *self._others], notes)
            if self.outlets:  # over a whole step, a temperature may be a mean
                self.estimator.refine()
        else:
            self._read = fmu.reader(self.names)

        fmu.start([*self._start_values(), *more], timeline.count * self.seconds)
        if self.estimator:
            self._row = self.estimator.read()
            self.outputs = self._estimated(self._row, (0.0, 0.0))
        else:
            self.outputs = Outputs.of(fmu.get(self._read))
        self.record = np.zeros((timeline.count + 1, len(self.names)))
        self.record[0] = self.outputs.values()
        self.setpoints = np.zeros((timeline.count, 2))
        self.start_energy = self.outputs.energy / KWH
        self._observe_outlets()

    def _start_values(self) -> list[tuple[Link, float | str]]:
        storage, links = self.storage, self.fmu.links
        values = storage.parameters | {"temp_env": float(self.temp_env[0])}
        if storage.foreign:
            defaults = {name: v.start for name, v in storage.model.declared("parameter").items()}
            values = (
                defaults | {n: 0.0 for n in self._inputs if n.startswith(("q", "m_flow"))} | values
            )
        values = values | self._steady_inputs()
        flat: dict[str, float] = {}
        for name, value in values.items():
            flat |= (
                {f"{name}[{i}]": x for i, x in enumerate(value, 1)}
                if isinstance(value, tuple)
                else {name: value}
            )
        return [(links[name], value) for name, value in flat.items() if name in links]

    def _steady_inputs(self) -> dict[str, float]:
        """Those that are the same in every step, in SI."""
        return {}

    def outputs_after(self, steps: int) -> Outputs:
        return Outputs.of(self.record[steps].tolist())

    def output(self, name: str, default: float) -> float:
        """One of the others, as it is now."""
        return self.outputs.others[self._others.index(name)] if name in self._others else default

    def temperature(self, name: str) -> float:
        """In degC."""
        return self.output(name, FREEZING) - FREEZING

    def temperatures(self) -> dict[str, float]:
        """All that the FMU gives, in degC."""
        return {name: self.outputs.others[at] - FREEZING for name, at in self._temperatures.items()}

    def level(self) -> Level:
        reach = {-1: self.form.low, 1: self.form.high}
        for outlet in self.outlets:
            reach[outlet.way] = outlet.reach
        return Level(self.outputs.energy / KWH, reach[-1], max(reach.values()))

    def _observe_outlets(self) -> None:
        energy, q_in, q_out, _ = self.outputs
        for outlet in self.outlets:
            outlet.observe(self._row, energy / KWH, q_in - q_out)

    def room(self, now: int) -> tuple[float, float]:
        """The least and the most kWh that it will take in this step, if that is known."""
        if not self.storage.is_exact:
            return -math.inf, math.inf
        return self.form.room(*self.level(), KELVIN.to_display(self.temp_env[now]))

    def step(self, now: int, asked: Flow) -> Flow:
        """Ask for flows, and return those that flowed."""
        self.setpoints[now] = asked
        before, q_in, q_out = self.outputs.energy, asked.q_in * KW, asked.q_out * KW
        self.outputs = outputs = self._advance(now, q_in, q_out, final=True)
        self.record[now + 1] = outputs.values()
        self._observe_outlets()
        if self.audit:
            dt, energy = self.seconds, (before, outputs.energy)
            loss = planned_loss(self.model, np.array(energy), self.temp_env[now]).mean() * dt
            got = outputs.q_in * dt, outputs.q_out * dt
            self.audit.add((q_in * dt, q_out * dt), got, energy, float(loss))
        return Flow(outputs.q_in / KW, outputs.q_out / KW)

    def foresee(self, now: int, asked: Flow) -> Flow:
        """What would flow, as far as that can be known. The store stays as it is."""
        level = min(max(self.outputs.energy / KWH, 0.0), self.form.ceiling)
        _, q_in, q_out = self.form.step(level, *asked, KELVIN.to_display(self.temp_env[now]))
        return Flow(q_in, q_out)

    def request_for(self, now: int, wanted: Flow) -> Flow:
        """What to ask for, so that these are the means over the step.

        A store that starts beyond a limit has one port shut until it is back within it.
        """
        if not (wanted.q_in and wanted.q_out and self.storage.is_exact) or self.level().is_inside:
            return wanted
        request = wanted
        for _ in range(MOST_TRIES):
            got = self.foresee(now, request)
            if not (got.q_in and got.q_out):
                return wanted
            more_in, more_out = wanted.q_in / got.q_in, wanted.q_out / got.q_out
            if max(more_in, more_out) < 1 + 1e-12:
                break
            request = Flow(
                min(request.q_in * more_in, self.form.in_max),
                min(request.q_out * more_out, self.form.out_max),
            )
        return request

    def _advance(self, now: int, q_in: float, q_out: float, final: bool) -> Outputs:
        """One step on these requests, in W. Unless `final`, it may be rolled back."""
        if self._outlet_for(q_in - q_out):
            through = min(q_in, q_out)

            def inputs(is_open: bool, *_: object) -> Sequence[float]:
                return self._requests(now, *((q_in, q_out) if is_open else (through, through)))

            return self._in_parts(now, inputs, (q_in, q_out), final)
        return self._send(now, self._requests(now, q_in, q_out), (q_in, q_out), final)

    def _requests(self, now: int, q_in: float, q_out: float) -> Sequence[float]:
        requests = (q_in - q_out,) if self.signed else (q_in, q_out)
        return (*requests, self.temp_env[now])[: len(self._inputs)]

    def _outlet_for(self, intake: float) -> Outlet | None:
        return next((outlet for outlet in self.outlets if outlet.way * intake > 0), None)

    def _in_parts(
        self, now: int, inputs_for: Steering, asked: tuple[float, float], final: bool
    ) -> Outputs:
        """One step, with new inputs for each part. `asked` is in W."""
        estimator, outlet = self.estimator, self._outlet_for(asked[0] - asked[1])
        assert estimator
        estimator.refine()
        seconds, earlier, is_open = self.seconds / estimator.parts, self._row, True
        flows: list[tuple[float, float]] = []
        for done in range(estimator.parts):
            is_open = is_open and (not outlet or outlet.lasts(earlier, self._row))
            inputs, time = inputs_for(is_open, flows), now * self.seconds + done * seconds
            rows = estimator.part(self._write, inputs, time, self._row, final)
            now_asked = asked if is_open else (min(asked), min(asked))
            flows.append(estimator.flows(rows, now_asked, self.temp_env[now], seconds))
            earlier, self._row = self._row, rows[-1]
            if outlet and is_open and final:
                outlet.has_run(self._row)
        q_in, q_out = np.mean(flows, axis=0).tolist()
        return self._estimated(self._row, (q_in, q_out))

    def _send(
        self, now: int, inputs: Sequence[float], asked: tuple[float, float], final: bool
    ) -> Outputs:
        time, estimator = now * self.seconds, self.estimator
        if not estimator:
            values = self.fmu.advance(self._write, inputs, time, self.seconds, self._read, final)
            return Outputs.of(values)
        rows = estimator.advance(self._write, inputs, time, self._row, final)
        self._row = rows[-1]
        flows = estimator.flows(rows, asked, self.temp_env[now], self.seconds)
        return self._estimated(self._row, flows)

    def _estimated(self, row: Floats, flows: tuple[float, float]) -> Outputs:
        assert self.estimator
        state, *others = row.tolist()
        return Outputs(float(self.estimator.energy(state)), *flows, others[: len(self._others)])

    def sent(self) -> dict[str, Floats]:
        """Each input in each step, in SI."""
        q_in, q_out = (self.setpoints * KW).T
        given = {"q_in_set": q_in, "q_out_set": q_out, "q_set": q_in - q_out}
        return {name: given.get(name, self.temp_env) for name in self._inputs}

    def returned(self) -> dict[str, Floats]:
        """Each output that was read, as the FMU gave it, at the start and after each step."""
        return dict(zip(self.names, self.record.T, strict=True))

    def log(self, wanted: Floats) -> StoreLog:
        """Of the steps that are done, in each of which the plant `wanted` to move so many kW."""
        steps = len(wanted)
        records = (
            self.setpoints[:steps].T,
            wanted,
            self._history(steps),
            self.sent(),
            self.returned(),
        )
        return StoreLog(self.storage, self.start_energy, *records)

    def _history(self, steps: int) -> dict[str, Floats]:
        """Every output after each step, in SI; what the FMU lacks is derived from the balance."""
        found = dict(zip(self.names, self.record[: steps + 1].T, strict=True))
        model, energy = self.model, found["energy"]
        found.setdefault("soc", energy / (model.capacity or 1.0))
        if self.estimator and self.estimator.parts > 1:
            found.pop("q_loss", None)  # it is that of the last part
        net = model.gain_in() * found["q_in"] - found["q_out"] / model.gain_out()
        found.setdefault("q_loss", net - np.diff(energy, prepend=energy[0]) / self.seconds)
        found = {name: values[1:] for name, values in found.items()}
        for flow in ("in", "out", "loss"):
            found[f"e_{flow}"] = np.cumsum(found[f"q_{flow}"]) * self.seconds
        return found
