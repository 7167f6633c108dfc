"""`verify` passes what is sound, and finds each fault with the check that is meant for it."""

import re

import pytest
from support import ROOT, thermofmu

import harness
from components import MODELS
from harness import InputError, VerificationFailed


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_all_our_models_pass_every_check(model):
    assert [check.status for check in harness.verify(model).values()] == ["passed"] * 8


FAULTS = [
    ("Vanishing", "balance", r"kWh vanish.* Try its defaults; then \d+ s with q_in_set = \d0+ W$"),
    ("Forgetful", "state", r"does not go on as before; declare age with internal"),
    ("Leaky", "planning", r"holds .* less than a plan expects; .* `plan_tolerance` above \d"),
    ("LeakyAndProud", "planning", r"or remove `is_planned_exactly`"),
    ("Radiating", "planning", r"than a plan expects"),
    ("Boasting", "planning", r"less than a plan expects"),
    ("InPercent", "planning", r"hardly any case can be tried: .* eta_in = "),
    ("Bottomless", "bounds", r"energy is .*, above"),
    ("Stale", "bounds", r"soc is 0, below"),
    ("Idle", "balance", r"no heat flows in or out"),
    ("Misspelt", "planning", r"'capacty' is none of its parameters"),
    ("Uphill", "planning", r"`loss_rate` is negative"),
    ("PerStep", "step", r"does not settle"),
    ("Overflowing", "bounds", r"(soc|q_in) is .*, above"),
    ("Crashing", "balance", r"faulty.py:59: ZeroDivisionError: .* Try its defaults; .* at rest$"),
    ("Untranslatable", "native", r"faulty.py:84: `math.fsum\(\[0.0\]\)` has no C translation"),
    pytest.param("WrongDerivative", "exchange", r"in the FMU, and", marks=pytest.mark.slow),
    pytest.param("Wrapping", "native", r"history\[1\] is .* in the FMU", marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("name", "check", "text"), FAULTS)
def test_a_fault_is_found_with_its_smallest_case(folder, name, check, text):
    with pytest.raises(VerificationFailed, match=f"^failed +{check} .*{text}"):
        harness.verify(f"faulty.py:{name}", checks=[check])


def test_a_fault_fails_only_its_own_check(folder):
    with pytest.raises(VerificationFailed) as failure:
        harness.verify("faulty.py:Leaky", checks=["balance", "step", "state", "bounds", "planning"])
    assert [check.status for check in failure.value.checks.values()] == ["passed"] * 4 + ["failed"]


def test_the_dependence_on_the_step_is_measured(folder):
    """An explicit step of an hour loses 20 %, where the exact one loses 1 - exp(-0.2)."""
    given = {"explicit_euler": True, "standing_loss": 0.2, "soc_start": 1, "q_in_max": 0}
    found = harness.verify("SocTank", given | {"q_out_max": 0}, checks=["step"])["step"]
    assert found.worst == pytest.approx(0.67032 - 0.64, rel=0.01)  # after two hours


@pytest.mark.slow
def test_a_model_with_one_signed_input_and_no_energy_passes_in_all_kinds(folder):
    with pytest.warns(UserWarning, match="'planning' is skipped: it has no planning form"):
        found = harness.verify("unusual.py:Slab")
    assert sum(check.status == "passed" for check in found.values()) == 7


def test_a_fluid_must_carry_the_heat_that_is_booked(write):
    assert harness.verify("unusual.py:Mixed", checks=["balance", "bounds"])["balance"].worst < 1e-12
    step = "def step(self, dt): super().step(dt); self.temp_out = self.temp"
    write("outlet.py", f"from unusual import Mixed\nclass Outlet(Mixed):\n    {step}")
    with pytest.raises(VerificationFailed, match="their temperatures carry"):
        harness.verify("outlet.py:Outlet", checks=["balance"])


def test_the_manuals_second_model_passes(write):
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/writing-a-model.md").read_text("utf-8"), re.S
    )
    write("block.py", blocks[-1])
    found = harness.verify("block.py:Block", checks=harness.CHECKS[:5])
    assert [check.status for check in found.values()] == ["passed"] * 5


def test_a_model_that_keeps_its_power_limits_passes(folder):
    assert harness.verify("unusual.py:Brick", checks=["planning"])["planning"].worst < 1e-12


def test_a_plan_tolerance_is_as_far_as_a_model_may_be_off(folder, write):
    write("told.py", "from faulty import Leaky\nclass Told(Leaky):\n    plan_tolerance = 3e-4\n")
    lossless = {"eta_in": 1, "eta_out": 1}
    found = harness.verify("told.py:Told", lossless | {"capacity": 100}, checks=["planning"])[
        "planning"
    ]
    assert found.worst == pytest.approx(0.02 / 100)
    with pytest.raises(VerificationFailed):
        harness.verify("told.py:Told", lossless | {"capacity": 50}, checks=["planning"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"checks": ["balanse"]}, "did you mean 'balance'"),
        ({"checks": []}, "there is no check"),
        ({"parameters": {"mas": 1}}, "did you mean 'mass'"),
        ({"parameters": {"temp_full": 50}}, "temp_full must be above temp_empty"),
    ],
)
def test_bad_arguments_are_no_failed_check(folder, arguments, message):
    with pytest.raises(InputError, match=message):
        harness.verify("sand.py:SandBed", **arguments)


@pytest.mark.slow
def test_the_command_prints_a_line_for_each_check_and_exits_with_1_on_a_failure(folder, write):
    lines = thermofmu("verify", "sand.py:SandBed", "--set", "mass=5 t").stdout.splitlines()
    assert [line.split()[:2] for line in lines] == [["passed", name] for name in harness.CHECKS]
    assert "failed  balance" in thermofmu("verify", "faulty.py:Vanishing", status=1).stdout
    write("bare.py", "from components import Slave\nclass Bare(Slave):\n    pass\n")
    assert "no method `initialise`" in thermofmu("verify", "bare.py:Bare", status=1).stdout
    assert "no such file" in thermofmu("verify", "sond.py:SandBed", status=2).stderr
