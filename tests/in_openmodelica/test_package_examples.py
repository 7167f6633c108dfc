"""The package's examples on the real standard library, in the folder OPENMODELICALIBRARY."""

import os
import re
from pathlib import Path

import pytest
from openmodelica import Built, needs_omc, omc
from pytest import approx
from support import DAY, ROOT

from fmus.export import build

LIBRARIES = Path(os.environ.get("OPENMODELICALIBRARY", "absent"))
PARTS = [
    next(LIBRARIES.glob(pattern), None)
    for pattern in ("Complex*.mo", "ModelicaServices*/package.mo", "Modelica/package.mo")
]
pytestmark = [*needs_omc, pytest.mark.skipif(not all(PARTS), reason="needs the standard library")]
LOADS = [f'loadFile("{part}", uses=false)' for part in PARTS]


@pytest.mark.parametrize(
    ("example", "store", "circuits"),
    [("HeatedTank", "tank", ["charge", "discharge"]), ("IceStore", "store", ["coil"])],
)
def test_the_two_balances_agree_over_a_week(tmp_path, example, store, circuits):
    build(tmp_path, modelica=True)
    ports = [f"{store}.{circuit}_{end}" for circuit in circuits for end in ("in", "out")]
    flows = " + ".join(f"{port}.m_flow * actualStream({port}.h_outflow)" for port in ports)
    text = f"""model Metered
      extends ThermoFMU.Examples.{example};
      Real given(start = 0, fixed = true, nominal = 1e8);
    equation
      der(given) = {flows} + {store}.heatPort.Q_flow;
    end Metered;"""
    package = f'loadFile("{tmp_path}/ThermoFMU/package.mo", uses=false)'
    built = Built(tmp_path / "built", "Metered", *LOADS, package, text=text)
    result = built.simulate(7 * DAY, 3600, flags=["-tolerance=1e-6"])
    first, last = result.iloc[0], result.iloc[-1]
    gap = last["given"] - (last[f"{store}.energy"] - first[f"{store}.energy"])
    print(f"{example}: {gap / last[f'{store}.e_in']:.2g} of the heat that went in")
    assert last[f"{store}.e_in"] > 1e9 and gap == approx(0, abs=1e-4 * last[f"{store}.e_in"])


def test_the_manuals_script_runs(tmp_path):
    build(tmp_path / "modelica", modelica=True)
    script = re.findall(r"```modelica\n(.*?)```", (ROOT / "docs/modelica.md").read_text(), re.S)[0]
    script = script.replace("installPackage(Modelica);", ";".join(LOADS) + ";")
    log = omc(tmp_path, script + "simulate(ThermoFMU.Examples.Thermostat)")
    assert log.count("The simulation finished successfully") == 2
    assert (tmp_path / "tank_res.csv").exists()
