"""model.h: a model's struct, its table of variables, its messages and its translated physics."""

from collections.abc import Iterable

from components import Slave, slave, snapshot
from components.variables import Scalar, Variable

from .expressions import C_TYPES, c_name, literal
from .translate import translate

MESSAGES = {
    slave: ["BAD_STEP", "NEGATIVE_REQUEST", "UNKNOWN_REFERENCE", "READ_ONLY", "FIXED"],
    snapshot: ["FOREIGN", "NEWER", "OTHER_MODEL", "DAMAGED"],
}
KINDS = {float: "KIND_REAL", int: "KIND_INTEGER", bool: "KIND_BOOLEAN"}


def model_header(model: type[Slave]) -> str:
    scalars = [
        Scalar(f"{v.name}[{i + 1}]", v, i) if v.size and shown else Scalar(v.name, v, None)
        for v in model.variables.values()
        for shown in [v.causality != "internal"]
        for i in range(v.size if v.size and shown else 1)
    ]
    row_of = {scalar.name: row for row, scalar in enumerate(scalars)}
    rows = {reference: row_of[scalar.name] for reference, scalar in model.references().items()}
    references = range(max(model.time_reference(), *rows) + 1)
    constants = {
        "MODEL_NAME": literal(model.identifier),
        "MODEL_PREFIX": f"{model.identifier}_",
        "STATE_VERSION": f"{snapshot.FORMAT_VERSION}u",
        "STATE_LAYOUT": f"{model.layout}u",
        "N_INPUTS": len(model.declared("input")),
        "N_VISIBLE": len(references),
        "N_VARIABLES": len(scalars),
        "N_VALUES": model.layouts[model.layout],
        "N_EDITIONS": len(model.layouts),
        "TIME_REFERENCE": model.time_reference(),
    }
    for module, names in MESSAGES.items():
        constants |= {f"SAY_{name}": literal(getattr(module, name)) for name in names}
    return "\n".join(
        [
            f"/* {model.identifier}, generated from its Python source. Edit that, not this. */",
            '#include "declarations.h"\n',
            *(f"#define {name} {value}" for name, value in constants.items()),
            "\ntypedef struct {",
            *map(_field, model.variables.values()),
            "    char problem[MESSAGE_SIZE];",
            "} Model;\n",
            "/* In the order of a saved state. */",
            "static const Variable VARIABLES[N_VARIABLES] = {",
            *(_row(*scalar) for scalar in scalars),
            "};\n",
            _array("int ROW_OF_REFERENCE", (rows.get(reference, -1) for reference in references)),
            _array("int INPUT_ROWS", (row_of[name] for name in model.declared("input"))),
            _array("Edition EDITIONS", (f"{{{c}u, {n}}}" for c, n in model.layouts.items())),
            translate(model),
        ]
    )


def _array(declaration: str, items: Iterable[object]) -> str:
    return f"static const {declaration}[] = {{{', '.join(map(str, items))}}};\n"


def _field(variable: Variable) -> str:
    size = f"[{variable.size}]" if variable.size else ""
    unit = "" if variable.unit.name == "1" else f" {variable.unit.name}:"
    comment = variable.description.replace("*/", "* /").replace("/*", "/ *")
    return f"    {C_TYPES[variable.kind]} {c_name(variable.name)}{size}; /*{unit} {comment} */"


def _row(name: str, variable: Variable, index: int | None) -> str:
    role = "COMPUTED"
    if variable.causality == "input":
        role = "REQUEST" if variable.request else "SIGNAL"
    elif variable.causality == "parameter":
        role = "TUNABLE" if variable.tunable else "FIXED"
    offset = f"offsetof(Model, {c_name(variable.name)})"
    cells = [
        literal(name),
        KINDS[variable.kind],
        f"ROLE_{role}",
        f"{offset} + {index} * sizeof(double)" if index else offset,
        str(variable.size if variable.size and index is None else 1),
        *(literal(float(number)) for number in (variable.start, variable.low, variable.high)),
    ]
    if role == "COMPUTED" or variable.kind is bool:
        return f'    {{{", ".join(cells)}, ""}},'
    return f"    {{{', '.join(cells)},\n     {literal(variable.complaint)}}},"
