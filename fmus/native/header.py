"""model.h: a model's struct, its table of variables, its messages and its translated physics."""

from collections.abc import Iterable

from components import slave, snapshot
from components.slave import BaseSlave
from components.variables import EXCHANGE_REFERENCES, Scalar, Variable

from .expressions import C_TYPES, c_name, comment, literal
from .translate import translate

MESSAGES = {
    slave: ["BAD_STEP", "NEGATIVE_REQUEST", "UNKNOWN_REFERENCE", "READ_ONLY", "FIXED", "PAST_STOP"],
    snapshot: ["FOREIGN", "NEWER", "OTHER_MODEL", "DAMAGED"],
}
FIELD_TYPES = C_TYPES | {int: "int"}  # as FMI has them
KINDS = {float: "KIND_REAL", int: "KIND_INTEGER", bool: "KIND_BOOLEAN"}


def model_header(model: type[BaseSlave], identifier: str) -> str:
    shown = {(scalar.variable.name, scalar.index): scalar for scalar in model.scalars()}
    scalars, counts = [], []  # a row for each that hosts see, and for each piece of the others
    for variable, _, first, stop in model.pieces:
        if variable.causality == "internal":
            scalars.append(Scalar(variable.name, variable, first))
            counts.append(stop - first)
        else:
            scalars += [shown[variable.name, i] for i in range(variable.size) or [None]]
            counts += [1] * (stop - first)
    row_of = {scalar.name: row for row, scalar in enumerate(scalars)}
    rows = {reference: row_of[scalar.name] for reference, scalar in model.references().items()}
    common = range(max(model.time_reference(), *(r for r in rows if r < EXCHANGE_REFERENCES)) + 1)
    apart = [row for reference, row in rows.items() if reference >= EXCHANGE_REFERENCES]
    lists = {"INPUT": list(model.declared("input"))}
    if model.exchange:
        lists |= {"STATE": model.states(), "INDICATOR": model.indicators()}
        lists["RATE"] = [f"der({state})" for state in model.states()]
    inputs = model.declared("input")
    carriers = [list(inputs).index(v.carried_by) if v.carried_by else -1 for v in inputs.values()]
    constants = {
        "MODEL_EXCHANGE": int(model.exchange),
        "SAMPLED": int(model.exchange and not model.is_continuous()),
        **{f"N_{kind}S": len(names) for kind, names in lists.items()},
        "N_EXCHANGED": len(apart),
        "EXCHANGE_REFERENCES": EXCHANGE_REFERENCES,
        "MODEL_NAME": literal(model.identifier),
        "MODEL_PREFIX": f"{identifier}_",
        "STATE_VERSION": f"{snapshot.FORMAT_VERSION}u",
        "STATE_LAYOUT": f"{model.layout}u",
        "N_VISIBLE": len(common),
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
            *(_row(*s, n, s.name in model.states()) for s, n in zip(scalars, counts, strict=True)),
            "};\n",
            _array("int ROW_OF_REFERENCE", [*(rows.get(number, -1) for number in common), *apart]),
            *(_array(f"int {kind}_ROWS", map(row_of.get, names)) for kind, names in lists.items()),
            "#if SAMPLED /* for each input, the one that weights it, or -1 */",
            _array("int CARRIER", carriers) + "#endif",
            _array("Edition EDITIONS", (f"{{{c}u, {n}}}" for c, n in model.layouts.items())),
            translate(model),
            *_rates_of_totals(model),
        ]
    )


def _rates_of_totals(model: type[BaseSlave]) -> list[str]:
    """The derivative of a total is its flow, so no model needs to write it."""
    if not model.is_continuous():
        return []
    flows = {
        variable.name: model.variables[variable.derivative_of].total_of
        for variable in model.variables.values()
        if variable.derivative_of
    }
    lines = [f"    self->{c_name(r)} = self->{c_name(flow)};" for r, flow in flows.items() if flow]
    return ["static void derive_totals(Model *self)", "{", "    (void)self;", *lines, "}"]


def _array(declaration: str, items: Iterable[object]) -> str:
    return f"static const {declaration}[] = {{{', '.join(map(str, items)) or -1}}};\n"


def _field(variable: Variable) -> str:
    size = f"[{variable.size}]" if variable.size else ""
    unit = "" if variable.unit.name == "1" else f" {variable.unit.name}:"
    about = comment(" ".join(f"{unit} {variable.description}".split()))
    return f"    {FIELD_TYPES[variable.kind]} {c_name(variable.name)}{size}; {about}"


def _row(name: str, variable: Variable, index: int | None, count: int, is_state: bool) -> str:
    role = "STATE" if is_state else "COMPUTED"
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
        str(count),
        *(
            literal(float(number))
            for number in (variable.starts[index or 0], variable.low, variable.high)
        ),
        literal(float(variable.unit.nominal)),
    ]
    if role in ("COMPUTED", "STATE") or variable.kind is bool:
        return f'    {{{", ".join(cells)}, ""}},'
    return f"    {{{', '.join(cells)},\n     {literal(variable.complaint)}}},"
