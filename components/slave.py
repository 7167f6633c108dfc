"""The base slave: FMI's life cycle, checks and state handling around a model's physics."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar, Self

from pythonfmu.enums import Fmi2Causality, Fmi2Status, Fmi2Variability
from pythonfmu.fmi2slave import Fmi2Slave
from pythonfmu.variables import Boolean, Integer, Real

from . import snapshot
from .continuous import Sampled, drifts, integrated
from .trials import by_trying
from .variables import WATT, Circuit, Declarations, Scalar, Variable, mean, total

BAD_STEP = "the step size %.10g s is not allowed: it must be finite and at least 0 s"
NEGATIVE_REQUEST = "%s = %.10g is negative and counts as 0; this is said only once"
UNKNOWN_REFERENCE = "value reference %u is no variable of this type"
READ_ONLY = "%s is computed by the model and cannot be set"
FIXED = "%s is a fixed parameter: set it before initialisation ends"
PAST_STOP = "the time %.10g s lies past the stop time, %.10g s; this is said only once"

INSTANTIATED, INITIALISING, STEPPING, TERMINATED = range(4)


def _reader(name: str, index: int | None) -> Callable[[Any], Any]:
    if index is not None:
        return lambda slave: getattr(slave, name)[index]
    return attrgetter(name) if name.isidentifier() else lambda slave: getattr(slave, name)


class BaseSlave(Declarations, Fmi2Slave):
    """The life cycle of any model, a storage or not."""

    identifier: ClassVar[str]
    as_written: ClassVar["type[BaseSlave]"]  # itself, or the class that it is a variant of
    strict: ClassVar[bool] = False  # whether initialisation must come before a step, as in an FMU
    pieces: ClassVar[list[snapshot.Piece]]
    layouts: ClassVar[dict[int, int]]
    layout: ClassVar[int]
    _scalars: ClassVar[dict[int, Scalar]]
    _inputs: ClassVar[list[tuple[str, float, float]]]
    _readers: ClassVar[dict[type, dict[int, Callable[[Any], Any]]]]
    _real_inputs: ClassVar[dict[int, str]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.identifier = cls.__name__
        cls.as_written = vars(cls).get("as_written", cls)
        cls.pieces = snapshot.pieces(cls.variables.values())
        cls.layouts = snapshot.layouts(cls.identifier, cls.pieces)
        cls.layout = next(reversed(cls.layouts), 0)
        cls._scalars = cls.references()
        inputs = cls.declared("input").values()
        cls._inputs = [(v.name, 0.0 if v.request else v.low, v.high) for v in inputs]
        cls._real_inputs = {r: s.name for r, s in cls._scalars.items() if s.variable in inputs}
        cls._readers = {float: {}, int: {}, bool: {}}
        for reference, (_, variable, index) in cls._scalars.items():
            cls._readers[variable.kind][reference] = _reader(variable.name, index)

    def __init__(
        self,
        instance_name: str = "",
        *,
        resources: str | None = None,
        visible: bool = False,
        logger: object = None,
        **values: Any,
    ) -> None:
        name = instance_name or self.identifier
        super().__init__(instance_name=name, resources=resources, visible=visible)
        for name, variable in self.variables.items():
            setattr(self, name, list(variable.starts) if variable.size else variable.start)
        settable = self.declared("parameter") | self.declared("input")
        for name, value in values.items():
            if name not in settable:
                raise TypeError(f"{self.identifier} has no {name!r}; it has {', '.join(settable)}")
            setattr(self, name, list(value) if settable[name].size else value)
        self.time = 0.0
        self._phase = INSTANTIATED
        self._warned = False
        self._stop = math.inf
        self._problem = ""
        self._register()

    @classmethod
    def with_defaults(cls, values: Mapping[str, Any]) -> type[Self]:
        """The same model with other start values; a tuple gives those of an array."""
        changed = {name: cls.variables[name].starting_at(value) for name, value in values.items()}
        return cls._derived((), changed)

    @classmethod
    def named(cls, identifier: str) -> type[Self]:
        """The same model under another name."""
        return cls._derived((), {}, identifier)

    @classmethod
    def for_exchange(cls) -> type[Self]:
        """The same model with the variables of Model Exchange.

        It is sampled unless it has a `derive` that is at least as much its own as its `step`.
        """
        owner = next(base for base in cls.__mro__ if {"step", "derive"} & set(vars(base)))
        if "derive" in vars(owner):
            return cls._derived((), {"exchange": True, **integrated(cls._all)})
        unused = dict.fromkeys(name for name, variable in cls._all.items() if variable.exchange)
        members = unused | drifts(cls.declared("input").values())
        return cls._derived((Sampled,), {"exchange": True, **members})

    @classmethod
    def is_continuous(cls) -> bool:
        """Whether a host integrates its states, as opposed to sampling it."""
        return cls.exchange and not issubclass(cls, Sampled)

    @classmethod
    def _derived(
        cls, more: tuple[type, ...], members: Mapping[str, Any], identifier: str = ""
    ) -> type[Self]:
        about = {"__doc__": cls.__doc__, "__module__": cls.__module__, "as_written": cls.as_written}
        return type(identifier or cls.identifier, (cls, *more), about | dict(members))

    # What a model writes

    def check(self) -> None:
        """State with `require` what the bounds of single parameters cannot."""

    def initialise(self) -> None:
        """Derive the calculated parameters, the start state and the first outputs."""
        raise NotImplementedError

    def step(self, dt: float) -> None:
        """Advance by `dt` > 0 seconds and set the outputs."""
        raise NotImplementedError

    def settle(self) -> None:
        """At an event of Model Exchange: put a state that has passed a limit back onto it."""

    def choose(self) -> None:
        """After `settle`: choose the branch that `derive` is to take until the next event."""

    def state_scale(self) -> float:
        """The size of its states, for a host's tolerance; 0 for the nominal of each one's unit."""
        return 0.0

    def require(self, holds: bool, message: str, first: float = 0.0, second: float = 0.0) -> None:
        """Refuse the parameters unless `holds`. `message` may have a %g for each of the values."""
        if not holds and not self._problem:
            self._problem = message % (first, second)[: message.replace("%%", "").count("%")]

    # Life cycle

    def problem(self) -> str:
        """What is wrong with the parameters, or an empty string."""
        self._problem = ""
        for name, variable in self.declared("parameter").items():
            for value in getattr(self, name) if variable.size else [getattr(self, name)]:
                if not variable.low <= value <= variable.high:
                    self._problem = variable.complaint % value
                    return str(self._problem)
        self.check()
        return self._problem

    def setup_experiment(
        self, start_time: float, stop_time: float | None = None, tolerance: float | None = None
    ) -> None:
        self.time = start_time
        self._stop = math.inf if stop_time is None else stop_time

    def enter_initialization_mode(self) -> None:
        self._phase = INITIALISING

    def exit_initialization_mode(self) -> None:
        # Some hosts abort their process if initialisation fails, so the first step fails instead.
        self._phase = STEPPING
        if self.problem():
            self._report(self._problem, Fmi2Status.error)
        else:
            self.initialise()

    def terminate(self) -> None:
        self._phase = TERMINATED

    def do_step(self, current_time: float, step_size: float) -> bool:
        if self._phase != STEPPING and self.strict:
            when = ["before initialisation", "during initialisation", "", "after termination"]
            raise ValueError(f"a step is not allowed {when[self._phase]}")
        if self._phase < STEPPING:
            self.exit_initialization_mode()
        if self._problem:
            raise ValueError(self._problem)
        negative: tuple[str, ...] = ()
        for name, low, high in self._inputs:
            if not low <= getattr(self, name) <= high:
                self._unusual_input(self.variables[name], getattr(self, name))
                negative += (name,)
        if 0.0 < step_size < math.inf:
            if negative:
                self._step_without(negative, step_size)
            else:
                self.step(step_size)
        elif step_size != 0.0:
            raise ValueError(BAD_STEP % step_size)
        self.time = time = current_time + step_size
        if time > self._stop and time - self._stop > 1e-9 * (1.0 + abs(time)):
            self._report(PAST_STOP % (time, self._stop), Fmi2Status.warning)
            self._stop = math.inf
        return True

    def _step_without(self, requests: Sequence[str], dt: float) -> None:
        """The model sees them as 0, and the host as it has set them."""
        given = {name: getattr(self, name) for name in requests}
        vars(self).update(dict.fromkeys(requests, 0.0))
        self.step(dt)
        vars(self).update(given)

    def _unusual_input(self, variable: Variable, value: float) -> None:
        if not variable.low <= value <= variable.high:
            raise ValueError(variable.complaint % value)
        if not self._warned:
            self._warned = True
            self._report(NEGATIVE_REQUEST % (variable.name, value), Fmi2Status.warning)

    def _report(self, message: str, status: Fmi2Status) -> None:
        self.log(message, status)
        # The log reaches only hosts that have turned debug logging on.
        print(f"{self.instance_name}: {message}", file=sys.stderr, flush=True)

    # Access by value reference

    def _register(self) -> None:
        kinds = {float: Real, int: Integer, bool: Boolean}
        for reference, (name, variable, _) in self._scalars.items():
            scalar = kinds[variable.kind](
                name,
                causality=Fmi2Causality[variable.causality],
                variability=Fmi2Variability[variable.variability],
                description=variable.description,
                getter=partial(self._readers[variable.kind][reference], self),
            )
            scalar.value_reference = reference  # pythonfmu would number them without a gap
            self.vars[reference] = scalar

    def _get(self, kind: type, references: list[int]) -> list[Any]:
        if self._phase < STEPPING and not self.problem():
            self.initialise()  # hosts may read outputs while they still set parameters
        readers = self._readers[kind]
        try:
            return [readers[reference](self) for reference in references]
        except KeyError as unknown:
            raise ValueError(UNKNOWN_REFERENCE % unknown.args) from None

    def _set(self, kind: type, references: Sequence[int], values: Sequence[float]) -> None:
        for reference, value in zip(references, values, strict=True):
            if reference not in self._readers[kind]:
                raise ValueError(UNKNOWN_REFERENCE % reference)
            name, variable, index = self._scalars[reference]
            if variable.causality not in ("input", "parameter"):
                raise ValueError(READ_ONLY % name)
            fixed = self._phase >= STEPPING and variable.variability == "fixed"
            if fixed and value != self._readers[kind][reference](self):
                raise ValueError(FIXED % name)
            if index is None:
                setattr(self, name, kind(value))
            else:
                getattr(self, variable.name)[index] = kind(value)

    def get_real(self, vrs: list[int]) -> list[float]:
        return self._get(float, vrs)

    def get_integer(self, vrs: list[int]) -> list[int]:
        return self._get(int, vrs)

    def get_boolean(self, vrs: list[int]) -> list[bool]:
        return self._get(bool, vrs)

    def set_real(self, vrs: list[int], values: list[float]) -> None:
        inputs = self._real_inputs
        try:
            for i, reference in enumerate(vrs):
                setattr(self, inputs[reference], values[i])
        except KeyError:
            self._set(float, vrs, values)

    def set_integer(self, vrs: list[int], values: list[int]) -> None:
        self._set(int, vrs, values)

    def set_boolean(self, vrs: list[int], values: list[bool]) -> None:
        self._set(bool, vrs, values)

    # State: time, phase, whether it has warned, then every declared value, as floats

    def _get_fmu_state(self) -> dict[str, Any]:
        values = [self.time, float(min(self._phase, STEPPING)), float(self._warned)]
        for variable, _, first, stop in self.pieces:
            value = getattr(self, variable.name)
            values += value[first:stop] if variable.size else [float(value)]
        return {"layout": self.layout, "values": values}

    def _set_fmu_state(self, state: dict[str, Any]) -> None:
        if state["layout"] != self.layout:
            raise ValueError(snapshot.OTHER_MODEL)
        values = state["values"]
        self.time, self._phase, self._warned = values[0], int(values[1]), bool(values[2])
        at = snapshot.LEADING
        for variable, _, first, stop in self.pieces:
            if variable.size:
                kept = list(getattr(self, variable.name)[:first])
                setattr(self, variable.name, [*kept, *values[at : at + stop - first]])
            else:
                setattr(self, variable.name, variable.kind(values[at]))
            at += stop - first
        self.problem()

    @staticmethod
    def _fmu_state_to_bytes(state: dict[str, Any]) -> bytes:
        return snapshot.pack(state["layout"], state["values"])

    @classmethod
    def _fmu_state_from_bytes(cls, state: bytes) -> dict[str, Any]:
        return cls._with_defaults_after(snapshot.unpack(cls.layouts, state))

    @classmethod
    def _with_defaults_after(cls, values: Sequence[float]) -> dict[str, Any]:
        """A state, in which the variables that an earlier edition lacks take their defaults."""
        starts = [float(x) for p in cls.pieces for x in p.variable.starts[p.first : p.stop]]
        return {
            "layout": cls.layout,
            "values": [*values, *starts[len(values) - snapshot.LEADING :]],
        }


class Slave(BaseSlave):
    """A storage model. Subclasses declare variables and write `check`, `initialise` and `step`.

    Those three, and all that they call, are translated to C for the native FMUs, so they keep to
    floats, ints, booleans, fixed-size float arrays, `math`, `if` and `for ... in range`.

    Parameters and inputs are attributes, in SI, and may be given as keyword arguments. The first
    `do_step` initialises a slave that nobody else has.
    """

    circuits: ClassVar[tuple[Circuit, ...]] = ()  # with any, it gets fluid ports in Modelica
    not_in_scenarios: ClassVar[frozenset[str]] = frozenset()  # variables that no plan can use
    planned_as: ClassVar["type[Slave] | None"] = None
    """The lumped model that plans take for it, unless it is one itself."""
    is_planned_exactly: ClassVar[bool] = False
    """Whether `step` does just what the lumped balance says. Each class must say so for itself.

    If not, every step is checked against the plan, and the plan is made anew once it is off.
    """
    plan_tolerance: ClassVar[float] = 0.0
    """For `verify`: how far an hour may take it from its planning form, in shares of capacity."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.is_planned_exactly = vars(cls.as_written).get("is_planned_exactly", False)

    q_in: float = mean(WATT, "Heat that flowed in")
    q_out: float = mean(WATT, "Heat that flowed out")
    q_loss: float = mean(WATT, "Heat lost to the surroundings")
    e_in: float = total("q_in", "Heat that flowed in since the start")
    e_out: float = total("q_out", "Heat that flowed out since the start")
    e_loss: float = total("q_loss", "Heat lost to the surroundings since the start")

    def book(self, dt: float, q_in: float, q_out: float, q_loss: float) -> None:
        """Record the mean flows of a step of `dt` seconds, in W."""
        self.q_in = q_in
        self.q_out = q_out
        self.q_loss = q_loss
        self.e_in += q_in * dt
        self.e_out += q_out * dt
        self.e_loss += q_loss * dt

    def gain_in(self) -> float:
        """What the level rises by, for each unit of q_in."""
        return 1.0

    def gain_out(self) -> float:
        """The q_out for each unit by which the level falls."""
        return 1.0

    def trial_inputs(self) -> tuple[dict[str, float], dict[str, float]]:
        """The inputs that fill it in some hours, and those that empty it, in SI.

        They drive the reference result in its FMUs, and `verify`. It must be initialised.
        """
        return by_trying(self)
