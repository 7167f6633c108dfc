"""One simulation or fit from end to end: file -> logs -> parameters -> runs -> outcome."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from fmus.errors import InputError

from ..basics.arrays import Floats
from ..basics.notes import Notes
from ..hosting.fmu import FmuFailure
from ..scenario.experiment import Experiment, Guess
from ..scenario.load import Document, Source, open_scenario
from ..series.reader import Reader
from . import doubts
from .least_squares import MOST_ROUNDS, LeastSquares, Unknown
from .outcome import FORMAT_VERSION, Outcome, file_names
from .subject import Subject, at
from .trial import Trial

Progress = Callable[[str, int, int], None]
POOR = 1.5  # spreads, as an RMSE


def simulate(
    experiment: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    native: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Step a model or an FMU through each [run.NAME] of an `experiment`, a path or a dict.

    In it, a bare number is in kW, kWh, degC, m or kg/s. `overrides` maps dotted keys to such
    values. With `native`, the FMU is the one that is compiled to C. `progress` is called with the
    stage, how much is done, and of how much. Raises InputError for bad input.
    """
    document = open_scenario(experiment)
    with document.blamed():
        return work_out(document.with_overrides(overrides or {}), False, native, progress)


def fit(
    experiment: Source,
    *,
    overrides: Mapping[str, Any] | None = None,
    native: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Find the parameters of [fit] with which a model best follows the measurements.

    `experiment`, `overrides`, `native` and `progress` are as for `simulate`: a bare number is in
    kW, kWh, degC, m or kg/s.
    """
    document = open_scenario(experiment)
    with document.blamed():
        return work_out(document.with_overrides(overrides or {}), True, native, progress)


def work_out(document: Document, fitting: bool, native: bool, progress: Progress | None) -> Outcome:
    tell = progress or (lambda stage, done, total: None)
    spec, notes = document.read_as(Experiment), Notes()
    if problem := spec.problem():
        raise InputError(problem)
    file_names(list(spec.run))
    with ExitStack() as stack:
        subject = Subject.open(spec, document.files, native, stack)
        values = subject.values("parameters", spec.parameters)
        unknowns = [_unknown(name, guess, subject, values) for name, guess in spec.fit.items()]
        reader, part = Reader(document.files), float(spec.fmu_step or math.inf)
        guesses = {unknown.name: unknown.start for unknown in unknowns}
        values |= guesses
        trials = [
            Trial(name, run, subject, values, reader, part, notes)
            for name, run in spec.runs().items()
        ]
        for trial in trials:
            trial.score_only_while_on(trials)
            _try_start(trial, values)
        if fitting:
            values = values | _fitted(unknowns, values, trials, notes, tell)
        frames, scores = {}, {}
        for done, trial in enumerate(trials):
            tell("Simulating", done, len(trials))
            names = list(dict.fromkeys([*subject.outputs, *trial.measured]))
            if not names:
                raise InputError(f"fmu: {subject.name} has no outputs; export it with some")
            courses = trial.play(values, names)
            frames[trial.name] = trial.frame(values, courses)
            scores[trial.name] = _scores(trial, courses)
            _tell_doubts(trial, values, courses, notes)
    units = {n: subject.quantities[name].label for name in values for n in (name, _stem(name))}
    for trial in trials:
        for name, measured in trial.measured.items():
            units |= {_stem(name): measured.quantity.label, name: measured.quantity.label}
    summary = {
        "format_version": FORMAT_VERSION,
        "model": subject.name,
        "parameters": _joined(values, guesses),
        "first_guesses": guesses,
        "units": units,
        "runs": scores,
        "assumptions": notes.guessed,
        "warnings": notes.warnings,
    }
    return Outcome(summary, frames, document.name, _pasted(subject, values) if fitting else None)


def _unknown(name: str, guess: Guess, subject: Subject, fixed: Mapping[str, Any]) -> Unknown:
    with at(f"fit.{name}"):
        quantity = subject.named(name, "parameter")
        if name in fixed and _stem(name) == name:
            raise InputError("it is fixed in [parameters] too; remove it from one of them")
        if not quantity.is_real:
            raise InputError("only a real number can be fitted; move it to [parameters]")
        free = quantity.unbounded()
        low = quantity.low if guess.min is None else max(free.value(guess.min), quantity.low)
        high = quantity.high if guess.max is None else min(free.value(guess.max), quantity.high)
        start = float(quantity.value(guess.start))
        if not low <= start <= high or low == high:
            raise InputError("`start` must lie between `min` and `max`, which must differ")
    return Unknown(name, quantity, start, low, high)


def _try_start(trial: Trial, values: Mapping[str, Any]) -> None:
    """Parameters with which the FMU does not even start are bad input."""
    values, inputs = trial.settings(values)
    first = {name: column[:1] for name, column in inputs.items()}
    try:
        trial.subject.play(values, trial.times[:1], first, [], trial.start_time)
    except FmuFailure as error:
        raise InputError(f"{trial.key}: it does not start: {error}") from None


def _fitted(
    unknowns: list[Unknown],
    fixed: Mapping[str, Any],
    trials: list[Trial],
    notes: Notes,
    tell: Progress,
) -> dict[str, float]:
    if not unknowns:
        raise InputError("fit: no parameter is to be found; add a table [fit] with first guesses")
    used = [t for t in trials if not t.spec.held_out and any(m.weight for m in t.measured.values())]
    if not used:
        raise InputError(
            "run: nothing to fit on; give `measured` or `sensors` to a run that is not `held_out` "
            "(an outlet counts only while its flow runs, unless it has only_while = false)"
        )
    spreads = _spreads(used)

    def errors(values: Mapping[str, float]) -> list[tuple[Trial, str, Floats]]:
        return [
            (trial, name, error / spreads[name])
            for trial in used
            for name, error in trial.errors(
                trial.play({**fixed, **values}, [*trial.measured])
            ).items()
        ]

    def residuals(values: Mapping[str, float]) -> Floats:
        return np.concatenate([e * math.sqrt(t.measured[n].weight) for t, n, e in errors(values)])

    problem = LeastSquares(unknowns, residuals)
    problem.solve(lambda rounds: tell("Fitting", min(rounds, MOST_ROUNDS), MOST_ROUNDS))
    for text in problem.doubts():
        notes.warn(text)
    found = problem.named(problem.values)
    for trial, name, error in errors(found):
        if trial.measured[name].weight and math.sqrt(np.mean(error**2)) > POOR:
            notes.warn(
                f"{trial.key}: the model follows {name} worse than a constant would; check the "
                "units, the start state and the first guesses"
            )
    return found


def _spreads(trials: list[Trial]) -> dict[str, float]:
    """By name, over all runs. Sensors share one, or one that hardly moves would outweigh all."""
    groups: dict[str | None, list[tuple[str, Floats]]] = {}
    for trial in trials:
        for name, measured in trial.measured.items():
            group = name if measured.height is None else None
            groups.setdefault(group, []).append((name, measured.values))
    spreads: dict[str, float] = {}
    for members in groups.values():
        pooled = np.concatenate([values for _, values in members])
        spread = float(pooled.std()) if np.ptp(pooled) else max(abs(pooled[0]), 1.0)
        spreads |= {name: spread for name, _ in members}
    return spreads


def _scores(trial: Trial, courses: Mapping[str, Floats]) -> dict[str, Any]:
    errors = trial.errors(courses)
    return {
        "held_out": trial.spec.held_out,
        "count": {name: len(error) for name, error in errors.items()},
        "rmse": {name: math.sqrt(np.mean(error**2)) for name, error in errors.items()},
        "bias": {name: float(error.mean()) for name, error in errors.items()},
    }


def _tell_doubts(
    trial: Trial, values: Mapping[str, Any], courses: Mapping[str, Floats], notes: Notes
) -> None:
    found = list(doubts.of_the_start(trial, courses))
    if not trial.subject.is_a_class:
        found += trial.warnings
        found += doubts.of_the_step(trial, values, courses)
    for text in found:
        notes.warn(f"{trial.key}: {text}")
    for text in doubts.of_the_sensors(trial, courses):
        notes.guess(f"{trial.key}: {text}")


def _stem(name: str) -> str:
    return name.partition("[")[0]


def _joined(values: Mapping[str, Any], apart: Mapping[str, Any]) -> dict[str, Any]:
    """An array that is whole is a list. Its elements that are `apart` are also named."""
    found: dict[str, Any] = {}
    for name, value in values.items():
        elements = [n for n in values if n != _stem(n) == _stem(name)]
        ordered = [f"{_stem(name)}[{k + 1}]" for k in range(len(elements))]
        if is_whole := len(elements) > 1 and set(elements) == set(ordered):
            found[_stem(name)] = [values[n] for n in ordered]
        if name in apart or not is_whole:
            found[name] = value
    return found


def _pasted(subject: Subject, values: Mapping[str, Any]) -> dict[str, Any]:
    """Of the inputs, a scenario knows only temp_env."""
    kept = {
        name: value
        for name, value in values.items()
        if subject.quantities[name].link.causality != "input" or name == "temp_env"
    }
    if not subject.is_a_class:
        return {f"fmu_parameters.{json.dumps(n, ensure_ascii=False)}": v for n, v in kept.items()}
    stems = {_stem(name) for name in kept if name != _stem(name)}
    for name, quantity in subject.quantities.items():
        if quantity.declared and _stem(name) in stems:
            kept.setdefault(name, quantity.declared.unit.to_display(quantity.declared.start))
    return _joined(kept, {})
