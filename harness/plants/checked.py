"""A user's model that says it is planned exactly is held to its word in every step."""

from functools import cached_property

from components import LumpedStorage

from ..hosting.fmu import FmuFailure
from ..network import Flow
from ..network.parts import KW, KWH
from ..network.planned_model import ROUNDING, plain_balance
from .adapter import StorageAdapter


class CheckedAdapter(StorageAdapter):
    """Nothing else watches such a store, and its bound and its kept plans would be wrong."""

    @cached_property
    def _balance(self) -> LumpedStorage:
        return plain_balance(self.storage.lumped_model())

    def step(self, now: int, asked: Flow) -> Flow:
        balance, before = self._balance, self.outputs.energy
        flowed = super().step(now, asked)
        if self.storage.fmu_step and balance.explicit_euler:  # its result hangs on the step
            return flowed
        balance.energy, balance.q_in_set, balance.q_out_set = before, *(kw * KW for kw in asked)
        balance.advance(self.seconds, self.model.loss_at_knee(self.temp_env[now]))
        if abs(gap := self.outputs.energy - balance.energy) > ROUNDING * balance.capacity + 1e-6:
            raise FmuFailure(
                f"{self.storage.model.identifier} says is_planned_exactly, but ends "
                f"{abs(gap) / KWH:.3g} kWh off its planning form; remove that line from the model"
            )
        return flowed
