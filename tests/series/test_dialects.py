import csv
import io
import random

import pandas as pd
import pytest
from pytest import approx
from reading import read

STAMPS = ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S%z", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p"]
STAMPS += ["%d/%m/%Y %H:%M:%S", "%Y/%m/%d|%H:%M", "%d-%b-%y %H:%M", "%d.%m.%Y|%H:%M:%S"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.sampled(24)
def test_a_random_series_in_a_random_dialect_reads_back(tmp_path, seed):
    dice = random.Random(seed)
    zone = dice.choice(["Europe/Berlin", "America/Chicago", "UTC"])
    start = dice.choice(["2024-02-27", "2024-03-30", "2024-03-12", "2024-10-26", "2023-12-30"])
    step = dice.choice(["15min", "30min", "1h"])
    times = pd.date_range(start, periods=dice.randint(100, 300), freq=step, tz=zone)
    digits = dice.choice([0, 1, 2, 4])
    values = [round(dice.uniform(-50, dice.choice([10, 1e4, 3e6])), digits) for _ in times]
    stamp, (decimal, thousands) = dice.choice(STAMPS), dice.choice(MARKS)

    def numeral(value):
        return f"{value:,.{digits}f}".translate({44: thousands, 46: decimal})

    body = [
        [*time.strftime(stamp).split("|"), numeral(value), numeral(dice.random())]
        for time, value in zip(times, values, strict=True)
    ]
    header = [*["Date", "Time"][: 1 + stamp.count("|")], dice.choice(["Wärme", "WÄRME [kW]"]), "x"]
    title = dice.choice([[], [["Synthetic export"], []], [["Site", "No. 5"], ["Year 2024"], []]])
    units = dice.choice([[], [[""] * (len(header) - 2) + ["kW", "-"]]])
    footer = dice.choice([[], [[], ["End of export"]], [["Total", *body[0][1:]]]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=dice.choice(",;\t|"),
        lineterminator=dice.choice(["\n", "\r\n", "\r"]),
        quoting=dice.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*title, header, *units, *body[:: dice.choice([1, -1])], *footer])
    encoding = dice.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    (tmp_path / "data.csv").write_bytes(text.getvalue().encode(encoding))

    found = read(tmp_path / "data.csv", column="wärme", time={"timezone": zone})
    assert list(found.index) == list(times)
    assert list(found) == approx(values)
