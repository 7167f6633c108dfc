"""Models with one fault each."""

import math

import components as c
from components import JOULE, ONE, SECOND, SocTank, internal, output, parameter


class Vanishing(SocTank):
    def step(self, dt):
        super().step(dt)
        self.energy -= min(self.energy, 0.01 * self.q_in * dt)
        self.measure()


class Forgetful(SocTank):
    age = 0.0

    def step(self, dt):
        self.age += dt
        self.advance(dt, min(self.age, 1e3))


class Leaky(SocTank):
    def step(self, dt):
        self.advance(dt, 20.0)


class LeakyAndProud(Leaky):
    is_planned_exactly = True


class Radiating(SocTank):
    """Its loss bends, in the very method that the planning form asks."""

    def loss_at(self, energy, base_loss):
        return 500.0 * (energy / max(self.capacity, 1.0)) ** 4


class PerStep(SocTank):
    soc_start = 0.5

    def step(self, dt):
        self.advance(dt, 1e-6 * self.energy / dt)


class Overflowing(SocTank):
    def step(self, dt):
        self.energy += max(self.q_in_set, 0.0) * dt
        self.soc = self.energy / self.capacity
        self.book(dt, max(self.q_in_set, 0.0), 0.0, 0.0)


class Crashing(SocTank):
    spread = output(ONE, "Inflow over outflow")

    def step(self, dt):
        super().step(dt)
        self.spread = self.q_in / self.q_out


class WrongDerivative(SocTank):
    def step(self, dt):
        self.advance(dt, 0.0)

    def derive(self):
        self.flow(300.0)


class Wrapping(SocTank):
    """Python counts a negative index from the end, and C does not."""

    history = output(JOULE, "The last two levels", size=2)
    back = parameter(1, ONE, "How far to look back", 1, 3)

    def step(self, dt):
        super().step(dt)
        self.history[1] = 2 * self.energy
        self.history[0] = self.history[0 - min(self.back, 1)]


class Untranslatable(SocTank):
    def step(self, dt):
        self.advance(dt, math.fsum([0.0]))


class Aging(SocTank):
    age = internal(SECOND, "Time since the start")

    def step(self, dt):
        self.age += dt
        self.advance(dt, math.sqrt(30 * 3600 - self.age))


class Bottomless(SocTank):
    def step(self, dt):
        self.energy += max(self.q_in_set, 0.0) * dt
        self.measure()


class Boasting(SocTank):
    """It promises plans 100 kW, and takes 1 kW."""

    def power_limits(self):
        return [c.PowerLimit(True, 1e5, 0.0, 0.0)]

    def step(self, dt):
        self.q_in_set = min(self.q_in_set, 1e3)
        super().step(dt)


class InPercent(c.Slave):
    q_set = c.signal(0.0, c.WATT, "")
    energy = output(JOULE, "")
    eta_in = parameter(90.0, ONE, "In per cent", 50.0, 100.0)
    planned_as = SocTank

    def initialise(self):
        pass

    def step(self, dt):
        pass


class Stale(SocTank):
    def measure(self):
        pass


class Idle(SocTank):
    def step(self, dt):
        pass


class Misspelt(SocTank):
    size_parameter = "capacty"


class Uphill(SocTank):
    def initialise(self):
        super().initialise()
        self.loss_rate = -1e-6
