"""The Modelica package ThermoFMU: each model's own C as an external object, with blocks around it.

The Modelica is in `templates/`. Nothing in it is physics: it sums up the inputs, and at each sample
hands their means to the C that the translator makes for the native FMUs too.
"""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from components import Slave

from ..archive import Files
from ..errors import InputError
from ..own.source import is_ours
from . import syntax
from .external import c_source
from .plant import Plant, plant_of
from .store import Store

__all__ = ["package_files", "plant_of"]

HELPERS = ("Bounded", "Total", "Circuit")
TAKEN_CLASSES = {*HELPERS, *syntax.RESERVED, "Modelica", "ThermoFMU", "Store", "Parameters"}
TAKEN_VARIABLES = {
    "results",
    "sample_period",
    "isDue",
    "lastStep",
    "startTime",
    "atStart",
    "theStore",
}
USED = re.compile(r"ThermoFMU\.(?:Blocks|Fluid)\.(\w+)")


def package_files(models: Iterable[type[Slave]], plant: Plant | None = None) -> Files:
    """By path, from the folder that holds ThermoFMU."""
    stores = [Store(model) for model in models]
    for store in stores:
        for name in {store.name} & TAKEN_CLASSES | store.model.variables.keys() & TAKEN_VARIABLES:
            raise InputError(f"{store.name}: Modelica needs the name `{name}` itself; rename it")
    ours = {store.name for store in stores if is_ours(store.model)}
    files = _templates().list_templates(filter_func=lambda name: name.startswith("examples/"))
    examples = {Path(file).stem: _template(file).render() for file in files}
    packages = {
        "Examples": {
            name: text for name, text in examples.items() if ours >= {*USED.findall(text)}
        },
        "Blocks": {store.name: _text("Block", store=store) for store in stores},
        "Fluid": {store.name: _text("Fluid", store=store) for store in stores if store.circuits},
        "Internal": {name: _text(name) for name in HELPERS}
        | {store.name: _text("External", store=store) for store in stores},
    }
    texts = {"package.mo": _text("package", package="")}
    for package, classes in packages.items():
        texts[f"{package}/package.mo"] = _text("package", package=package)
        texts[f"{package}/package.order"] = _lines(classes)
        texts |= {f"{package}/{name}.mo": text for name, text in classes.items()}
    for store in stores:
        texts[f"Resources/Include/{store.prefix}.c"] = c_source(store.model, store.prefix)
    if plant:
        texts["Plant.mo"] = _text("Plant", plant=plant)
        texts["Resources/Include/ThermoFMU_schedule.c"] = _template("schedule.c").render(
            plant=plant
        )
    texts["package.order"] = _lines(["Plant", *packages] if plant else packages)
    return {f"ThermoFMU/{path}": text.encode() for path, text in texts.items()}


def _lines(names: Iterable[str]) -> str:
    return "".join(f"{name}\n" for name in names)


def _text(name: str, **values: Any) -> str:
    return _template(f"{name}.mo").render(**values)


def _template(file: str) -> jinja2.Template:
    return _templates().get_template(file)


@cache
def _templates() -> jinja2.Environment:
    """Modelica is full of braces, so a value is written <<so>> and a statement <% so %>."""
    environment = jinja2.Environment(
        "<%",
        "%>",
        "<<",
        ">>",
        "<#",
        "#>",
        loader=jinja2.PackageLoader(__name__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= syntax.FILTERS
    return environment
