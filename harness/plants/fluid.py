"""FMUs that take mass flows. The plant asks for heat, so the flow that moves it must be found."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from components.cylinder import Cylinder
from components.ice_coil import PlannedCoil
from components.variables import FREEZING

from ..basics.arrays import Floats
from ..loop import Level
from ..network.parts import KW, KWH
from ..network.schedule import Flow
from .adapter import Outputs, StorageAdapter
from .flow_estimator import planned_loss

MOST_TRIES = 20
FLAT = 0.02  # of the first slope: more flow moves hardly more heat


class Search(NamedTuple):
    """For the mass flow, in kg/s, that moves the heat, in W."""

    heat_in: float
    heat_out: float
    inputs: Callable[[float], dict[str, float]]  # all of them, given that flow
    per_kg: float  # the heat that a kg moves at best, in J
    most: float = math.inf

    @property
    def heat(self) -> tuple[float, float]:
        return self.heat_in, self.heat_out

    @property
    def sign(self) -> float:
        return math.copysign(1.0, self.heat_in - self.heat_out)


class Try(NamedTuple):
    flow: float
    moved: float


class FluidAdapter(StorageAdapter):
    """The FMU stands behind a heat exchanger with the planner's limits and efficiencies."""

    _sent: Floats | None = None

    def sent(self) -> dict[str, Floats]:
        return {} if self._sent is None else dict(zip(self._inputs, self._sent.T, strict=True))

    def returned(self) -> dict[str, Floats]:
        found, model = super().returned(), self.model
        found["q_in"], found["q_out"] = (
            found["q_in"] * model.gain_in(),
            found["q_out"] / model.gain_out(),
        )
        return found

    @contextmanager
    def _saved_state(self) -> Iterator[Callable[[], None]]:
        """Gives a function that rolls back."""
        row = self._row if self.estimator else np.zeros(0)
        with self.fmu.saved_state() as roll_back_fmu:

            def roll_back() -> None:
                roll_back_fmu()
                self._row = row

            yield roll_back

    def foresee(self, now: int, asked: Flow) -> Flow:
        if not self.can_roll_back:
            return super().foresee(now, asked)
        with self._saved_state() as roll_back:
            outputs = self._advance(now, asked.q_in * KW, asked.q_out * KW, final=False)
            roll_back()
        return Flow(outputs.q_in / KW, outputs.q_out / KW)

    def _advance(self, now: int, q_in: float, q_out: float, final: bool) -> Outputs:
        model, heat_in, heat_out = self.model, 0.0, 0.0
        if model.in_service:
            heat_in = min(q_in, model.q_in_max) * model.gain_in()
            heat_out = min(q_out, model.q_out_max) / model.gain_out()
        outputs = self._find(now, self._search(now, heat_in, heat_out), final)
        return outputs._replace(
            q_in=outputs.q_in / model.gain_in(), q_out=outputs.q_out * model.gain_out()
        )

    def _search(self, now: int, heat_in: float, heat_out: float) -> Search:
        raise NotImplementedError

    def _find(self, now: int, search: Search, final: bool) -> Outputs:
        """One flow for the whole step, if the FMU can roll back and its outlet keeps its limit."""

        def attempt(flow: float, final: bool) -> Outputs:
            return self._send(now, self._noted(now, search.inputs(flow)), search.heat, final)

        if abs(search.heat_in - search.heat_out) < 1e-6 or search.per_kg <= 0:
            return attempt(0.0, final)
        outlet = self._outlet_for(search.heat_in - search.heat_out)
        if self.can_roll_back and not outlet:
            return self._by_secants(search, attempt, final)
        if self.can_roll_back and outlet and outlet.lasts(self._row, self._row):
            with self._saved_state() as roll_back:
                outputs = self._by_secants(search, attempt, final=False)
                if outlet.lasts(self._row, self._row):
                    return outputs
                roll_back()
        return self._steer(now, search, final)

    def _by_secants(
        self, search: Search, attempt: Callable[[float, bool], Outputs], final: bool
    ) -> Outputs:
        """Each try is rolled back. If none moves the heat, the best one is taken."""
        wanted = abs(search.heat_in - search.heat_out)
        flow, last = min(wanted / search.per_kg, search.most), Try(0.0, 0.0)
        too_little, too_much = last, None
        with self._saved_state() as roll_back:
            for _ in range(MOST_TRIES):
                outputs = attempt(flow, False)
                tried = Try(flow, (outputs.q_in - outputs.q_out) * search.sign)
                is_all = flow == search.most and tried.moved < wanted
                if is_all or abs(tried.moved - wanted) <= 1e-10 * wanted + 1e-6:
                    return outputs
                roll_back()
                if tried.moved > wanted:
                    too_much = tried
                elif too_much or tried.moved > too_little.moved:
                    too_little = tried
                slope = (tried.moved - last.moved) / (flow - last.flow or math.inf)
                flow, last = flow + (wanted - tried.moved) / max(slope, 1e-300), tried
                if too_much and not too_little.flow < flow < too_much.flow:
                    flow = (too_little.flow + too_much.flow) / 2
                elif not too_much and search.most == math.inf and slope < FLAT * search.per_kg:
                    break
                flow = min(flow, search.most)
        return attempt(too_little.flow, final)

    def _steer(self, now: int, search: Search, final: bool) -> Outputs:
        """Each part gets the flow that the last one suggests for what is left."""
        per_kg = moves = search.per_kg
        flow = moved = 0.0

        def inputs(is_open: bool, flows: Sequence[tuple[float, float]]) -> Sequence[float]:
            nonlocal flow, moved, moves
            assert self.estimator
            parts, last = self.estimator.parts, flows[-1][0] - flows[-1][1] if flows else 0.0
            moved += last
            if flow > 0:
                moves = min(max(last * search.sign / flow, 5 * FLAT * per_kg), 2 * per_kg)
            left = ((search.heat_in - search.heat_out) * parts - moved) * search.sign
            flow = min(max(left / (parts - len(flows)), 0.0) / moves, search.most) * is_open
            return self._noted(now, search.inputs(flow))

        return self._in_parts(now, inputs, search.heat, final)

    def _noted(self, now: int, given: dict[str, float]) -> Sequence[float]:
        if self._sent is None:
            self._sent = np.zeros((len(self.setpoints), len(self._inputs)))
        given = given | {"temp_env": self.temp_env[now]}
        self._sent[now] = inputs = [given.get(name, 0.0) for name in self._inputs]
        return inputs


class CoilAdapter(FluidAdapter):
    """An ice store with a coil, whose glycol is either cold or warm for a whole step."""

    input_names = ("m_flow", "temp_in", "temp_env")

    def _search(self, now: int, heat_in: float, heat_out: float) -> Search:
        model, energy = self.model, self.outputs.energy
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

        def inputs(flow: float) -> dict[str, float]:
            return {"m_flow": flow, "temp_in": inlet}

        return Search(max(net, 0.0), max(-net, 0.0), inputs, per_kg, model.m_flow_max)


class TankAdapter(FluidAdapter):
    """A tank with fluid ports. Heat is cut to what its usable layers can give or take."""

    input_names = ("m_flow_charge", "m_flow_discharge", "temp_env", "temp_charge", "temp_return")

    def _steady_inputs(self) -> dict[str, float]:
        model = self.model
        assert isinstance(model, Cylinder)
        return {"temp_charge": model.temp_h, "temp_return": model.temp_c}

    def level(self) -> Level:
        energy, low, high = super().level()
        available, free = (room / KWH for room in self._room())
        high = max(low, min(high, energy + free))
        return Level(energy, min(high, max(low, energy - available)), high)

    def _room(self) -> tuple[float, float]:
        model, energy = self.model, self.outputs.energy
        available = min(self.output("energy_available", math.inf), energy - model.energy_min)
        free = min(self.output("energy_free", math.inf), model.energy_max - energy)
        return max(available, 0.0), max(free, 0.0)

    def _search(self, now: int, heat_in: float, heat_out: float) -> Search:
        model, loss = self.model, self.output("q_loss", 0.0)
        available, free = (room / self.seconds for room in self._room())
        heat_in = min(heat_in, heat_out + free + max(loss, 0.0))
        heat_out = min(heat_out, heat_in + available + max(-loss, 0.0))
        assert isinstance(model, Cylinder)
        per_kg = model.heat_capacity * (model.temp_h - model.temp_c)
        passing = min(heat_in, heat_out) / per_kg

        def inputs(flow: float) -> dict[str, float]:
            return {
                "m_flow_charge": passing + flow if heat_in > heat_out else passing,
                "m_flow_discharge": passing + flow if heat_in < heat_out else passing,
                **self._steady_inputs(),
            }

        return Search(heat_in, heat_out, inputs, per_kg)
