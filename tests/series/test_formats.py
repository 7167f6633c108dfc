"""Named formats, and the keys that settle any table. All files are synthetic."""

import gzip
import io
import json
import re
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reading import assembled, read
from scipy.io import savemat
from support import ROOT

import harness
from harness import InputError

HOURS = pd.date_range("2024-02-13", periods=6, freq="h", tz="UTC")
VALUES = [4.0, 5.5, 7.0, 3.0, 9.0, 1.0]
CSV = "time,load [kW]\n" + "".join(f"{t},{v}\n" for t, v in zip(HOURS, VALUES, strict=True))
UNIX = [int(time.timestamp()) for time in HOURS]


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return write


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def records(**columns):
    return pd.DataFrame(columns).to_dict("records")


def assert_is_the_series(found):
    assert found.tolist() == approx(VALUES) and (found.index == HOURS).all()


FORMS = {
    "gz": (gzip.compress(CSV.encode()), {}),
    "zip": (zipped(**{"load.csv": CSV, "__MACOSX/._load.csv": "x"}), {}),
    "one of a zip": (zipped(readme="About", load=CSV), {"sheet": "load"}),
    "nested records": (
        json.dumps({"unit": "kW", "data": records(at=HOURS.astype(str), load=VALUES)}, indent=1),
        {},
    ),
    "milliseconds": (
        json.dumps(
            records(start_ts=np.multiply(UNIX, 1000), end_ts=np.add(UNIX, 3600) * 1000, x=VALUES)
        ),
        {},
    ),
    "lists": (json.dumps({"unix_seconds": UNIX, "load": VALUES, "old": False}), {}),
    "rows": (json.dumps({"series": list(zip(UNIX, VALUES, strict=True))}), {}),
    "lines of JSON": ("\n".join(map(json.dumps, records(time=UNIX, load=VALUES))), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_packed_or_json_file(file, form):
    content, keys = FORMS[form]
    assert_is_the_series(read(file(content), **keys))


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    local = HOURS.tz_convert("Europe/Berlin")
    pd.DataFrame({"load [kW]": VALUES}, local).to_parquet(tmp_path / "load.parquet")
    assert_is_the_series(read(str(tmp_path / "load.parquet")))


def test_a_modelica_result_is_linear_between_its_points_and_keeps_its_events(file):
    def texts(*rows):
        return np.array([row.ljust(12) for row in rows])

    def columns(*rows):
        return np.array(list(map("".join, zip(*texts(*rows), strict=True))))

    stored = io.BytesIO()
    matrices = {
        "Aclass": texts("Atrajectory", "1.1", "", "binTrans"),
        "name": columns("time", "q", "minus_q", "rated"),
        "description": columns("Time [s]", "Heat [W]", "[W|kW]", "[kW]"),
        "dataInfo": np.array([[0, 1, 0, -1], [2, 2, 0, -1], [2, -2, 0, -1], [1, 2, 0, 0]]).T,
        "data_1": np.array([[0, 7200], [8, 8.0]]),
        "data_2": np.array([[0, 3600, 4500, 4500, 7200], [0, 2e3, 2e3, 6e3, 6e3]]),
    }
    savemat(stored, matrices, format="4")
    path, hourly = file(stored.getvalue()), {"step": "1h"}
    for name, expected in (("q", [1, 5]), ("minus_q", [-1, -5]), ("rated", [8, 8])):
        assert read(path, column=name, time=hourly).tolist() == approx(expected)
    with pytest.raises(InputError, match="did you mean 'rated'"):
        read(path, column="ratd")
    with pytest.raises(InputError, match="damaged Modelica result"):
        read(file(stored.getvalue()[:-20]), column="q")


def test_a_trnsys_year_keeps_its_calendar(file):
    rows = "".join(f" {hour:+.16E}\t {3600.0 * hour:+.16E}\n" for hour in range(8761))
    found = read(
        file(" TIME\tQ\n HOURS\tkJ/hr\n" + rows),
        time={"start": "2025-01-02", "stop": "2025-01-02T02:00"},
    )
    assert found.tolist() == approx([25, 26])


def test_tmy3_keeps_its_zone_when_a_spreadsheet_has_saved_it(file):
    text = (ROOT / "tests/cases/files/zone_in_station_line.csv").read_text().replace(",", ";")
    found = read(file("Our weather\n\n" + text), "temp", column="Dry-bulb")
    assert found.index[0] == pd.Timestamp("2005-01-10 06:00Z") and found.iloc[0] == -8


def test_nem12_with_two_registers_and_a_null_reading(file):
    day = ",".join(["0.5"] * 48)
    text = f"100,NEM12,1,A,B\n200,N1,E1B1,1,E1,N1,M,KWH,30,\n300,20240213,{day},V,,,\n"
    text += (
        f"400,1,46,A,,\n400,47,48,N,,\n200,N1,E1B1,2,B1,N2,M,Wh,30,\n300,20240213,{day},A,,,\n900"
    )
    with pytest.raises(InputError, match="set `sheet` to one of E1, B1"):
        read(file(text))
    found = read(file(text), sheet="E1", fill=0)
    assert found.tolist() == [1] * 46 + [0, 0]
    assert found.index[0] == pd.Timestamp("2024-02-12 14:00Z")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"%PDF-1.7", "it is a PDF"),
        (b"\x89HDF\r\n", "HDF5"),
        ("<?xml version='1.0'?><a>1</a>", "XML"),
        (zipped(mimetype="application/vnd.oasis"), "OpenDocument"),
        (zipped(a=CSV, b=CSV), "set `sheet` to one of them; choose from a, b"),
        (gzip.compress(CSV.encode())[:-20], "not a readable gz"),
        ('[{"a": 1}, {"a"', "damaged JSON"),
        ("1," * 200_000, "limit of 10,000 columns"),
    ],
    ids=range(8),
)
def test_what_is_not_read_is_refused_by_its_name(file, content, said):
    with pytest.raises(InputError, match=said):
        read(file(content))


def test_the_size_that_an_archive_states_is_refused_before_it_is_unpacked(file):
    packed = bytearray(zipped(load=CSV))
    at = packed.index(b"PK\x01\x02") + 24
    packed[at : at + 4] = (300_000_000).to_bytes(4, "little")
    with pytest.raises(InputError, match="unpacks to more than the limit of 250 MB"):
        read(file(bytes(packed)))


def test_the_advice_on_a_footer_gives_the_table(file):
    rows = "".join(f"{n};{value}\n" for n, value in enumerate(VALUES * 4))
    footer = "\nHighest values\n1;9\n2;7\n\nLowest values\n3;1\n"
    path, keys = file("No;load [kW]\n" + rows + footer), {"column": 2, "time": {"step": "1h"}}
    with pytest.raises(InputError, match="rows = ") as refusal:
        read(path, fill=0, **keys)
    advice = tomllib.loads(re.search(r"rows = \[.*?\]", str(refusal.value))[0])
    assert read(path, **keys, **advice).tolist() == VALUES * 4


@pytest.mark.parametrize("rows", [[1, 7], [2, 7]])
def test_rows_may_begin_with_the_header(file, rows):
    assert_is_the_series(read(file(CSV + "2024-02-14 00:00+00:00,99\n"), rows=rows))


def test_rows_from_the_middle_keep_the_header(file):
    assert read(file(CSV), rows=[4, 5], column="load").tolist() == VALUES[2:4]


def test_the_advice_on_a_time_with_no_unit(file):
    path = file("time,load [kW]\n" + "".join(f"{n / 2},{v}\n" for n, v in enumerate(VALUES)))
    with pytest.raises(InputError, match="time_unit") as refusal:
        read(path)
    found = read(path, **tomllib.loads(re.search(r'time_unit = "\w+"', str(refusal.value))[0]))
    assert found.tolist() == VALUES and found.index[1].minute == 30


@pytest.mark.parametrize("pattern", ["%Y~%j~%Hh", "%Hh,%d~%m~%y", "%y%m%d%H"])
def test_a_time_format(file, pattern):
    header = "at,on,load [kW]\n" if "," in pattern else "at,load [kW]\n"
    rows = "".join(f"{t:{pattern}},{v}\n" for t, v in zip(HOURS, VALUES, strict=True))
    told = pattern.replace(",", " ")
    assert_is_the_series(read(file(header + rows), time_format=told, timezone="UTC"))
    with pytest.raises(InputError, match=r"row 2: .* does not fit time_format"):
        read(file(header + rows), time_format="%d/%m/%Y")


def test_the_advice_on_two_units_names_a_column_by_number_if_its_name_is_shared(file):
    rows = "".join(
        f"{t},1,kWh,{v},kW\n{t},1,kWh,9,MW\n" for t, v in zip(HOURS, VALUES, strict=True)
    )
    path = file("time,Usage,Units,Usage,Units\n" + rows)
    with pytest.raises(InputError, match="where = ") as refusal:
        read(path, column=4)
    advice = tomllib.loads(re.search(r"where = \{.*?\}", str(refusal.value))[0])
    assert_is_the_series(read(path, column=4, **advice))


def test_the_use_until_the_next_reading_stays_in_its_step(file):
    totals = np.cumsum([100, *VALUES * 2])
    rows = zip(pd.date_range(HOURS[0], periods=12, freq="h"), totals, VALUES * 2, strict=False)
    text = "time,reading [kWh],use [kWh]\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows)
    assert_is_the_series(read(file(text), column="use")[:6])


def test_offsets_in_some_rows_must_be_those_of_the_zone(file):
    text = (
        "time,load [kW]\n2024-03-31 01:00,1\n2024-03-31 03:00+02:00,2\n2024-03-31 04:00+02:00,3\n"
    )
    with pytest.raises(InputError, match="`timezone`"):
        read(file(text), time={"timezone": "UTC"})
    assert read(file(text), timezone="Europe/Berlin").tolist() == [1, 2, 3]


@pytest.mark.parametrize("keys", [{}, {"scale": 0.001}, {"unit": "W/m2"}])
def test_irradiance_is_an_availability_whatever_the_footer_says_of_other_columns(file, keys):
    rows = "".join(f"{t:%Y%m%d:%H%M},90,{100 * v}\n" for t, v in zip(HOURS, VALUES, strict=True))
    footer = "\nRH: relative humidity (%)\nG(h): Global irradiance (W/m2)\n"
    sun = {"file": file("time(UTC),RH,G(h)\n" + rows + footer), "column": "G(h)"} | keys
    scenario = {
        "source": {"pv": {"bus": "b", "capacity": 10, "availability": sun}},
        "sink": {"grid": {"bus": "b", "price": 1}},
    }
    assert_is_the_series(harness.run(scenario).timeseries["pv.power [kW]"])


def test_irradiance_is_no_other_share(file):
    cop = {"file": file(CSV.replace("kW", "W/m2"))}
    pump = {"drive": "b", "hot": "b", "cop": cop}
    with pytest.raises(InputError, match="only an `availability`"):
        harness.run({"source": {"s": {"bus": "b"}}, "heat_pump": {"pump": pump}})


def test_where_no_time_is_found_the_key_is_named(file):
    with pytest.raises(InputError, match="`time_column`"):
        assembled(power={"file": file("a,b\n1,4\n2,5\n3,1\n"), "column": 2})
