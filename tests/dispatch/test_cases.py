"""Small synthetic plants, each with its answer worked out in its first lines."""

import pytest
from plants import run
from stated import assert_as_stated
from support import ROOT


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/cases/*.toml")), ids=lambda p: p.stem)
@pytest.mark.sampled(15)
def test_a_case_gives_its_stated_answer(path):
    summary = run(path).summary
    assert_as_stated(path, summary)
    assert not any("the solver's" in warning for warning in summary["warnings"])
