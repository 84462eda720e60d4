"""The report's figures, and the page in headless Chromium."""

import json
import os
import shutil

import pytest
from samples import one_flight, random_scenario

import booksim
from booksim.report.page import explorer
from booksim.report.page.charts import gap_rows

HOSTILE = '</script><script>window.owned=1</script><img src="x" onerror="window.owned=1"><b>%{x}'
CHARTS = [
    "ranking",
    "breakdown",
    "network",
    "class_mix",
    "bookings",
    "seat_prices",
    "availability",
    "spill",
    "segments",
    "spread",
]


@pytest.fixture(scope="module")
def result():
    return booksim.compare("small-network", ["emsr-b", "fcfs", "dcomp"], replications=20)


@pytest.mark.parametrize(
    "scenario",
    ["small-network", "hub-and-spoke", random_scenario(4, realistic=True)],
    ids=["small", "large", "refunds"],
)
def test_the_breakdown_adds_up_to_the_gap(scenario):
    result = booksim.compare(scenario, ["fcfs", "dcomp"], replications=20)
    gap = result.summary["revenue"].diff()[1]
    for table in (result.breakdown(), gap_rows(result, "dcomp")):
        assert table["passengers"].sum() + table["fare_mix"].sum() == pytest.approx(gap, rel=1e-9)


def test_buying_up_is_fare_mix_and_not_passengers():
    data = one_flight(999, 50, 300)
    data["products"].append({"id": "Q", "legs": ["L"], "class": "Q", "fare": 100})
    data["segments"][0]["choice"]["order"] = ["Q", "P"]
    result = booksim.compare(data, ["fcfs", "dcomp"], replications=5)
    assert list(result.breakdown()[["passengers", "fare_mix"]].sum()) == pytest.approx(
        [0, 200 * result.summary["customers"][0]]
    )


def test_availability_matches_the_log():
    result = booksim.run("parallel-flights", "emsr-b", replications=1)
    offers = result.events(event="offer")
    table = result.table("availability")
    low = table[table["class"] == "L"]
    assert (low["open"] * low["shoppers"]).sum() == pytest.approx(
        sum(bool({"P1", "P3", "P5"} & set(names)) for names in offers["offered"])
    )


def test_every_chart_is_a_figure_with_one_colour_for_each_controller(result):
    figures = result.figures()
    assert list(figures) == CHARTS
    colours = {
        (trace.name, trace.marker.color or trace.line.color)
        for name in ("ranking", "class_mix", "bookings", "seat_prices", "spread")
        for trace in figures[name].data
    }
    assert len(colours) == len({colour for _, colour in colours}) == 3
    assert result.figure("seat_prices", "L3").data[0].y != figures["seat_prices"].data[0].y
    assert "<table" in result._repr_html_()


def test_a_large_log_is_cut_and_the_page_says_so(result, tmp_path, monkeypatch):
    monkeypatch.setattr(explorer, "MOST_STORIES", 300)
    assert "Showing 100 of" in result.report(tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None and not os.environ.get("BOOKSIM_REQUIRE_BROWSER"):
        pytest.skip("no Chromium on the PATH, so the page is not tested in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def visit(browser):
    context = browser.new_context(offline=True)
    trouble = []

    def open_page(path, width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("console", lambda message: trouble.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda request: trouble.append(request.url) if request.url != path.as_uri() else None)
        page.goto(path.as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.chart')].every((chart) => chart.querySelector('.main-svg "
            ".cartesianlayer g'))"
        )
        return page

    yield open_page
    context.close()
    assert trouble == []


def test_the_charts_draw_and_the_explorer_filters(result, visit, tmp_path):
    page = visit(result.report(tmp_path / "r.html"))
    assert page.inner_text("#verdict") == result.verdict
    for name in CHARTS:
        assert page.locator(f"#{name} :is(.trace, .hm)").count() > 0
    page.select_option("#breakdown select", "fcfs")
    assert page.inner_text("#breakdown .caption").startswith("fcfs earns")
    for name, value in (("controller", "dcomp"), ("event", "booking"), ("segment", "S2"), ("leg", "L1")):
        page.select_option(f"#filter-{name}", value)
    page.fill("#filter-since", "500")
    expected = result.events("dcomp", event="booking", segment="S2", leg="L1", since=500)
    assert len(expected) > 0
    assert page.locator("#events tbody button").all_inner_texts() == [str(number) for number in expected["customer"]]
    page.locator("#events tbody button").first.click()
    assert page.locator("#fates h4").all_inner_texts() == result.controllers
    assert f"Bought {expected['product'][0]}" in page.locator("#fates article").last.inner_text()


def test_names_stay_text_and_the_page_fits_a_phone(visit, tmp_path):
    text = json.dumps(random_scenario(4, realistic=True))
    for name in ("random-4", "L1", "P1", "S1", "Y", "H"):
        text = text.replace(f'"{name}"', json.dumps(HOSTILE + name))
    result = booksim.compare(json.loads(text), {HOSTILE: "fcfs", "<i>b</i>": "dcomp"}, replications=3)
    page = visit(result.report(tmp_path / "r.html"), width=390)
    assert page.evaluate("window.owned") is None
    assert page.locator("main img, main b").count() == 0
    assert page.locator("#bookings .legendtext").first.text_content().startswith("</script><script>")
    assert HOSTILE in page.locator("#ranking td").all_inner_texts()
    assert "<i>b</i>" in page.locator("#ranking .ytick").all_text_contents()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_sweep_and_an_empty_run_have_pages(cli, visit, tmp_path):
    axes = ["--demand", "1,2", "--capacity", "1,2"]
    assert cli("sweep", "three-leg", "-c", "fcfs", "-c", "dcomp", "-n", 4, *axes, "--report", "s.html").status == 0
    assert visit(tmp_path / "s.html").locator("#gain .trace").count() == 4
    assert cli("run", "three-leg", "-n", 1, "--demand", 0, "--capacity", 0, "--report", "r.html").status == 0
    assert visit(tmp_path / "r.html").inner_text("#verdict") == "emsr-b earns 0 a departure."


def test_a_whatif_has_a_page_on_which_names_stay_text(visit, tmp_path):
    cases = {HOSTILE: booksim.load_scenario("three-leg", capacity=2), "same": "three-leg"}
    with pytest.warns(booksim.InputWarning, match="as the base has it"):
        whatif = booksim.whatif("three-leg", cases, ["fcfs", "emsr-b"], replications=5)
    page = visit(whatif.report(tmp_path / "w.html"))
    assert page.inner_text("#verdict") == whatif.verdict
    assert page.locator("#legs .bars .point").count() == 2 * 3
    page.select_option("#legs select", index=1)
    assert page.inner_text("#legs .caption").startswith("same, under fcfs: 0 more")
    assert page.evaluate("window.owned") is None
