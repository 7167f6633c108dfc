"""Real exports of portals, weather services and spreadsheets, read in place."""

import pandas as pd
import pytest
from pytest import approx
from reading import read

from harness import InputError

PER_MWH = {"kind": "price", "unit": "EUR/MWh"}
HEADER = {"kind": "price"}
HOURLY = {"start": "2019-01-01", "step": "1h"}


@pytest.mark.parametrize(
    ("file", "keys", "count", "first", "mean"),
    [
        ("entsoe_dayahead_2019.csv", HEADER | {"column": "Day-ahead Price"}, 8760, 28.32, 37.6666),
        ("smard_prices_2024.csv", HEADER | {"column": "Deutschland/Luxemburg"}, 8784, 0.1, 78.512),
        ("smard_prices_2024.csv", PER_MWH | {"column": "Slowenien"}, 8784, 0.1, 91.2855),
        ("energy-charts_2024.csv", HEADER | {"column": 4}, 35136, 39.91, 77.8402),
        ("energinet_Elspotprices.csv", PER_MWH | {"column": "SpotPriceEUR"}, 43800, 25.02, 32.4385),
        ("pandaprosumer_hp_data.xlsx", {"column": "demand_power", "time": HOURLY}, 96, 0, 622.9375),
        ("chicago_tmy3.epw", {"kind": "temp", "column": "dry bulb"}, 8760, -12.2, 9.988),
        ("dwd_TRY2015_aachen.dat", {"kind": "temp", "column": "t"}, 8760, -2, 10.4465),
        ("pvgis_tmy_45N_8E.csv", {"kind": "temp", "column": "T2m"}, 8760, 2.04, 13.5641),
        ("modelica_MediumOffice_loads.mos", {"column": 3}, 8760, 0, 9062.5339),
    ],
)
@pytest.mark.sampled(2)
def test_an_export_is_read_correctly(reference, file, keys, count, first, mean):
    values = read(reference / "data/exports" / file, **keys)
    values *= 1000 if keys.get("kind") == "price" else 1
    assert len(values) == count
    assert (values.iloc[0], values.mean()) == approx((first, mean), abs=5e-5)


def test_entsoe_equals_the_clean_file_row_by_row(reference):
    clean = pd.read_csv(
        reference / "data/years/flensburg_2019_heat_price.csv", sep=None, engine="python"
    )
    found = read(reference / "data/exports/entsoe_dayahead_2019.csv", "price")
    assert 1000 * found.to_numpy() == approx(clean["el_spot_price"].to_numpy())


def test_a_file_that_a_spreadsheet_damaged_is_refused(reference):
    with pytest.raises(InputError, match=r"spreadsheet|different values"):
        file = reference / "data/exports/energinet_spreadsheet_damaged.csv"
        read(file, column="SpotPriceEUR", **PER_MWH)


def test_belpex_names_the_row_with_the_wrong_stamp(reference):
    file, zone = reference / "data/exports/belpex_2019.xlsx", {"timezone": "Europe/Brussels"}
    with pytest.raises(InputError, match=r"rows \d+ and \d+ give 2019-10-27 00:00"):
        read(file, column="Euro", time=zone, **PER_MWH)
    mended = read(file, column="Euro", time=zone, duplicates="mean", fill="linear", **PER_MWH)
    assert (len(mended), 1000 * mended.mean()) == approx((8760, 39.349), abs=0.005)
