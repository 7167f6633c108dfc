"""A table with a row for each day and a column for each of its steps, turned into a long one."""

import re
from collections import defaultdict
from dataclasses import replace

from .shapes import Cell
from .table import Table

STEP = re.compile(r"(\D*?)(\d[\d:.h]*(?:\s*[-\u2013]\s*\d[\d:.]*)?[ABabX*]?)((?:\s*[\[(].*|\D*))")
FEWEST_STEPS = 23


def as_long(table: Table) -> Table | None:
    """None unless many columns have one name but for a number or a time, like H1 to H24."""
    groups: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for column, labels in enumerate(table.labels):
        if found := next(filter(None, map(STEP.fullmatch, labels)), None):
            groups[found[1], found[3]][column] = found[2]
    long = [(name, steps) for name, steps in groups.items() if len(steps) >= FEWEST_STEPS]
    if len(long) != 1:
        return None
    (prefix, suffix), steps = long[0]
    others = [column for column in range(len(table.labels)) if column not in steps]
    first = table.labels[min(steps)]
    names = [f"{prefix} {suffix}".strip() or "value", *(x for x in first if not STEP.fullmatch(x))]
    rows: list[list[Cell]] = []
    lines = []
    for row, line in zip(table.rows, table.lines, strict=True):
        kept = [row[column] if column < len(row) else "" for column in others]
        # An empty cell is a step that the day does not have, or else it shows as a gap.
        cells = [(step, row[c]) for c, step in steps.items() if c < len(row) and row[c] != ""]
        if row is table.rows[0] and row[min(steps) : min(steps) + 1] == [""]:
            cells.insert(0, (steps[min(steps)], ""))  # or the run would begin later in silence
        rows += [[*kept, step, cell] for step, cell in cells]
        lines += [line] * len(cells)
    columns = [*(table.labels[column] for column in others), [f"{prefix.strip()} time"], names]
    return replace(table, labels=columns, aliases=[], rows=rows, lines=lines)
