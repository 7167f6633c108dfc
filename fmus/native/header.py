"""model.h: a model's struct, its table of variables, its messages and its translated physics."""

from components import Slave, slave, snapshot
from components.variables import Variable

from .expressions import C_TYPES, c_name, literal
from .translate import translate

MESSAGES = {
    slave: ["BAD_STEP", "NEGATIVE_REQUEST", "UNKNOWN_REFERENCE", "READ_ONLY", "FIXED"],
    snapshot: ["FOREIGN", "NEWER", "OTHER_MODEL", "DAMAGED"],
}
KINDS = {float: "KIND_REAL", int: "KIND_INTEGER", bool: "KIND_BOOLEAN"}


def model_header(model: type[Slave]) -> str:
    visible = model.scalars()
    hidden = model.declared("internal").values()
    constants = {
        "MODEL_NAME": literal(model.identifier),
        "MODEL_PREFIX": f"{model.identifier}_",
        "STATE_VERSION": f"{snapshot.FORMAT_VERSION}u",
        "STATE_LAYOUT": f"{model.layout}u",
        "N_INPUTS": len(model.declared("input")),
        "N_VISIBLE": len(visible),
        "N_VARIABLES": len(visible) + len(hidden),
        "N_VALUES": sum(variable.size or 1 for variable in model.variables.values()),
    }
    for module, names in MESSAGES.items():
        constants |= {f"SAY_{name}": literal(getattr(module, name)) for name in names}
    rows = [_row(name, variable, index) for name, variable, index in visible]
    rows += [_row(variable.name, variable, None) for variable in hidden]
    return "\n".join(
        [
            f"/* {model.identifier}, generated from its Python source. Edit that, not this. */",
            '#include "declarations.h"\n',
            *(f"#define {name} {value}" for name, value in constants.items()),
            "\ntypedef struct {",
            *map(_field, model.variables.values()),
            "    char problem[MESSAGE_SIZE];",
            "} Model;\n",
            "/* By value reference; the internal ones come last. */",
            "static const Variable VARIABLES[N_VARIABLES] = {",
            *rows,
            "};\n",
            translate(model),
        ]
    )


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
