"""`verify`: the checks that our own models pass, for anyone's."""

import io
import math
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from components import Slave
from fmus.bundle import blame
from fmus.errors import InputError, suggest
from fmus.models import ModelOrName, find_model
from fmus.own.contract import BrokenContractError
from fmus.own.source import own_errors
from fmus.units import parameter_value

from ..hosting.fmu import FmuFailure
from . import exports, physics, planning
from .cases import Case, Draws, shrunk
from .stepping import Gap, NotApplicableError, RefusedError


class _Method(NamedTuple):
    measure: Callable[[type[Slave], Case], Gap]
    draw: Callable[[Draws], Case]
    cases: int
    finding: str  # if it passes, with {} for the worst share


MOST_IN_DOUBT = 0.8  # of the cases
EQUAL = "it equals the class to within {}"
METHODS = {
    "balance": _Method(physics.balance, Draws.ordinary, 100, "it closes to within {}"),
    "step": _Method(physics.step_size, Draws.hourly, 8, "steps of 1 h and of 14 s differ by {}"),
    "state": _Method(physics.state, Draws.ordinary, 25, "it is saved, rolled back and serialized"),
    "bounds": _Method(physics.bounds, Draws.extreme, 30, "they hold under extreme inputs"),
    "planning": _Method(
        planning.planning, Draws.as_in_a_plan, 100, "an hour is within {} of a plan"
    ),
    "python": _Method(exports.python_fmu, Draws.ordinary, 10, EQUAL),
    "native": _Method(exports.native_fmu, Draws.ordinary, 40, EQUAL),
    "exchange": _Method(exports.model_exchange, Draws.hourly, 10, EQUAL),
}
CHECKS = tuple(METHODS)
"""The names of the checks of `verify`."""


@dataclass(frozen=True)
class Check:
    """What the check of this `name` found: its `status`, and that in a line of `text`.

    `worst` is the largest error that it saw, as a share of the capacity. For an output that is not
    in J or W, it is a share of its size. If it has failed, `text` ends with the smallest case that
    fails, in SI.
    """

    name: str
    status: Literal["passed", "failed", "skipped"]
    text: str
    worst: float = 0.0

    def __str__(self) -> str:
        return f"{self.status:<8}{self.name:<10}{self.text}"


class VerificationFailed(AssertionError):
    """A model has failed a check of `verify`. `checks` has them all, by name."""

    def __init__(self, checks: dict[str, Check]) -> None:
        failed = [each for each in checks.values() if each.status == "failed"]
        super().__init__("\n".join(map(str, failed)))
        self.checks = checks


def verify(
    model: ModelOrName,
    parameters: Mapping[str, Any] | None = None,
    *,
    checks: Collection[str] = CHECKS,
) -> dict[str, Check]:
    """Try a model on random parameters and inputs, which are the same in each run.

    `model` is a class, or a name like "sand.py:SandBed". The `parameters` keep their values,
    with a bare number in kW, kWh, degC or m. `checks` picks among `CHECKS`.

    Returns each `Check` by its name. Raises VerificationFailed if one fails, and warns of one that
    cannot be made.
    """
    __tracebackhide__ = True  # for pytest
    found = {check.name: check for check in checks_of(model, parameters or {}, checks)}
    if any(check.status == "failed" for check in found.values()):
        raise VerificationFailed(found)
    for check in found.values():
        if check.status == "skipped":
            warnings.warn(f"the check {check.name!r} is skipped: {check.text}", stacklevel=2)
    return found


def checks_of(
    given: ModelOrName, parameters: Mapping[str, Any], names: Collection[str]
) -> Iterator[Check]:
    """Each as soon as it is done."""
    names = [names] if isinstance(names, str) else names
    for name in names or [""]:
        if name not in METHODS:
            raise InputError(f"there is no check {name!r}; {suggest(name, METHODS)}")
    try:
        model = find_model(given, Path.cwd())
    except BrokenContractError as error:
        yield Check("class", "failed", str(error), math.inf)
        return
    fixed = _in_si(model, parameters)
    for name in names:
        with redirect_stderr(io.StringIO()), own_errors():  # a slave warns of negative requests
            check = _check(name, model, fixed)
        yield check


def _in_si(model: type[Slave], parameters: Mapping[str, Any]) -> dict[str, Any]:
    declared, values = model.declared("parameter"), {}
    for name, value in parameters.items():
        if name not in declared:
            hint = suggest(name, declared)
            raise InputError(f"{model.identifier} has no parameter {name!r}; {hint}")
        try:
            values[name] = parameter_value(declared[name], value, display=True)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    with own_errors():
        if problem := model(**values).problem():
            raise InputError(problem)
    return values


def _check(name: str, model: type[Slave], fixed: Mapping[str, Any]) -> Check:
    method, draws, worst = METHODS[name], Draws(model, fixed, seed=name), 0.0
    doubts: list[str] = []

    def gap_in(case: Case) -> Gap:
        try:
            return method.measure(model, case)
        except RefusedError as refusal:
            return Gap(doubt=str(refusal))
        except FmuFailure as error:
            return Gap(math.inf, str(error))
        except Exception as error:
            if complaint := blame(error):
                return Gap(math.inf, complaint)
            raise

    def fails(case: Case) -> bool:
        return _is_allowed(model, case) and gap_in(case).severity > 1

    try:
        for _ in range(method.cases):
            if (gap := gap_in(case := method.draw(draws))).severity > 1:
                case = shrunk(case, fails, fixed)
                text = f"{gap_in(case).text or gap.text}. Try {case.text(model)}"
                return Check(name, "failed", text, gap.share or math.inf)
            worst = max(worst, gap.share)
            if gap.doubt:
                doubts.append(gap.doubt)
    except NotApplicableError as reason:
        return Check(name, "skipped", str(reason))
    except (InputError, OSError) as error:  # it cannot be translated, or compiled
        return Check(name, "failed", " ".join(str(error).split()), math.inf)
    if len(doubts) > MOST_IN_DOUBT * method.cases:
        return Check(name, "failed", f"hardly any case can be tried: {doubts[0]}", math.inf)
    share = f"{100 * worst:.2g} %" if worst >= 1e-5 else f"{worst:.1g}"
    return Check(name, "passed", method.finding.format(share), worst)


def _is_allowed(model: type[Slave], case: Case) -> bool:
    """A rounded input may have left its range."""
    inputs = [(model.variables[n], x) for step in case.steps for n, x in step.items() if n != "dt"]
    return all(variable.low <= value <= variable.high for variable, value in inputs)
