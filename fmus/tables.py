"""Inputs and results over time, as the tables that FMI and Modelica tools read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from components import Slave

Columns = Mapping[str, Sequence[float]]

EDGE = 0.01  # s; how long a value takes to jump


@dataclass
class Replay:
    """`inputs` has a value for each step, and `outputs` one more for the start. All is in SI."""

    model: type[Slave]
    inputs: Columns
    outputs: Columns


def staircase(inputs: Columns, step: float, repeat: bool = True) -> Columns:
    """Values that hold for a step each, on which hosts that hold and that interpolate agree.

    Two different values at one time would leave it to the host which counts. So the old value has
    its last row just before the jump. With `repeat` the new one has its row twice, which tells some
    hosts to stop there.
    """
    steps = list(zip(*inputs.values(), strict=True)) or [()]
    rows = [(0.0, *steps[0])]
    for i in range(1, len(steps)):
        if jumps := steps[i] != steps[i - 1]:
            rows.append((i * step - EDGE, *steps[i - 1]))
        rows += [(i * step, *steps[i])] * (1 + (jumps and repeat))
    rows.append((len(steps) * step, *steps[-1]))
    return dict(zip(["time", *inputs], zip(*rows, strict=True), strict=True))


def csv_table(columns: Columns, digits: int = 17) -> bytes:
    return _text([",".join(columns)], columns, ",", digits)


def modelica_table(name: str, columns: Columns) -> bytes:
    """For CombiTimeTable(tableOnFile = true, tableName = name)."""
    shape = f"double {name}({len(columns['time'])}, {len(columns)})"
    return _text(["#1", f"# {' '.join(columns)}", shape], columns, " ", 17)


def _text(head: list[str], columns: Columns, separator: str, digits: int) -> bytes:
    def shortest(value: float) -> str:
        return repr(float(f"{value:.{digits}g}")).removesuffix(".0")

    rows = (separator.join(map(shortest, row)) for row in zip(*columns.values(), strict=True))
    return "\n".join([*head, *rows, ""]).encode()
