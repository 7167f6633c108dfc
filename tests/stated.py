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
            low, high = float(first), float(last)
            assert low - _slack(low) <= found <= high + _slack(high), (key, found)
        else:
            assert found == approx(float(first), rel=1e-5, abs=1e-6), key


def _slack(value):
    return max(1e-5 * abs(value), 1e-6)
