"""A small synthetic file of each kind, with its right cost."""

import re

import pytest
from plants import run
from stated import assert_as_stated
from support import ROOT

from harness import InputError

SETTLED_BY = {"cumulative": True, "time_column": False}


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/cases/files/*.toml")), ids=lambda p: p.stem
)
def test_a_file_is_read_rightly_or_refused_with_a_key_that_works(path):
    key = re.search(r"a refusal that names (\w+)", path.read_text(encoding="utf-8"))
    overrides = {}
    if key and key[1] in SETTLED_BY:
        with pytest.raises(InputError, match=key[1]):
            run(path)
        overrides[f"demand.site.power.{key[1]}"] = SETTLED_BY[key[1]]
    assert_as_stated(path, run(path, overrides).summary)
