"""Checks, step by step, that someone else's FMU is mapped rightly.

However much a store loses, no port moves much more than it was asked to, and no heat (or cold)
comes from nowhere. A wrong sign, swapped variables or a wrong unit breaks one of these, or else
makes the flows or the level all but stand still.
"""

from collections.abc import Iterator

import numpy as np

from ..basics.arrays import Floats
from ..hosting.fmu import FmuFailure
from ..network import Storage
from ..network.parts import KWH
from ..scenario.schema import Mapped
from .flow_estimator import planned_loss

ASTRAY = 0.5  # of the heat that was asked for; a valve that lags stays below
CREATED = 0.05  # of the heat that was moved
HARDLY = 0.005  # of the heat that was asked for, or moved
AMBIENT = 3.0  # times the planner's: what the surroundings may give in a step in which they give
FIRST_STEPS = 200  # in which a pattern is looked for
AGAINST = 0.1  # of the planner's drift at rest


class WrongMapping(FmuFailure):
    pass


class Audit:
    """All in J. `flows` are the names that the flows come from, and `requests` those that ask."""

    def __init__(
        self, storage: Storage, state: str, requests: list[str], flows: list[str], temp_env: Floats
    ) -> None:
        assert storage.foreign
        self.model, self.mapped = storage.lumped_model(), storage.foreign.variables
        self.state, self.requests, self.flows = state, requests, flows
        self.by_mass = requests[0].startswith("m_flow")
        usual = planned_loss(self.model, np.array(self.model.capacity / 2), temp_env).mean()
        self.good = -1.0 if self.model.cold_duty or usual < 0 else 1.0  # the way it cannot drift
        self.steps: list[tuple[float, ...]] = []
        self.asked = self.moved = self.astray = self.created = self.changed = self.net = 0.0
        self._largest = self._rise_at_rest = self._planned_at_rest = 0.0

    def add(
        self,
        asked: tuple[float, float],
        got: tuple[float, float],
        energy: tuple[float, float],
        loss: float,
    ) -> None:
        model, rise = self.model, energy[1] - energy[0]
        self.steps.append((*asked, *got, rise + loss))
        if not any(asked) and abs(got[0]) + abs(got[1]) <= AGAINST * abs(loss):
            self._rise_at_rest += rise
            self._planned_at_rest -= loss
        self.asked += sum(asked)
        self.moved += abs(got[0]) + abs(got[1])
        self.changed += abs(rise)
        self.net += max(abs(got[0] - got[1]) - abs(loss) / HARDLY / 10, 0.0)  # far beyond losses
        self.astray += sum(max(q - most, -q, 0.0) for q, most in zip(got, asked, strict=True))
        stored = (got[0] - got[1], model.gain_in() * got[0] - got[1] / model.gain_out())
        allowed = AMBIENT * max(-self.good * loss, 0.0)
        self.created += max(min(self.good * (rise - net) for net in stored) - allowed, 0.0)
        self._largest = max(self._largest, *asked)
        if not self.asked:  # what is wrong cannot be told yet
            return
        noise = max(min(0.01 * model.capacity, 0.3 * self._largest), 1e-4 * model.capacity, 1.0)
        # A share of the capacity is only as right as the planner's size; the flows are exact.
        created = CREATED * (4 if self.state != "energy" and self.flows else 1)
        ample = min(0.3 * model.capacity, 3 * self._largest)
        if (
            self.astray > ASTRAY * self.asked + noise
            or self.created
            > created * max(self.moved, self.asked if not self.flows else 0.0) + noise
            or (self.net > ample and self.changed < HARDLY * self.net)
            or (self.asked > ample and (self._scaled_down() or self._runs_backwards()))
        ):
            raise WrongMapping(self._diagnosis())

    def _scaled_down(self) -> bool:
        """Whether each flow is one and the same tiny share of its request."""
        if not 0 < self.moved < HARDLY * self.asked or len(self.steps) > FIRST_STEPS:
            return False
        asked, got = np.reshape(np.transpose(self.steps)[:4], (2, -1))
        shares = got[asked > 0] / asked[asked > 0]
        return len(shares) > 1 and np.ptp(shares) < 0.1 * shares.max()

    def _runs_backwards(self) -> bool:
        """Whether the level follows the requests closely, but the other way. No loss does that."""
        if len(self.steps) > FIRST_STEPS:
            return False
        q_in, q_out, *_, stored = np.transpose(self.steps)
        follows = _slope(stored, q_in - q_out)
        unexplained = np.abs(stored - follows * (q_in - q_out)).sum()
        return bool(-1.5 < follows < -0.5 and unexplained < 0.1 * np.abs(stored).sum())

    def _diagnosis(self) -> str:
        *ports, stored = np.transpose(self.steps)
        asked, got = np.array(ports[:2]), np.array(ports[2:])
        net_asked, net_got = asked[0] - asked[1], got[0] - got[1]
        requests, flows, state = (
            self._named(*names) for names in (self.requests, self.flows, [self.state])
        )
        follows, closes = _slope(stored, net_asked), _slope(stored, net_got)
        as_asked = self.astray <= ASTRAY * self.asked and self.moved >= HARDLY * self.asked
        as_asked &= np.abs(stored - net_asked).sum() > 0.5 * np.abs(stored - net_got).sum()
        if not self.flows:
            cause = f"{state} changes by {follows:.3g} times what {requests} asks for"
            fix = "check their units, and the planner's size"
            if follows < 0:
                fix = self._level_or_request_reversed()
        elif as_asked:
            cause = f"the flows are as asked, but {state} changes by {closes:.3g} times their sum"
            scale = self._scale(1 / (closes or 1.0), self.state)
            fix = f"give {self.state} {scale}, or check the planner's size"
            if closes < 0:
                fix = f"give {self.state} {self._reversed_level()}"
        elif np.abs(stored - net_got).sum() < 0.2 * np.abs(stored).sum() and not self.by_mass:
            share = _slope(net_got, net_asked)
            cause = f"the store moves {share:.3g} times what {requests} asks for"
            fix = f"check the unit, or give {self._scale(share, self.requests[0])}"
            if share < 0:
                fix = self._level_or_request_reversed()
        else:
            cause, fix = self._wrong_flow(asked, got, flows)
        unexplained = abs(stored - net_got).sum() / KWH
        return f"{cause} ({unexplained:,.0f} kWh of its balance are unexplained); {fix}"

    def _level_or_request_reversed(self) -> str:
        """The balance closes either way, but with the wrong one the store works backwards."""
        request = "swap them"
        if len(self.requests) == 1:
            request = f"give it {self._scale(-1.0, self.requests[0])}"
        verb = "request is" if len(self.requests) == 1 else "requests are"
        request = f"the {verb} reversed: {request}"
        if self.state == "temp_mean":
            return request
        flows = ", and reverse the flows too" if self.flows else ""
        return (
            f"if its level is highest when the store is coldest, as one that counts ice is, give "
            f"{self.state} {self._reversed_level()}{flows}; if it is highest when the store is "
            f"warmest, {request}"
        )

    def _reversed_level(self) -> str:
        """The mapping under which the level runs from its other end."""
        now = self.mapped.get(self.state) or Mapped(name=self.state)
        if self.state == "temp_mean":
            return f"scale = {-now.scale:g}"
        full = 1.0 if self.state == "soc" else self.model.capacity
        return f"scale = {-now.scale:g}, offset = {full - now.offset:.6g}"

    def assumption(self) -> str | None:
        """Nothing in a balance shows a level that is reversed together with its request."""
        if self.state == "temp_mean" or not (self.model.cold_duty or self.model.energy_knee):
            return None
        if self.state not in self.mapped or self.mapped[self.state].scale < 0:
            return None
        return (
            f"{self._named(self.state)} is taken to be highest when the store is warmest; if it "
            f"counts ice or cold, give it {self._reversed_level()}"
        )

    def doubts(self) -> Iterator[str]:
        """Only the drift at rest does."""
        rise, planned = self._rise_at_rest, self._planned_at_rest
        is_against = rise * planned < 0 and abs(rise) > AGAINST * abs(planned)
        if is_against and self.state != "temp_mean":
            goes, should = ("rises", "falls") if rise > 0 else ("falls", "rises")
            yield (
                f"at rest {self._named(self.state)} {goes}, where the planner's level {should}; if "
                f"it counts ice or cold, give it {self._reversed_level()} and reverse the request; "
                "if not, check temp_env"
            )

    def _wrong_flow(self, asked: Floats, got: Floats, flows: str) -> tuple[str, str]:
        own, crossed = (np.abs(got[order] * asked).sum() for order in ([0, 1], [1, 0]))
        if len(self.flows) == 1:
            share = _slope(got[0] - got[1], asked[0] - asked[1])
            name = self.flows[0]
        elif crossed > own:
            return f"{flows} each flow when the other is asked for", "swap them"
        else:
            port = int(np.argmax(np.abs(got - asked).sum(axis=1)))
            share, name = _slope(got[port], asked[port]), self.flows[port]
        scale = self._scale(-1.0 if -1.2 < share < 0 else 1 / (share or 1.0), name)
        fix = f"give it {scale}, or name another variable"
        return f"{self._named(name)} is {share:.3g} times what was asked for", fix

    def _named(self, *names: str) -> str:
        return " and ".join(
            f"variables.{name} ({self.mapped[name].name if name in self.mapped else name!r})"
            for name in names
        )

    def _scale(self, factor: float, name: str) -> str:
        now = self.mapped[name].scale if name in self.mapped else 1.0
        scale = now * factor
        power = np.copysign(10 ** np.round(np.log10(abs(scale) or 1.0)), scale)
        return f"scale = {power if abs(scale / power - 1) < 0.15 else scale:.2g}"


def _slope(y: Floats, x: Floats) -> float:
    return float(y @ x / (x @ x)) if x.any() else 0.0
