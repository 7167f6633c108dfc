"""The models beside measured tanks, as their pages in the manual give them."""

import numpy as np
import pytest
from pytest import approx

from docs import measurements
from docs.measurements import errors


@pytest.fixture
def tanks(reference):
    return reference / "data/tanks"


def test_two_zones_follow_the_measured_standby_curve(tanks):
    outcome = measurements.two_zones(tanks)
    assert 100 * outcome.runs["idle"]["soc [-]"].iloc[-1] == approx(77.24, abs=0.005)
    assert 100 * errors(outcome, "soc")[0] == approx(0.54, abs=0.005)


@pytest.mark.slow
def test_ice_follows_the_glycol_side_of_the_nist_tank(tanks):
    outcome = measurements.ice_balance(tanks)
    assert errors(outcome, "ice") == approx([0.072, 0.013, 0.047, 0.130], abs=0.0005)
    rows = measurements.nist(tanks, "discharging1")
    melted = (rows["flow"] * 3850 * (rows["inlet"] - rows["outlet"]) * 10)[:-1].sum() / 334000
    simulated = outcome.runs["discharging1"]["ice_fraction [-]"]
    assert simulated.iloc[0] - simulated.iloc[-1] == approx(melted / 2846.35, abs=1e-9)


def test_the_coil_follows_the_nist_tank(tanks):
    outcome = measurements.ice_coil(tanks)
    share, outlet = np.array(errors(outcome, "ice")) / 0.954, np.array(errors(outcome, "temp_out"))
    assert share.mean() <= 0.042 and share.max() <= 0.046
    assert outlet.mean() <= 0.64 and outlet.max() <= 1.42


@pytest.mark.slow
@pytest.mark.parametrize("stirring", [{"conductivity": 8}, measurements.AS_THE_BUFFER])
def test_layers_follow_ten_runs_with_ports_at_their_heights(tanks, stirring):
    outcome = measurements.ports(tanks, stirring)
    sensors, outlet = errors(outcome, "temp["), errors(outcome, "temp_top", "temp_bottom")
    assert len(sensors) == 10 and np.mean(sensors) <= 2.1 and max(sensors) <= 3.75
    assert np.mean(outlet) <= 2.15 and max(outlet) <= 4.8


@pytest.mark.slow
def test_layers_fitted_on_one_standby_period_predict_the_other(tanks):
    outcome = measurements.standby(tanks)
    measured = outcome.runs["second"].filter(like="measured").to_numpy()
    unchanged = np.sqrt(np.mean((measured - measured[0]) ** 2))
    found = (outcome.summary["parameters"]["u_value"], *errors(outcome, "temp["))
    assert found == approx((0.73, 0.15, 0.31), abs=0.005) and found[2] < unchanged / 2


@pytest.mark.slow
def test_a_buffer_fitted_on_two_tests_predicts_the_third(tanks, tmp_path):
    outcome = measurements.buffer(tanks)
    held_out = outcome.summary["runs"]["V"]["rmse"]
    assert 1.3 <= outcome.summary["parameters"]["u_value"] <= 1.65
    assert np.mean([held_out[name] for name in measurements.BUFFER_SENSORS]) <= 1.1
    assert outcome.write(tmp_path)[-1].stat().st_size < 8e6


def test_a_coil_fitted_on_the_first_ice_predicts_the_rest(tanks):
    summary = measurements.freezing(tanks).summary
    assert summary["runs"]["rest"]["rmse"]["mass_ice"] <= 60 and not summary["warnings"]
