"""What an FMU carries for people: a page, an icon, and a reference input with its result."""

import html
import struct
import sys
import zlib

from components import Slave
from components.cylinder import Cylinder
from components.variables import FINITE, NO_LIMIT, WATT, Variable

from .archive import Files
from .description import DEFAULT_STEP, DEFAULT_STOP

HOUR = 3600.0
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
<p>Set and get every value in its SI unit. Inputs are constant over a step.</p>
<table>
{rows}
</table>
<h2>Reference result</h2>
<p>With the default parameters and steps of {step:g} s, the inputs in
<a href="{name}_in.csv">{name}_in.csv</a> give <a href="{name}_ref.csv">{name}_ref.csv</a>.
The result is computed by this model: it shows whether a host drives the FMU correctly.</p>
</html>
"""


def documentation(model: type[Slave], fmi: int) -> Files:
    inputs, result = _reference(model)
    return {
        "model.png" if fmi == 2 else "terminalsAndIcons/icon.png": _icon(),
        "documentation/index.html": _page(model).encode(),
        f"documentation/{model.identifier}_in.csv": _csv(inputs),
        f"documentation/{model.identifier}_ref.csv": _csv(result),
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
        if v.causality != "internal"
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


def _page(model: type[Slave]) -> str:
    rows = ["<tr>" + "".join(f"<th>{title}</th>" for title in COLUMNS) + "</tr>"]
    for row in variable_table(model):
        rows.append("<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>")
    equations = html.escape(sys.modules[model.__module__].__doc__ or "")
    return PAGE.format(
        name=model.identifier, equations=equations, rows="\n".join(rows), step=DEFAULT_STEP
    )


def _reference(model: type[Slave]) -> tuple[list[dict[str, float]], list[dict[str, float]]]:
    """A day that overfills the store, rests, and overdraws it."""
    slave = model()
    slave.exit_initialization_mode()
    charge, discharge = (v for v in model.variables.values() if v.request)
    content = getattr(slave, "capacity", 0.0)
    if charge.unit is not WATT and isinstance(slave, Cylinder):
        content = slave.volume() * slave.density
    flow = float(f"{content / (6 * HOUR):.3g}")
    outputs = {v.name: v.getter for v in slave.vars.values() if v.causality.name == "output"}

    def row() -> dict[str, float]:
        return {"time": slave.time} | {name: get() for name, get in outputs.items()}

    inputs, result = [], [row()]
    for until, flow_in, flow_out in (
        (8 * HOUR, flow, 0),
        (14 * HOUR, 0, 0),
        (DEFAULT_STOP, 0, flow),
    ):
        flows = {charge.name: float(flow_in), discharge.name: float(flow_out)}
        # Both ends of each phase, so that a host that interpolates still sees constant inputs.
        inputs += [{"time": slave.time} | flows, {"time": until} | flows]
        for name, value in flows.items():
            setattr(slave, name, value)
        while slave.time < until:
            slave.do_step(slave.time, DEFAULT_STEP)
            result.append(row())
    return inputs, result


def _csv(rows: list[dict[str, float]]) -> bytes:
    lines = [",".join(rows[0]), *(",".join(f"{v:.12g}" for v in row.values()) for row in rows)]
    return "\n".join([*lines, ""]).encode()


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
