"""A plan, and what all strategies share in making one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..network import Network, View
from ..series.arrays import Floats
from .blocks import Frame, Guide, Window
from .blocks.course import Course
from .blocks.end_value import EndValue
from .blocks.lift import Lift
from .blocks.store import Store
from .formulation import Formulation

Targets = Mapping[str, float | None]
"""The level at which each storage is to end the run, in kWh; None leaves it free."""


@dataclass
class Plan:
    """What to ask of each storage in the next steps, as (q_in, q_out) in kW.

    The first `booked` steps were planned on the truth, and `flows` has them as rows of a schedule.
    """

    setpoints: list[tuple[tuple[float, float], ...]]
    booked: int = 0
    flows: Floats | None = None
    levels: Sequence[Floats] = ()
    guide: Guide = field(default_factory=dict)


@dataclass
class Quality:
    """Sums over all plans."""

    plans: int = 0
    cost: float = 0.0
    above_bound: float = 0.0
    bound: float | None = None
    timed_out: set[int] = field(default_factory=set)  # the steps at which those plans begin

    @property
    def gap(self) -> float:
        return self.above_bound / self.cost if self.cost else 0.0


class Planning(Formulation):
    """Each storage on its course from its present level to its target."""

    def __init__(
        self,
        network: Network,
        view: View,
        targets: Targets,
        wear: float = 0.0,
        pieces: Sequence[int] = (),
    ) -> None:
        """`pieces` says for each storage how many its end value has, if any."""
        frame = Frame(network, view)
        self.stores = [Store(frame, storage, wear) for storage in network.storages]
        self.courses = [Course(store, targets[store.storage.name]) for store in self.stores]
        self.values = [
            EndValue(*both) for both in zip(self.courses, pieces, strict=False) if both[1]
        ]
        lifts = [
            Lift(s, sensor)
            for sensor in network.sensors
            for s in self.stores
            if s.storage.name == sensor.storage
        ]
        super().__init__(frame, [*self.stores, *self.courses, *self.values, *lifts])

    def plan(self, window: Window, steps: int, quality: Quality, exact: bool = False) -> Plan:
        self.load(window)
        solution, valid, late = self.solve(steps, exact)
        quality.plans += 1
        if late:
            quality.timed_out.add(window.now)
        if solution is None or self.relaxation is None:
            return Plan([((0.0, 0.0),) * len(self.stores)] * steps)
        if self.pairs.count or self.switches.all:
            cost = self.program.objective(solution)
            quality.cost += abs(cost)
            quality.above_bound += max(cost - self.program.objective(self.relaxation), 0.0)
        known = 1 if self.frame.network.sensors else window.view.known
        booked = min(steps, known or steps) * (
            valid and (self.switches.fixed or not self.switches.all)
        )
        setpoints = [store.setpoints(solution, steps, net=not valid) for store in self.stores]
        return Plan(
            list(zip(*setpoints, strict=True)) or [()] * steps,
            booked,
            self.flows(solution, booked),
            [store.levels(solution)[1 : steps + 1] for store in self.stores],
            self.decided(solution),
        )
