import shutil
import textwrap

import pytest
from support import ROOT


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the example's sand.py and the files of `odd_models`."""
    shutil.copy(ROOT / "examples/own_model/sand.py", tmp_path)
    for path in (ROOT / "tests/own_models/odd_models").glob("*.py"):
        shutil.copy(path, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def write(folder):
    def written(name, text):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")

    return written
