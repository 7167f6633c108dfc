"""What a model has for Model Exchange, where the host integrates it.

A model that gives derivatives writes `derive`. That is the right-hand side, and has no branch that
an input or a state could make chatter. Its `settle` and `choose`, if any, run only at events.
Any other model is sampled: the host integrates its inputs, and the runtime steps it on their means.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from .variables import (
    JOULE,
    ONE,
    PER_SECOND,
    SECOND,
    TINY,
    Declarations,
    Variable,
    added,
    derivative,
    exchanged,
    indicator,
    internal,
    parameter,
)

MOST_INPUTS = 16
DRIFT_EDITION = 5
HYSTERESIS = 1e-10  # of the nominal energy: an event lies this far beyond its mark
HOUR = 3600.0


class Sampled(Declarations):
    sample_period: float = exchanged(parameter(60.0, SECOND, "Time between two steps", TINY, 1e9))
    sampled_at: float = exchanged(internal(SECOND, "Time of the last step"))
    next_sample: float = exchanged(internal(SECOND, "Time of the next time event"))
    latched: list[float] = exchanged(internal(ONE, "Inputs at the last step", MOST_INPUTS))
    to_sample: float = added(DRIFT_EDITION, indicator("Above 0 until the next step is overdue"))


def drifts(inputs: Iterable[Variable]) -> dict[str, object]:
    """The states of a sampled model, and their derivatives: how far each input has drifted.

        d drift / dt = weight * (input - input at the last step) / sample_period

    The weight of an inlet's temperature is its flow, and any other is 1. An input that stands still
    has no drift, so its mean is exact however the host integrates.
    """
    found: dict[str, object] = {}
    for each in inputs:
        name, edition = f"{each.name}_drift", max(DRIFT_EDITION, each.edition)
        state = Variable("local", 0.0, ONE, f"Summed change of {each.name} since the last step")
        found[name] = added(edition, exchanged(state))
        found[f"der_{name}"] = added(edition, derivative(name, PER_SECOND))
    return found


def integrated(variables: Mapping[str, Variable]) -> dict[str, object]:
    """What a model with derivatives lacks: those of its totals, and a view of hidden states."""
    states = [v.derivative_of for v in variables.values() if v.derivative_of]
    found: dict[str, object] = {}
    for name, variable in variables.items():
        if variable.total_of and name not in states:
            found[f"der_{name}"] = derivative(name)
        if variable.causality == "internal" and name in states:
            found[name] = exchanged(replace(variable, causality="local"))
    return found


class Continuous(Declarations):
    """The energy moves freely between `bottom` and `top`, or is held where the two are equal."""

    der_energy: float = derivative("energy")
    der_e_in: float = derivative("e_in")
    der_e_out: float = derivative("e_out")
    der_e_loss: float = derivative("e_loss")
    to_bottom: float = indicator("Above 0 until the energy meets a limit below it, or leaves down")
    to_top: float = indicator("Above 0 until the energy meets a limit above it, or leaves up")
    to_knee: float = indicator("Above 0 until freezing starts or ends")

    bottom: float = exchanged(internal(JOULE, "The next limit below"))
    top: float = exchanged(internal(JOULE, "The next limit above"))
    frozen: float = exchanged(internal(ONE, "1 below the freezing point, else 0"))
    nominal: float = exchanged(internal(JOULE, "The size of the energy, for a host's tolerance"))

    energy: float
    capacity: float
    q_in: float
    q_out: float
    q_loss: float
    e_in: float
    e_out: float
    e_loss: float

    def derive(self) -> None:
        """Set the derivatives, the outputs and the indicators, from the energy and the inputs."""
        raise NotImplementedError

    def rates(self, speed: float, q_in: float, q_out: float, q_loss: float) -> None:
        self.der_energy = speed
        self.q_in = q_in
        self.q_out = q_out
        self.q_loss = q_loss

    def state_scale(self) -> float:
        return max(self.nominal, 1.0)

    def watch(self, knee: float, rise: float, fall: float) -> None:
        """`rise` and `fall` are how fast the energy would leave a limit that it is held on."""
        if self.bottom == self.top:
            self.to_bottom = HYSTERESIS - fall * HOUR / self.nominal
            self.to_top = HYSTERESIS - rise * HOUR / self.nominal
        else:
            self.to_bottom = HYSTERESIS + (self.energy - self.bottom) / self.nominal
            room = (self.top - self.energy) / self.nominal
            self.to_top = HYSTERESIS + room if room < math.inf else 1.0
        beyond = (knee - self.energy if self.frozen > 0.0 else self.energy - knee) / self.nominal
        self.to_knee = HYSTERESIS + beyond if knee > 0.0 else 1.0

    def snap(self, gain_in: float, gain_out: float) -> None:
        """What a host has integrated beyond a limit did not flow, so the counters lose it too."""
        over = self.energy - min(max(self.energy, self.bottom), self.top)
        if self.bottom < self.top and over != 0.0:
            self.energy = self.top if over > 0.0 else self.bottom
            if over > 0.0 and self.q_in > 0.0:
                self.e_in -= over / gain_in
            elif over < 0.0 and self.q_out > 0.0:
                self.e_out += over * gain_out
            else:
                self.e_loss += over
