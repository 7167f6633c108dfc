"""The examples, as files that work in any folder."""

import csv
from datetime import datetime
from pathlib import Path

from fmus.errors import InputError

STARTER = "district_heating"
SHARED = f"../{STARTER}/"


def files_of(name: str) -> dict[str, bytes]:
    """By their path in the new folder; the one to run comes first."""
    root = Path(__file__).with_name("example_files")
    if not root.is_dir():  # only a wheel has them there
        root = Path(__file__).parents[1] / "examples"
    known = {path.stem: path for path in [*root.glob("*.py"), *root.glob("[!_]*/")]}
    if name not in known:
        raise InputError(f"--example: there is no {name!r}; choose from {', '.join(sorted(known))}")
    if (path := known[name]).is_file():
        files = {path.name: path.read_bytes()}
        if STARTER.encode() in files[path.name]:
            files |= {f"{STARTER}/{file}": content for file, content in files_of(STARTER).items()}
        return files
    paths = sorted(path.glob("*.*"), key=lambda file: (file.suffix != ".toml", file.name))
    files = {file.name: file.read_bytes() for file in paths}
    if SHARED.encode() in files[paths[0].name]:
        files[paths[0].name] = files[paths[0].name].replace(SHARED.encode(), b"")
        files["synthetic_year.csv"] = (root / STARTER / "synthetic_year.csv").read_bytes()
    return files | (_exports(root) if name == "tutorial" else {})


def _exports(root: Path) -> dict[str, bytes]:
    """The synthetic year as two other programs might export it."""
    year = (root / STARTER / "synthetic_year.csv").read_text(encoding="utf-8")
    load, prices = ["# Synthetic", "Datum;Wärme [MW]"], ["# Synthetic", "time,price [EUR/MWh]"]
    for row in csv.DictReader(year.splitlines()[1:]):
        time, heat = datetime.fromisoformat(row["time"]), row["heat [MW]"].replace(".", ",")
        load.append(f"{time:%d.%m.%Y %H:%M};{heat}")
        prices.append(f"{row['time']},{row['price [EUR/MWh]']}")
    return {
        name: "".join(f"{line}\n" for line in lines).encode()
        for name, lines in (("load.csv", load), ("prices.csv", prices))
    }


def command_for(first: Path) -> str:
    verbs = {"scenario.toml": "thermofmu run", "fit.toml": "thermofmu fit"}
    verbs["plant.toml"] = "thermofmu check"
    return f"{verbs.get(first.name, 'python')} {first}"
