"""A good starting basis for a program in which a few columns, the sizes, reach into every step.

While they are fixed, a simplex iteration touches a few steps; once they are free, all of them. So
they are first moved from outside, by cutting planes within a box around the best point so far
(Kelley's method). Only the time depends on this: the program is still solved to its optimum.
"""

import math

import numpy as np

from ...basics.arrays import Floats, Indices
from ..solver.program import Program

MOST_CUTS = 40
REACH = 0.5  # of each size, around the best point
CLOSE = 1e-4  # of the cost
LAST_BOXES = (0.1, 0.3, 1.0)  # within which the simplex method moves them itself


def approach(program: Program, sizes: Indices, guess: Floats) -> None:
    limits = program.low[sizes], program.high[sizes]

    def solve_within(centre: Floats, radius: Floats | float) -> tuple[Floats, Floats]:
        program.low[sizes] = np.clip(centre - radius, *limits)
        program.high[sizes] = np.clip(centre + radius, *limits)
        return program.solve(), program.lp.reduced_costs()[sizes]

    try:
        at = best = np.clip(guess, *limits)
        lowest, cuts = math.inf, []
        for _ in range(MOST_CUTS):
            solution, slopes = solve_within(at, 0.0)
            cost = program.objective(solution)
            if cost < lowest:
                best, lowest, scale = at, cost, abs(program.cost @ solution)
            cuts.append((at, cost, slopes))
            radius = REACH * np.maximum(best, guess / 4)
            box = np.clip([best - radius, best + radius], *limits)
            at, gain = _next_point(cuts, best, lowest, box, guess)
            if gain <= CLOSE * scale:
                break
        for share in LAST_BOXES:
            solution, slopes = solve_within(best, share * np.maximum(best, guess / 4))
            best = solution[sizes]
            if np.all((np.abs(slopes) < 1e-9) | (best == np.where(slopes > 0, *limits))):
                break
    finally:
        program.low[sizes], program.high[sizes] = limits


def _next_point(
    cuts: list[tuple[Floats, float, Floats]], best: Floats, lowest: float, box: Floats, unit: Floats
) -> tuple[Floats, float]:
    """Where in the box the cuts promise the most, and how much."""
    master = Program()
    moves = master.columns("move", len(best), 0.0, *(box - best) / unit)
    gain = master.column("gain", cost=-1.0)
    for at, cost, slopes in cuts:
        row = master.row("cut", -math.inf, max(lowest - cost - float(slopes @ (best - at)), 0.0))
        master.enter(row, np.r_[moves, gain], np.r_[slopes * unit, 1.0])
    master.build()
    found = master.solve()
    return best + found[moves] * unit, float(found[gain])
