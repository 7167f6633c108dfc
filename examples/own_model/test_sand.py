"""Run these with `pytest`. The class needs no FMU, and all its values are in SI."""

import math

import pytest
from sand import SandBed

import harness

HOUR, DAY = 3600.0, 86400.0


def test_charging_warms_the_sand():
    bed = SandBed(mass=1e5, u_value=0.0, soc_start=0.0)
    bed.q_in_set = 83e3
    bed.do_step(0.0, HOUR)
    assert bed.temp - bed.temp_empty == pytest.approx(3.6)


def test_a_full_silo_takes_no_more():
    bed = SandBed(u_value=0.0, soc_start=1.0, q_in_set=50e3)
    bed.do_step(0.0, HOUR)
    assert (bed.q_in, bed.soc) == (0.0, 1.0)


def test_at_rest_it_cools_as_newton_says():
    bed = SandBed(mass=1600.0, u_value=0.2, soc_start=1.0, temp_env=283.15)
    bed.do_step(0.0, 10 * DAY)
    time_constant = 1600.0 * 830.0 / (0.2 * 5.54)  # s, for 1 m3 of sand
    assert bed.temp - 283.15 == pytest.approx(490.0 * math.exp(-10 * DAY / time_constant))


@pytest.mark.parametrize("check", harness.CHECKS)
def test_it_passes_the_checks_of_any_model(check):
    harness.verify(SandBed, checks=[check])
