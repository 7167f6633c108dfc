import importlib.util

import pytest
from support import Bare, Loaded

from fmus.errors import InputError
from fmus.export import fmu_files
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
    path = tmp_path / "odd.py"
    path.write_text(TEMPLATE.format("\n        ".join(lines)))
    spec = importlib.util.spec_from_file_location("odd", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.Odd.__module__ = "components.soc_tank"
    return module.Odd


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
    for name, content in fmu_files(model, native=True).items():
        (tmp_path / "fmu" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "fmu" / name).write_bytes(content)
    fmu = Loaded(tmp_path / "fmu")
    assert fmu.step(2.5).result == Bare(model).step(2.5).result != 0
    assert fmu.variables["result"].description == 'Not a comment: */ int x; /* <&>"'
    fmu.close()
