"""What a block is: a piece of the formulation with its bill and, if it links steps, its state."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Generic, TypeVar

from ...basics.arrays import Floats
from ...network import Network, Schedule
from .frame import Frame
from .window import Window

State = TypeVar("State")

Costs = dict[str, Floats]
"""By item of the bill, what each step costs. What is earned is negative."""


class Block:
    """One piece of the formulation: some named columns and rows, and what they cost.

    A block lives in three stages.

    1. `__init__` adds its columns, rows and entries to `frame.program`, and any switches or
       complementary pairs. All that it requires of a plan must be in those, as the program is also
       written to files and solved as it stands. A name begins with that of the unit, storage or
       bus, as in `tank.level`.
    2. The program is built once. Before each solve, `set_window` writes the costs, bounds and
       coefficients that depend on the steps or on the plant's state. It may keep what has not
       changed, but must give the same program whatever came before.
    3. `bill` prices what was booked. It sees no program: a plan is never reported.

    Flows are in kW and levels in kWh. A cost for each kWh is multiplied by `frame.hours`, and shown
    to `frame.prices`, so that the penalties stay above it.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame, self.program = frame, frame.program

    @staticmethod
    def applies(network: Network) -> bool:
        """Whether this plant needs the block."""
        return True

    def set_window(self, window: Window) -> None:
        """Write what depends on the window."""

    @staticmethod
    def bill(steps: Schedule) -> Costs:
        """What these steps cost, each for itself."""
        return {}

    @staticmethod
    def breaches(run: Schedule) -> Iterator[str]:
        """A warning for each way in which these steps do not keep the block's rule."""
        yield from ()


class LinkingBlock(Block, ABC, Generic[State]):
    """A rule with a memory: what one step may do, or what it costs, depends on earlier ones.

    All that it needs of the past is in its state, which `set_window` has as `self.state(window)`.
    Windows, settlement, a controller, the books and a restored dispatcher all get it from `initial`
    and `advance`. A state is small, is never changed in place, and survives JSON. It holds no
    numbers of steps or of units, as it may be restored on another timeline.
    """

    name: ClassVar[str]
    """Of its entry in a saved state."""
    state_type: ClassVar[Any]
    """As an annotation, against which a saved state is checked."""
    guides_settlement: ClassVar[bool] = False
    """Whether it tells a step that is settled for itself what later steps need. If not, the units
    that it binds keep their commanded flows there, as far as the buses allow."""

    @staticmethod
    @abstractmethod
    def initial(before: Schedule) -> State:
        """At the start, from the scenario and from what is known of the one step `before` it."""

    @staticmethod
    @abstractmethod
    def advance(state: State, steps: Schedule) -> tuple[State, Costs]:
        """The state after one or more steps, and what they cost. Both are the same however the
        run is cut into stretches. The flows of `steps.unknown` are 0, as nobody has seen them."""

    @staticmethod
    def binding_steps(network: Network) -> int:
        """For how many steps what a unit does now may leave it no choice."""
        return 1

    @classmethod
    def state(cls, window: Window) -> State:
        """At the start of the window."""
        state: State = window.states[cls]
        return state
