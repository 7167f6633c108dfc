"""The manual says what the product does."""

import json
import re
import runpy
import sys

import pytest
from pytest import approx
from support import ROOT, call, thermofmu

import components
from harness.operation.saved.schema import State
from harness.scenario import experiment, schema  # noqa: F401  (they define the tables of keys)
from harness.scenario.keys import Keys

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    ROOT / "examples/README.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]


def text(page):
    return page.read_text(encoding="utf-8")


def test_the_tables_of_variables_are_current():
    for page, expected in runpy.run_path(ROOT / "docs/update_tables.py")["pages"]().items():
        assert text(page) == expected, "run python docs/update_tables.py"


def tables(base):
    return [table for child in base.__subclasses__() for table in (child, *tables(child))]


REFERENCES = {
    "scenarios.md": "Scenario Time Control Load Unit Market Sink Source Converter HeatPump Chiller "
    "Storage Daily Points Carnot Datasheet Followed",
    "plant.md": "Economics PeakCharge",
    "input-files.md": "SeriesSpec",
    "sizing.md": "Investment UnitSize Size TypicalDays",
    "your-fmu.md": "Mapped",
    "fitting.md": "Logged Measured Sensor Guess Run Experiment",
}
ALSO_ON = {"Machine": ["scenarios.md", "plant.md"]}


@pytest.mark.parametrize("table", tables(Keys), ids=lambda table: table.__name__)
def test_every_key_is_on_the_page_of_its_table(table):
    pages = [page for page, names in REFERENCES.items() if table.__name__ in names.split()]
    written = "".join(text(ROOT / "docs" / page) for page in pages or ALSO_ON[table.__name__])
    words = re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", written)))
    own = set(table.model_fields) - set(table.__base__.model_fields)
    assert not own - set(words)


def test_the_saved_states_keys_are_in_the_manual():
    section = text(ROOT / "docs/operation.md").split("### The saved state")[1].split("###")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", section, re.M))
    assert set(re.findall(r"\w+", first_cells)) == set(State.model_fields)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(linked), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_manual_shows_the_examples_model_and_names_all_that_a_model_may_import():
    page = text(ROOT / "docs/writing-a-model.md")
    assert text(ROOT / "examples/own_model/sand.py") in page
    for_models = components.__all__[components.__all__.index("LumpedStorage") :]
    assert [name for name in for_models if not re.search(rf"`{name}\b", page)] == []


def says_the_same(shown, printed):
    """Figures may differ a little, as another version of the solver may choose an equal plan."""
    figure = re.compile(r"\d[\d,]*(?:\.\d+)?")
    ours, theirs = (
        [float(f.replace(",", "")) for f in figure.findall(x)] for x in (shown, printed)
    )
    same_words = figure.sub("", shown).split() == figure.sub("", printed).split()
    return same_words and ours == approx(theirs, rel=0.02)


@pytest.mark.slow
def test_the_tutorial_runs_and_its_claims_hold(tmp_path):
    thermofmu("init", ".", "--example", "tutorial", cwd=tmp_path)
    page = text(ROOT / "docs/tutorial.md")
    assert text(tmp_path / "plant.toml") == re.findall(r"```toml\n(.*?)```", page, re.S)[0]
    for name, *lines in re.findall(r"\| `(.*?)` \| `(.*?)`, then `(.*?)` \|", page):
        assert text(tmp_path / name).splitlines()[:3] == ["# Synthetic", *lines]
    steps = re.findall(r"```sh\nthermofmu (.*?)\n```\n\n```text\n(.*?)```", page, re.S)
    assert len(steps) == page.count("```sh") == 4
    for command, shown in steps:
        printed = thermofmu(*command.split(), cwd=tmp_path).stdout.splitlines()
        for line in filter(None, shown.splitlines()):
            assert any(says_the_same(line, each) for each in printed), line
    best, real = (json.loads((tmp_path / n / "summary.json").read_text()) for n in ("best", "real"))
    assert best["saving"] > real["saving"] > 0 and best["payback_years"] < 30
    assert all((tmp_path / file).exists() for file in re.findall(r"`((?:fmu|best)/.*?)`", page))


@pytest.mark.slow
def test_the_python_in_the_manual_runs(tmp_path):
    thermofmu("init", "my-plant", cwd=tmp_path)
    thermofmu("build", cwd=tmp_path)
    thermofmu("init", ".", "--example", "own_model", cwd=tmp_path)
    blocks = [
        code for page in PAGES for code in re.findall(r"```python\n(.*?)```", text(page), re.S)
    ]
    assert len(blocks) >= 5
    for code in blocks:
        call(sys.executable, "-c", code, cwd=tmp_path)
