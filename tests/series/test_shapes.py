"""One known series, written in random combinations of the shapes that files have."""

import random

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from reading import assembled

from harness import InputError

ZONE = "Europe/Berlin"
UNITS = {"kW": 1, "MW": 1e-3, "W": 1e3, "TR": 1 / 3.516852842, "kWh": 1, "Wh": 1e3, "GJ": 0.0036}
NAMES = ["Load", "Wärme", "Consommation", "heat_demand"]


def time_columns(dice, starts, step, facts):
    """The columns that tell the time, by name."""
    ends, date = starts + step, dice.choice(["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y"])
    own_day = starts.strftime(date)
    number = (starts - starts.normalize()) // step + 1
    to_24 = [f"{(t + step):%H:%M}".replace("00:00", "24:00") for t in starts.tz_localize(None)]
    utc = starts.tz_convert("UTC")
    prefix = dice.choice(["", "time.", "Delivery"])
    parts = dice.choice(
        ["Year Month Day Hour Minute", "Jahr Monat Tag Stunde Minute", "YY MM DD HH MI"]
    )
    shapes = {
        "starts": {"time": starts.strftime(f"{date} %H:%M")},
        "bare ends": {"Zeit": ends.strftime(f"{date} %H:%M")},
        "named ends": {
            dice.choice(["Interval End", "Intervallende", "bis"]): ends.strftime(f"{date} %H:%M")
        },
        "stated ends": {"time": ends.strftime(f"{date} %H:%M")},
        "middles": {"time": (starts + step / 2).strftime(f"{date} %H:%M:%S")},
        "offsets": {"time": starts.strftime("%Y-%m-%dT%H:%M%z")},
        "to 24:00": {"Datum": own_day, "Uhrzeit": to_24},
        "to 00:00": {"Datum": own_day, "bis": [text.replace("24:", "00:") for text in to_24]},
        "both ends": {"Date": own_day, "To": to_24, "From": starts.strftime("%H:%M")},
        "dotted": {"Dato": own_day, "Klo": starts.strftime("%H.%M")},
        "ranges": {"Date": own_day, "Slot": starts.strftime("%H:%M-") + ends.strftime("%H:%M")},
        "numbered": {"Date": own_day, dice.choice(["SP", "Periode", "Nr"]): number},
        "parts": {
            prefix + name: starts.strftime(code)
            for name, code in zip(parts.split(), ["%Y", "%m", "%d", "%H", "%M"], strict=True)
        },
        "zone column": {"time": utc.strftime(f"{date} %H:%M"), "tz": ["UTC"] * len(utc)},
        "zone by row": {
            "time": starts.strftime(f"{date} %H:%M"),
            "Zeitzone": starts.strftime("%Z"),
        },
        "zone above": {"time": utc.strftime(f"{date} %H:%M")},
    }
    shape = dice.choice(list(shapes))
    if shape == "stated ends":
        facts.append(
            dice.choice(
                [["Timestamps mark the end of each interval"], ["Horodatage", "fin de période"]]
            )
        )
    if shape == "zone above":
        facts.append(
            dice.choice([["Time zone", "GMT"], ["# all times are UTC"], ["Zeitzone: UTC+00:00"]])
        )
    return shapes[shape]


def value_columns(dice, values, unit, facts):
    name = dice.choice(NAMES)
    place = dice.choice(["[]", "()", "inside", "suffix", "whole", "column", "key", "title"])
    if place in ("key", "title"):
        facts.append([f"Einheit: {unit}"] if place == "key" else [f"Values in {unit}"])
    label = {"[]": f"{name} [{unit}]", "()": f"{name} ({unit})", "inside": f"{name} in {unit} net"}
    label |= {"suffix": f"{name}_{unit}", "whole": unit}
    columns = {label.get(place, name): values}
    return columns | (
        {dice.choice(["UOM", "Enhed", "x"]): [unit] * len(values)} if place == "column" else {}
    )


def written(seed, folder):
    """The keys that read the file, its times, and its values in kW."""
    dice, facts = random.Random(seed), []
    step = pd.Timedelta(minutes=dice.choice([15, 30, 60]))
    first = pd.Timestamp(dice.choice(["2024-02-13", "2024-03-30", "2024-07-20", "2024-10-26"]))
    starts = pd.date_range(
        first, first + pd.Timedelta(days=3), freq=step, tz=ZONE, inclusive="left"
    )
    kw, unit = np.random.default_rng(seed).uniform(10, 900, len(starts)), dice.choice(list(UNITS))
    is_energy = unit[-1] in "hJ"
    values = kw * UNITS[unit] * (step / pd.Timedelta("1h") if is_energy else 1)
    keys, is_total = {}, is_energy and dice.random() < 0.4
    if is_total:
        times = {"time": starts.append(starts[-1:] + step).strftime("%Y-%m-%d %H:%M")}
        values = np.cumsum([1e5, *values])
        keys = {"cumulative": True} if dice.random() < 0.8 else {}
    else:
        times = time_columns(dice, starts, step, facts)
    own = value_columns(dice, [f"{value:.9f}" for value in values], unit, facts)
    table = pd.DataFrame({name: list(cells) for name, cells in (times | own).items()})
    facts += dice.sample(
        [["Created", "2024-11-18 10:20 UTC"], ["Connection", "500 kW"], ["Meter", "17"]], 2
    )
    dice.shuffle(facts)
    if dice.random() < 0.3:
        facts += [["Station", "Latitude", "Height"], ["7", "48.1", "520"]]
    separator = dice.choice(",;\t")
    above = "".join(separator.join(row) + "\n" for row in facts) + dice.choice(["", "\n"])
    body = table[:: dice.choice([1, 1, -1])].to_csv(sep=separator, index=False)
    (folder / "data.csv").write_text(above + body, encoding="utf-8")
    return keys | {"file": folder / "data.csv", "column": next(iter(own))}, starts, kw


@pytest.mark.parametrize("first", [0, 250, 500, 750])
@pytest.mark.slow
def test_each_file_is_read_exactly_or_refused_by_name(tmp_path, first):
    refused = []
    for seed in range(first, first + 250):
        keys, starts, kw = written(seed, tmp_path)
        try:
            found = assembled({"timezone": ZONE}, power=keys)
        except InputError as error:
            assert "data.csv" in str(error) and "set " in str(error), seed
            refused.append(f"{seed} {error}")
            continue
        assert list(found.network.timeline.index) == list(starts), seed
        assert found.readings[0].values == approx(kw, rel=1e-6), seed
    assert len(refused) < 25, "\n".join(refused)
