"""What must hold on any plant. THERMOFMU_PLANTS=3000 with `-m slow` searches further, and
THERMOFMU_FIRST_PLANT=10000 among other seeds.
"""

import copy
import os
import re

import numpy as np
import pytest
from driving import bill_of, drive
from generator import random_plant
from own_milp import OwnMilp, can_express
from plants import run, solved_plainly
from pytest import approx
from ramping import assert_ramps_hold
from support import ROOT
from uphill import assert_no_heat_runs_uphill

QUICK = 8
PLAINER = (173, 201, 205, 664, 819, 1296, 1971, 2070, 2237)
ONCE_WRONG = (*PLAINER, 10003, 11090, 11179, 11211, 11239, 11479, 11487)
FIRST = int(os.environ.get("THERMOFMU_FIRST_PLANT", 0))
SEEDS = [
    *range(QUICK),
    *(pytest.param(seed, marks=pytest.mark.slow) for seed in ONCE_WRONG),
    *(
        pytest.param(seed, marks=pytest.mark.slow)
        for seed in range(max(FIRST, QUICK), FIRST + int(os.environ.get("THERMOFMU_PLANTS", 120)))
        if seed not in ONCE_WRONG
    ),
]
UNLIKE_THEIR_PLANNERS = ("LayeredStorage", "IceCoilStorage")
GAP = {"rel": 1e-4, "abs": 1e-3}


def mentions(table, key):
    inner = [each for each in table.values() if isinstance(each, dict)]
    return key in table or any(mentions(each, key) for each in inner)


def is_planned_exactly(drawn):
    """Whether one plan on the truth is what the plant does."""
    scenario = drawn.scenario
    return (
        scenario["control"] == {"strategy": "perfect"}
        and drawn.wishes is None
        and not mentions(scenario, "forecast")
        and not mentions(scenario, "carnot_share")
        and not any(s["model"] in UNLIKE_THEIR_PLANNERS for s in scenario["storage"].values())
    )


def is_a_plain_loop(drawn):
    """Whether it differs from one exact plan only by its horizon."""
    scenario, control = drawn.scenario, drawn.scenario["control"]
    as_one_plan = drawn._replace(scenario=scenario | {"control": {"strategy": "perfect"}})
    has_news = control.get("forecast") != "perfect" or mentions(scenario, "published")
    return is_planned_exactly(as_one_plan) and not (has_news or mentions(scenario, "size"))


def is_driven_exactly(drawn):
    """Whether a caller of the Dispatcher, with the bare classes, has the run's plant."""
    stores = drawn.scenario["storage"].values()
    return (
        drawn.wishes is None
        and not mentions(drawn.scenario, "carnot_share")
        and all(s["model"] in ("SocTank", "StratifiedStorage") and "bus" in s for s in stores)
    )


def all_in(summary):
    return summary["total_cost"] + summary["level_cost"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.sampled(1)
def test_a_random_plant(seed, tmp_path):
    drawn = random_plant(seed, is_hard=seed not in PLAINER)
    model = tmp_path / "plan.mps" if is_planned_exactly(drawn) else None
    result = run(drawn.scenario, controller=drawn.controller(), write_model=model)
    assert result.summary["complete"]
    assert not any("the solver's" in text for text in result.summary["warnings"])
    assert_no_load_is_shed_in_vain(drawn, result)
    assert_no_heat_runs_uphill(drawn.scenario, result.timeseries)
    assert_modes_share_their_time(drawn.scenario, result)
    assert_ramps_hold(result)
    assert_no_store_does_what_it_cannot(drawn.scenario, result.timeseries)
    assert_the_order_of_tables_changes_nothing(drawn, result)
    if drawn.wishes is None:
        assert_no_size_is_worse_than_none(drawn.scenario, result.summary)
    if is_a_plain_loop(drawn):
        assert_it_lies_between_foresight_and_a_binding_end(drawn.scenario, result)
    if is_driven_exactly(drawn):
        unbuilt = set(drawn.scenario["storage"]) - {each.name for each in result.network.storages}
        # Only a run finds out that a size does not pay, so its caller must leave that store out.
        dropped = unbuilt if "is not built" in str(result.summary["warnings"]) else ()
        flows = drive(drawn.scenario, {f"storage.{name}": None for name in dropped}, result)
        assert bill_of(flows, result) == approx(result.summary["operating_cost"], **GAP)
    if model:
        assert solved_plainly(model) == approx(result.summary["operating_cost"], **GAP)
        assert_its_names_are_in_the_manual(model)
        assert_as_cheap_as_our_own_milp(drawn.scenario, result)
        assert_no_dearer_than_at_rest(drawn.scenario, result)
        assert_what_does_nothing_changes_nothing(drawn.scenario, result)


def assert_its_names_are_in_the_manual(model):
    """There, a word in capitals stands for a name of the user's."""
    written = re.findall(r"`(\w+\.[\w.]+)`", (ROOT / "docs/formulation.md").read_text("utf-8"))
    stand_ins = {"SIDE": "(below|above)", "CHARGE": "demand", "N": r"\d+"}
    patterns = [re.sub("[A-Z]+", lambda word: stand_ins.get(word[0], r"\w+"), n) for n in written]
    known = re.compile(rf"({'|'.join(patterns)})(_if_[01])?(\[\d+\])?")
    rows, columns = model.read_text().split("RHS")[0].split("COLUMNS")
    names = re.findall(r"^ [EGL] +(\S+)", rows, re.M) + re.findall(r"^ +([a-z]\S+)", columns, re.M)
    assert len(names) > 20 and not [name for name in names if not known.fullmatch(name)]


def assert_no_load_is_shed_in_vain(drawn, result):
    scenario, frame = drawn.scenario, result.timeseries
    is_cold = "cooling_load" in scenario
    is_shed = frame["site.surplus [kW]" if is_cold else "site.unmet [kW]"] > 1e-4
    backup = scenario["chiller" if is_cold else "source"].get("backup", {})
    if "site" in backup.values() and not {"ramp_up", "ramp_down"} & set(backup):
        gives = frame["backup.cold [kW]" if is_cold else "backup.power [kW]"]
        assert (gives[is_shed] > backup.get("capacity", np.inf) - 1e-4).all()
    # A controller has its way, and a plan of the whole run keeps the first filling.
    if drawn.wishes is not None or "strategy" in scenario["control"]:
        return
    if mentions(scenario, "temp_supply"):  # a store may be too mild for what is shed
        return
    for name, store in scenario["storage"].items():
        capacity = result.summary["storages"][name]["capacity_kwh"]
        if store["model"] in UNLIKE_THEIR_PLANNERS or not capacity:
            continue
        port = "q_in" if is_cold else "q_out"
        has_power = frame[f"{name}.{port} [kW]"] < store.get(f"{port}_max", np.inf) - 1e-4
        left = frame[f"{name}.energy_{'free' if is_cold else 'available'} [kWh]"]
        has_power &= left.shift(fill_value=0) > 0  # beyond its limit, the port starts shut
        assert not (is_shed & has_power & (left > 1e-3 * capacity)).any(), name


def assert_no_store_does_what_it_cannot(scenario, frame):
    for name, store in scenario["storage"].items():
        flows = frame[[f"{name}.q_in [kW]", f"{name}.q_out [kW]"]]
        # Within a step, a coil's glycol may take back a little of what it has given.
        if "bus" in store and store["model"] != "IceCoilStorage":
            assert flows.min(axis=1).max() < 1e-4, name
        if "fmu" in store:
            supplied = frame[f"{name}.temp_top [degC]"][flows.iloc[:, 1] > 1e-3]
            assert (supplied > store["temp_supply_min"] - 0.1).all()


def assert_no_size_is_worse_than_none(scenario, summary):
    if all("size" in store for store in scenario["storage"].values()) and summary["same_service"]:
        assert summary["saving"] >= -1e-3


def assert_it_lies_between_foresight_and_a_binding_end(scenario, result):
    summary, stores = result.summary, scenario["storage"]
    best = run(scenario | {"control": {"strategy": "perfect"}})
    if "demand" in scenario and not best.timeseries.filter(like="surplus").any(axis=None):
        assert result.timeseries.filter(like="surplus").max(axis=None) < 1e-4
    has_other_aims = any(mentions(scenario, key) for key in ("soc_min", "soc_max", "min_power"))
    if has_other_aims or max(summary["unmet_kwh"], best.summary["unmet_kwh"]) > 1e-6:
        return
    if all(store["model"] == "SocTank" for store in stores.values()):
        assert all_in(summary) >= all_in(best.summary) - 1e-3 - 1e-4 * abs(all_in(summary))
        ends = {f"storage.{name}.soc_end": float(s["soc_start"]) for name, s in stores.items()}
        bound = run(scenario, ends).summary
        assert all_in(summary) <= all_in(bound) + 1e-3 + 2e-3 * abs(all_in(bound))


def assert_modes_share_their_time(scenario, result):
    table, port = ("chiller", "cold") if "chiller" in scenario else ("heat_pump", "hot")
    time = 0.0
    for name, mode in scenario[table].items():
        if "machine" in mode:
            rating = result.summary["units"][name]["capacity_kw"] * mode.get("availability", 1)
            given = mode.get("capacity", rating)
            capacity = given["values"].to_numpy() if isinstance(given, dict) else given
            time += result.timeseries[f"{name}.{port} [kW]"] / np.maximum(capacity, 1e-3)
    assert np.max(time) <= 1 + 1e-6


def assert_the_order_of_tables_changes_nothing(drawn, result):
    def backwards(table):
        return dict(reversed(table.items()))

    turned = backwards({key: backwards(table) for key, table in drawn.scenario.items()})
    other = run(turned, controller=drawn.controller()).summary
    for key in ("total_cost", "saving", "unmet_kwh"):
        assert other[key] == approx(result.summary[key], **GAP), key


def assert_as_cheap_as_our_own_milp(scenario, result):
    summary = result.summary
    is_sized = mentions(scenario, "size")
    if not can_express(scenario) or (is_sized and not sizing_is_plain(scenario, result)):
        return
    unmet, missed, cost = OwnMilp(scenario, result.timeseries.index).optimum()
    stores = summary["storages"].values()
    found = sum(abs(each["energy_end_kwh"] - each["energy_start_kwh"]) for each in stores)
    if not is_sized or missed < 1e-6:
        assert (summary["unmet_kwh"], found) == approx((unmet, missed), abs=1e-3)
        assert summary["total_cost"] == approx(cost, **GAP)


def sizing_is_plain(scenario, result):
    """With no pipe in the place of a store, and no store that may rather be left to cool."""
    stores = scenario["storage"].values()
    return all("bus" in s and ("size" in s or "standing_loss" not in s) for s in stores)


def assert_no_dearer_than_at_rest(scenario, result):
    summary = result.summary
    if any(mentions(scenario, key) for key in ("soc_min", "soc_max")):  # it costs to keep those
        return
    if "typical_days" in scenario or not all("bus" in s for s in scenario["storage"].values()):
        return
    rest = run(scenario, controller=lambda now: {})
    dumped = rest.timeseries.filter(like="unmet" if "cooling_load" in scenario else "surplus")
    if dumped.max(axis=None) > 1e-6:  # no plan may dump what a unit gives, to serve more load
        return
    socs = rest.timeseries.filter(like=".soc")
    given = [name for name, store in scenario["storage"].items() if store["model"] != "SocTank"]
    # A plan pays to keep a store within its limits, and a store at rest does not.
    stays_inside = all(socs[f"{name}.soc [-]"].between(0.0501, 0.9499).all() for name in given)
    assert summary["unmet_kwh"] <= rest.summary["unmet_kwh"] + 1e-3
    if stays_inside and summary["unmet_kwh"] == approx(rest.summary["unmet_kwh"], abs=1e-6):
        assert all_in(summary) <= all_in(rest.summary) + 1e-3 + 1e-4 * abs(all_in(summary))


def assert_what_does_nothing_changes_nothing(scenario, result):
    more = copy.deepcopy(scenario)
    more["source"]["dear"] = {"bus": "fuel", "price": 500, "capacity": 0}
    more.setdefault("converter", {})["idle"] = {
        "input": "fuel",
        "output": "power",
        "efficiency": 0.01,
    }
    more["storage"]["nothing"] = {"model": "SocTank", "bus": "site", "capacity": 0}
    more["storage"]["nothing"] |= {"temp_h": 200, "temp_c": -50}
    other = run(more).summary
    for key in ("total_cost", "saving"):
        assert other[key] == approx(result.summary[key], **GAP), key
    # Equal plans may pass the freezing point in other steps, whose losses the rows only approach.
    at_the_knee = result.timeseries.filter(like="q_loss").abs().max().sum() * other["step_hours"]
    slack = 1e-3 + (at_the_knee if mentions(scenario, "ua_tank") else 0)
    assert other["unmet_kwh"] == approx(result.summary["unmet_kwh"], abs=slack)
