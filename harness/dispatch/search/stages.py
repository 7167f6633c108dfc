"""The stages in their order. Each proposes a plan, and the best so far is always kept.

    relaxation -> suggested switches -> stores at their limits -> rounding and repair
    -> dynamic programming -> branching

A plan stands as soon as it keeps the priorities as well as the relaxation does, and is within the
stated gap of it, or if dynamic programming has seen the whole problem and branching is not quick.
If no shortcut's plan does, the MILP is solved from the best of them.
"""

import logging
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Flags, Floats
from ..solver.binaries import TOLERANCE, Choices
from ..solver.milp import Milp
from ..solver.priorities import Priority
from ..solver.program import NOISE, Program, outranks
from ..solver.simplex import InfeasibleError, OutOfTimeError, UnboundedError
from .complementarity import repairs
from .options import CLOSED_GAP, SearchOptions
from .proposal import Proposal, Suggestion, Suggestions
from .rounding import rounded

log = logging.getLogger(__name__)

MOST_BRANCHINGS = 6  # each with more pairs than the last
THOROUGH_IMPROVEMENTS = 8
NODES_FOR_THE_LEVEL = 100  # enough to find a switching that reaches it, if not to rule one out
FOR_SIDES = 0.25  # of the work, where only pairs are open: a hard year gains nothing from more
TRUSTED = 1e-3  # of all costs and earnings; how far off dynamic programming may be
EXACT = 1e-4  # the same, where whole steps miss a level: branching would prove that very late

Hint = Callable[[Floats], Mapping[str, Floats]]
"""From a relaxed solution, the choices that the physics would make of it."""


class Found(NamedTuple):
    values: Floats
    relaxation: Floats  # with no binaries, and so a bound
    choices: Choices | None = None  # with which the LP gives the values; None if it needs none
    valid: bool = True  # False if the values break a rule, as no plan was found in time
    late: bool = False
    branched: bool = False
    above_best: float = 0.0  # the most that it costs above the best plan
    is_proven: bool = True  # whether that is from a bound, and no estimate


def search(
    program: Program,
    relaxation: Floats,
    options: SearchOptions,
    until: float,
    suggested: Mapping[str, Floats],
    hint: Hint | None = None,
    suggestions: Suggestions | None = None,
) -> Found:
    """The best plan, from the `relaxation` that the LP has just given."""
    binaries = program.binaries
    if not binaries.count or not (binaries.switches or binaries.broken(relaxation).any()):
        _tell(program, options, "the LP breaks no rule", relaxation)
        return Found(relaxation, relaxation)
    state = _Search(program, relaxation, options, until, binaries.from_named(suggested))
    try:
        state.run(hint, suggestions)
    except OutOfTimeError:
        state.late = True
    if state.best is None:
        return Found(relaxation, relaxation, valid=False, late=state.late)
    best = state.best
    above = max(best.money - max(state.bound, float(program.money() @ relaxation)), 0.0)
    found = best.values, relaxation, best.choices, True, state.late, state.branched
    return Found(*found, min(above, state.doubt), is_proven=above <= state.doubt)


class _Search:
    """`base` is the LP's optimum with the choices that are `taken`, and bounds all that follows."""

    def __init__(
        self,
        program: Program,
        relaxation: Floats,
        options: SearchOptions,
        until: float,
        suggested: Choices,
    ) -> None:
        self.program, self.binaries, self.options = program, program.binaries, options
        self.until, self.suggested = until, suggested
        self.base, self.taken = relaxation, self.binaries.all_open()
        self.switching = bool(program.switches) and options.switches != "relax"
        self.best: Proposal | None = None
        self.contested = np.zeros(len(self.binaries.first), dtype=bool)
        self.late = self.branched = False
        self.bound, self.doubt = -math.inf, math.inf

    def run(self, hint: Hint | None, suggestions: Suggestions | None) -> None:
        _tell(self.program, self.options, "relaxation", self.base)
        if self.switching and self.options.switches != "branch":
            self._keep_switches()
        start, solution = self.taken.copy(), self.base
        if hint:
            start, solution = self._follow(hint)
        if self.switching:
            is_trusted = self._switch(start, solution, suggestions)
            if is_trusted and (self.options.trusts or not self._gets_nearer_the_level(hint)):
                return
        else:
            self._propose("repair", start, solution)
            if not self.binaries.switches and self._try(suggestions, start, solution):
                return
        if self._stands():
            return
        if not np.isnan(self.suggested[self.binaries.of_pairs]).all():
            self._propose("the last plan's sides", _filled(start, self.suggested))
        branches = (
            self.options.branches_on_switches if self.switching else self.options.branches_on_pairs
        )
        if branches and not self._stands():
            self._branch(hint, self.options)
        if self.best is None and self.switching:
            start[self.binaries.of_switches] = 0.0
            self._propose("units off", start)

    def _switch(self, start: Choices, solution: Floats, suggestions: Suggestions | None) -> bool:
        """Propose states of the units, and put them into `start`. True if they are to stand."""
        program, options, of_switches = self.program, self.options, self.binaries.of_switches
        states = self.suggested[of_switches]
        is_suggested = options.is_thorough and not np.isnan(states).any()
        start[of_switches] = rounded(
            program, states if is_suggested else solution[self.binaries.on]
        )
        is_whole = not np.isnan(self.binaries.made_in(solution)[of_switches]).any()
        if is_whole and not is_suggested:
            self._propose("the LP's switches", start, solution)
        elif is_suggested or options.is_short:  # in a long run it takes long, and is poor
            self._propose("rounding", start)
        if self._try(suggestions, start, solution):
            return True
        if not self.best:
            self._propose("rounding", start)
        return False

    def _try(self, suggestions: Suggestions | None, start: Choices, solution: Floats) -> bool:
        """Propose each, and put its switches into `start`. True if the best plan is to stand."""
        program, binaries = self.program, self.binaries
        for suggestion in suggestions(self._contested_names) if suggestions else ():
            if (self._stands() and not suggestion.is_exact) or time.monotonic() >= self.until:
                break
            if not self.options.is_short:
                program.lp.forget_basis()  # it frees memory, and presolve beats a warm start
            around = self.best.values if self.best else solution.copy()
            if not self.best:
                around[binaries.on] = start[binaries.of_switches]
            try:
                choices = suggestion.choices_around(around)
            except (InfeasibleError, UnboundedError):  # the other stages do without it
                break
            start[binaries.of_switches] = states = choices[binaries.of_switches]
            is_open = np.isnan(choices[binaries.of_pairs])
            if not self.best or not is_open.all() or (around[binaries.on].round() != states).any():
                self._propose("dynamic programming", _filled(choices, start))
            if self.best and suggestion.is_exact and not is_open.any():
                self.bound = self.best.money
                return True
            if self._can_trust(suggestion):
                return True
        return False

    def _contested_names(self) -> set[str]:
        """A few pairs that only the relaxation breaks may mend with the units."""
        binaries, broken = self.binaries, self.binaries.broken(self.base)
        contested = (
            self.contested | broken
            if broken.sum() > self.options.effort.few_binaries
            else self.contested
        )
        families = np.unique(binaries.family_of_pair[contested])
        return {binaries.pairs[family].name for family in families}

    def _can_trust(self, suggestion: Suggestion) -> bool:
        """Whether the best plan costs what a search of the whole problem expected."""
        program, best = self.program, self.best
        if not best or (
            not self.switching and self.contested.sum() <= self.options.effort.few_binaries
        ):
            return False
        least, ours = (_but_the_level(v) for v in (program.violations(self.base), best.violations))
        misses_level = outranks(program.violations(self.base), best.violations)
        if outranks(least, ours) or not (self.options.trusts or misses_level):
            return False
        doubt = suggestion.doubt(best.values)
        if doubt < math.inf:
            log.debug("dynamic programming expected a cost within %.6g of that", doubt)
        turnover = float(np.abs(program.cost) @ best.values)
        if doubt <= (EXACT if misses_level else TRUSTED) * turnover:
            self.doubt = doubt
        return self.doubt < math.inf

    def _gets_nearer_the_level(self, hint: Hint | None) -> bool:
        """Whether branching does, at any cost. The grid weighs a missed level against money."""
        assert self.best
        missed = self.best.violations
        self._branch(hint, replace(self.options, switch_gap=math.inf, nodes=NODES_FOR_THE_LEVEL))
        if is_nearer := bool(outranks(self.best.violations, missed)):
            self.bound, self.doubt = -math.inf, math.inf
        return is_nearer

    def _keep_switches(self) -> None:
        """Take the suggested states, if they cover the steps that will be used."""
        program, options, binaries = self.program, self.options, self.binaries
        states = self.suggested[binaries.of_switches].reshape(len(program.switches), -1)
        if np.isnan(states[:, : max(options.steps, 1)]).any():
            return
        is_new = np.isnan(states).cumsum(axis=1) > 0
        if options.switches == "keep":
            program.lp.forget_basis()  # so much is fixed that presolve beats a warm start
        kept = self._harmless(np.where(is_new, np.nan, states))
        if kept and is_new.any():  # no step may count on a unit that is partly on
            relaxed = kept.values[binaries.on].reshape(states.shape)
            whole = np.where(is_new, rounded(program, relaxed).reshape(states.shape), states)
            if np.abs(whole - relaxed).max() > TOLERANCE:
                kept = self._harmless(whole) or self._harmless(np.where(is_new, 0.0, states))
            else:
                kept.choices[binaries.of_switches] = whole.ravel()
        if kept:
            self.base, self.taken, self.switching = kept.values, kept.choices, False
            _tell(program, options, "suggested switches", kept.values)

    def _harmless(self, states: Floats) -> Proposal | None:
        """The LP with these states of the units, unless they give up a priority."""
        program, choices = self.program, self.binaries.all_open()
        choices[self.binaries.of_switches] = states.ravel()
        try:
            found = Proposal.of(program, program.solve(choices), choices, self.contested)
        except (InfeasibleError, UnboundedError):
            return None
        harms = outranks(program.violations(self.base), found.violations)
        return None if harms and self.options.switches != "keep" else found

    def _follow(self, hint: Hint) -> tuple[Choices, Floats]:
        """Where the gap need not be closed, the hint is taken as it is."""
        choices = _filled(self.taken, self.binaries.from_named(hint(self.base)))
        solution = self.program.solve(choices)
        _tell(self.program, self.options, "stores at their limits", solution)
        if self.options.gap > CLOSED_GAP:
            self.base = solution
        return choices, solution

    def _propose(self, stage: str, choices: Choices, solution: Floats | None = None) -> None:
        """Solve with these choices, unless that `solution` is given, and mend what it breaks."""
        program = self.program
        with suppress(InfeasibleError):  # as if nothing can take the output of a unit that is on
            solution = program.solve(choices) if solution is None else solution
            is_worth_it = self.options.is_thorough or self._pays(solution, self.options.steps)
            improvements = THOROUGH_IMPROVEMENTS if is_worth_it else 1
            for proposal in repairs(program, solution, choices, improvements):
                self.contested |= proposal.contested
                if proposal.beats(self.best):
                    self.best = proposal
                    _tell(program, self.options, stage, proposal.values)

    def _pays(self, solution: Floats, steps: float = math.inf) -> bool:
        binaries = self.binaries
        paying = binaries.broken(solution) & binaries.pays
        return bool((binaries.step_of_pair[paying] < steps).any())

    def _gap(self, relaxed: Floats) -> float:
        """What a plan may cost above this solution, by the rules that it breaks."""
        options = self.options
        gap = options.switch_gap if self.switching else 0.0
        if self._pays(relaxed):
            return max(gap, options.paying_gap)
        return max(gap, options.gap) if self.binaries.broken(relaxed).any() else gap

    def _stands(self, relaxed: Floats | None = None, noise: float = NOISE) -> bool:
        """Whether the best plan is near enough to a relaxed optimum, by default the LP's."""
        program, best = self.program, self.best
        relaxed = self.base if relaxed is None else relaxed
        if best is None or outranks(program.violations(relaxed), best.violations, noise):
            return False
        scale = max(abs(float(program.cost @ each)) for each in (best.values, relaxed)) or 1e-9
        return bool(best.money - program.money() @ relaxed <= (self._gap(relaxed) + 1e-9) * scale)

    def _branch(self, hint: Hint | None, options: SearchOptions) -> None:
        """A pair gets a binary only once it has been broken, as most never are."""
        if not options.effort.branches:
            return
        program, binaries = self.program, self.binaries
        gap, work, until = options.switch_gap, options.work, self.until
        pairs = np.zeros_like(self.contested)
        if not self.switching:
            gap, pairs = self._gap(self.base), self.contested | binaries.broken(self.base)
            work *= FOR_SIDES
        program.deadline = math.inf  # only warm LPs follow, and they must not lose what is found
        self.branched = True
        for turn in range(MOST_BRANCHINGS):
            taken = None if self.switching else self.taken
            milp = Milp(program, pairs, taken, self.base, tighten=options.is_thorough)
            start = self.best.values if self.best else None
            found = milp.solve(start, gap, options.nodes, until, work)
            self.late = time.monotonic() >= until if found is None else found.late
            if found is None:
                return
            if self.switching or not self.binaries.switches:
                self.bound = max(self.bound, found.bound)
            sides = _filled(found.choices, binaries.from_named(hint(found.values) if hint else {}))
            self._propose(f"branch and bound with {pairs.sum()} pairs", sides)
            broken = binaries.broken(found.values) & ~pairs
            if self.late or not broken.any() or self._stands(found.values, 2 * milp.noise):
                return
            pairs = pairs | self._with_kin(broken, turn)

    def _with_kin(self, broken: Flags, turn: int) -> Flags:
        """Where an LP only moves the breach to another step, all steps need a binary."""
        if turn == 0 and not self.switching:
            return broken | self.contested
        kin = self.binaries.family_of_pair
        return np.isin(kin, kin[broken])


def _but_the_level(violations: Mapping[Priority, float]) -> dict[Priority, float]:
    return {priority: kwh for priority, kwh in violations.items() if priority > Priority.LEVEL}


def _filled(choices: Choices, others: Choices) -> Choices:
    return np.where(np.isnan(choices), others, choices)


def _tell(program: Program, options: SearchOptions, stage: str, solution: Floats) -> None:
    level = logging.INFO if options.is_thorough and options.steps > 1 else logging.DEBUG
    if log.isEnabledFor(level):
        short: dict[Priority, float] = program.violations(solution)
        missed = "".join(f", {p.name.lower()} missed by {kwh:.6g}" for p, kwh in short.items())
        log.log(level, "%s: cost %.10g%s", stage, program.cost @ solution, missed)
