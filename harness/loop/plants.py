"""A storage's FMU as the loop sees it: heat setpoints in, real flows and levels out."""

from collections.abc import Sequence

import numpy as np

from components.variables import FREEZING, KELVIN

from ..dispatch.blocks import Level
from ..network import Network, Storage
from ..network.parts import KW, KWH
from ..series.arrays import Floats
from .audit import Audit
from .fmu import Fmu, Link
from .gauge import Gauge, planned_loss
from .mapping import STATES


class Plant:
    """An FMU that takes heat flows. `record` has its outputs in SI, from the start on.

    They begin with the energy and the two flows, whatever the FMU itself gives for those.
    """

    input_names: tuple[str, ...] = ("q_in_set", "q_out_set", "temp_env")

    def __init__(
        self,
        storage: Storage,
        fmu: Fmu,
        network: Network,
        more: Sequence[tuple[Link, float | str]] = (),
    ) -> None:
        self.storage, self.fmu, self.model = storage, fmu, storage.planner()
        timeline = network.timeline
        self.seconds = float(timeline.step)
        self.temp_env = np.broadcast_to(KELVIN.from_display(storage.temp_env.truth), timeline.count)
        outputs = [name for name, v, _ in storage.model.scalars() if v.causality == "output"]
        # The sums e_in, e_out and e_loss follow from the flows.
        found = [name for name in outputs if name in fmu.links and not name.startswith("e_")]
        followed = [sensor.variable for sensor in network.sensors if sensor.storage == storage.name]
        self.names = list(dict.fromkeys(["energy", "q_in", "q_out", *found, *followed]))
        self.signed = "q_set" in fmu.links and self.input_names == Plant.input_names
        names = ("q_set", "temp_env") if self.signed else self.input_names
        self._inputs = [name for name in names if name in fmu.links]
        self._write = fmu.writer(self._inputs)

        self.gauge: Gauge | None = None
        self.audit: Audit | None = None
        if storage.foreign or storage.fmu_step:
            state = next(name for name in STATES if name in fmu.links)
            self.gauge = gauge = Gauge(
                fmu, storage, [state, *self.names[3:]], self.seconds, network.notes
            )
            if storage.foreign:
                requests = [name for name in self._inputs if name.startswith(("q", "m_flow"))]
                self.audit = Audit(storage, state, requests, gauge.source, self.temp_env)
        else:
            self._read = fmu.reader(self.names)

        fmu.start([*self._start_values(), *more], timeline.count * self.seconds)
        if self.gauge:
            self._row = self.gauge.read()
        self.outputs = self._gauged(self._row, (0.0, 0.0)) if self.gauge else self._read()
        self.record = np.zeros((timeline.count + 1, len(self.names)))
        self.record[0] = self.outputs
        self.setpoints = np.zeros((timeline.count, 2))
        self.start_energy = self.outputs[0] / KWH

    def _start_values(self) -> list[tuple[Link, float | str]]:
        storage, links = self.storage, self.fmu.links
        values = storage.parameters | {"temp_env": float(self.temp_env[0])}
        if storage.foreign:
            defaults = {name: v.start for name, v in storage.model.declared("parameter").items()}
            values = (
                defaults | {n: 0.0 for n in self._inputs if n.startswith(("q", "m_flow"))} | values
            )
        flat: dict[str, float] = {}
        for name, value in values.items():
            flat |= (
                {f"{name}[{i}]": x for i, x in enumerate(value, 1)}
                if isinstance(value, tuple)
                else {name: value}
            )
        return [(links[name], value) for name, value in flat.items() if name in links]

    def energy_after(self, steps: int) -> float:
        return float(self.record[steps, 0]) / KWH

    def temperature(self, name: str) -> float:
        """In degC."""
        return self.outputs[self.names.index(name)] - FREEZING

    def level(self) -> Level:
        return Level(self.outputs[0] / KWH)

    def step(self, now: int, q_in: float, q_out: float) -> tuple[float, float]:
        """Ask for flows in kW, and return those that flowed."""
        self.setpoints[now] = q_in, q_out
        before = self.outputs[0]
        self.record[now + 1] = self.outputs = outputs = self._advance(now, q_in * KW, q_out * KW)
        if self.audit:
            dt, energy = self.seconds, (before, outputs[0])
            loss = planned_loss(self.model, np.array(energy), self.temp_env[now]).mean() * dt
            asked, got = (q_in * KW * dt, q_out * KW * dt), (outputs[1] * dt, outputs[2] * dt)
            self.audit.add(asked, got, energy, float(loss))
        return outputs[1] / KW, outputs[2] / KW

    def _advance(self, now: int, q_in: float, q_out: float) -> list[float]:
        requests = (q_in - q_out,) if self.signed else (q_in, q_out)
        inputs = (*requests, self.temp_env[now])[: len(self._inputs)]
        return self._send(now, inputs, (q_in, q_out))

    def _send(
        self, now: int, inputs: Sequence[float], asked: tuple[float, float], final: bool = True
    ) -> list[float]:
        """One step on these inputs. Unless `final`, it may be rolled back."""
        time, gauge = now * self.seconds, self.gauge
        if not gauge:
            return self.fmu.advance(self._write, inputs, time, self.seconds, self._read, final)
        rows = gauge.advance(self._write, inputs, time, self._row, final)
        self._row = rows[-1]
        return self._gauged(self._row, gauge.flows(rows, asked, self.temp_env[now], self.seconds))

    def _gauged(self, row: Floats, flows: tuple[float, float]) -> list[float]:
        assert self.gauge
        return [float(self.gauge.energy(row[0])), *flows, *row[1 : len(self.names) - 2].tolist()]

    def sent(self) -> dict[str, Floats]:
        """Each input in each step, in SI."""
        return dict(zip(self._inputs, (*(self.setpoints * KW).T, self.temp_env), strict=False))

    def returned(self) -> dict[str, Floats]:
        """Each output that was read, as the FMU gave it, at the start and after each step."""
        return dict(zip(self.names, self.record.T, strict=True))

    def history(self, steps: int) -> dict[str, Floats]:
        """Every output after each step, in SI; what the FMU lacks is derived from the balance."""
        found = dict(zip(self.names, self.record[: steps + 1].T, strict=True))
        model, energy = self.model, found["energy"]
        found.setdefault("soc", energy / (model.capacity or 1.0))
        if self.gauge and self.gauge.parts > 1:
            found.pop("q_loss", None)  # it is that of the last part
        net = model.gain_in() * found["q_in"] - found["q_out"] / model.gain_out()
        found.setdefault("q_loss", net - np.diff(energy, prepend=energy[0]) / self.seconds)
        found = {name: values[1:] for name, values in found.items()}
        for flow in ("in", "out", "loss"):
            found[f"e_{flow}"] = np.cumsum(found[f"q_{flow}"]) * self.seconds
        return found
