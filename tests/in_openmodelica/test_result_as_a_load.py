import numpy as np
from openmodelica import needs_omc, omc
from pytest import approx

import harness

pytestmark = needs_omc
MODEL = """model House
  Real q(unit = "W") = if time < 5400 then time else 9000 "Heat load";
end House;"""


def test_a_result_of_omc_serves_as_a_load(tmp_path):
    (tmp_path / "House.mo").write_text(MODEL)
    omc(tmp_path, 'loadFile("House.mo")', "simulate(House, stopTime=10800, numberOfIntervals=18)")
    load = {"bus": "heat", "power": {"file": str(tmp_path / "House_res.mat"), "column": "q"}}
    scenario = {"time": {"step": "1h"}, "demand": {"house": load}, "source": {"s": {"bus": "heat"}}}
    found = harness.run(scenario).timeseries["house.power [kW]"].to_numpy()
    assert found == approx(np.array([1800, (4500 + 9000) / 2, 9000]) / 1000)
