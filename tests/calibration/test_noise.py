"""A fit on a model with a solver's noise, which is synthetic here."""

import zlib

import numpy as np
import pytest
from pytest import approx

from harness.calibration.least_squares import LeastSquares, Unknown
from harness.calibration.quantity import Quantity
from harness.hosting.fmu import Link

TIMES = np.linspace(0, 1, 50)


def fitted(model):
    unknown = Unknown("U", Quantity(Link(0, "Real"), "1"), 1.0, 0.0, np.inf)
    truth = np.exp(-0.31 * TIMES)
    problem = LeastSquares([unknown], lambda values: model(values["U"]) - truth)
    problem.solve(lambda rounds: None)
    return problem.values[0], list(problem.doubts())


def noisy(noise):
    def model(u_value):
        random = np.random.default_rng(zlib.crc32(repr(u_value).encode()))
        return np.exp(-0.1 * u_value * TIMES) + random.normal(0, noise, len(TIMES))

    return model


@pytest.mark.parametrize("noise", [0, 1e-7, 1e-5, 3e-4])
def test_the_probe_grows_with_the_noise(noise):
    assert fitted(noisy(noise)) == (approx(3.1, rel=1e-6 + 20 * noise), [])


def test_outputs_with_few_digits_are_no_obstacle():
    value, doubts = fitted(lambda u_value: np.round(np.exp(-0.1 * u_value * TIMES), 4))
    assert value == approx(3.1, rel=1e-3) and not doubts


def test_a_fit_that_drowns_says_that_it_has_stalled():
    _, (doubt,) = fitted(noisy(0.1))
    assert "stalled on U" in doubt
