"""A small synthetic file for each kind of quirk."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx
from reading import assembled, read

from harness import InputError
from harness.scenario import files
from harness.series import align
from harness.series.sheets import cells

CLEAN = "time,load\n2024-01-13 00:00,1200.5\n2024-01-13 01:00,-3\n2024-01-13 02:00,0.25\n"
VALUES = [1200.5, -3, 0.25]
BERLIN = {"timezone": "Europe/Berlin"}


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def rows(header, stamps, values=VALUES, separator=","):
    return "\n".join([header, *(f"{t}{separator}{v}" for t, v in zip(stamps, values, strict=True))])


def stamped(pattern, header="time,load"):
    return rows(header, [pattern.format(h=h, next=h + 1) for h in range(3)])


GERMAN = rows("Zeit;Load", [f"13.01.2024 0{h}:00" for h in range(3)], ["1.200,5", -3, "0,25"], ";")
SAME_AS_CLEAN = {
    "byte order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows-1252": ("Wärmebedarf\n" + CLEAN).encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": GERMAN,
    "announced separator": "sep=;\n" + GERMAN,
    "thousands marks": CLEAN.replace("1200.5", '"1,200.5"'),
    "Swiss thousands": CLEAN.replace("1200.5", "1'200.5"),
    "typographic minus": CLEAN.replace("-3\n", "\u22123\n"),
    "full-width digits": CLEAN.replace("0.25", "\uff10\uff0e\uff12\uff15"),
    "title and footer": f"Meter 7\nExported 2024-02-01\n\n{CLEAN}\nTotal,1197.75\n(c) 2024\n",
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "header as a comment": "# Meter 7\n# " + CLEAN,
    "unit row": CLEAN.replace("load\n", "load\n,kW\n"),
    "case and spacing": CLEAN.replace("load", "  LOAD [kW] "),
    "newest first": "\n".join(["time,load", *CLEAN.splitlines()[:0:-1]]),
    "a repeated row": CLEAN + CLEAN.splitlines()[2],
    "month first": stamped("01/13/2024 {h}:00"),
    "day first": stamped("13/01/24 {h}:00"),
    "month names": stamped("13 Jan 2024 0{h}:00"),
    "twelve hours": rows("time,load", [f"1/13/2024 {h}:00 AM" for h in (12, 1, 2)]),
    "intervals": stamped("13.01.2024 0{h}:00 - 13.01.2024 0{next}:00"),
    "date and time apart": stamped("2024-01-13,0{h}:00", "date,time,load"),
    "start and end": stamped("2024-01-13 0{next}:00,2024-01-13 0{h}:00", "end,start,load"),
    "year, month, day, hour": stamped("2024,1,13,{h}", "year,month,day,hour,load"),
    "compact": stamped("20240113:0{h}00"),
    "megawatts": rows(
        "time,load (MW)",
        pd.date_range("2024-01-13", periods=3, freq="h"),
        [1.2005, -0.003, 0.00025],
    ),
}


@pytest.mark.parametrize("quirk", SAME_AS_CLEAN)
def test_it_reads_as_the_clean_file(file, quirk):
    found = read(file(SAME_AS_CLEAN[quirk]), column="load")
    assert list(found) == approx(VALUES)
    assert list(found.index) == list(pd.date_range("2024-01-13", periods=3, freq="h"))


def test_a_workbook_with_a_cover_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Meter readings"])
    sheet = book.create_sheet("data")
    for row in [["Site 3"], [], ["time", "load"]]:
        sheet.append(row)
    for hour, value in enumerate(VALUES):
        sheet.append([datetime(2024, 1, 13, hour) - timedelta(milliseconds=4), value])
    book.save(tmp_path / "data.xlsx")
    found = read(tmp_path / "data.xlsx")
    assert (list(found), str(found.index[0])) == (VALUES, "2024-01-13 00:00:00")


@pytest.mark.parametrize(
    "content",
    [
        "load\n1200.5\n-3\n0.25\n",
        "1200,5\n-3\n0,25\n",
        rows("time [s],load", [0, 3600, 7200]),
        "#1\ndouble tab(3,2)\n0 1200.5\n3600 -3 # night\n7200 0.25\n",
    ],
)
def test_time_that_is_absent_or_in_seconds_starts_with_the_run(file, content):
    found = read(file(content), time={"start": "2030-06-01", "step": "1h"})
    assert (list(found), str(found.index[0])) == (VALUES, "2030-06-01 00:00:00")


def hours_of_a_year():
    return enumerate(pd.date_range("2001-01-01", periods=8760, freq="h"))


def epw():
    head = ["LOCATION,Nowhere,,,synthetic,0,52,13,1.0,30", *["COMMENTS"] * 6, "DATA PERIODS,1,1"]
    days = [
        f"{1990 + t.month},{t.month},{t.day},{t.hour + 1},0,?,{i / 100}"
        for i, t in hours_of_a_year()
    ]
    return "\n".join(head + days)


def dwd_try():
    head = [
        "Synthetic",
        "t   Lufttemperatur in 2m Hoehe   [GradC]",
        "",
        "RW HW MM DD HH     t",
        "***",
    ]
    days = [f"40 28 {t.month:2} {t.day:2} {t.hour + 1:2} {i / 100:5}" for i, t in hours_of_a_year()]
    return "\n".join(head + days)


@pytest.mark.parametrize(("content", "column"), [(epw, "dry bulb"), (dwd_try, "t")])
def test_a_typical_year_is_laid_onto_a_leap_year_in_standard_time(file, content, column):
    year = {"start": "2024-01-01", "stop": "2025-01-01"} | BERLIN
    found = 100 * read(file(content()), "temp", year, column=column)
    assert len(found) == 8784 and found.iloc[0] == 0
    assert list(found["2024-02-29"]) == list(found["2024-02-28"])
    assert found["2024-07-01 13:00"] == approx(181 * 24 + 12)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("order", [1, -1])
def test_the_days_on_which_the_clock_changes(file, day, hours, order):
    times = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin").tz_localize(None)
    content = rows("time,load", times[::order], range(hours)[::order])
    assert list(read(file(content), time=BERLIN)) == list(range(hours))


def test_the_repeated_hour_as_2a_and_2b(file):
    stamps = [f"27.10.2024 {hour}:00" for hour in ("01", "2A", "2B", "03")]
    assert list(read(file(rows("time,load", stamps, range(4))), time=BERLIN)) == [0, 1, 2, 3]


def test_stamps_that_wander_by_seconds_give_a_round_step(file):
    stamps = [f"2024-01-13 0{hour}:00:0{hour % 3}" for hour in range(6)]
    assert list(read(file(rows("time,load", stamps, range(6))))) == approx(range(6), abs=0.002)


def test_files_with_other_steps_spans_and_zones_meet_on_absolute_time(file):
    quarters = pd.date_range("2024-06-01 00:00", periods=24, freq="15min")
    heat = file(rows("time,heat [kWh]", quarters, range(24)), "heat.csv")
    hours = pd.date_range("2024-05-31 23:00", periods=9, freq="h", tz="UTC")
    price = file(rows("time,price [EUR/MWh]", hours, range(9)), "price.csv")
    found = assembled(
        BERLIN | {"step": "1h"}, power={"file": heat, "cumulative": False}, price={"file": price}
    )
    assert found.network.timeline.at(0) == "2024-06-01 01:00+02:00"
    assert list(found.readings[0].values) == approx([22, 38, 54, 70, 86])
    assert list(found.readings[1].values) == approx([0, 0.001, 0.002, 0.003, 0.004])


@pytest.mark.parametrize("step", ["1min", "20min", "45min", "3h"])
def test_resampling_conserves_energy(file, step):
    found = read(file(CLEAN), time={"step": step})
    assert found.mean() == approx(np.mean(VALUES))


def test_a_pandas_series_keeps_its_zone():
    given = pd.Series(
        [1.0, 2, 3], pd.date_range("2024-07-01", periods=3, freq="h", tz="Asia/Tokyo")
    )
    found = assembled(power=given)
    assert found.network.timeline.index.equals(given.index.as_unit("s"))


def test_a_column_that_begins_late_shortens_the_run_with_a_warning(file):
    times = pd.date_range("2024-01-01", periods=72, freq="h")
    found = assembled(power={"file": file(rows("time,load", times, [""] * 30 + [1] * 42))})
    assert found.network.timeline.count == 42 and "shortens the run" in found.notes.warnings[0]


GAP = CLEAN.replace("-3", "")
CONFLICT = CLEAN + "2024-01-13 01:00,7\n"


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (GAP, {}, "no value for 2024-01-13 01:00: row 3 .* fill ="),
        (CLEAN + "2024-01-13 04:00,1\n", {}, "no value for 2024-01-13 03:00: .* after row 4"),
        (CLEAN.replace("1200.5", "n/a"), {}, "no value for 2024-01-13 00:00: row 2"),
        (CLEAN.replace("-3", "#REF!"), {}, "row 3 has '#REF!'"),
        (CONFLICT, {}, "rows 3 and 5 give 2024-01-13 01:00 different .* duplicates ="),
        (CLEAN.replace("load", "load [MW]"), {"unit": "kW"}, "says MW, but `unit` says kW"),
        (CLEAN.replace("load", "load [degC]"), {}, "does not convert to kW"),
        (CLEAN, {"column": "lod"}, "did you mean 'load'"),
        (CLEAN.replace("13 01", "32 01"), {}, "row 3: .* is not a time"),
        (CLEAN.replace("1200.5", "1200,5"), {}, "row 2 has 3 cells"),
        (stamped("01/02/2024 0{h}:00"), {}, "date_order"),
        (rows("time\tload", ["2024-01-01", "2024-01-02"], ["1,200", "1,300"], "\t"), {}, "decimal"),
        (GERMAN.replace("0,25", "0.25"), {}, "different decimal marks"),
        (CLEAN, {"time": {"stop": "2024-01-14"}}, "it covers .* but the run is from"),
        ("load\n1\n2\n", {}, "give the step"),
        ("#1\ndouble t(2,2)\n0 1\n1.2.3 2\n", {}, "row 4 is not a time"),
        (stamped("2024-01-13 0{h}:00 UTC+99"), {}, "row 2: .* is not a time"),
        ("time,load\n2024-01-13,\nend,\n", {}, "no table was found"),
        ("", {}, "holds no numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "save it as"),
        (b"PK\x03\x04 cut short", {}, "not a readable xlsx"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(file, content, keys, message):
    with pytest.raises(
        InputError, match=rf"(?s)^(demand.power.power: .*data.csv|no series).*{message}"
    ):
        read(file(content), **keys)


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        (GAP, {"fill": "linear"}, [1200.5, 600.375, 0.25]),
        (GAP, {"fill": "previous"}, [1200.5, 1200.5, 0.25]),
        (GAP, {"fill": 0}, [1200.5, 0, 0.25]),
        (CONFLICT, {"duplicates": "last"}, [1200.5, 7, 0.25]),
        (CONFLICT, {"duplicates": "mean"}, [1200.5, 2, 0.25]),
        (GAP, {"time": {"start": "2024-01-13 02:00"}}, [0.25]),
        (CONFLICT, {"time": {"stop": "2024-01-13 01:00"}}, [1200.5]),
        (stamped("01/02/2024 0{h}:00"), {"date_order": "day-first"}, VALUES),
        (CLEAN, {"stamps": "end", "time": {"start": "2024-01-13"}}, VALUES[1:]),
        (CLEAN, {"scale": 2, "offset": 1, "unit": "MW"}, [2402e3, -5e3, 1.5e3]),
        (
            "time,site,load\n2024-01-01,a,1\n2024-01-01,b,2\n2024-01-02,b,4",
            {"where": {"site": "b"}},
            [2, 4],
        ),
    ],
)
def test_a_key_settles_it(file, content, keys, expected):
    assert list(read(file(content), **keys)) == approx(expected)


@pytest.mark.parametrize(
    ("module", "limit"), [(files, "MOST_BYTES"), (cells, "MOST_ROWS"), (align, "MOST_STEPS")]
)
def test_beyond_a_limit_it_refuses(file, monkeypatch, module, limit):
    assert getattr(module, limit) > 10 * 366 * 96
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="the limit of"):
        read(file(CLEAN))
