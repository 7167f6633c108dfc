"""A tank that is only a state of charge, after pandaprosumer.

    dE/dt = eta_in q_in - q_out / eta_out - standing_loss E,  0 <= E <= capacity

A full tank refuses the surplus and an empty one delivers what comes in; with no capacity at all,
heat passes through and soc is 0.
"""

from .balance import LumpedStorage
from .variables import JOULE, ONE, PER_SECOND_AS_HOURLY, added, parameter


class SocTank(LumpedStorage):
    """Generic heat store with a state of charge."""

    capacity: float = parameter(3.6e8, JOULE, "Heat held when full", 0.0)
    soc_start: float = parameter(0.0, ONE, "State of charge at the start", 0.0, 1.0)
    standing_loss: float = added(
        4, parameter(0.0, PER_SECOND_AS_HOURLY, "Share of its energy that it loses", 0.0, 1.0)
    )

    size_parameter = "capacity"
    is_planned_exactly = True

    def initialise(self) -> None:
        self.loss_rate = self.standing_loss
        self.energy_max = self.capacity
        self.energy_ceiling = self.capacity
        self.energy = self.soc_start * self.capacity
        self.measure()

    def step(self, dt: float) -> None:
        self.advance(dt, 0.0)

    def derive(self) -> None:
        self.flow(0.0)
