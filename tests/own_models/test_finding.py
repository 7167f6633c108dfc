"""The ways to name a model, and what is said of a mistake in one."""

import importlib
import pickle
import sys
import zlib
from types import SimpleNamespace

import pytest
from plants import TARIFF, run
from pytest import approx
from support import call, thermofmu

from components import SocTank
from fmus.export import build
from fmus.models import find_model
from fmus.own.source import ModelSource, source_of_model
from harness import InputError


def plant(model, **keys):
    """Each kWh of capacity saves 0.2 a day, as the load takes all that is stored."""
    return {
        "time": {"start": "2025-01-01", "stop": "2025-01-02"},
        "control": {"strategy": "perfect"},
        "demand": {"house": {"bus": "heat", "power": 100}},
        "source": {"grid": {"bus": "heat", "price": TARIFF}},
        "storage": {"tank": {"model": model, "bus": "heat"} | keys},
    }


def kwh_that_work(model, **options):
    return run(plant(model), **options).summary["saving"] / 0.2


TANK = """
from components import SocTank
{imports}

class Tank(SocTank):
    is_planned_exactly = True

    def initialise(self):
        self.capacity = {kwh} * 3.6e6
        super().initialise()
"""


def tank(kwh, imports=""):
    return TANK.format(kwh=kwh, imports=imports)


@pytest.mark.parametrize("native", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_an_edit_of_the_file_or_of_what_it_imports_changes_the_next_run(write, native):
    write("models/data/sizes.py", "KWH = 30.0")
    write("models/helpers.py", "from data import sizes\ndef kwh():\n    return sizes.KWH")
    write("models/tank.py", tank("helpers.kwh()", "import helpers"))
    assert kwh_that_work("models/tank.py:Tank", native=native) == approx(30)
    write("models/data/sizes.py", "KWH = 40.0")
    assert kwh_that_work("models/tank.py:Tank", native=native) == approx(40)
    write("models/tank.py", tank("2 * kwh()", "from .helpers import kwh"))
    assert kwh_that_work("models/tank.py:Tank", native=native) == approx(80)


def test_so_does_an_edit_of_a_file_that_it_reads_as_it_is_imported(write):
    write("tank.py", tank("float(TABLE.kwh[0])", "import pandas\nTABLE = pandas.read_csv('a.csv')"))
    for kwh in (30, 40):
        write("a.csv", f"kwh\n{kwh}")
        assert kwh_that_work("tank.py:Tank") == approx(kwh)


def test_a_file_is_found_from_the_scenario_and_two_of_one_name_do_not_collide(write):
    write("plant/a/tank.py", tank("sizes.KWH", "import sizes"))
    write("plant/b/tank.py", tank("sizes.KWH", "import sizes"))
    write("plant/a/sizes.py", "KWH = 30.0")
    write("plant/b/sizes.py", "KWH = 50.0")
    write(
        "plant/plant.toml",
        f"""
        time = {{ start = 2025-01-01, stop = 2025-01-02 }}
        control.strategy = "perfect"
        demand.house = {{ bus = "heat", power = 100 }}
        source.grid = {{ bus = "heat", price.daily = {TARIFF["daily"]} }}
        storage.a = {{ model = "a/tank.py:Tank", bus = "heat" }}
        storage.b = {{ model = "b\\tank.py:Tank", bus = "heat" }}
        """,
    )
    frame = run("plant/plant.toml").timeseries
    assert [frame[f"{name}.energy [kWh]"].max() for name in "ab"] == approx([30, 50])
    assert "sizes" not in sys.modules


@pytest.fixture
def installed(write, folder, monkeypatch):
    """A package with a registered model, in a folder that has other packages too."""
    write("site/heat/__init__.py", "")
    write("site/heat/sizes.py", "KWH = 30.0")
    write("site/heat/tanks.py", tank("KWH", "from heat.sizes import KWH\nimport library"))
    write("site/library.py", "")
    write("site/heat-1.dist-info/METADATA", "Name: heat\nVersion: 1\n")
    write("site/heat-1.dist-info/entry_points.txt", "[thermofmu.models]\nBig = heat.tanks:Tank\n")
    monkeypatch.syspath_prepend(folder / "site")
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] in ("heat", "library")]:
        del sys.modules[name]


@pytest.mark.parametrize("name", ["heat.tanks:Tank", "Big", "heir.py:Heir", "the class"])
def test_a_model_of_an_installed_package(installed, write, name):
    write("heir.py", "from heat.tanks import Tank\nclass Heir(Tank):\n    pass\n")
    model = importlib.import_module("heat.tanks").Tank if name == "the class" else name
    result = run(plant(model))
    [packed] = result.document.files.contents.values()
    assert result.summary["saving"] == approx(0.2 * 30)
    assert b"heat/sizes.py" in packed and b"library.py" not in packed


def test_a_wrong_name_is_held_against_the_registered_ones(installed):
    with pytest.raises(InputError, match="there is no model 'big'; did you mean 'Big'"):
        run(plant("big"))


@pytest.mark.parametrize("kwh", [30.0, 40.0])
def test_a_class_inside_a_function_has_its_values_of_the_moment(kwh):
    def joules():
        return kwh * 3.6e6

    class Local(SocTank):
        def initialise(self):
            self.capacity = joules()
            super().initialise()

    assert kwh_that_work(Local) == approx(kwh)


def test_a_class_with_other_defaults(folder, monkeypatch):
    class Plain(SocTank):
        capacity = 30 * 3.6e6

    assert kwh_that_work(Plain) == approx(30)
    assert kwh_that_work(Plain.with_defaults({"capacity": 40 * 3.6e6})) == approx(40)
    assert kwh_that_work(SocTank.with_defaults({"capacity": 50 * 3.6e6})) == approx(50)


@pytest.mark.slow
def test_a_script_with_its_own_class_runs_once(write):
    loop = f"""
import harness
print("once")
for KWH in (30.0, 40.0):
    result = harness.run({plant("MODEL")!r}, native=KWH > 35)
    print(round(result.summary["saving"] / 0.2, 6))
"""
    write("script.py", tank("KWH") + loop.replace("'MODEL'", "Tank"))
    assert call(sys.executable, "script.py").stdout.split() == ["once", "30.0", "40.0"]


def test_a_class_that_is_no_longer_as_in_its_file_is_refused(write, folder, monkeypatch):
    write("edited.py", tank("(20.0 + 10.0 * self.eta_in)"))
    monkeypatch.syspath_prepend(folder)
    model = importlib.import_module("edited").Tank
    del sys.modules["edited"]
    assert kwh_that_work(model) == approx(30)
    write("edited.py", tank("(20.0 - 10.0 * self.eta_in)"))
    with pytest.raises(InputError, match=r"no longer as in edited.py \(initialise differs\)"):
        run(plant(model))


def test_a_model_that_reads_other_values_where_it_is_made_again_is_refused(write, folder):
    write("tank.py", tank("KWH", "KWH = float(open('kwh.txt').read())"))
    write("kwh.txt", "30")
    kept = {}
    find_model("tank.py:Tank", folder, kept)
    [fmu] = build("out", models=["tank.py:Tank"])
    write("kwh.txt", "40")
    with pytest.raises(InputError, match="KWH has another value here"):
        ModelSource.unpacked(*kept.values()).made()
    script = f"import fmpy; fmpy.simulate_fmu({str(fmu)!r}, debug_logging=True)"
    assert "KWH has another value" in call(sys.executable, "-c", script, status=1).stdout


def test_its_constants_have_the_digests_that_an_exported_dispatcher_holds(folder):
    digests = source_of_model(find_model("sand.py:SandBed", folder)).digests
    assert digests["SAND"] == zlib.crc32(b"830830") and digests["SandBed.mass"] == zlib.crc32(
        b"100000"
    )


def test_a_class_whose_object_has_been_changed_is_refused():
    settings = SimpleNamespace(kwh=30.0)

    class Local(SocTank):
        def initialise(self):
            self.capacity = settings.kwh * 3.6e6
            super().initialise()

    assert kwh_that_work(Local) == approx(30)
    settings.kwh = 40.0
    with pytest.raises(InputError, match=r"\(settings differs\)"):
        run(plant(Local))


def test_a_default_is_inherited_in_pythons_own_order():
    class Lossy(SocTank):
        eta_in = 0.5

    class Plain(SocTank):
        pass

    class Mixin:
        eta_out = 0.25

    store = type("Both", (Mixin, Plain, Lossy), {})()
    assert (store.eta_in, store.eta_out) == (0.5, 0.25)


def test_a_class_with_no_file_is_refused():
    scope = {"__name__": "cell"}
    exec(tank(30), scope)
    with pytest.raises(InputError, match=r'no source file.* like "sand.py:Tank"'):
        run(plant(scope["Tank"]))


def test_a_result_is_pickled_with_its_model(folder):
    class Local(SocTank):
        pass

    models = ["sand.py:SandBed", Local, SocTank.with_defaults({"capacity": 1e8})]
    pickled = [pickle.dumps(run(plant(model))) for model in models]
    (folder / "sand.py").unlink()
    assert all(pickle.loads(data).write(folder / "again") for data in pickled)


HEAD = "from components import *\nclass Tank(SocTank):\n"
MISTAKES = {
    "import numpyy": r"tank.py:1: ModuleNotFoundError: No module named 'numpyy'",
    "x = 1\ndef broken(:": r"tank.py:2: SyntaxError",
    "x\0 = 1": r"tank.py has NUL bytes",
    "import sys\nsys.exit(3)": r"tank.py:2: SystemExit: 3",
    "import pathlib\npathlib.Path(__file__).with_name('a.csv').read_text()": "only Python files",
    "from sand import SandBed as Tonk": r"has no class 'Tank'; did you mean 'Tonk'",
    "class Tank: pass": r"'Tank' is not a model: derive it from",
    HEAD + "  def initialise(self):\n    self.energy = 1 / 0": r"tank.py:4: ZeroDivisionError",
    HEAD + "  def do_step(self, time, dt): pass": r"it replaces `do_step`",
    HEAD + "  capacity = '5 MWh'": r"tank.py:2: TypeError: capacity is a variable already",
    HEAD + "  circuits = Circuit(*'abcde')": r"must be a tuple",
    HEAD + "  time = output(SECOND, '')": r"no variable can be called `time`",
    HEAD + "  flow = output(WATT, '')": r"no variable can be called `flow`",
    HEAD + "  top = output(KELVIN, '')": r"no variable can be called `top`",
    HEAD + "  share = parameter(1, ONE, '', 0, 1)": r"write 1.0 as its default",
    HEAD + "  rate = derivative('temp')": r"is the derivative of 'temp'; declare that",
    HEAD + "  def check(self): self.require(False, 'never')": r"its defaults are refused: never",
    HEAD + "  def initialise(self): pass": r"must set energy_min < energy_max",
    HEAD + "  temp_env = parameter(280, KELVIN, '')": r"declare that as `temp_env = TEMP_ENV`",
    "from unusual import Slab as Tank": r"it has no planning form",
    "from unusual import *\nclass Tank(Slab):\n  planned_as = c.SocTank": "cannot drive it",
}


@pytest.mark.parametrize("text", MISTAKES)
def test_a_mistake_is_told_with_its_place(write, text):
    write("tank.py", text)
    with pytest.raises(InputError, match=f"^scenario: storage.tank.model: .*{MISTAKES[text]}"):
        run(plant("tank.py:Tank"))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sond.py:SandBed", "no such file; did you mean 'sand.py'"),
        ("sand.py", "names no class"),
        ("nowhere.sand:SandBed", "there is no module 'nowhere.sand'"),
        ("my folder/sand:SandBed", "neither a .py file nor a module"),
        (3, "is not a model"),
    ],
)
def test_a_wrong_name_is_told(folder, name, message):
    with pytest.raises(InputError, match=message):
        run(plant(name))


def test_a_parameter_that_a_key_of_the_scenario_would_hide_is_refused(write):
    write("tank.py", HEAD + "  soc_min = parameter(0.1, ONE, '')")
    with pytest.raises(InputError, match="soc_min: this key has its own meaning"):
        run(plant("tank.py:Tank", soc_min=0.3))


@pytest.mark.slow
def test_an_error_in_a_step_is_told_with_its_line_and_no_traceback(write):
    write(
        "plant.toml",
        """
        time = { start = 2025-01-01, stop = 2025-01-03 }
        demand.house = { bus = "heat", power = 100 }
        source.grid = { bus = "heat", price = 0.1 }
        storage.tank = { model = "faulty.py:Aging", bus = "heat" }
        """,
    )
    assert "faulty.py:92: ValueError" in thermofmu("run", "plant.toml", status=1).stderr
    told = thermofmu("build", "--model", "faulty.py:Crashing", status=2).stderr
    assert told == "error: faulty.py:59: ZeroDivisionError: float division by zero\n"
