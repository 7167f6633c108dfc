"""Sound models that are unlike ours."""

from math import exp

import components as c


class Slab(c.Slave):
    """One signed input, and a state that is a temperature."""

    heating = c.signal(0, c.WATT, "Heat into the slab, or with a minus sign out")
    temp = c.output(c.KELVIN, "Temperature")
    heat = c.output(c.JOULE, "Heat above the surroundings")
    per_kelvin = c.parameter(2e7, c.Unit("J/K", {"kg": 1, "m": 2, "s": -2, "K": -1}), "m c", 1.0)
    ua = c.parameter(50, c.W_PER_K, "Conductance", 1.0)
    temp_start = c.parameter(300, c.KELVIN, "At the start")
    der_temp = c.derivative("temp", c.KELVIN_PER_SECOND)

    AROUND = 290.0

    def initialise(self):
        self.temp = self.temp_start
        self.heat = self.per_kelvin * (self.temp - self.AROUND)

    def step(self, dt):
        final = self.AROUND + self.heating / self.ua
        rise = (final - self.temp) * (1.0 - exp(-dt * self.ua / self.per_kelvin))
        self.temp += rise
        self.heat = self.per_kelvin * (self.temp - self.AROUND)
        loss = self.heating - self.per_kelvin * rise / dt
        self.book(dt, max(self.heating, 0.0), max(-self.heating, 0.0), loss)

    def derive(self):
        self.heat = self.per_kelvin * (self.temp - self.AROUND)
        self.q_in = max(self.heating, 0.0)
        self.q_out = max(-self.heating, 0.0)
        self.q_loss = self.ua * (self.temp - self.AROUND)
        self.der_temp = (self.heating - self.q_loss) / self.per_kelvin


class CoreAndShell(c.Slave):
    """Two states. The ports reach the shell alone, and the core follows it slowly."""

    q_set = c.signal(0.0, c.WATT, "Heat asked in, or with a minus sign out")
    energy = c.output(c.JOULE, "Of both", 0.0)
    half = c.parameter(1.08e9, c.JOULE, "Of each", 1e3)
    lag = c.parameter(6 * 3600, c.SECOND, "Of the core", 1.0)
    soc_start = c.parameter(0.5, c.ONE, "At the start", 0.0, 1.0)
    capacity = c.calculated(c.JOULE, "Of both")
    core = c.internal(c.JOULE, "Heat in the core")

    planned_as = c.SocTank
    plan_tolerance = 0.5
    size_parameter = "half"

    def initialise(self):
        self.capacity = 2 * self.half
        self.core = self.soc_start * self.half
        self.energy = 2 * self.core

    def step(self, dt):
        shell = self.energy - self.core
        taken = min(max(self.q_set * dt, -shell), self.half - shell)
        self.energy += taken
        self.core += (self.energy / 2 - self.core) * (1.0 - exp(-dt / self.lag))
        self.book(dt, max(taken / dt, 0.0), max(-taken / dt, 0.0), 0.0)


class Hiccup(c.SocTank):
    """It gives nothing in its fourth hour."""

    age = c.internal(c.SECOND, "Time since the start")

    def step(self, dt):
        asked = self.q_out_set
        if 3 * 3600 <= self.age < 4 * 3600:
            self.q_out_set = 0.0
        super().step(dt)
        self.q_out_set = asked
        self.age += dt


class Fed(c.SocTank):
    """It gains 2 kW from its surroundings, which its planning form does not know."""

    def step(self, dt):
        self.advance(dt, -2e3)


class Brick(c.SocTank):
    """It takes less as it fills, and tells plans so."""

    is_planned_exactly = True

    def power_limits(self):
        return [c.PowerLimit(True, self.capacity / 7200, 0.0, -1 / 7200)]

    def step(self, dt):
        asked = self.q_in_set
        self.q_in_set = min(asked, (self.capacity - self.energy) / 7200 / self.gain_in())
        super().step(dt)
        self.q_in_set = asked


class Mixed(c.Slave):
    """A stirred tank with a fluid port, which relies on a request never being negative."""

    m_flow = c.request(c.KG_PER_S, "Through it")
    temp_in = c.inlet(333.15, "Inlet", "m_flow")
    temp_out = c.outlet("Outlet", "m_flow")
    temp = c.output(c.KELVIN, "Of the water", c.COLDEST, c.HOTTEST)
    energy = c.output(c.JOULE, "Above 0 degC")
    mass = c.parameter(1000, c.KILOGRAM, "Of the water", 1.0)
    cp = c.parameter(4186, c.J_PER_KG_K, "Of the water", 1.0)

    circuits = (c.Circuit("water", "m_flow", "temp_in", "temp_out", "cp"),)

    def initialise(self):
        self.temp = 313.15
        self.energy = self.mass * self.cp * (self.temp - c.FREEZING)

    def step(self, dt):
        lift = (self.temp_in - self.temp) * c.mean_decay(self.m_flow * dt / self.mass)
        heat = self.m_flow * self.cp * lift
        self.temp_out = self.temp_in - lift
        self.temp += heat * dt / (self.mass * self.cp)
        self.energy = self.mass * self.cp * (self.temp - c.FREEZING)
        self.book(dt, max(heat, 0.0), max(-heat, 0.0), 0.0)
