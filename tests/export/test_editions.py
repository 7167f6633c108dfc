"""A released model gains variables, and keeps its references and its states."""

import json

import pytest
from pytest import approx
from support import HOUR, KINDS, LUMPED, ROOT, description

pytestmark = pytest.mark.parametrize("kind", KINDS)
DATA = ROOT / "tests/data"


@pytest.mark.parametrize("path", sorted(DATA.glob("variables_*.json")), ids=lambda path: path.name)
def test_added_variables_keep_their_references_too(built, kind, path):
    for model, pinned in json.loads(path.read_text()).items():
        variables = description(built(kind) / model).modelVariables
        assert set(pinned.split()) <= {
            f"{v.valueReference}:{v.name}:{v.unit or ''}" for v in variables
        }


@pytest.mark.parametrize("model", json.loads((DATA / "variables.json").read_text()))
def test_time_keeps_the_reference_after_the_first_edition(built, kind, model):
    first = len(json.loads((DATA / "variables.json").read_text())[model].split())
    variables = description(built(kind) / model).modelVariables
    assert [v.name for v in variables if v.valueReference == first] == ["time"] * (
        kind == "native3"
    )


@pytest.mark.parametrize("model", LUMPED)
def test_an_old_state_gives_a_new_variable_its_default(load, kind, model):
    fmu = load(kind, model, cold_duty=True)
    fmu.restore(bytes.fromhex(json.loads((DATA / "states_1.json").read_text())[model]))
    assert not fmu.cold_duty


@pytest.mark.parametrize("path", sorted(DATA.glob("states_*.json")), ids=lambda path: path.name)
@pytest.mark.sampled(4)
def test_a_state_of_any_edition_opens_whole(load, kind, path):
    for model, text in json.loads(path.read_text()).items():
        stored, fmu = bytes.fromhex(text), load(kind, model)
        fmu.restore(stored)
        assert fmu.save()[12 : len(stored) - 4] == stored[12:-4]
        before = fmu.e_in
        assert fmu.step(HOUR).e_in == approx(before + HOUR * fmu.q_in)
