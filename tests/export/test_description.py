import json
from xml.etree import ElementTree

import fmpy
import numpy as np
import pytest
from fmpy.util import read_csv
from fmpy.validation import validate_fmu
from pytest import approx
from support import KINDS, ROOT, description

from components import MODELS

pytestmark = [pytest.mark.parametrize("model", MODELS), pytest.mark.parametrize("kind", KINDS)]


@pytest.mark.sampled(6)
def test_fmpy_finds_nothing_to_object_to(built, kind, model):
    assert validate_fmu(str(built(kind) / f"{model}.fmu")) == []


def test_released_names_units_and_references_stay_in_every_kind(built, kind, model):
    pinned = json.loads((ROOT / "tests/data/variables_3.json").read_text())
    released = (pinned | json.loads((ROOT / "tests/data/variables.json").read_text()))[
        model
    ].split()
    variables = description(built(kind) / model).modelVariables
    assert set(released) <= {f"{v.valueReference}:{v.name}:{v.unit or ''}" for v in variables}


def test_a_host_learns_all_it_needs(built, kind, model):
    described = description(built(kind) / model)
    units = {unit.name: unit for unit in described.unitDefinitions}
    for variable in described.modelVariables:
        assert variable.description
        if variable.type in ("Real", "Float64") and variable.name != "time":
            assert units[variable.unit].baseUnit and float(variable.nominal) > 0
    kwh = next(unit for unit in units["J"].displayUnits if unit.name == "kWh")
    assert kwh.factor == approx(1 / 3.6e6)
    assert described.outputs and all(output.dependencies == [] for output in described.outputs)
    assert len(described.initialUnknowns) >= len(described.outputs)
    assert float(described.defaultExperiment.stepSize) > 0
    root = ElementTree.parse(built(kind) / model / "modelDescription.xml").getroot()
    assert root.find("CoSimulation").get("needsExecutionTool") == "false"
    assert "generationDateAndTime" not in root.attrib


def test_it_carries_a_page_an_icon_and_a_result_that_it_reproduces(built, kind, model):
    folder = built(kind) / model
    page = (folder / "documentation/index.html").read_text()
    assert "/dt" in page and "<td>energy</td>" in page
    assert next(folder.rglob("*.png")).read_bytes().startswith(b"\x89PNG")
    inputs, expected = (read_csv(folder / f"documentation/{model}_{n}.csv") for n in ("in", "ref"))
    result = fmpy.simulate_fmu(str(folder), input=inputs, output_interval=900)
    found = np.interp(expected["time"], result["time"], result["energy"])
    assert found == approx(expected["energy"], rel=1e-9, abs=1e-3) and np.ptp(found) > 0
