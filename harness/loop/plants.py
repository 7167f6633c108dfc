"""A storage's FMU as the loop sees it: heat setpoints in, real flows and levels out."""

from contextlib import ExitStack

import fmpy
import numpy as np

from components.variables import KELVIN
from fmus.cache import unpacked
from fmus.native.compiler import this_platform
from fmus.python import PLATFORMS

from ..dispatch.blocks import Level
from ..network import Network, Storage
from ..network.parts import KW, KWH
from ..series.arrays import Floats
from . import foreign
from .fmu import Fmu, FmuFailure, Link

MOST_TRIES = 12


class Plant:
    """An FMU that takes heat flows. `record` has its outputs in SI, from the start on."""

    input_names: tuple[str, ...] = ("q_in_set", "q_out_set", "temp_env")

    def __init__(self, storage: Storage, fmu: Fmu, network: Network) -> None:
        self.storage, self.fmu, self.model = storage, fmu, storage.planner()
        timeline = network.timeline
        self.seconds = float(timeline.step)
        self.temp_env = np.broadcast_to(KELVIN.from_display(storage.temp_env.truth), timeline.count)
        outputs = [name for name, v, _ in storage.model.scalars() if v.causality == "output"]
        # The sums e_in, e_out and e_loss follow from the flows.
        found = [name for name in outputs if name in fmu.links and not name.startswith("e_")]
        state = "energy" if "energy" in found else "soc"
        self.names = list(dict.fromkeys([state, "q_in", "q_out", *found]))
        self._to_kwh = (1.0 if state == "energy" else self.model.capacity) / KWH
        self._inputs = [name for name in self.input_names if name in fmu.links]
        self._write, self._read = fmu.writer(self._inputs), fmu.reader(self.names)

        fmu.start(self._start_values(), timeline.count * self.seconds)
        self.outputs = self._read()
        self.record = np.zeros((timeline.count + 1, len(self.names)))
        self.record[0] = self.outputs
        self.setpoints = np.zeros((timeline.count, 2))
        self.start_energy = self.outputs[0] * self._to_kwh

    def _start_values(self) -> dict[str, float]:
        storage = self.storage
        values = storage.parameters | {"temp_env": float(self.temp_env[0])}
        if storage.foreign:
            values = {
                name: v.start for name, v in storage.model.declared("parameter").items()
            } | values
            values |= {
                f"fmu_parameters.{name}": v for name, v in storage.foreign.parameters.items()
            }
        return {name: value for name, value in values.items() if name in self.fmu.links}

    def energy_after(self, steps: int) -> float:
        return float(self.record[steps, 0]) * self._to_kwh

    def level(self) -> Level:
        return Level(self.outputs[0] * self._to_kwh)

    def step(self, now: int, q_in: float, q_out: float) -> tuple[float, float]:
        """Ask for flows in kW, and return those that flowed."""
        self.setpoints[now] = q_in, q_out
        self.record[now + 1] = self.outputs = outputs = self._advance(now, q_in * KW, q_out * KW)
        return outputs[1] / KW, outputs[2] / KW

    def _advance(self, now: int, q_in: float, q_out: float) -> list[float]:
        inputs = (q_in, q_out, self.temp_env[now])[: len(self._inputs)]
        return self.fmu.advance(self._write, inputs, now * self.seconds, self.seconds, self._read)

    def sent(self) -> dict[str, Floats]:
        """Each input in each step, in SI."""
        return dict(zip(self._inputs, (*(self.setpoints * KW).T, self.temp_env), strict=False))

    def returned(self) -> dict[str, Floats]:
        """Each output that was read, as the FMU gave it, at the start and after each step."""
        return dict(zip(self.names, self.record.T, strict=True))

    def history(self, steps: int) -> dict[str, Floats]:
        """Every output after each step, in SI; what the FMU lacks is derived from the balance."""
        found = dict(zip(self.names, self.record[: steps + 1].T, strict=True))
        model = self.model
        energy = found.setdefault("energy", found[self.names[0]] * self._to_kwh * KWH)
        found.setdefault("soc", energy / (model.capacity or 1.0))
        net = model.gain_in() * found["q_in"] - found["q_out"] / model.gain_out()
        found.setdefault("q_loss", net - np.diff(energy, prepend=energy[0]) / self.seconds)
        found = {name: values[1:] for name, values in found.items()}
        for flow in ("in", "out", "loss"):
            found[f"e_{flow}"] = np.cumsum(found[f"q_{flow}"]) * self.seconds
        return found


class FluidPlant(Plant):
    """A tank with fluid ports, behind a heat exchanger with the planner's limits and efficiencies.

    Heat is cut to what the usable layers can give or take. The mass flow that moves exactly that
    heat is then found by trying the step and rolling it back.
    """

    input_names = ("m_flow_charge", "m_flow_discharge", "temp_env", "temp_charge", "temp_return")

    def __init__(self, storage: Storage, fmu: Fmu, network: Network) -> None:
        super().__init__(storage, fmu, network)
        self._sent = np.zeros((network.timeline.count, len(self._inputs)))

    def sent(self) -> dict[str, Floats]:
        return dict(zip(self._inputs, self._sent.T, strict=True))

    def returned(self) -> dict[str, Floats]:
        found, model = super().returned(), self.model
        return found | {
            "q_in": found["q_in"] * model.gain_in(),
            "q_out": found["q_out"] / model.gain_out(),
        }

    def level(self) -> Level:
        energy = self.outputs[0] * self._to_kwh
        available, free = (room / KWH for room in self._room())
        return Level(energy, energy - available, energy + free)

    def _room(self) -> tuple[float, float]:
        model, outputs = self.model, dict(zip(self.names, self.outputs, strict=True))
        energy = self.outputs[0] * self._to_kwh * KWH
        available = min(outputs.get("energy_available", np.inf), energy - model.energy_min)
        free = min(outputs.get("energy_free", np.inf), model.energy_max - energy)
        return max(available, 0.0), max(free, 0.0)

    def _advance(self, now: int, q_in: float, q_out: float) -> list[float]:
        model = self.model
        heat_in = min(q_in, model.q_in_max) * model.gain_in() * model.in_service
        heat_out = min(q_out, model.q_out_max) / model.gain_out() * model.in_service
        available, free = (room / self.seconds for room in self._room())
        loss = max(self.outputs[self.names.index("q_loss")], 0.0) if "q_loss" in self.names else 0.0
        heat_in = min(heat_in, heat_out + free + loss)
        heat_out = min(heat_out, heat_in + available)
        outputs = self._move(now, heat_in, heat_out)
        outputs[1] /= model.gain_in()
        outputs[2] *= model.gain_out()
        return outputs

    def _move(self, now: int, heat_in: float, heat_out: float) -> list[float]:
        model, net = self.model, heat_in - heat_out
        hot, cold = model.temp_h, model.temp_c  # type: ignore[attr-defined]
        per_kg = model.heat_capacity * (hot - cold)  # type: ignore[attr-defined]
        passing = min(heat_in, heat_out) / per_kg

        def attempt(flow: float, final: bool) -> list[float]:
            flows = (passing + flow * (net > 0), passing + flow * (net < 0))
            given = dict(
                zip(self.input_names, (*flows, self.temp_env[now], hot, cold), strict=True)
            )
            self._sent[now] = inputs = [given[name] for name in self._inputs]
            return self.fmu.advance(
                self._write, inputs, now * self.seconds, self.seconds, self._read, final
            )

        wanted = abs(net)
        if wanted < 1e-6:
            return attempt(0.0, final=True)
        flow, last, safe = wanted / per_kg, (0.0, 0.0), 0.0
        with self.fmu.saved_state() as roll_back:
            for _ in range(MOST_TRIES):  # the secant method
                outputs = attempt(flow, final=False)
                moved = (outputs[1] - outputs[2]) * np.sign(net)
                if abs(moved - wanted) <= 1e-10 * wanted + 1e-6:
                    return outputs
                roll_back()
                if 0 < moved < wanted:
                    safe = max(safe, flow)
                slope = (moved - last[1]) / (flow - last[0]) if flow != last[0] else 0.0
                if slope < 0.02 * per_kg:  # the outlet is nearly at the inlet's temperature
                    break
                flow, last = max(flow + (wanted - moved) / slope, 0.0), (flow, moved)
        return attempt(safe, final=True)


def open_plant(storage: Storage, network: Network, native: bool, stack: ExitStack) -> Plant:
    if not storage.foreign:
        if not native and this_platform() not in PLATFORMS:
            network.notes.assume(f"pythonfmu does not run on {this_platform()}; native FMUs do")
            native = True
        folder = unpacked(storage.model.identifier, native)
        description = fmpy.read_model_description(folder, validate=False)
        links = {v.name: Link(v.valueReference, v.type) for v in description.modelVariables}
        return _started(storage, Fmu(folder, description, storage.name, links), network, stack)

    folder, description, links = stack.enter_context(foreign.unpacked_fmu(storage, network.notes))
    try:
        plant = _started(storage, Fmu(folder, description, storage.name, links), network, stack)
    except FmuFailure as error:
        cause = f"it does not start: {error}; check its parameters, or try `fmpy simulate` on it"
        raise foreign.refusal(storage, cause) from None
    capacity = plant.model.capacity / KWH
    if not -0.05 * capacity <= plant.start_energy <= 1.05 * capacity:
        network.notes.warn(
            f"storage.{storage.name}: the FMU starts with {plant.start_energy:,.0f} kWh, "
            f"outside the planner's 0 to {capacity:,.0f} kWh; check the parameters, and that its "
            "energy is 0 when empty"
        )
    return plant


def _started(storage: Storage, fmu: Fmu, network: Network, stack: ExitStack) -> Plant:
    stack.callback(fmu.close)
    return (FluidPlant if "m_flow_charge" in fmu.links else Plant)(storage, fmu, network)
