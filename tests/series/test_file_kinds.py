"""A small synthetic file of each kind, with its right cost."""

import json
import re

import pytest
from stated import assert_as_stated
from support import ROOT
from typer.testing import CliRunner

from harness.cli import app

SETTLED_BY = {"cumulative": True, "time_column": False}
CASES = sorted(ROOT.glob("tests/cases/files/*.toml"))


@pytest.mark.slow
@pytest.mark.parametrize("path", CASES, ids=lambda p: p.stem)
def test_a_file_is_read_rightly_or_refused_with_a_key_that_works(path, tmp_path):
    """Through `check`, and through `run` with its report."""
    settings = []
    checked = CliRunner().invoke(app, ["check", str(path)])
    if checked.exit_code:
        key = re.search(r"a refusal that names (\w+)", path.read_text(encoding="utf-8"))[1]
        assert checked.exit_code == 2 and key in checked.output
        settings = ["--set", f"demand.site.power.{key}={str(SETTLED_BY[key]).lower()}"]
        checked = CliRunner().invoke(app, ["check", str(path), *settings])
    assumed = [line for line in checked.output.splitlines() if line.startswith("assumed")]
    assert checked.exit_code == 0 and len(assumed) == len(set(assumed))
    ran = CliRunner().invoke(app, ["run", str(path), "--out", str(tmp_path), *settings])
    assert ran.exit_code == 0 and (tmp_path / "report.html").exists()
    assert_as_stated(path, json.loads((tmp_path / "summary.json").read_text()))
