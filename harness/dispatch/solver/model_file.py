"""A program as an .mps or .lp file, for any solver."""

import math
import re
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fmus.archive import write_whole
from fmus.errors import InputError

from ...basics.arrays import Floats
from .binaries import TOLERANCE
from .matrix import Family, Matrix
from .milp import add_sides, make_whole, side_bounds
from .priorities import Priority
from .program import NOISE, Program
from .simplex import new_highs

BRACKETS = {".mps": "[]", ".lp": "()"}  # in an .lp file, square ones enclose quadratic terms


def check_model_file(path: Path) -> None:
    if path.suffix.lower() not in BRACKETS or path.is_dir():
        raise InputError(f"{path}: a model is written as a file that ends in .mps or .lp; name one")


def write_model(program: Program, plan: Floats | None, path: Path, is_sized: bool) -> None:
    """The whole MILP, with the priorities as rows that keep them as well as `plan` does.

    So its objective is money. A constant takes out what steers the plan but is never booked.
    A store that `is_sized` is only just large enough, so another solver is given room to round.
    """
    if plan is None:
        raise InputError(
            f"{path}: control.time_limit passed before there was a plan to write; raise it"
        )
    model, count = Matrix(), program.column_count
    model.columns("", count, program.cost + program.steering, *program.bounds)
    model.rows("", program.row_count, *program.row_bounds)
    model.column_families, model.row_families = [*program.column_families], [*program.row_families]
    model.enter(*program.lp.entries())
    for name, constant, terms in program.expressions:
        columns = model.columns(name, len(terms[0][1]), low=-math.inf)
        rows = model.rows(f"{name}_is", len(columns), constant, constant)
        model.enter(rows, columns, 1.0)
        for factor, others in terms:
            model.enter(rows, others, -factor)
    for priority in Priority:
        violation = program.violation_of(priority)
        if len(columns := np.flatnonzero(violation)):
            kwh = float(violation @ plan)
            most = kwh * (1 + 1e-9) + TOLERANCE if kwh > TOLERANCE else 0.0
            row = model.row(f"priority.{priority.name.lower()}", -math.inf, most + is_sized * NOISE)
            model.enter(row, columns, violation[columns])
    most_of_side = side_bounds(program, plan)
    sides = [add_sides(model, p.name, p.first, p.second, most_of_side) for p in program.pairs]

    if unbooked := float(program.steering @ plan):  # solvers disagree on the sign of a bare one
        model.column("objective.constant", -unbooked, 1.0, 1.0)

    highs = new_highs(*model.gathered(), options={})
    make_whole(highs, np.concatenate([program.binaries.on, *sides]))
    suffix, lp = path.suffix.lower(), highs.getLp()
    lp.col_names_ = _names(model.column_families, BRACKETS[suffix])
    lp.row_names_ = _names(model.row_families, BRACKETS[suffix])
    highs.passModel(lp)
    with tempfile.TemporaryDirectory() as folder:
        highs.writeModel(str(draft := Path(folder, f"model{suffix}")))
        text = draft.read_bytes()
    write_whole(path, _with_whole_words(text) if suffix == ".lp" else text)


def _with_whole_words(text: bytes) -> bytes:
    """CBC takes HiGHS's short names of the sections for variables, and solves the relaxation."""
    for short, whole in ((b"bin", b"binaries"), (b"gen", b"generals"), (b"semi", b"")):
        text = re.sub(rb"(?m)^%s(?=\r?$)" % short, whole, text)
    return text


def _names(families: Iterable[Family], brackets: str) -> list[str]:
    """In the letters that both formats allow, and each its own."""
    names, uses = [], Counter[str]()
    for family in families:
        name = re.sub(r"[^A-Za-z0-9_.]", "_", family.name)[:200]
        if re.match(r"[\d.]|inf|nan", name, re.IGNORECASE):  # it would be read as a number
            name = f"_{name}"
        uses[name] += 1
        if uses[name] > 1:
            name = f"{name}#{uses[name]}"
        if family.size is None:
            names.append(name)
        else:
            names += [f"{name}{brackets[0]}{i}{brackets[1]}" for i in range(family.size)]
    return names
