"""What a file states is used, what it leaves open is said, and no hint loses data."""

import json

import pandas as pd
import pytest
from pytest import approx
from reading import assembled, read
from support import thermofmu

import harness
from harness import InputError

HOURS = pd.date_range("2024-01-13", periods=48, freq="h")
LOAD = [400 + 140 * (i * 7 % 5) for i in range(48)]


@pytest.mark.parametrize(
    ("kind", "name", "factor"),
    [
        *(
            ("power", name, 1e3)
            for name in ("LoadMW", "load_mw_actual", "Мощность МВт", "Megawatts")
        ),
        *(("power", name, 1e-3) for name in ("P_W_mean", "Leistung in W", "Energy (Wh)")),
        *(
            ("power", name, 3.516853)
            for name in ("CHW Tons", "cooling [TR]", "ton-hours", "Load_RT")
        ),
        ("power", "Heat of the 500 kW boiler in MW", 1e3),
        ("power", "Steam (kBtu/hr)", 0.293071),
        ("power", "Gas therms", 29.3071),
        ("power", "Verbrauch (kWh/15min)", 1),
        *(
            ("price", name, 1e-3)
            for name in ("lmp_usd_per_mwh", "PriceEURPerMWh", "Pris kr/MWh", "$/MWHr")
        ),
        *(("price", name, 1e-2) for name in ("preis_ct_kwh", "Rate (p/kWh)", "Spot øre per kWh")),
        ("price", "RT price [MWh]", 1e-3),
    ],
)
def test_a_unit_is_found_anywhere_in_a_name(file, kind, name, factor):
    found = assembled(**{kind: {"file": file(f"time,{name}", HOURS, LOAD)}})
    assert found.readings[0].values == approx([factor * x for x in LOAD], rel=1e-3)
    assert found.notes.guessed == []


@pytest.mark.parametrize("name", ["temp_F", "Dry bulb (F)", "OAT deg F", "T Fahrenheit"])
def test_fahrenheit_is_not_taken_for_celsius(file, name):
    assert read(file(f"time,{name}", HOURS, [50] * 48), "temp").iloc[0] == approx(10)


@pytest.mark.parametrize(
    ("header", "stamps", "above", "said"),
    [
        ("time,load", HOURS, "", "'load' has no unit and is taken as kW"),
        ("time,Boiler 500 kW", HOURS, "Connection: 2 MW\n", "taken as kW"),
        ("time,load", HOURS, "Load in MW\n", "taken as MW"),
        ("time,kW", HOURS.shift(1), "", "taken as ends"),
        ("time,kW", HOURS.shift(30, "min"), "", "middles"),
        ("time,kW", HOURS.shift(13).shift(30, "min"), "", "taken as starts"),
        ("time,kW", HOURS.shift(-10, "D").strftime("%m/%d/%Y %H:%M"), "", "month-first"),
        ("time (CET),kW", HOURS.shift(180, "D"), "", "summer time"),
    ],
)
def test_what_is_not_stated_is_said_in_one_line(file, header, stamps, above, said):
    (line,) = assembled(power={"file": file(header, stamps, LOAD, above=above)}).notes.guessed
    assert "data.csv: " in line and said in line


@pytest.mark.parametrize(("name", "count"), [("load", 1), ("load [kW]", 0)])
@pytest.mark.slow
def test_run_prints_each_assumption_and_a_clean_file_has_none(file, tmp_path, name, count):
    file(f"time,{name}", HOURS, LOAD)
    scenario = (
        'demand.d = { bus = "b", power.file = "data.csv" }\nsource.s = { bus = "b", price = 1 }'
    )
    (tmp_path / "s.toml").write_text(scenario)
    done = thermofmu("run", "s.toml", cwd=tmp_path)
    assumptions = json.loads((tmp_path / "results/summary.json").read_text())["assumptions"]
    assert len(assumptions) == count and done.stderr.splitlines() == [
        f"assumed: {a}" for a in assumptions
    ]
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert ("could change the result" in page) == bool(count)


@pytest.mark.parametrize(
    ("header", "above", "keys", "settled"),
    [
        ("time,load [kW]", "Unit: MW\n", "`unit`", {"unit": "kW"}),
        ("time,load (MW/h)", "", "`unit`", {"unit": "kW"}),
        ("start,load [kW]", "Stamps: end of interval\n", "stamps =", {"stamps": "start"}),
        ("time (UTC),load [kW]", "Time zone: Asia/Tokyo\n", "`timezone`", {"timezone": "UTC"}),
        ("time,load [kW]", "Time zone: (UTC+01:00) Amsterdam\n", "`timezone`", {"timezone": "CET"}),
    ],
)
def test_where_statements_disagree_or_are_unknown_it_asks(file, header, above, keys, settled):
    with pytest.raises(InputError, match=keys):
        read(file(header, HOURS, LOAD, above=above))
    assert list(read(file(header, HOURS, LOAD, above=above), **settled)) == LOAD


def test_two_clocks_that_disagree_are_a_question(file):
    path = file("date,one,two,kW", HOURS.date, HOURS.time, HOURS.shift(5).time, LOAD)
    with pytest.raises(InputError, match=r"'one' and 'two'.*time_column"):
        read(path)
    assert list(read(path, time_column="one", column="kW")) == LOAD


@pytest.mark.parametrize("values", [LOAD, [5] * 48])
def test_where_every_stamp_repeats_the_missed_column_is_named(file, values):
    path = file("date,Ur,kWh", HOURS.date, [f"uur nr {h}" for h in HOURS.hour], values)
    with pytest.raises(InputError, match="a column may have been missed: 'Ur'") as refusal:
        read(path)
    assert "duplicates" not in str(refusal.value)


@pytest.mark.parametrize(("after", "what"), [(20, "a rollover"), (None, "a reset")])
def test_a_meter_that_falls_is_named_and_fill_bridges_it(file, after, what):
    totals = [99_020 + 100 * i if after else 50_000 + 100 * i for i in range(48)]
    totals = [t % 100_000 if after else t - 50_990 * (i > 9) for i, t in enumerate(totals)]
    path = file("time,kWh", HOURS, totals)
    with pytest.raises(InputError, match="cumulative = true"):
        read(path)
    with pytest.raises(InputError, match=f"in row 12 .* {what}"):
        read(path, cumulative=True)
    assert list(read(path, cumulative=True, fill="linear")) == approx([100] * 47)


def test_a_missing_reading_loses_no_energy(file):
    path = file("time,MWh", HOURS[[0, 1, 2, 5, 6]], [1, 2, 4, 10, 11])
    assert list(read(path, cumulative=True)) == approx([1e3, 2e3, 2e3, 2e3, 2e3, 1e3])


@pytest.mark.parametrize(
    "names", ["{n}", "HE{n:02}", "{h:02}:00", "{n:02}:00", "{h:02}-{n:02}", "{m:02}:00"]
)
def test_a_day_in_each_row(file, names):
    header = ",".join(names.format(h=h, n=h + 1, m=(h + 1) % 24) for h in range(24))
    days = [",".join(map(str, LOAD[first : first + 24])) for first in (0, 24)]
    found = read(file(f"Site,Date,{header},Total", "AA", HOURS.date[::24], days, [1, 2]), unit="kW")
    assert list(found) == LOAD and found.index[0] == HOURS[0]


def test_hours_with_numbered_quarters(file):
    times = pd.date_range("2024-01-13", periods=192, freq="15min")
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,kW"
    found = read(file(header, times.date, times.hour + 1, times.minute // 15 + 1, LOAD * 4))
    assert list(found) == LOAD * 4 and list(found.index) == list(times)


def test_a_year_of_rows_with_no_time_can_be_typical(file):
    spring = {"start": "2024-03-01", "stop": "2024-03-02"}
    for source in ({"values": list(range(8760))}, {"file": file("kW", range(8760))}):
        values = assembled(spring, power=source | {"typical_year": True}).readings[0].values
        assert list(values) == list(range(59 * 24, 60 * 24))
    with pytest.raises(InputError, match="8,760"):
        assembled(spring, power={"values": [1, 2], "typical_year": True})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"source.s.price = {'9' * 400}", "source.s.price: an integer"),
        (f"source.s.price = {'9' * 5000}", "an integer"),
        (f"source.s.price.daily = [{'9' * 400}]", "an integer"),
        ('source.s.price = { file = "s.toml", encoding = "a\\u0000" }', "no encoding"),
        ('source.s.price.file = "a\\u0000"', "no such file|NUL"),
        ("source.s.price\u00a0= 1", "no-break space"),
        ('source.s."price\u00a0" = 1', "no-break space"),
        (f"source.s.price = {'[' * 5000}{']' * 5000}", "nested"),
        (f"source{'.a' * 3000} = 1", "nested"),
    ],
    ids=range(9),
)
def test_a_strange_scenario_gets_its_file_and_the_cause(tmp_path, line, cause):
    (tmp_path / "s.toml").write_text(f'source.s.bus = "b"\n{line}\n', encoding="utf-8")
    with pytest.raises(InputError, match=rf"s\.toml: .*({cause})"):
        harness.run(tmp_path / "s.toml")


def test_an_energy_is_no_price_per_energy(file):
    with pytest.raises(InputError, match="does not convert"):
        read(file("time,heat_kWh", HOURS, LOAD), "price")


@pytest.mark.parametrize("first", [45304, 20240113])
def test_a_date_as_a_number_beside_a_clock(file, first):
    found = read(file("Date,Time,kW", first + HOURS.day - 13, HOURS.time, LOAD))
    assert list(found) == LOAD and list(found.index) == list(HOURS)
