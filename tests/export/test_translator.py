import pytest
from support import Bare, Loaded

from fmus.errors import InputError
from fmus.export import fmu_files
from fmus.models import find_model
from fmus.native.translate import translate

TEMPLATE = '''import math
from components import SocTank
from components.variables import ONE, output

class Odd(SocTank):
    """Text stays text: */ "quoted" <b> \\\\ ??/"""

    result: float = output(ONE, 'Not a comment: */ int x; /* <&>"')

    def step(self, dt: float) -> None:
        {}
'''


def model_with(tmp_path, *lines):
    (tmp_path / "odd.py").write_text(TEMPLATE.format("\n        ".join(lines)))
    return find_model("odd.py:Odd", tmp_path)


def native(model, folder):
    for name, content in fmu_files(model, native=True).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return Loaded(folder)


@pytest.mark.parametrize(
    "line",
    [
        "while dt > 0.0: dt -= 1.0",
        "self.energy = sum([dt])",
        "self.energy = (lambda: dt)()",
        "self.undeclared = dt",
        "self.energy = dt % 2.0",
        "self.energy = dt if dt else 0.0",
        "a, b = dt, dt",
        "for x in (1.0, 2.0): pass",
        "import numpy",
        "self.step(dt)",
        "self.require(dt > 0.0, 'a %s or %n would reach printf')",
        "math.pi = dt",
    ],
)
def test_anything_outside_the_subset_is_rejected_with_file_and_line(tmp_path, line):
    number = 10 if line == "self.step(dt)" else 11  # recursion is blamed on the function
    with pytest.raises(InputError, match=rf"odd\.py:{number}: .* has no C translation"):
        translate(model_with(tmp_path, line))


def test_c_keeps_the_meaning_that_python_gives(tmp_path):
    model = model_with(
        tmp_path,
        "double = 7",
        "values = [0.0] * 5",
        "for i in range(4, -1, -2):",
        "    values[i] = i / double - (dt - (0.1 + i)) * -dt",
        "    double -= 1",
        "if 0.0 < dt <= 3.0 and not double == 7 or dt > 1e9:",
        "    self.result = values[0] + max(values[2], -values[4]) / math.sqrt(abs(-2)) + int(-2.5)",
    )
    fmu = native(model, tmp_path / "fmu")
    assert fmu.step(2.5).result == Bare(model).step(2.5).result != 0
    assert fmu.variables["result"].description == 'Not a comment: */ int x; /* <&>"'
    fmu.close()


def test_it_follows_imports_and_overridden_methods_as_python_does(tmp_path):
    (tmp_path / "curve.py").write_text("TABLE = (5, 7.5)\ndef step(x):\n    return TABLE[1] * x\n")
    (tmp_path / "heir.py").write_text("""
import curve
from math import log10 as lg
from components import ONE, SocTank, Unit, output, parameter

TABLE = (2.0, 3.0)

class Heir(SocTank):
    result = output(ONE, "")
    share = parameter(50, Unit("%", {}), "", 0.0, 100.0)

    def check(self):
        self.require(self.share > 10, "share = %g is below 10 %%", self.share)

    def step(self, dt):
        super().step(dt)
        self.result = curve.step(TABLE[1]) + curve.TABLE[0] + lg(dt) ** 2 + min(9, 8, self.energy)
""")
    model = find_model("heir.py:Heir", tmp_path)
    fmu = native(model, tmp_path / "fmu")
    assert (
        fmu.step(1e3, q_in_set=1e-3).result == Bare(model).step(1e3, q_in_set=1e-3).result == 37.5
    )
    fmu.close()
    assert model(share=5).problem() == "share = 5 is below 10 %"
    assert model(share=500).problem().startswith("share = 500 % is not allowed")


def test_names_in_capitals_and_large_whole_numbers_mean_what_they_do_in_python(tmp_path):
    (tmp_path / "cells.py").write_text("""
from components import JOULE, ONE, W_PER_K, SocTank, output, parameter

KWH = 3600000

class Cells(SocTank):
    E = output(JOULE, "")
    UA = parameter(10.0, W_PER_K, "")
    cells = parameter(1000, ONE, "", 1, 10000)

    def step(self, dt):
        whole = self.cells * KWH + 1000 * KWH - -KWH * KWH
        self.E = self.UA + whole + int(dt * 1e10)
""")
    native(find_model("cells.py:Cells", tmp_path), tmp_path / "fmu").close()
    fmu = Loaded(tmp_path / "fmu", UA=100.0)
    assert fmu.step(2.0).E == 100 + 2 * 3.6e9 + 3.6e6**2 + 2e10
    fmu.close()
