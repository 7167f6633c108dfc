"""Units, factors and clocks as other countries and trades word them."""

import pandas as pd
import pytest
from pytest import approx
from reading import assembled, read

from harness import InputError

HOURS = pd.date_range("2024-07-13", periods=72, freq="h")
LOAD = [4 + i * 7 % 11 for i in range(72)]
BERLIN = {"timezone": "Europe/Berlin"}


def found(path, kind="power", time=None, **keys):
    """The values, and what was said of them."""
    found = assembled(time, **{kind: {"file": path} | keys})
    return list(found.readings[0].values), " ".join(found.notes.guessed)


def times(factor):
    return approx([factor * x for x in LOAD], rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "name", "factor"),
    [
        *(
            ("price", name, 0.01)
            for name in (
                *("Hinta snt/kWh", "price_eurocent_kwh", "prijs (eurct/kWh)", "Cena [gr/kWh]"),
                *("Rate [USc/kWh]", "Rate [GBp/kWh]", "Prix en centimes d'euro par kWh"),
                *("Precio céntimos/kWh", "Tariff (paise/kWh)", "Prezzo centesimi/kWh"),
            )
        ),
        *(("price", name, 1) for name in ("Pris kr/kWh", "Cena [zł/kWh]", "Rate HK$/kWh")),
        *(
            ("power", name, 1e3)
            for name in ("Charge en mégawatts", "Megavatios", "Megawattuur", "负荷(兆瓦)")
        ),
        *(("power", name, 1) for name in ("Thousand Oaks kW", "Box 10 [kW]", "Miles Hall kWh")),
        *(("power", name, 1) for name in ("2 x 100 kW boilers [kW]", "kWh/10min", "VAT kW")),
        ("power", "Heat [Gcal/h]", 1163),
        ("power", "Heat [mmbtu]", 293.0711),
        ("power", "Load USRT", 3.516853),
    ],
)
def test_a_stated_unit_is_read_without_a_word(file, kind, name, factor):
    assert found(file(f"time,{name}", HOURS, LOAD), kind) == (times(factor), "")


@pytest.mark.parametrize("name", ["price per kWh", "Ár fillér/kWh", "price_mills_kwh"])
def test_a_price_that_names_no_known_money_may_be_in_cents(file, name):
    path = file(f"time,{name}", HOURS, LOAD)
    assert "not cents" in found(path, "price")[1]
    assert found(path, "price", unit="ct/kWh") == (times(0.01), "")
    with pytest.raises(InputError, match="but `unit` says"):
        found(path, "price", unit="EUR/MWh")
    assert found(file(f"time,{name}", HOURS, [0.3] * 72), "price")[1] == ""


@pytest.mark.parametrize(
    "name",
    [
        *("kWh x 1000", "kWh (x1000)", "kWh*1000", "thousand kWh", "Wärme in Tsd. kWh"),
        *("Heat (000 kWh)", "kWh (thousands)", "Heat 10^3 kWh", "milliers de kWh", "тыс. кВтч"),
    ],
)
@pytest.mark.sampled(3)
def test_a_factor_in_a_name_is_a_question(file, name):
    path = file(f"time,{name}", HOURS, LOAD)
    for keys in ({}, {"unit": "kWh"}):
        with pytest.raises(InputError, match=r"factor.*`scale`"):
            read(path, **keys)
    for keys in ({"scale": 1000}, {"unit": "MWh"}, {"unit": "kWh", "scale": 1000}):
        assert found(path, **keys)[0] == times(1000)


@pytest.mark.parametrize("name", ["Prix k€/MWh", "Preis [TEUR/MWh]", "price_kEUR_per_MWh"])
def test_thousands_of_a_currency_are_not_the_currency(file, name):
    path = file(f"time,{name}", HOURS, LOAD)
    with pytest.raises(InputError, match=r"`scale`|`unit`"):
        read(path, "price")
    assert found(path, "price", unit="EUR/kWh")[0] == times(1)


@pytest.mark.parametrize("above", ["Multiplier: 40", "Wandlerfaktor,40", "In thousands of kWh"])
def test_a_factor_above_the_table_is_said_until_scale_settles_it(file, above):
    path = file("time,kWh", HOURS, LOAD, above=f"{above}\n")
    values, said = found(path)
    assert values == LOAD and "not applied" in said and "`scale`" in said
    assert found(path, scale=40) == (times(40), "")


@pytest.mark.parametrize(("factor", "told"), [(40, True), (1, False)])
def test_a_factor_beside_the_values(file, factor, told):
    path = file("time,kWh,Multiplier", HOURS, LOAD, [factor] * 72)
    assert ("Multiplier" in found(path, column="kWh")[1]) == told


@pytest.mark.parametrize("name", ["Steam [MBtu/h]", "steam_mbtu"])
def test_mbtu_is_a_thousand_or_a_million(file, name):
    path = file(f"time,{name}", HOURS, LOAD)
    values, said = found(path)
    assert values == times(293.0711) and "a million" in said
    assert found(path, unit="kBtu/h") == (times(0.2930711), "")


@pytest.mark.parametrize("name", ["Zone 3 MW", "2024 MW", "Linie 12 MWh", "Boiler1MW", "HEATMWH"])
def test_what_ends_a_name_may_be_its_unit(file, name):
    path = file(f"time,{name}", HOURS, LOAD)
    values, said = found(path)
    assert values == times(1000) and "the end of its name" in said
    assert found(path, unit="kW") == (LOAD, "")


def first_in_utc(path, **keys):
    values = read(path, time=BERLIN, **keys)
    assert list(values) == LOAD
    return f"{values.index[0].tz_convert('UTC'):%d %H:%M}"


@pytest.mark.parametrize("name", ["Time (Zulu)", "Weltzeit", "Heure TU", "Time [Z]"])
def test_other_names_of_utc(file, name):
    assert first_in_utc(file(f"{name},kW", HOURS, LOAD)) == "13 00:00"


def test_an_offset_in_minutes(file):
    path = file("time,kW,utc_offset_minutes", HOURS, LOAD, [-300] * 72)
    assert first_in_utc(path, column="kW") == "13 05:00"


@pytest.mark.parametrize(
    ("name", "above"),
    [
        ("Time (LST)", ""),
        ("Zeit (Winterzeit)", ""),
        ("time", "All times are local standard time\n"),
        ("time", "Times are not adjusted for daylight saving\n"),
        ("time", "Zeitangaben in MEZ ohne Sommerzeit\n"),
        ("time", "DST: no\n"),
    ],
)
def test_a_clock_that_is_said_to_have_no_summer_time(file, name, above):
    path = file(f"{name},kW", HOURS, LOAD, above=above)
    assert first_in_utc(path) == "12 23:00"
    assert "standard time" in found(path, time=BERLIN)[1]
    assert first_in_utc(path, **BERLIN) == "12 22:00"


@pytest.mark.parametrize(
    "above",
    [
        "Standard time in winter and daylight time in summer",
        "Adjusted for daylight saving; not validated",
        "Exported 2024-12-01 10:00 standard time",
        "Europe/Berlin (W. Europe Standard Time)",
    ],
)
def test_a_clock_that_may_have_summer_time(file, above):
    assert first_in_utc(file("time,kW", HOURS, LOAD, above=f"{above}\n")) == "12 22:00"


@pytest.mark.parametrize("day", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("clock", ["Europe/Berlin", "Etc/GMT-1"])
def test_the_stamps_at_a_change_of_the_clock_outweigh_the_words(file, day, clock):
    true = pd.date_range(day, periods=72, freq="h", tz=clock)
    path = file("time,kW", true.tz_localize(None), LOAD, above="Central European Standard Time\n")
    values = read(path, time=BERLIN)
    assert list(values) == LOAD and (values.index == true).all()


@pytest.mark.parametrize("hours", [6, 4, -1, -6])
@pytest.mark.parametrize("between", [",", " "])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.sampled(5)
def test_a_day_that_runs_over_midnight(file, hours, between, order):
    true = HOURS.shift(hours)
    stamps = [f"{day:%F}{between}{time:%R}" for day, time in zip(HOURS, true, strict=True)]
    path = file(f"date{between}time,kW", stamps[::order], LOAD[::order])
    assert read(path).to_dict() == dict(zip(true, LOAD, strict=True))
    assert f"from {true[0]:%R} over midnight" in found(path)[1]


def test_the_numbered_hours_of_a_gas_day(file):
    path = file("Gas day,Hour,kW", HOURS.date, HOURS.hour + 1, LOAD)
    assert first_in_utc(path) == "13 04:00"
    assert "06:00" in found(path)[1]


@pytest.mark.parametrize("order", [1, -1])
def test_hour_25_in_the_place_of_the_repeated_hour(file, order):
    days = ["2024-11-02"] * 24 + ["2024-11-03"] * 25 + ["2024-11-04"] * 23
    hours = [*range(1, 25), 1, 2, 25, *range(3, 25), *range(1, 24)]
    path = file("date,hour,kW", days[::order], hours[::order], LOAD[::order])
    assert list(read(path, time={"timezone": "America/Los_Angeles"})) == LOAD


def test_the_spanish_afternoon(file):
    stamps = [f"{t:%F %I:%M} {'ap'[t.hour // 12]}. m." for t in HOURS]
    assert first_in_utc(file("Fecha,kW", stamps, LOAD)) == "12 22:00"


def test_am_and_pm_in_a_column_of_their_own(file):
    path = file("Date,Time,AM/PM,kW", HOURS.strftime("%F,%I:%M,%p"), LOAD)
    assert first_in_utc(path) == "12 22:00"


def test_a_date_and_a_time_for_either_end(file):
    starts, ends = (stamps.strftime("%F,%T") for stamps in (HOURS, HOURS.shift(1)))
    path = file("Start date,Start time,End date,End time,kW", starts, ends, LOAD)
    assert first_in_utc(path) == "12 22:00"
    assert found(path, time=BERLIN)[1] == ""


def test_either_end_has_its_own_am_or_pm(file):
    starts, ends = HOURS.strftime("%F,%I:%M,%p"), HOURS.shift(1).strftime("%I:%M,%p")
    path = file("Date,Start time,AM/PM,End time,AM or PM,kW", starts, ends, LOAD)
    assert first_in_utc(path) == "12 22:00"


def test_the_date_of_the_export_is_no_rival_to_two_days(file):
    path = file(
        "Exported,Date,Time,kW", ["2024-08-01"] * 48, HOURS[:48].strftime("%F,%R"), LOAD[:48]
    )
    assert found(path) == (LOAD[:48], "")
