"""Builds host.c and spells its arguments; the benchmarks use it too."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import fmpy

from fmus.native.compiler import fmi_headers

LIBPYTHON = Path(*map(str, sysconfig.get_config_vars("LIBDIR", "INSTSONAME")))


def compile_host(out, *options):
    source = Path(__file__).with_name("host.c")
    compiler = [sys.executable, "-m", "ziglang", "cc", "-O2", "-I", fmi_headers()]
    subprocess.run([*compiler, *options, source, "-o", out], check=True)
    return out


def requests(model):
    """The names of the two requests, and a flow that fills the store."""
    if model == "LayeredStorage":
        return "m_flow_charge", "m_flow_discharge", 0.4
    if model == "IceCoilStorage":  # its glycol is cold by default, so both are the one flow
        return "m_flow", "m_flow", 5.0
    return "q_in_set", "q_out_set", 60e3


def arguments(folder, binary="*linux*/*.so"):
    described = fmpy.read_model_description(folder, validate=False)
    references = {v.name: v.valueReference for v in described.modelVariables}
    charge, discharge, flow = requests(described.modelName)
    (library,) = folder.glob(f"binaries/{binary}")
    kind = "" if described.coSimulation else "me"
    if "sample_period" in references:
        kind += f",sampled{len(described.derivatives)}"
    places = [
        described.fmiVersion[0] + kind,
        library,
        described.guid,
        (folder / "resources").as_uri(),
    ]
    return [*places, references[charge], references[discharge], flow, references["energy"]]


def with_python():
    """An environment in which a host finds the bare interpreter, and no virtual environment."""
    return {"LD_PRELOAD": str(LIBPYTHON), "PYTHONHOME": sys.base_prefix, "PATH": os.defpath}
