"""The energy balance of the lumped models, solved exactly over a step.

    dE/dt = eta_in q_in - q_out / eta_out - loss(E)
    loss(E) = ua (temp_base - temp_env) + loss_rate max(0, E - energy_knee)

With cold_duty the ports lose cold instead of heat: dE/dt = q_in / eta_in - eta_out q_out - loss(E).

With constant inputs E moves one way only, so a step is a short chain of exponential pieces that
end at zero, at a limit, at the knee or at the ceiling.
"""

import math
from copy import copy
from typing import ClassVar

from .continuous import Continuous
from .planning import PowerLimit, TemperatureLine
from .slave import Slave
from .variables import (
    FREEZING,
    JOULE,
    KELVIN,
    NO_LIMIT,
    ONE,
    PER_SECOND,
    TINY,
    W_PER_K,
    WATT,
    added,
    internal,
    output,
    parameter,
    request,
    switch,
)

MOST_PIECES = 6  # one between each two of the five marks, one beyond them, and one at rest


def mean_decay(x: float) -> float:
    """The mean of exp(-s) over 0 <= s <= x, which is (1 - exp(-x)) / x."""
    return -math.expm1(-x) / x if x > 0.0 else 1.0


def time_to_cover(gap: float, speed: float, rate: float) -> float:
    """When speed (1 - exp(-rate t)) / rate reaches `gap`."""
    share = rate * gap / speed
    if share >= 1.0:
        return math.inf
    return gap / speed * (-math.log1p(-share) / share if share > 0.0 else 1.0)


class LumpedStorage(Continuous, Slave):
    """A store with one state, its energy, which plans and sizing know how to treat.

    A model declares `capacity`, and its `initialise` sets that, `energy` and the internal values
    below, all in SI. Its `step` calls `advance`.
    """

    q_in_set: float = request(WATT, "Heat requested into the storage")
    q_out_set: float = request(WATT, "Heat requested out of the storage")

    energy: float = output(JOULE, "Stored energy", 0.0)
    soc: float = output(ONE, "State of charge, energy / capacity", 0.0, 1.0)
    energy_free: float = output(JOULE, "Room below the upper limit", 0.0)
    energy_available: float = output(JOULE, "Energy above the lower limit", 0.0)

    q_in_max: float = parameter(NO_LIMIT, WATT, "Largest heat flow in", 0.0, math.inf)
    q_out_max: float = parameter(NO_LIMIT, WATT, "Largest heat flow out", 0.0, math.inf)
    eta_in: float = parameter(1.0, ONE, "Share of q_in that is stored", TINY, 1.0)
    eta_out: float = parameter(1.0, ONE, "Share of the heat drawn that becomes q_out", TINY, 1.0)
    in_service: bool = switch(True, "False shuts both ports; losses go on", tunable=True)
    explicit_euler: bool = switch(False, "Take the loss at the start of each step")
    cold_duty: bool = added(2, switch(False, "eta_in and eta_out lose cold instead of heat"))

    energy_min: float = internal(JOULE, "Lower limit of discharging")
    energy_max: float = internal(JOULE, "Upper limit of charging")
    energy_ceiling: float = internal(JOULE, "Where gains from the surroundings stop")
    energy_knee: float = internal(JOULE, "Above it the loss grows with the energy")
    loss_rate: float = internal(PER_SECOND, "Growth of the loss with the energy")
    ua: float = internal(W_PER_K, "Conductance to the surroundings")
    temp_base: float = internal(KELVIN, "Mean surface temperature at the knee")

    capacity: float
    size_parameter: ClassVar[str]
    """The parameter that sizing chooses; the capacity is proportional to it."""
    grows_with_size: ClassVar[tuple[str, ...]] = ()
    start_parameters: ClassVar[tuple[str, ...]] = ("soc_start",)
    one_way: ClassVar[bool] = False
    """Whether its two ports are one heat exchanger, so that no heat can pass through."""

    def start_at(self, soc: float) -> dict[str, float]:
        """The values of `start_parameters` that start this store at a state of charge."""
        return {"soc_start": soc}

    def dimensions(self) -> dict[str, float]:
        """What a builder needs to know, by name and unit."""
        return {}

    def power_limits(self) -> list[PowerLimit]:
        """For a plan: the limits of its ports that depend on the level."""
        return []

    def usual_power(self, charges: bool) -> float:
        """For a plan: the most that a port moves at a middling level, in W."""
        return self.q_in_max if charges else self.q_out_max

    def temperature_line(self, output: str) -> TemperatureLine:
        """For a plan: how one of the plant's temperature outputs follows the level."""
        if output not in self.variables or self.capacity <= self.energy_knee:
            return TemperatureLine(FREEZING, 0.0)
        at_knee, full = (self._output_at(output, e) for e in (self.energy_knee, self.capacity))
        return TemperatureLine(at_knee, (full - at_knee) / (self.capacity - self.energy_knee))

    def _output_at(self, output: str, energy: float) -> float:
        """After a moment of rest at this energy in J."""
        twin = copy(self)
        twin.energy, twin.q_in_set, twin.q_out_set = energy, 0.0, 0.0
        twin.step(TINY)
        return float(getattr(twin, output))

    def loss_at_knee(self, temp_env: float) -> float:
        """The loss in W up to the knee, in surroundings of `temp_env` in K."""
        return self.ua * (self.temp_base - temp_env)

    def loss_at(self, energy: float, base_loss: float) -> float:
        """The loss in W at an energy in J; `base_loss` is the loss at the knee."""
        above_knee = energy - self.energy_knee
        return base_loss + (self.loss_rate * above_knee if above_knee > 0.0 else 0.0)

    def gain_in(self) -> float:
        return 1.0 / self.eta_in if self.cold_duty else self.eta_in

    def gain_out(self) -> float:
        return 1.0 / self.eta_out if self.cold_duty else self.eta_out

    def advance(self, dt: float, base_loss: float) -> None:
        """Step the balance by `dt` seconds; `base_loss` is the loss at the knee, in W."""
        q_in = 0.0
        q_out = 0.0
        if self.in_service:
            if self.q_in_set > 0.0:
                q_in = self.q_in_set if self.q_in_set < self.q_in_max else self.q_in_max
            if self.q_out_set > 0.0:
                q_out = self.q_out_set if self.q_out_set < self.q_out_max else self.q_out_max
        if self.explicit_euler:
            self.advance_explicitly(dt, q_in, q_out, base_loss)
        else:
            self.advance_exactly(dt, q_in, q_out, base_loss)
        self.measure()

    def measure(self) -> None:
        """Set the outputs that follow from the energy."""
        energy = self.energy
        if energy < self.capacity:
            self.soc = energy / self.capacity
        else:
            self.soc = 1.0 if energy > 0.0 else 0.0
        self.energy_free = self.energy_max - energy if energy < self.energy_max else 0.0
        self.energy_available = energy - self.energy_min if energy > self.energy_min else 0.0

    def advance_exactly(self, dt: float, q_in: float, q_out: float, base_loss: float) -> None:
        gain_in = self.gain_in()
        gain_out = self.gain_out()
        energy = self.energy
        low = self.energy_min
        high = self.energy_max
        knee = self.energy_knee
        mean_in = 0.0
        mean_out = 0.0
        mean_loss = 0.0
        left = dt
        for _ in range(MOST_PIECES):
            loss = self.loss_at(energy, base_loss)
            # Would it rise, with the ports as they are just above this level?
            inflow = q_in if energy < high else 0.0
            outflow = q_out if energy >= low else 0.0
            speed = gain_in * inflow - outflow / gain_out - loss
            if speed > 0.0 and energy < self.energy_ceiling:
                rate = self.loss_rate if energy >= knee else 0.0
                mark = low if energy < low else high if energy < high else self.energy_ceiling
                if energy < knee < mark:
                    mark = knee
            else:
                # Would it fall, with the ports as they are just below?
                inflow = q_in if energy <= high else 0.0
                outflow = q_out if energy > low else 0.0
                speed = gain_in * inflow - outflow / gain_out - loss
                rate = self.loss_rate if energy > knee else 0.0
                mark = high if energy > high else low if energy > low else 0.0
                if mark < knee < energy:
                    mark = knee
                if speed >= 0.0 or energy <= 0.0:
                    # Neither: the port that pushes against the limit is cut to hold the level.
                    outflow = q_out if energy >= low else 0.0
                    if gain_in * inflow - outflow / gain_out > loss:
                        inflow = max(0.0, (outflow / gain_out + loss) / gain_in)
                        loss = max(loss, -outflow / gain_out)
                    else:
                        outflow = max(0.0, (gain_in * inflow - loss) * gain_out)
                        loss = min(loss, gain_in * inflow)
                    speed = 0.0

            span = left
            decay = mean_decay(rate * span)
            reached = energy + speed * span * decay
            if (speed > 0.0 and reached > mark) or (speed < 0.0 and reached < mark):
                span = min(left, time_to_cover(mark - energy, speed, rate))
                decay = mean_decay(rate * span)
                reached = mark
            energy = reached
            share = span / dt
            mean_in += inflow * share
            mean_out += outflow * share
            mean_loss += (loss + speed * (1.0 - decay)) * share
            left -= span
            if left <= 0.0:
                break
        self.energy = energy
        self.book(dt, mean_in, mean_out, mean_loss)

    def advance_explicitly(self, dt: float, q_in: float, q_out: float, base_loss: float) -> None:
        gain_in = self.gain_in()
        gain_out = self.gain_out()
        start = self.energy
        loss = self.loss_at(start, base_loss)
        end = start + (gain_in * q_in - q_out / gain_out - loss) * dt
        if end > self.energy_max:
            without = start - (q_out / gain_out + loss) * dt
            end = max(without, self.energy_max)
            q_in = (end - without) / (gain_in * dt)
        elif end < self.energy_min:
            without = start + (gain_in * q_in - loss) * dt
            end = min(without, self.energy_min)
            q_out = (without - end) * gain_out / dt
        self.energy = min(max(end, 0.0), self.energy_ceiling)
        self.book(dt, q_in, q_out, loss + (end - self.energy) / dt)

    # Model Exchange. A model's `derive` calls `flow` with what it would give `advance`.

    def flow(self, base_loss: float) -> None:
        """Set the derivative and the flows of the moment; `base_loss` is as for `advance`."""
        loss = self.loss_at(self.energy, base_loss)
        rise = 0.0
        fall = 0.0
        if self.bottom < self.top:
            self.flow_freely(self.top <= self.energy_max, self.bottom >= self.energy_min, loss)
        else:
            level = self.bottom
            self.flow_freely(level <= self.energy_max, level > self.energy_min, loss)
            fall = -self.der_energy if level > 0.0 else -self.nominal
            self.flow_freely(level < self.energy_max, level >= self.energy_min, loss)
            rise = self.der_energy if level < self.energy_ceiling else -self.nominal
            if fall > 0.0 and rise <= 0.0:
                self.flow_freely(level <= self.energy_max, level > self.energy_min, loss)
            elif rise <= 0.0:
                self.flow_freely(level <= self.energy_max, level >= self.energy_min, loss)
                self.hold()
        self.watch(self.energy_knee, rise, fall)
        self.measure()

    def flow_freely(self, takes: bool, gives: bool, loss: float) -> None:
        q_in = min(max(self.q_in_set, 0.0), self.q_in_max) if takes and self.in_service else 0.0
        q_out = min(max(self.q_out_set, 0.0), self.q_out_max) if gives and self.in_service else 0.0
        self.rates(self.gain_in() * q_in - q_out / self.gain_out() - loss, q_in, q_out, loss)

    def hold(self) -> None:
        """Cut the port that pushes against the limit, and then the loss."""
        stored = self.gain_in() * self.q_in
        drawn = self.q_out / self.gain_out()
        if self.der_energy > 0.0:
            q_in = max(0.0, drawn + self.q_loss) / self.gain_in()
            self.rates(0.0, q_in, self.q_out, max(self.q_loss, -drawn))
        else:
            q_out = max(0.0, stored - self.q_loss) * self.gain_out()
            self.rates(0.0, self.q_in, q_out, min(self.q_loss, stored))

    def settle(self) -> None:
        self.snap(self.gain_in(), self.gain_out())

    def choose(self) -> None:
        energy = min(max(self.energy, 0.0), self.energy_ceiling)
        low = self.energy_min
        high = self.energy_max
        self.nominal = max(self.capacity, 1.0)
        self.frozen = 1.0 if energy < self.energy_knee else 0.0
        self.bottom = energy
        self.top = energy
        inside = 0.0 < energy < self.energy_ceiling and energy != low and energy != high
        self.derive()
        if inside or self.der_energy > 0.0:
            self.top = low if energy < low else high if energy < high else self.energy_ceiling
        if inside or self.der_energy < 0.0:
            self.bottom = high if energy > high else low if energy > low else 0.0
