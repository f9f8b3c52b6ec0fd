"""The report works in a real browser, offline, and the user's text stays text."""

import csv
import shutil

import numpy as np
import pandas as pd
import pytest

from sklearn_dynsbm import MarkovSBM, write_report

from ..plotting._drawing import cliques

api = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed.")

MARKUP, FORMULA = "</script><b>a&amp;b</b>", "=1+1"
IDS = [MARKUP, FORMULA, "Wren", *(f"bird {k}" for k in range(13))]
LABELS = np.tile(np.arange(16) // 8, (12, 1))
LABELS[2:, 0] = LABELS[10:, 1] = LABELS[6:, 2] = 1


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    notes = pd.DataFrame({"note": "<i>shy</i>"}, IDS)
    net = cliques(LABELS, nodes=IDS).with_node_attributes(notes)
    model = MarkovSBM(n_clusters=2, random_state=0).fit(net)
    write_report(model, path, cluster_names=["<u>Shore</u>", "@Marsh"])
    with api.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(offline=True)
        page.problems, page.requests_made = [], []
        page.on("console", lambda message: page.problems.append(message.text))
        page.on("pageerror", lambda error: page.problems.append(str(error)))
        page.on("request", lambda request: page.requests_made.append(request.url))
        page.goto(path.as_uri(), timeout=120_000)
        yield page
        browser.close()
    assert page.problems == []
    assert [url for url in page.requests_made if url[:5] not in ("data:", "blob:")] == [
        path.as_uri()
    ]


def test_the_figures_are_drawn_without_an_error(page):
    api.expect(page.locator("#memberships image")).to_have_count(1)
    api.expect(page.locator("#flows .sankey-node")).to_have_count(16)
    api.expect(page.locator("#network .point")).to_have_count(16)
    assert page.problems == []


def test_the_search_finds_a_node(page):
    page.fill("#search", "wre")
    assert page.inner_text("#found") == "Wren (note: <i>shy</i>)"
    api.expect(page.locator("#path .point")).to_have_count(12)
    groups = page.locator("#path .ytick").all_text_contents()
    assert groups == ["Group @Marsh", "Group <u>Shore</u>"]
    assert page.locator("#partners tbody tr").count() == 6
    page.fill("#search", "nobody")
    assert page.inner_text("#found").startswith("No node")


def test_the_slider_changes_the_picture(page):
    before = page.locator("#network").screenshot()
    page.fill("#slider", "11")
    assert page.inner_text("#now") == "11"
    assert page.locator("#network").screenshot() != before


def test_a_tooltip_shows_markup_as_text(page):
    page.evaluate(
        """(id) => Plotly.Fx.hover("network", [{curveNumber: 1,
        pointNumber: data.ids.indexOf(id)}])""",
        MARKUP,
    )
    tooltip = page.locator("#network .hovertext")
    api.expect(tooltip).to_contain_text(MARKUP)
    api.expect(tooltip).to_contain_text("probability 100%")


def test_a_table_sorts_and_saves_no_formula(page):
    page.click("#moves th >> text=time")
    nodes = page.locator("#moves td:nth-child(2)")
    assert nodes.all_text_contents() == [MARKUP, "Wren", FORMULA]
    page.click("#moves th >> text=time")
    with page.expect_download() as download:
        page.click("#moves >> text=Save as CSV")
    with open(download.value.path(), encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["node"] for row in rows] == [f"'{FORMULA}", "Wren", MARKUP]
    assert {row["from"] for row in rows} == {"'@Marsh"}


def test_a_narrow_screen_does_not_scroll_sideways(page):
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 380")
    assert page.locator("#network .point").count() == 16
