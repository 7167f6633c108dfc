import csv
import shutil

import pytest
from plants import STORES, heating, run
from support import thermofmu

HOSTILE = "<script>alert(1)</script><b>&amp;"


def oddly_named(model):
    scenario = heating(model, days=21)
    scenario["storage"] = {HOSTILE: scenario["storage"]["tank"]}
    scenario["demand"] = {"=1+1": scenario["demand"]["house"]}
    return scenario


def test_names_stay_text_in_the_csv_and_the_page(tmp_path):
    run(oddly_named("SocTank")).write(tmp_path)
    header = next(csv.reader((tmp_path / "timeseries.csv").read_text().splitlines()))
    assert "'=1+1.power [kW]" in header and f"{HOSTILE}.soc [-]" in header
    assert "<script>alert" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("overrides", [{"storage": None}, {"time.stop": "2025-01-01T01:00"}])
def test_a_run_with_no_storage_or_one_step_gets_a_report(tmp_path, overrides):
    run(heating(), overrides).write(tmp_path)
    assert "Bus heat" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.fixture
def browse():
    """Opens a file offline; fails on any error, dialog or request."""
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, events = browser.new_page(offline=True, viewport={"width": 1200, "height": 900}), []
        page.on("pageerror", events.append)
        page.on("dialog", lambda dialog: (events.append(dialog), dialog.dismiss()))
        page.on(
            "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or events.append(r)
        )

        def opened(path):
            page.goto(path.as_uri())
            page.wait_for_selector(".plot .main-svg")
            return page

        yield opened
        assert events == []


def spans(page):
    script = "linked.map(p => p.layout.xaxis.range.map(t => Date.parse(t.replace(' ', 'T') + 'Z')))"
    return {round((last - first) / 864e5, 2) for first, last in page.evaluate(script)}


@pytest.mark.slow
@pytest.mark.parametrize("model", STORES)
def test_the_report_in_a_browser(browse, tmp_path, model):
    run(oddly_named(model)).write(tmp_path)
    page = browse(tmp_path / "report.html")
    assert page.locator(".cards div").first.inner_text().startswith("Total cost")
    headings = [
        "Warnings",
        "The plant",
        "By month",
        "Dispatch",
        f"Storage {HOSTILE}",
        "Where the energy and the losses went",
    ]
    assert page.locator("h2").all_inner_texts() == [*headings, "Inputs"]
    legends = page.locator(".legendtext").all_text_contents()
    assert {HOSTILE, "=1+1", "price of grid", "planned"} <= set(legends)
    assert ("ice share" in legends) == ("Ice" in model)
    assert page.locator(".hm").count() == 1 + (model == "LayeredStorage")
    assert page.locator(".ytitle").count() == page.locator(".plot").count()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    assert spans(page) == {7}
    page.get_by_text("Whole period").click()
    assert spans(page) == {21}
    plot = page.locator("section .nsewdrag").first
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 100, steps=5)
    page.mouse.up()
    page.wait_for_function("new Set(linked.map(p => p.layout.xaxis.range[0])).size === 1")
    (zoomed,) = spans(page)
    assert zoomed < 7


@pytest.mark.slow
def test_the_sweeps_plot_in_a_browser(browse, week, tmp_path):
    thermofmu("sweep", week, "--vary", "storage.tank.height=4,0,16", "--out", tmp_path)
    page = browse(tmp_path / "sweep.html")
    assert page.locator(".scatterlayer .point").count() == 2
    assert "0 m is not allowed" in page.locator(".warnings").inner_text()
