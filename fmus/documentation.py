"""What an FMU carries for people: a page, an icon, and a reference input with its result."""

import html
import struct
import sys
import zlib

from components import Slave
from components.variables import FINITE, NO_LIMIT, Variable

from .archive import Files
from .description import Experiment
from .tables import Columns, csv_table, staircase

HOUR = 3600.0
STOP, STEP = Experiment()
COLUMNS = ["Name", "Role", "Unit", "Shown in", "Default", "Range", "Description"]
PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<title>{name}</title>
<style>
body {{ font: 15px/1.5 sans-serif; max-width: 70em; margin: 2em auto; padding: 0 1em }}
table {{ border-collapse: collapse }}
th, td {{ text-align: left; padding: .2em .8em .2em 0; border-bottom: 1px solid #ddd }}
</style>
<h1>{name}</h1>
<h2>Equations</h2>
<pre>{equations}</pre>
<h2>Variables</h2>
<p>Set and get every value in its SI unit. {timing}</p>
<table>
{rows}
</table>
<h2>Reference result</h2>
<p>With the default parameters and steps of {step:g} s, the inputs in
<a href="{name}_in.csv">{name}_in.csv</a> give <a href="{name}_ref.csv">{name}_ref.csv</a>.
The result is computed by this model: it shows whether a host drives the FMU correctly.</p>
</html>
"""


def documentation(model: type[Slave], fmi: int, identifier: str) -> Files:
    inputs, result = _reference(model)
    return {
        "model.png" if fmi == 2 else "terminalsAndIcons/icon.png": _icon(),
        "documentation/index.html": _page(model, identifier).encode(),
        f"documentation/{identifier}_in.csv": csv_table(inputs, 12),
        f"documentation/{identifier}_ref.csv": csv_table(result, 12),
    }


def variable_table(model: type[Slave]) -> list[list[str]]:
    """The rows under `COLUMNS`."""
    return [
        [
            f"{v.name}[1..{v.size}]" if v.size else v.name,
            v.causality.replace("calculatedParameter", "calculated"),
            v.unit.name if v.kind is float else "",
            v.unit.display,
            _default(v),
            _range(v),
            v.description,
        ]
        for v in model.variables.values()
        if v.causality not in ("internal", "local")
    ]


def _default(variable: Variable) -> str:
    if variable.causality not in ("input", "parameter"):
        return ""
    if variable.kind is bool:
        return str(variable.start).lower()
    return "no limit" if variable.start == NO_LIMIT else variable.quantity(variable.start, True)


def _range(variable: Variable) -> str:
    if variable.low == -FINITE:
        return ""
    low = variable.quantity(variable.low, display=True)
    if variable.high >= FINITE:
        return f"from {low}"
    return f"{low.split()[0]} to {variable.quantity(variable.high, display=True)}"


def _page(model: type[Slave], identifier: str) -> str:
    rows = ["<tr>" + "".join(f"<th>{title}</th>" for title in COLUMNS) + "</tr>"]
    for row in variable_table(model):
        rows.append("<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>")
    equations = html.escape(sys.modules[model.__module__].__doc__ or "")
    timing = "Inputs are constant over a step."
    if model.exchange:
        timing = (
            "Flows are those of the moment."
            if model.is_continuous()
            else "It steps on the means of its inputs, at least every sample_period."
        )
    return PAGE.format(
        name=identifier, equations=equations, rows="\n".join(rows), step=STEP, timing=timing
    )


def _reference(model: type[Slave]) -> tuple[Columns, Columns]:
    """A day that overfills the store, rests, and overdraws it.

    For Model Exchange it only overfills it, as a host's solver need not notice a jump in a table.
    """
    slave = model()
    slave.exit_initialization_mode()
    rest = {name: variable.start for name, variable in model.declared("input").items()}
    charge, discharge = (rest | given for given in slave.trial_inputs())
    phases = [(8, charge), (6, rest), (10, discharge)] if not model.exchange else [(24, charge)]
    steps = [given for hours, given in phases for _ in range(round(hours * HOUR / STEP))]
    names = {s.name for s in model.scalars() if not (model.exchange and s.variable.mean)}
    outputs = {
        v.name: v.getter
        for v in slave.vars.values()
        if v.causality.name == "output" and v.name in names
    }
    rows = [[0.0, *(get() for get in outputs.values())]]
    for given in steps:
        for name, value in given.items():
            setattr(slave, name, value)
        slave.do_step(slave.time, STEP)
        rows.append([slave.time, *(get() for get in outputs.values())])
    inputs = staircase(
        {name: [given[name] for given in steps] for name in rest}, STEP, repeat=False
    )
    return inputs, dict(zip(["time", *outputs], zip(*rows, strict=True), strict=True))


def _icon(size: int = 96) -> bytes:
    """A tank, hot above and cold below, as a PNG."""

    def pixel(x: int, y: int) -> bytes:
        beyond_wall = max(0.0, abs(y - size / 2) - 0.3 * size)
        radius = (abs(x - size / 2) / (0.3 * size)) ** 2 + (beyond_wall / (0.16 * size)) ** 2
        if radius > 1:
            return bytes(4)
        cold = min(1.0, max(0.0, (y / size - 0.42) / 0.2))
        water = [round(a + (b - a) * cold) for a, b in ((214, 42), (69, 111), (52, 187))]
        return bytes([*(water if radius < 0.82 else [51, 58, 66]), 255])

    def chunk(body: bytes) -> bytes:
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    lines = b"".join(b"\0" + b"".join(pixel(x, y) for x in range(size)) for y in range(size))
    header = b"IHDR" + struct.pack(">IIBBBBB", size, size, 8, 6, 0, 0, 0)
    chunks = (header, b"IDAT" + zlib.compress(lines), b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks))
