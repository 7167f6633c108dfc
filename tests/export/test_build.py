import ast
import sys
import zipfile

import fmpy
import pytest
from fmpy.validation import validate_fmu
from pytest import approx
from support import KINDS, ROOT, call

from fmus.export import build


def build_fmus(*words, **options):
    return call(sys.executable, ROOT / "build_fmus.py", *words, **options)


@pytest.mark.parametrize(
    ("kind", "flags"), [("python", []), ("native2", ["--native"])], ids=["python", "native"]
)
@pytest.mark.slow
def test_the_same_sources_give_the_same_bytes(built, tmp_path, kind, flags):
    build_fmus("--out", "elsewhere", *flags, cwd=tmp_path)
    paths = list(built(kind).glob("*.fmu"))
    assert len(paths) == 6
    for path in paths:
        assert (tmp_path / "elsewhere" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sampled(1)
def test_a_users_tank_becomes_the_default(built, tmp_path, kind):
    defaults = {"StratifiedStorage.height": "10", "StratifiedStorage.temp_c": "25 degC"}
    (path,) = build(tmp_path, defaults=defaults, models=["StratifiedStorage"], **KINDS[kind])
    described = fmpy.read_model_description(path)
    assert next(v.start for v in described.modelVariables if v.name == "temp_c") == "298.15"
    assert described.guid != fmpy.read_model_description(built(kind) / path.name).guid
    assert fmpy.simulate_fmu(str(path))["energy"][0] / 3.6e6 == approx(4 * 622.657827 / 2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "IceStorage.volum=3"], "did you mean 'volume'"),
        (["--set", "Ice.volume=3"], "did you mean 'IceStorage'"),
        (["--set", "StratifiedStorage.temp_h=90"], "in kelvin"),
        (["--set", "SocTank.capacity=3 kg"], "does not convert to J"),
        (["--fmi", "3"], "add --native"),
        (["--interface", "me"], "add --native"),
        (["--native", "--platforms", "amiga"], "no target 'amiga'"),
    ],
)
@pytest.mark.sampled(2)
def test_a_bad_option_builds_nothing(tmp_path, words, message):
    assert message in build_fmus("--out", tmp_path, *words, status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fmi", "folders"),
    [
        (2, "aarch64-linux darwin64 linux64 win64"),
        (3, "aarch64-darwin aarch64-linux x86_64-darwin x86_64-linux x86_64-windows"),
    ],
)
@pytest.mark.parametrize("interface", ["cs", "me"])
def test_all_platforms_get_a_binary_of_their_own_kind(tmp_path, fmi, folders, interface):
    magic = {"darwin64": "cafebabe00000002", "aarch64-darwin": "cffaedfe0c000001"}
    magic |= {"x86_64-darwin": "cffaedfe07000001", "win64": "4d5a", "x86_64-windows": "4d5a"}
    for path in build(tmp_path, native=True, fmi=fmi, platforms=["all"], interface=interface):
        assert validate_fmu(str(path)) == []
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.startswith("binaries/")]
            binaries = {name.split("/")[1]: archive.read(name) for name in names}
        assert sorted(binaries) == folders.split()
        for folder, binary in binaries.items():
            assert binary.hex().startswith(magic.get(folder, "7f454c46"))
            if "linux" in folder:
                assert binary[18] == (183 if "aarch64" in folder else 62)  # ELF's machine


def imports_of(package):
    nodes = [n for p in (ROOT / package).rglob("*.py") for n in ast.walk(ast.parse(p.read_bytes()))]
    names = [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
    names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and not n.level]
    return {name.split(".")[0] for name in names} - sys.stdlib_module_names


def test_imports_run_downward_only():
    assert imports_of("components") == {"pythonfmu"}
    assert "harness" not in imports_of("fmus")


def test_no_import_in_the_harness_runs_against_its_data():
    order = ["basics", "scenario", "series", "network", "loop", "dispatch", "hosting", "plants"]
    order += ["books", "results", "simulation", "operation", "calibration", "sweep"]
    order += ["verification"]
    for path in (ROOT / "harness").glob("*/**/*.py"):
        parts = path.relative_to(ROOT / "harness").parts
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                package = node.module.split(".")[0]
                assert package in order[: order.index(parts[0])], path
                assert package != "dispatch" or node.module == "dispatch.dispatcher", path
                assert parts[0] != "results" or package not in ("dispatch", "plants"), path
