"""Scenarios that state their own answer: `# expect KEY = X`, or `= X to Y`."""

import re
from functools import reduce

from pytest import approx

EXPECTATION = re.compile(r"^# expect (\S+) = (\S+)(?: to (\S+))?", re.M)


def assert_as_stated(path, summary):
    stated = EXPECTATION.findall(path.read_text(encoding="utf-8"))
    assert stated
    for key, first, last in stated:
        found = reduce(dict.get, key.split("."), summary)
        if last:
            assert float(first) * (1 - 1e-5) <= found <= float(last) * (1 + 1e-5), key
        else:
            assert found == approx(float(first), rel=1e-5, abs=1e-6), key
