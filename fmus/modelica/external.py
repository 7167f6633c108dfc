"""A model's C in one file. Tools compile all such files as one, so each name gets a prefix."""

import re
from pathlib import Path

from components import Slave

from ..archive import source_of
from ..native import RUNTIME
from ..native.header import model_header
from .store import RESULTS

SHIM = Path(__file__).with_name("external_object.c")
DEFINED = re.compile(r"^#define (\w+)|^static [^=(\[]*?(\w+)[(\[]|\} (\w+);$", re.M)
CONSTANTS = re.compile(r"\b(?:KIND|ROLE)_\w+")
TEXT_OR_NAME = re.compile(r'/\*.*?\*/|"(?:\\.|[^"\\])*"|#include <.*?>|\w+', re.S)


def c_source(model: type[Slave], prefix: str) -> str:
    header = model_header(model, model.identifier).replace('#include "declarations.h"\n', "")
    rows = [scalar.variable.causality for scalar in model.scalars()]
    references = list(model.references())
    lists = ""
    for name, causalities in (("PARAMETERS", ("parameter",)), ("RESULTS", RESULTS)):
        chosen = [str(r) for r, role in zip(references, rows, strict=True) if role in causalities]
        lists += f"static const int {name}[] = {{{', '.join(chosen)}}};\n"
    declarations, values, shim = (
        source_of(path).decode()
        for path in (RUNTIME / "declarations.h", RUNTIME / "values.h", SHIM)
    )
    code = "\n".join([declarations, header, values, lists, shim])
    own = {"".join(groups) for groups in DEFINED.findall(code)} | set(CONSTANTS.findall(code))
    own |= set(re.findall(r"\bexternal_\w+", shim))
    code = TEXT_OR_NAME.sub(lambda m: f"{prefix}_{m[0]}" if m[0] in own else m[0], code)
    return f"#ifndef {prefix}_INCLUDED\n#define {prefix}_INCLUDED\n\n{code}\n#endif\n"
