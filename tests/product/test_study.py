"""What is handed to a client: cases and years, present value, a workbook and the report."""

import copy
import inspect
import math
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from plants import heating, hourly, run
from pytest import approx
from support import ROOT, thermofmu

import harness
from harness import InputError
from harness.scenario.load import open_scenario
from harness.sweep.cases import cases_of

# Each day, the tank moves 50 kWh from a price of 0.3 to one of 0.1, and so saves 10.
SHIFTING = {
    "time": {"start": "2025-01-30", "stop": "2025-02-03", "step": "12h"},
    "control": {"strategy": "perfect"},
    "demand": {"house": {"bus": "heat", "power": 10}},
    "source": {"grid": {"bus": "heat", "price": {"daily": [0.1] * 12 + [0.3] * 12}}},
    "storage": {"tank": {"model": "SocTank", "bus": "heat", "capacity": 50, "soc_start": 0}},
}
BOUGHT = {"economics.interest": 0.05, "storage.tank.size": {"energy_capex": 400, "lifetime": 10}}
STUDY = """
[time]
step = "12h"
[control]
strategy = "perfect"
[demand.house]
bus = "heat"
power = 10
[source.grid]
bus = "heat"
price = { file = "prices.csv", unit = "EUR/kWh" }
[storage.tank]
model = "SocTank"
bus = "heat"
capacity = 50
soc_start = 0

[case."<b>small"]
storage.tank.capacity = 25
"source.grid.price.scale" = 2
[case.flat]
source.grid.price = 0.2
"""


def report(result, folder):
    result.write(folder)
    page = (folder / "report.html").read_text(encoding="utf-8")
    return page[: page.rindex("<script>/**")] if "<script>/**" in page else page


@pytest.mark.slow
def test_a_sweep_runs_each_case_in_each_year_and_leads_with_the_range(tmp_path):
    times = pd.date_range("2016-01-01", "2017-12-31 12:00", freq="12h", name="time")
    dear = [0.3 if time.year == 2016 else 0.5 for time in times]
    prices = pd.Series(dear, times, name="price").where(times.hour == 12, 0.1)
    prices.to_csv(tmp_path / "prices.csv")
    (scenario := tmp_path / "study.toml").write_text(STUDY)
    said = thermofmu("sweep", scenario, "--years", "2016,2017", "--out", tmp_path).stdout
    found = pd.read_csv(tmp_path / "sweep.csv").set_index(["case", "year"])["saving"]
    by_year = [366 * 50 * 0.2, 365 * 50 * 0.4]
    for case, savings in {"as written": by_year, "<b>small": by_year, "flat": [0, 0]}.items():
        assert found[case].tolist() == approx(savings, abs=1e-6)
    page = (tmp_path / "sweep.html").read_text(encoding="utf-8")
    cards = re.findall(r"<div>(\w+) saving<b>([\d,.]+)", page)
    assert cards == [("Lowest", "0"), ("Mean", "3,653"), ("Highest", "7,300")]
    assert "3,653" in said and "<b>small" not in page
    assert run(scenario).summary["saving"] == approx(sum(by_year))


def test_a_case_changes_keys_of_a_value_but_replaces_one_of_another_form():
    series = {"file": "a.csv", "column": "x", "offset": 20}
    tables = copy.deepcopy(SHIFTING)
    tables["source"]["grid"]["price"] = series
    changes = {"column": {"column": "y"}, "form": {"daily": [1] * 24}}
    tables["case"] = {name: {"source": {"grid": {"price": to}}} for name, to in changes.items()}
    document = open_scenario(tables)
    prices = [
        document.with_overrides(keys).tables["source"]["grid"]["price"]
        for keys in cases_of(document).values()
    ]
    assert prices == [series, series | {"column": "y"}, changes["form"]]


def test_the_present_value_and_the_rate_of_return():
    summary = run(SHIFTING, BOUGHT).summary

    def worth(rate):
        return -20_000 + sum(3650 / (1 + rate) ** year for year in range(1, 11))

    assert summary["cash_flow"] == approx([-20_000] + [3650] * 10)
    assert summary["npv"] == approx(worth(0.05)) and worth(summary["irr"]) == approx(0, abs=1e-6)
    assert "like the run's 4 days" in " ".join(summary["assumptions"])
    assert "npv" not in run(SHIFTING).summary


def test_a_store_that_wears_out_sooner_is_bought_again_and_keeps_its_remaining_worth():
    other = SHIFTING["storage"]["tank"] | {"size": {"energy_capex": 100, "lifetime": 4}}
    summary = run(SHIFTING, BOUGHT | {"storage.other": other}).summary
    assert summary["cash_flow"][4] == summary["cash_flow"][8] == approx(7300 - 5000)
    after_annuities = summary["saving"] * 365 / 4
    assert summary["npv"] == approx(after_annuities * (1 - 1.05**-10) / 0.05)


def test_a_present_value_says_that_it_includes_a_store_that_costs_nothing():
    summary = run(SHIFTING, BOUGHT | {"storage.other": SHIFTING["storage"]["tank"]}).summary
    assert "include what other saves at no cost" in " ".join(summary["assumptions"])


def test_a_store_that_saves_nothing_has_no_rate_of_return():
    summary = run(SHIFTING, BOUGHT | {"source.grid.price": 0.2}).summary
    assert summary["npv"] == approx(-20_000) and summary["irr"] is None


def test_the_workbook_has_units_and_keeps_names_as_text(tmp_path):
    scenario = SHIFTING | {"demand": {"=1+1": SHIFTING["demand"]["house"]}}
    result = run(scenario, BOUGHT | {"time.timezone": "Europe/Berlin"})
    result.write(tmp_path, report=False, xlsx=True)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book.sheetnames == ["Summary", "Months", "Time series"]
    figures = {key: (value, unit) for key, value, unit in book["Summary"].values}
    assert figures["storages.tank.out_kwh"] == (approx(200), "kWh")
    assert figures["npv"] == (approx(result.summary["npv"]), "currency")
    assert [(row[0], row[-1]) for row in list(book["Months"].values)[1:]] == [
        ("2025-01", approx(20)),
        ("2025-02", approx(20)),
    ]
    name, first = (
        book["Time series"]["B1"],
        next(book["Time series"].iter_rows(2, values_only=True)),
    )
    assert (name.value, name.data_type) == ("=1+1.power [kW]", "s")
    assert (first[0], first[1], first[-1]) == (pd.Timestamp("2025-01-30"), 10, 1)


def test_the_months_add_up_to_the_run_with_peaks_and_starts():
    overrides = {"source.grid.monthly_peak_price": 1, "time.start": "2025-01-30"}
    overrides |= {"source.grid.peak_charge.year": {"price": 2, "period": "year"}}
    result = run(SHIFTING, overrides)
    assert result.months["Without storage [currency]"].tolist() == approx([96 + 30, 96 + 10])
    assert result.months["Operating cost [currency]"].sum() == approx(result.summary["total_cost"])


@pytest.mark.parametrize(
    ("keys", "height", "diameter"),
    [
        ({"height": 2}, 2, math.sqrt(1 / math.pi)),
        ({"diameter": 1}, 2 / math.pi, 1),
        ({}, 2 * math.pi ** (-1 / 3), math.pi ** (-1 / 3)),
    ],
)
def test_a_tank_by_its_volume(keys, height, diameter):
    tank = {"model": "StratifiedStorage", "bus": "heat", "volume": "500 l"} | keys
    summary = run(SHIFTING, {"storage.tank": tank}).summary
    found = [summary["storages"]["tank"][key] for key in ("volume_m3", "height_m", "diameter_m")]
    assert found == approx([0.5, height, diameter])
    assert any("1.37 m high" in text for text in summary["assumptions"]) == (not keys)


@pytest.mark.parametrize("price", ["2 EUR/l", "2000 EUR/m³", "2000 EUR/m3"])
@pytest.mark.parametrize("model", ["StratifiedStorage", "IceStorage"])
@pytest.mark.sampled(2)
def test_a_capex_by_volume(model, price):
    tank = {"model": model, "bus": "heat", "volume": 0.5}
    tank["size"] = {"energy_capex": price, "lifetime": 20}
    assert run(SHIFTING, {"storage.tank": tank}).summary["cash_flow"][0] == approx(-1000)


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        (heating(volume=1), "volume: .* remove one of the three"),
        (heating("SocTank", size={"energy_cost": "1 EUR/l"}), "has no volume"),
    ],
)
def test_a_volume_that_cannot_be_is_refused(scenario, said):
    with pytest.raises(InputError, match=said):
        harness.run(scenario)


def test_the_report_suits_a_house_and_a_town(tmp_path):
    house = report(run(SHIFTING), tmp_path)
    assert "40.00 (20.8 %)" in house and ">200.0 kWh</text>" in house
    assert "not counted" in house and "Cash flow" not in house
    larger = {"demand.house.power": "100 MW", "storage.tank.capacity": "500 MWh"}
    town = report(run(SHIFTING, BOUGHT | larger), tmp_path)
    assert "<b>1,920,000</b>" in town and ">2,000 MWh</text>" in town
    assert "not counted" not in town and "Cash flow" in town and "<td>2025-02</td>" in town


def test_a_saving_has_no_percentage_where_earnings_cancel_the_costs(tmp_path):
    selling = {"source.pv": {"bus": "power", "capacity": 10}}
    selling["sink.export"] = {"bus": "power", "price": 0.18}
    assert re.search(r"Saving<b>40\.00</b>", report(run(SHIFTING, selling), tmp_path))


def test_units_have_their_own_columns_without_storage(tmp_path):
    page = report(run(heating(days=1)), tmp_path)
    assert "<th>Output [kWh]</th><th>without storage</th>" in page


def test_a_notebook_shows_the_summary_and_gets_the_figures():
    scenario = SHIFTING | {"storage": {"<i>": SHIFTING["storage"]["tank"]}}
    result = run(scenario, {"demand.house.power": hourly([10] * 96, "2025-01-30")})
    assert "40.00" in result._repr_html_() and "<i>" not in result._repr_html_()
    with_storage, without = result.figures["heat.duration"].data
    assert with_storage.y[0] == approx(10 + 50 / 12, rel=1e-4) and set(without.y) == {10}
    level = result.figures["<i>.level"].data[0]
    assert len(level.x) == len(level.y) == 9 and max(level.y[1:]) == 50


def test_the_version_and_the_marks_of_typing():
    assert thermofmu("--version").stdout == f"thermofmu {harness.__version__}\n"
    assert all((ROOT / name / "py.typed").exists() for name in ("components", "fmus", "harness"))


@pytest.mark.parametrize(
    "name", sorted(set(harness.__all__) - {"InputError", "RunFailed", "CHECKS"})
)
def test_all_that_is_public_names_its_parameters_and_is_in_the_manual(name):
    public = getattr(harness, name)
    parameters = inspect.signature(public).parameters
    internal = {"Result": 2, "Outcome": 2, "Controller": 0}.get(name)  # they are made for the user
    given = [key for key in list(parameters)[:internal] if not key.startswith("_")]
    assert [key for key in given if f"`{key}`" not in public.__doc__] == []
    assert re.search(rf"`(harness\.)?{name}\b", (ROOT / "docs/python.md").read_text("utf-8"))


@pytest.mark.parametrize("lifetime", [14, 25, 28])
def test_a_payment_at_the_end_leaves_the_rate_of_return(lifetime):
    """The tank makes the boiler smaller, whose remaining worth is given back in the last year."""
    boiler = {"input": "gas", "output": "heat", "size": {"power_capex": 120, "lifetime": lifetime}}
    scenario = {
        "time": {"start": "2025-01-01", "stop": "2025-01-03"},
        "control": {"strategy": "perfect"},
        "economics": {"interest": 0.04},
        "demand": {"town": {"bus": "heat", "power": {"daily": [200] * 22 + [900] * 2}}},
        "source": {"gas": {"bus": "gas", "price": 0.05}},
        "converter": {"boiler": boiler | {"size": boiler["size"] | {"maintenance": 0.03}}},
        "storage": {
            "tank": {
                "model": "SocTank",
                "bus": "heat",
                "size": {"energy_capex": 75, "lifetime": 30},
            }
        },
    }
    summary = run(scenario).summary
    flows = summary["cash_flow"]
    roots = [1 / x.real - 1 for x in np.roots(flows[::-1]) if abs(x.imag) < 1e-9 and x.real > 0]
    assert flows[0] < 0 > flows[-1] and summary["irr"] == approx(max(roots))
