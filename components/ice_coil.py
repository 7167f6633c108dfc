"""IceStorage's tank, with glycol that flows through a coil in it. Temperatures are in degC here.

    dE/dt = Q + G            G = ua_tank (T_env - T)
    Q = W (T_in - T) (1 - exp(-UA(x) / W))            W = m_flow fluid_heat_capacity
    temp_out = T_in - Q / W                           x = ice_fraction / ice_fraction_max

UA is linear in x. Glycol that is colder than the water has ua_freeze_start at x = 0 and
ua_freeze_end at x = 1; warmer glycol has ua_melt_start at x = 1 and ua_melt_end at x = 0. With all
the ice allowed, E stays 0: the coil's extraction is cut first, and then the loss. The coil does not
stop at temp_max. Each step is solved in closed form, in pieces that end where x reaches 0 or 1 and
where T passes T_in.
"""

import math
from functools import partial

from .balance import mean_decay, time_to_cover
from .continuous import Continuous
from .ice import BOILING, IceStorage, IceTank
from .planning import PowerLimit, chords
from .slave import Slave
from .variables import (
    COLDEST,
    FREEZING,
    HOTTEST,
    HUGE,
    J_PER_KG_K,
    JOULE,
    KELVIN,
    KG_PER_S,
    NO_LIMIT,
    ONE,
    TINY,
    W_PER_K,
    Circuit,
    Declarations,
    inlet,
    outlet,
    output,
    parameter,
    request,
)

MOST_PIECES = 6
TRICKLE = 1e-9  # W/K; less flow is none, as UA / W would overflow


class Coil(Declarations):
    fluid_heat_capacity: float = parameter(
        3850.0, J_PER_KG_K, "Specific heat of the glycol", TINY, HUGE
    )
    ua_freeze_start: float = parameter(36e3, W_PER_K, "Coil when freezing, with no ice", 0.0, 1e12)
    ua_freeze_end: float = parameter(
        18e3, W_PER_K, "Coil when freezing, with all the ice", 0.0, 1e12
    )
    ua_melt_start: float = parameter(
        27e3, W_PER_K, "Coil when melting, with all the ice", 0.0, 1e12
    )
    ua_melt_end: float = parameter(9e3, W_PER_K, "Coil when melting, with no ice", 0.0, 1e12)

    def ua_at(self, x: float, melts: bool) -> float:
        if melts:
            return self.ua_melt_end + (self.ua_melt_start - self.ua_melt_end) * x
        return self.ua_freeze_start + (self.ua_freeze_end - self.ua_freeze_start) * x

    def passes(self, stream: float, x: float, melts: bool) -> float:
        """W (1 - exp(-UA / W)): the heat flow for each kelvin between the inlet and the water."""
        return -stream * math.expm1(-self.ua_at(x, melts) / stream) if stream > TRICKLE else 0.0


class PlannedCoil(Coil, IceStorage):
    """What the optimizer takes for it: an ice store that knows how its coil is run."""

    temp_freeze: float = parameter(FREEZING - 5, KELVIN, "Glycol that freezes", COLDEST, BOILING)
    temp_melt: float = parameter(FREEZING + 10, KELVIN, "Glycol that melts", FREEZING, HOTTEST)
    m_flow_max: float = parameter(5.0, KG_PER_S, "Largest flow of glycol", 0.0, HUGE)

    grows_with_size = (
        "ua_freeze_start",
        "ua_freeze_end",
        "ua_melt_start",
        "ua_melt_end",
        "m_flow_max",
    )
    one_way = True

    def power_limits(self) -> list[PowerLimit]:
        """The power is concave in the ice, so chords bound it; with no ice it is linear in T."""
        latent = self.energy_knee
        outgrows_glycol = max(self.temp_max, self.temp_start) > self.temp_melt
        limits = []
        for melts in (True, False):
            per_warm = self.at_full_flow(0.0, melts) / self.per_kelvin()
            for constant, slope in chords(partial(self.power, melts=melts)):
                limits.append(
                    PowerLimit(
                        charges=melts,
                        constant=constant,
                        per_ice=slope / latent if latent else 0.0,
                        per_warm=-per_warm if melts else per_warm,
                        shuts=melts and outgrows_glycol,
                    )
                )
        return limits

    def usual_power(self, charges: bool) -> float:
        return min(super().usual_power(charges), self.power(0.5, melts=charges))

    def at_full_flow(self, x: float, melts: bool) -> float:
        """In W for each kelvin between the inlet and the water."""
        return self.passes(self.m_flow_max * self.fluid_heat_capacity, x, melts)

    def power(self, x: float, melts: bool) -> float:
        """In W, at full flow and with the water at 0 degC."""
        lift = self.temp_melt - FREEZING if melts else FREEZING - self.temp_freeze
        return self.at_full_flow(x, melts) * lift


class IceCoilStorage(Coil, IceTank, Continuous, Slave):
    """Ice store whose power is limited by its coil."""

    m_flow: float = request(KG_PER_S, "Flow of glycol through the coil")
    temp_in: float = inlet(FREEZING - 5, "Inlet of the glycol", "m_flow")

    energy: float = output(JOULE, "Stored energy", 0.0)
    soc: float = output(ONE, "State of charge, energy / capacity", 0.0, 1.0)
    energy_free: float = output(JOULE, "Room below temp_max", 0.0)
    energy_available: float = output(JOULE, "Energy above the lower limit", 0.0)
    temp_out: float = outlet("Outlet of the glycol", "m_flow")

    planned_as = PlannedCoil
    plan_tolerance = 0.005
    circuits = (Circuit("coil", "m_flow", "temp_in", "temp_out", "fluid_heat_capacity"),)

    def initialise(self) -> None:
        self.fill_up()
        self.measure(0.0)

    def trial_inputs(self) -> tuple[dict[str, float], dict[str, float]]:
        return {"m_flow": 3.0, "temp_in": FREEZING + 12}, {"m_flow": 5.0, "temp_in": FREEZING - 9}

    def stream(self) -> float:
        return min(max(self.m_flow, 0.0), NO_LIMIT) * self.fluid_heat_capacity

    def measure(self, coil: float) -> None:
        self.measure_phases()
        energy = max(self.energy, 0.0)
        self.soc = (
            energy / self.capacity if energy < self.capacity else 1.0 if energy > 0.0 else 0.0
        )
        self.energy_free = max(self.capacity - energy, 0.0)
        self.energy_available = energy
        self.temp_out = (
            self.temp_in - coil / self.stream() if self.stream() > TRICKLE else self.temp
        )

    def warmth(self) -> float:
        return max(self.energy - self.latent(), 0.0) / self.per_kelvin()

    def ice(self) -> float:
        return (
            1.0 - max(self.energy, 0.0) / self.latent()
            if self.latent() > max(self.energy, 0.0)
            else 0.0
        )

    def coil_at(self, x: float, warmth: float) -> float:
        lift = self.temp_in - FREEZING - warmth
        return self.passes(self.stream(), x, lift >= 0.0) * lift

    def gain_at(self, warmth: float) -> float:
        return self.ua_tank * (self.temp_env - FREEZING - warmth)

    def step(self, dt: float) -> None:
        # Until the last piece, the three flows sum up joules.
        self.q_in = 0.0
        self.q_out = 0.0
        self.q_loss = 0.0
        left = dt
        for _ in range(MOST_PIECES):
            coil = self.coil_at(self.ice(), self.warmth())
            gain = self.gain_at(self.warmth())
            if coil + gain == 0.0 or (self.energy <= 0.0 and coil + gain < 0.0):
                coil = coil if coil + gain == 0.0 else cut_coil(coil, gain)
                self.add(coil * left, -coil * left)
                break
            if self.energy > self.latent() or (self.energy == self.latent() and coil + gain > 0.0):
                left -= self.cool_or_warm(left, coil + gain)
            else:
                left -= self.freeze_or_melt(left, coil + gain)
            if left <= 0.0:
                break
        self.book(dt, self.q_in / dt, self.q_out / dt, self.q_loss / dt)
        self.measure(self.q_in - self.q_out)

    def add(self, coil: float, gain: float) -> None:
        self.q_in += max(coil, 0.0)
        self.q_out += max(-coil, 0.0)
        self.q_loss -= gain

    def cool_or_warm(self, most: float, power: float) -> float:
        """With no ice, T relaxes exponentially. Returns the time that the piece took."""
        at_inlet = self.latent() + self.per_kelvin() * (self.temp_in - FREEZING)
        melts = self.energy < at_inlet or (self.energy == at_inlet and power < 0.0)
        passes = self.passes(self.stream(), 0.0, melts)
        rate = (passes + self.ua_tank) / self.per_kelvin()
        mark = math.inf if power > 0.0 else self.latent()
        if self.energy < at_inlet < mark or mark < at_inlet < self.energy:
            mark = at_inlet
        span = most
        rise = power * span * mean_decay(rate * span)
        reached = self.energy + rise
        if (power > 0.0 and reached > mark) or (power < 0.0 and reached < mark):
            rise = mark - self.energy
            span = min(most, time_to_cover(rise, power, rate))
            reached = mark
        # Coil and surroundings share what the flow falls short of its start by their conductances.
        short = (power * span - rise) * passes / max(passes + self.ua_tank, 1e-300)
        coil = passes * (at_inlet - self.energy) / self.per_kelvin() * span - short
        self.add(coil, rise - coil)
        self.energy = reached
        return span

    def freeze_or_melt(self, most: float, power: float) -> float:
        """With N = UA / W, exp(N) relaxes exponentially. Returns the time that the piece took."""
        latent = self.latent()
        stream = self.stream()
        gain = self.gain_at(0.0)
        lift = self.temp_in - FREEZING
        x = self.ice()
        x_end = 0.0 if power > 0.0 else 1.0
        gap = (latent if power > 0.0 else 0.0) - self.energy
        power_end = self.coil_at(x_end, 0.0) + gain
        span = min(most, gap / power)
        rise = power * span
        reaches = span < most
        if power_end != power:
            n_start = self.ua_at(x, lift >= 0.0) / stream
            per_joule = (n_start - self.ua_at(x_end, lift >= 0.0) / stream) / gap  # N falls by this
            rate = per_joule * (stream * lift + gain)
            span = most
            if power * power_end > 0.0:
                span = min(most, time_to_end(gap, power, power_end, per_joule, rate))
            reaches = span < most
            if not reaches:
                rise = rise_in(span, power, per_joule, rate, per_joule * stream * lift, n_start)
                reaches = abs(rise) >= abs(gap)
        if reaches:
            rise = gap
        coil = rise - gain * span if power != gain or power_end != gain else 0.0
        self.add(coil, rise - coil)
        self.energy = (latent if power > 0.0 else 0.0) if reaches else self.energy + rise
        return span

    # Model Exchange

    def derive(self) -> None:
        coil = self.coil_at(self.ice(), self.warmth())
        gain = self.gain_at(self.warmth())
        self.watch(self.latent(), coil + gain, -self.nominal)
        if self.bottom == self.top and coil + gain < 0.0:
            coil = cut_coil(coil, gain)
            gain = -coil
        self.rates(coil + gain, max(coil, 0.0), max(-coil, 0.0), -gain)
        self.measure(coil)

    def settle(self) -> None:
        self.snap(1.0, 1.0)

    def choose(self) -> None:
        held = self.energy <= 0.0 and self.coil_at(self.ice(), 0.0) + self.gain_at(0.0) <= 0.0
        self.nominal = max(self.capacity, 1.0)
        self.frozen = 1.0 if self.energy < self.latent() else 0.0
        self.bottom = 0.0
        self.top = 0.0 if held else math.inf


def cut_coil(coil: float, gain: float) -> float:
    """What is left of the coil's flow with all the ice allowed. The loss is cut to match it."""
    return coil if coil > 0.0 else -max(gain, 0.0)


def time_to_end(gap: float, power: float, power_end: float, per_joule: float, rate: float) -> float:
    """t = -(N_end - N + ln(P_end / P)) / k, or its series where that would cancel."""
    change = -per_joule * gap
    if abs(change) < 30.0:
        time = gap / power * (math.expm1(change) / change if change != 0.0 else 1.0)
        share = rate * time
        if abs(share) < 0.5:
            return time * (-math.log1p(-share) / share if share != 0.0 else 1.0)
    time = -(change + math.log(power_end / power)) / rate if rate != 0.0 else math.inf
    return time if time >= 0.0 else math.inf


def rise_in(
    time: float, power: float, per_joule: float, rate: float, pull: float, n_start: float
) -> float:
    """The energy gained, from exp(N(t)) = exp(N) exp(-k t) + a (1 - exp(-k t)) / k.

    `rate` is k and `pull` is a. Small flows make N huge, so that is taken in logarithms.
    """
    z = rate * time
    if abs(z) < 1.0:
        linear = power * time * (-math.expm1(-z) / z if z != 0.0 else 1.0)
        u = -per_joule * linear
        return linear * (math.log1p(u) / u if u != 0.0 and u > -1.0 else 1.0)
    second = math.log(abs(pull) * time * mean_decay(abs(z))) + max(-z, 0.0) - n_start
    if pull > 0.0:
        change = max(-z, second) + math.log1p(math.exp(-abs(z + second)))
    else:
        change = -z + math.log1p(-min(math.exp(min(second + z, 0.0)), 1.0 - 1e-16))
    return -change / per_joule
