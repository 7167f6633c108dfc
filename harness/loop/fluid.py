"""Plants that take mass flows. The loop asks for heat, so the flow that moves it must be found."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from components.ice_coil import PlannedCoil
from components.variables import FREEZING

from ..dispatch.blocks import Level
from ..network.parts import KWH
from ..series.arrays import Floats
from .gauge import planned_loss
from .plants import Plant

MOST_TRIES = 12
FLAT = 0.02  # of the first slope: more flow moves hardly more heat

Inputs = Callable[[float], dict[str, float]]
"""All inputs, given the flow that is looked for."""


class FlowPlant(Plant):
    """It stands behind a heat exchanger with the planner's limits and efficiencies."""

    _sent: Floats | None = None

    def sent(self) -> dict[str, Floats]:
        assert self._sent is not None
        return dict(zip(self._inputs, self._sent.T, strict=True))

    def returned(self) -> dict[str, Floats]:
        found, model = super().returned(), self.model
        found["q_in"], found["q_out"] = (
            found["q_in"] * model.gain_in(),
            found["q_out"] / model.gain_out(),
        )
        return found

    def _advance(self, now: int, q_in: float, q_out: float) -> list[float]:
        model = self.model
        heat_in = min(q_in, model.q_in_max) * model.gain_in() * model.in_service
        heat_out = min(q_out, model.q_out_max) / model.gain_out() * model.in_service
        outputs = self._move(now, heat_in, heat_out)
        outputs[1] /= model.gain_in()
        outputs[2] *= model.gain_out()
        return outputs

    def _move(self, now: int, heat_in: float, heat_out: float) -> list[float]:
        raise NotImplementedError

    def _find(
        self,
        now: int,
        heat: tuple[float, float],
        inputs: Inputs,
        per_kg: float,
        most: float = math.inf,
    ) -> list[float]:
        """By the secant method, rolling each try back. `per_kg` is the most that a kg moves."""
        wanted, sign = abs(heat[0] - heat[1]), math.copysign(1.0, heat[0] - heat[1])

        def attempt(flow: float, final: bool) -> list[float]:
            return self._send(now, self._noted(now, inputs(flow)), heat, final)

        if wanted < 1e-6 or per_kg <= 0:
            return attempt(0.0, final=True)
        if not self.fmu.description.coSimulation.canGetAndSetFMUstate:
            return self._steer(now, heat, inputs, per_kg, most)
        flow, last, safe = min(wanted / per_kg, most), (0.0, 0.0), 0.0
        row = self._row if self.gauge else np.zeros(0)
        with self.fmu.saved_state() as roll_back:
            for _ in range(MOST_TRIES):
                outputs = attempt(flow, final=False)
                moved = (outputs[1] - outputs[2]) * sign
                if abs(moved - wanted) <= 1e-10 * wanted + 1e-6 or (
                    flow == most and moved < wanted
                ):
                    return outputs
                roll_back()
                self._row = row
                if 0 < moved < wanted:
                    safe = max(safe, flow)
                slope = (moved - last[1]) / (flow - last[0]) if flow != last[0] else 0.0
                if slope < FLAT * per_kg * (most == math.inf) or slope <= 0:
                    break
                flow, last = min(max(flow + (wanted - moved) / slope, 0.0), most), (flow, moved)
            else:
                safe = flow
        return attempt(safe, final=True)

    def _steer(
        self, now: int, heat: tuple[float, float], inputs: Inputs, per_kg: float, most: float
    ) -> list[float]:
        """With no rollback, each part gets the flow that the last one suggests for what is left."""
        gauge, sign = self.gauge, math.copysign(1.0, heat[0] - heat[1])
        assert gauge
        gauge.refine()
        part, moves, sums = self.seconds / gauge.parts, per_kg, np.zeros(2)
        for done in range(gauge.parts):
            left = (heat[0] - heat[1]) * gauge.parts - (sums[0] - sums[1])
            flow = min(max(left * sign / (gauge.parts - done), 0.0) / moves, most)
            row = gauge.part(
                self._write, self._noted(now, inputs(flow)), now * self.seconds + done * part
            )
            sums += (flows := gauge.part_flows(self._row, row, heat, self.temp_env[now]))
            self._row = row
            if flow > 0:
                moves = min(max((flows[0] - flows[1]) * sign / flow, 5 * FLAT * per_kg), 2 * per_kg)
        return self._gauged(self._row, (sums[0] / gauge.parts, sums[1] / gauge.parts))

    def _noted(self, now: int, given: dict[str, float]) -> Sequence[float]:
        if self._sent is None:
            self._sent = np.zeros((len(self.setpoints), len(self._inputs)))
        given = given | {"temp_env": self.temp_env[now]}
        self._sent[now] = inputs = [given.get(name, 0.0) for name in self._inputs]
        return inputs


class CoilPlant(FlowPlant):
    """An ice store with a coil, whose glycol is either cold or warm for a whole step."""

    input_names = ("m_flow", "temp_in", "temp_env")

    def _move(self, now: int, heat_in: float, heat_out: float) -> list[float]:
        model, energy = self.model, self.outputs[0]
        assert isinstance(model, PlannedCoil)
        # The coil would go on past temp_max, and cannot tell us when all the ice is there.
        ends = np.array([[energy, model.energy_max], [energy, 0.0]])
        up, down = planned_loss(model, ends, self.temp_env[now]).mean(axis=1)
        most_in, most_out = (
            (model.energy_max - energy) / self.seconds + up,
            energy / self.seconds - down,
        )
        net = min(max(heat_in - heat_out, -max(most_out, 0.0)), max(most_in, 0.0))
        inlet = model.temp_melt if net > 0 else model.temp_freeze
        temp = FREEZING + max(energy - model.energy_knee, 0.0) / model.per_kelvin()
        per_kg = model.fluid_heat_capacity * (inlet - temp) * math.copysign(1.0, net)
        heat = max(net, 0.0), max(-net, 0.0)
        return self._find(
            now, heat, lambda flow: {"m_flow": flow, "temp_in": inlet}, per_kg, model.m_flow_max
        )


class TankPlant(FlowPlant):
    """A tank with fluid ports. Heat is cut to what its usable layers can give or take."""

    input_names = ("m_flow_charge", "m_flow_discharge", "temp_env", "temp_charge", "temp_return")

    def level(self) -> Level:
        energy = self.outputs[0] / KWH
        available, free = (room / KWH for room in self._room())
        return Level(energy, energy - available, energy + free)

    def _room(self) -> tuple[float, float]:
        model, outputs = self.model, dict(zip(self.names, self.outputs, strict=True))
        available = min(
            outputs.get("energy_available", np.inf), outputs["energy"] - model.energy_min
        )
        free = min(outputs.get("energy_free", np.inf), model.energy_max - outputs["energy"])
        return max(available, 0.0), max(free, 0.0)

    def _move(self, now: int, heat_in: float, heat_out: float) -> list[float]:
        model = self.model
        available, free = (room / self.seconds for room in self._room())
        loss = max(self.outputs[self.names.index("q_loss")], 0.0) if "q_loss" in self.names else 0.0
        heat_in = min(heat_in, heat_out + free + loss)
        heat_out = min(heat_out, heat_in + available)
        hot, cold = model.temp_h, model.temp_c  # type: ignore[attr-defined]
        per_kg = model.heat_capacity * (hot - cold)  # type: ignore[attr-defined]
        passing = min(heat_in, heat_out) / per_kg

        def inputs(flow: float) -> dict[str, float]:
            flows = (passing + flow * (heat_in > heat_out), passing + flow * (heat_in < heat_out))
            return dict(zip(self.input_names, (*flows, 0.0, hot, cold), strict=True))

        return self._find(now, (heat_in, heat_out), inputs, per_kg)
