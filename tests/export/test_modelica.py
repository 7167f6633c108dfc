"""The Modelica package as it is written. OpenModelica runs it in tests/in_openmodelica."""

import sys

import pytest
from support import ROOT, call

from components import MODELS, SocTank
from components.variables import ONE, parameter
from fmus.modelica import package_files


def test_the_command_writes_a_block_for_each_model_with_the_defaults_that_are_set(tmp_path):
    setting = "HotWaterStorage.temp_h=90 degC"
    done = call(
        sys.executable, ROOT / "build_fmus.py", "--modelica", "--out", tmp_path, "--set", setting
    )
    package = tmp_path / "ThermoFMU"
    assert done.stdout.split() == [str(package / "package.mo")] and [*tmp_path.iterdir()] == [
        package
    ]
    assert (package / "Blocks/package.order").read_text().split() == list(MODELS)
    assert set((package / "Fluid/package.order").read_text().split()) == {
        "LayeredStorage",
        "IceCoilStorage",
    }
    declared = 'temp_h(final unit = "K", displayUnit = "degC", min = 200.0, max = 1273.15) = 363.15'
    assert declared in (package / "Internal/HotWaterStorage.mo").read_text()


def test_a_new_model_needs_no_more_work_and_its_words_stay_text():
    class Quoted(SocTank):
        """A "tank"; end Quoted; \\ <b>"""

        stream: float = parameter(1.0, ONE, 'Of "x"\n");')

    files = {name: text.decode() for name, text in package_files([Quoted]).items()}
    assert r'model Quoted "A \"tank\"; end Quoted; \\ <b>"' in files["ThermoFMU/Blocks/Quoted.mo"]
    assert (
        r'stream_(final unit = "1") = 1.0 "Of \"x\" \");";' in files["ThermoFMU/Internal/Quoted.mo"]
    )


@pytest.mark.slow
def test_the_c_of_all_models_compiles_as_one_file(tmp_path):
    sources = [text for name, text in package_files(MODELS.values()).items() if name.endswith(".c")]
    (tmp_path / "all.c").write_bytes(b"".join(sources * 2))
    utilities = "void ModelicaError(const char *);\nvoid ModelicaFormatError(const char *, ...);\n"
    (tmp_path / "ModelicaUtilities.h").write_text(utilities)
    compiler = [sys.executable, "-m", "ziglang", "cc", "-std=c99", "-O0", "-Werror", "-c"]
    call(*compiler, "all.c", "-o", "all.o", cwd=tmp_path)
    assert b"ThermoFMU_SocTank_external_advance" in (tmp_path / "all.o").read_bytes()
