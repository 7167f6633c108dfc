import re
import sys

import pytest
from plants import run
from support import ROOT, call, thermofmu

from harness.examples import files_of

EXAMPLES = ROOT / "examples"


def example(name, overrides=None):
    return run(EXAMPLES / name / "scenario.toml", overrides)


def test_the_synthetic_year_is_what_its_script_makes(tmp_path):
    call(sys.executable, EXAMPLES / "district_heating/make_year.py", tmp_path / "year.csv")
    shipped = (EXAMPLES / "district_heating/synthetic_year.csv").read_text()
    assert (tmp_path / "year.csv").read_text() == shipped and "Synthetic" in shipped[:30]


@pytest.mark.slow
def test_solar_ice_freezes_in_winter_and_thaws_in_summer():
    result = example("solar_ice")
    ice = result.timeseries["ice.ice_fraction [-]"]
    assert ice["2025-01":"2025-02"].max() > 0.7 and ice["2025-07":"2025-08"].max() == 0
    assert ice.max() <= 0.8 and result.summary["unmet_kwh"] == 0


@pytest.mark.slow
def test_ice_shaves_every_months_peak():
    with_ice = example("ice_peak_shaving").summary["monthly_peaks_kw"]["grid"]
    without = example("ice_peak_shaving", {"storage": None, "chiller.ice_maker": None})
    for shaved, peak in zip(with_ice, without.summary["monthly_peaks_kw"]["grid"], strict=True):
        assert shaved < 0.85 * peak


@pytest.mark.slow
@pytest.mark.parametrize("forecast", ["perfect", "persistence"])
@pytest.mark.parametrize(
    "name", [path.parent.name for path in sorted(EXAMPLES.glob("*/scenario.toml"))]
)
def test_every_bus_balances_also_under_wrong_forecasts(name, forecast):
    overrides = {"control": {"forecast": forecast, "replan": "6h"}}
    summary = example(name, overrides).summary
    assert summary["unmet_kwh"] == 0 and summary["complete"]


@pytest.mark.slow
@pytest.mark.parametrize(("script", "count"), [("price_threshold", 1), ("layered_tank", 3)])
def test_a_script_reports_the_share_of_the_saving(script, count):
    shares = re.findall(r"([\d.]+)%", call(sys.executable, EXAMPLES / f"{script}.py").stdout)
    assert len(shares) == count and all(20 < float(share) < 101 for share in shares)


@pytest.mark.slow
def test_the_boiler_supplies_all_that_the_heat_pump_cannot_reach():
    result = example("heat_pump_top_up")
    _, top = result.summary["temperature_bands"]["heat"]
    assert top["above_degc"] == 80 and list(top["supplied_kwh"]) == ["boiler"]
    assert not result.summary["warnings"]


@pytest.mark.slow
def test_a_tank_saves_most_starts_of_the_chp():
    summary = example("committed_chp").summary
    starts = [summary[key]["chp"]["starts"] for key in ("units", "units_without_storage")]
    assert 2 * starts[0] < starts[1] and not summary["warnings"]


def test_init_gives_each_example_with_all_that_it_needs(tmp_path):
    refusal = thermofmu("init", tmp_path, "--example", "pit", status=2).stderr
    names = {path.stem for path in EXAMPLES.iterdir()} - {"README", "__pycache__"}
    assert all(name in refusal for name in names) and not any(tmp_path.iterdir())
    for name in names:
        files = files_of(name)
        first = files[next(iter(files))].decode()
        assert set(re.findall(r'file = "(.*?)"', first)) <= set(files)
        assert ("district_heating" in first) == ("district_heating/scenario.toml" in files)


def test_the_standby_plot(tmp_path):
    call(sys.executable, EXAMPLES / "standby_loss.py", tmp_path / "plot.html")
    page = (tmp_path / "plot.html").read_text(encoding="utf-8")
    assert page.count(", one rate") == page.count(", two zones") == 3


@pytest.mark.slow
def test_the_pit_is_filled_in_summer_only_with_an_outlook():
    seeing, blind = (example("seasonal_pit", {"control.outlook": o}) for o in ("perfect", "none"))
    assert (
        seeing.timeseries["pit.soc [-]"].max()
        > 0.9
        > 0.3
        >= blind.timeseries["pit.soc [-]"][:"2025-11"].max()
    )
    assert seeing.summary["saving"] > blind.summary["saving"]


@pytest.mark.slow
def test_casadi_finds_the_day_that_the_optimizer_finds():
    cost = float(
        re.search(
            r"costs ([\d.]+\d)", call(sys.executable, EXAMPLES / "optimal_control.py").stdout
        )[1]
    )
    tank = {"model": "StratifiedStorage", "bus": "heat", "soc_start": 300 / 622.657827}
    tank |= {"min_storage_level": 40 / 622.657827, "max_storage_level": 580 / 622.657827}
    scenario = {
        "time": {"start": "2025-01-01", "stop": "2025-01-02"},
        "demand": {"site": {"bus": "heat", "power": 30}},
        "source": {
            "grid": {
                "bus": "heat",
                "capacity": 80,
                "price": {"daily": [0.1] * 6 + [0.3] * 14 + [0.1] * 4},
            }
        },
    }
    assert cost == pytest.approx(
        run(scenario | {"storage": {"tank": tank}}).summary["total_cost"], rel=1e-3
    )
