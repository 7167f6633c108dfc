"""The models beside measured tanks. With -s it prints the figures of docs/validation.md."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar
from support import ZERO, Bare

from components import IceStorage, LayeredStorage


def rmse(errors):
    return math.sqrt(np.mean(np.square(errors)))


def test_two_zones_follow_the_measured_standby_curve(make, reference):
    measured = pd.read_csv(reference / "data/tanks/oemof_standby_soc_measured.csv")["level"]
    tank = make(
        "StratifiedStorage",
        **{"height": 2.96, "diameter": 1.15, "temp_h": ZERO + 82, "temp_c": ZERO + 55},
        **{"use_insulation": True, "soc_start": measured[0] / 100, "temp_env": ZERO + 25},
    )
    simulated = [100 * tank.soc] + [100 * tank.step(900).soc for _ in measured[1:]]
    assert simulated[-1] == approx(77.24, abs=0.005)
    assert rmse(measured - simulated) == approx(0.54, abs=0.005)


@pytest.mark.parametrize(
    ("name", "documented"),
    [
        ("charging", 0.072),
        ("discharging1", 0.013),
        ("discharging2", 0.047),
        ("discharging3", 0.130),
    ],
)
def test_ice_follows_the_glycol_side_of_the_nist_tank(reference, name, documented):
    rows = np.loadtxt(reference / f"data/tanks/nist_ice_{name}.txt", comments=["#", "double"])
    time, inlet, outlet, flow, share = rows.T
    heat = flow * 3850 * (inlet - outlet)
    start = {"temp_start": ZERO, "ice_fraction_start": share[0]}
    if name == "charging":  # it begins as warm water, at the temperature of the first outflow
        start = {"temp_start": ZERO + outlet[0], "ice_fraction_start": 0.0}
    store = Bare(IceStorage, volume=2.84635, ua_tank=0, ice_fraction_max=1, **start)
    simulated = [store.ice_fraction] + [
        store.step(dt, q_in_set=max(q, 0), q_out_set=max(-q, 0)).ice_fraction
        for dt, q in zip(np.diff(time), heat, strict=False)
    ]
    first = start["ice_fraction_start"] - 4186 * (start["temp_start"] - ZERO) / 334000
    summed = first - np.cumsum([0, *heat[:-1] * np.diff(time)]) / (2846.35 * 334000)
    print(f"\n{name}: RMSE {rmse(share - simulated):.3f}, ends {simulated[-1]:.3f}/{share[-1]:.3f}")
    assert simulated == approx(np.clip(summed, 0, 1), abs=1e-9)
    assert rmse(share - simulated) == approx(documented, abs=0.0005)


def standby_errors(rows, u_value):
    """Simulated less measured, by minute and sensor, from the first row's profile."""
    measured = rows.filter(like="TankT").to_numpy() + ZERO
    height, layers = 1.25, 24  # the height is assumed; the volume is the model's 64 gallons
    diameter = math.sqrt(4 * 0.242 / (math.pi * height))
    water = {"density": 988.0, "heat_capacity": 4181.0, "conductivity": 0.64, "soc_start": 0.0}
    shape = {"height": height, "diameter": diameter, "n_layers": layers}
    tank = Bare(LayeredStorage, u_value=u_value, **shape, **water)
    depths = (np.arange(6) + 0.5) / 6 * layers
    tank.cell[: layers + 1] = np.interp(np.arange(layers + 1) - 0.5, depths, measured[0]).tolist()
    simulated = [
        [tank.step(60, temp_env=ZERO + around).temp_at(depths[0]), *map(tank.temp_at, depths[1:])]
        for around in rows["AmbientT(C)"][:-1]
    ]
    return simulated - measured[1:]


def test_layers_fitted_on_one_standby_period_predict_the_other(reference):
    day = pd.read_csv(reference / "data/tanks/hpwh_RE2H65_24h_measured.csv")
    first, second = day[275:628], day[1148:1438]  # from 12 minutes after the heater stops
    for rows in (first, second):
        assert rows["PowerIn(W)"].max() < 50 and rows["FlowRate(gal/min)"].isna().all()
    fit = minimize_scalar(lambda u: rmse(standby_errors(first, u)), bounds=(0.1, 3))
    errors = standby_errors(second, fit.x)
    sensors = second.filter(like="TankT").to_numpy()
    unchanged = rmse(sensors[1:] - sensors[0])
    by_sensor = [round(rmse(column), 2) for column in errors.T]
    print(f"\nU {fit.x:.2f}, fit {fit.fun:.2f} K, judged {rmse(errors):.2f} K {by_sensor}")
    print(f"with no change at all: {unchanged:.2f} K")
    assert (fit.x, fit.fun, rmse(errors), unchanged) == approx((0.84, 0.2, 0.47, 0.83), abs=0.005)
