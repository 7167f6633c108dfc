import logging
import os
import shutil
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from support import EXCHANGE, KINDS, ROOT, Bare, Loaded

from components import MODELS
from fmus.export import build

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("THERMOFMU_EXAMPLES", 25)),
    # To shrink a failure takes minutes, so only a longer search does.
    phases=list(Phase) if "THERMOFMU_EXAMPLES" in os.environ else [Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


SLOW_KINDS = ("native3", *EXCHANGE)  # each takes seconds to compile


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Repeats are slow tests: on more kinds of FMU, and beyond the cases that are `sampled`."""
    by_function = {}
    for item in items:
        given = item.callspec.params.values() if hasattr(item, "callspec") else ()
        if any(isinstance(value, str) and value in SLOW_KINDS for value in given):
            item.add_marker("slow")
        if item.get_closest_marker("sampled") and not item.get_closest_marker("slow"):
            by_function.setdefault(item.function, []).append(item)
    for cases in by_function.values():
        [count] = cases[0].get_closest_marker("sampled").args
        quick = {number * len(cases) // count for number in range(count)}
        for number in set(range(len(cases))) - quick:
            cases[number].add_marker("slow")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["THERMOFMU_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def reference():
    """The folder with the public data and the reference cases, which are not ours to ship."""
    folder = Path(os.environ.get("THERMOFMU_REFERENCE", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the public reference data is absent; see docs/validation.md")
    return folder


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Gives the folder with a kind's .fmu files, each also unpacked under its model's name."""

    @cache
    def folder(kind):
        out = tmp_path_factory.mktemp(kind)
        for path in build(out, **(KINDS | EXCHANGE)[kind]):
            shutil.unpack_archive(path, out / path.stem, "zip")
        return out

    return folder


@pytest.fixture
def load(built):
    with ExitStack() as stack:

        def instance(kind, model, **values):
            if kind == "class":
                return Bare(MODELS[model], **values)
            fmu = Loaded(built(kind) / model, **values)
            stack.callback(fmu.close)
            return fmu

        yield instance


@pytest.fixture(params=["class", *(pytest.param(kind, marks=pytest.mark.slow) for kind in KINDS)])
def make(request, load):
    """Starts a model: as the bare class, and as each kind of FMU."""
    return lambda model, **values: load(request.param, model, **values)


@pytest.fixture
def logged(caplog):
    """Gives the lines so far of what `--verbose` prints that begin with a text."""
    caplog.set_level(logging.DEBUG, "harness")
    return lambda text: [line for line in caplog.messages if line.startswith(text)]


@pytest.fixture
def file(tmp_path):
    """Writes a table from its header and its columns."""

    def write(header, *columns, above=""):
        body = "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
        (tmp_path / "data.csv").write_text(f"{above}{header}\n{body}", encoding="utf-8")
        return tmp_path / "data.csv"

    return write
