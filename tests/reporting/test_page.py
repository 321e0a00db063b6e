"""The page in a real browser, and its size."""

import json
import re
import shutil
from dataclasses import replace
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from dewitt.config.loading import load_config
from dewitt.reporting import explorer
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.page import report_page
from dewitt.reporting.quarter import gather
from dewitt.reporting.sections import sections_of
from tests.reporting.quarter import BLOCKS, COMPANY, totals
from tests.support import BASIS, LIFE, uncontrolled

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = [
    pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed"),
    pytest.mark.xdist_group("report"),
]


@pytest.fixture(scope="module")
def browse():
    """Opens a page with the network off. A script's error, or a request for anything else, fails the test."""
    faults = []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))

        def opened(path, width=1280, height=800, scripts=True):
            page = browser.new_page(
                viewport={"width": width, "height": height}, java_script_enabled=scripts, offline=True
            )
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
            page.goto(path.as_uri())
            if scripts:
                page.wait_for_selector("#dates td")
            return page

        yield opened
    assert faults == []


def page_of(office):
    return office.output / "report/2026-12-31/report.html"


def rows_in(page, table):
    rows = page.eval_on_selector_all(
        f"#{table} tbody tr", "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    )
    return {name: cells for name, *cells in rows}


@pytest.mark.parametrize(("width", "scripts"), [(1280, True), (375, True), (1280, False), (375, False)])
def test_the_first_screen_answers_a_finance_director(quarter, browse, width, scripts):
    page = browse(page_of(quarter), width, scripts=scripts)
    total, before = totals(quarter)["statutory"], totals(quarter, "2026-09-30")["statutory"]
    net = sum(quarter.result("close").table().query("basis == 'statutory'")["net"])
    assert [
        page.inner_text(each) for each in ("#total", "#change", "#net", "#status", ".company", "#amounts")
    ] == [
        *(f"{total:,.2f}", f"{total - before:+,.2f}", f"{net:,.2f}"),
        *("Draft: not signed", COMPANY, "On Statutory. Amounts in USD."),
    ]
    *reasons, change = (
        Decimal(text.replace(",", "")) for text in page.locator(".reasons .money").all_inner_texts()
    )
    assert sum(reasons) == change == total - before and abs(reasons[0]) > abs(reasons[1]) > abs(reasons[2])
    assert page.title() == f"{COMPANY}: Annuity reserves at 2026-12-31"
    assert all(text in page.inner_text("body") for text in BLOCKS.values())
    assert "product is not one of" in page.inner_text("body") and "<b>" not in page.inner_text("body")
    assert "1 record rejected" in page.text_content(".attention")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    box = page.locator(".overview").bounding_box()
    assert width < 1000 or box["y"] + box["height"] < 800
    assert page.locator("#explore").is_visible() == scripts
    if scripts:
        assert page.evaluate("Object.keys(Chart.instances).length") == page.locator("canvas").count() == 18


def test_a_reader_drills_into_a_total_and_follows_it(quarter, browse):
    page, block = browse(page_of(quarter)), BLOCKS["retail"]
    page.select_option("#choose-basis", label="Best estimate")
    page.locator("#breakdown").get_by_role("button", name="NY").click()
    page.locator("#breakdown").get_by_role("button", name=block).click()

    def chosen(table):
        return table[
            (table["basis"] == "best_estimate") & (table["entity"] == "NY") & (table["block"] == block)
        ]

    now, then = (chosen(quarter.result("valuation", day).table()) for day in ("2026-12-31", "2026-09-30"))
    shown = rows_in(page, "breakdown")
    assert {name: cells[1] for name, cells in shown.items()} == {
        "Total": f"{sum(now['reserve']):,.2f}",
        **{row.cohort: f"{row.reserve:,.2f}" for row in now.itertuples()},
    }
    assert shown["Total"][2] == f"{sum(now['reserve']) - sum(then['reserve']):+,.2f}"
    [interest] = chosen(quarter.result("rollforward").table()).query("line == 'interest'")["amount"]
    assert rows_in(page, "moved")["Interest"] == [f"{interest:+,.2f}"]

    page.locator("#breakdown").get_by_role("button", name="2020").click()
    through = [f"{own.set_index('cohort').at['2020', 'reserve']:,.2f}" for own in (then, now)]
    assert [cells[1] for cells in rows_in(page, "dates").values()] == through
    page.click("#reset")
    assert rows_in(page, "breakdown")["Total"][-1] == page.inner_text("#net")
    assert 3 < len(re.findall(rb"/Type\s*/Page\b", page.pdf())) < 20


def test_units_and_the_signature(office, browse):
    lump = {"form": "certain", "issue_date": "2026-01-01", "start_date": "2027-01-01", "frequency": "once"}
    office.set_up(
        [lump | {"payment": 2_250_000}],
        BASIS + '[report]\nunits = "millions"\ncurrency = "£"',
        top=uncontrolled("2026-12-31"),
    ).run("run")
    office.run("sign", "--date", "2026-12-31", "--by", "<i>The actuary</i>")
    assert "Signed by <i>The actuary</i> on 20" in office.run("report").out
    page = browse(page_of(office))
    assert (page.inner_text("#total"), page.inner_text("#amounts")) == (
        "2.3",
        "On main. Amounts in £ millions.",
    )
    assert page.inner_text("#status").startswith("Signed by <i>The actuary</i>")
    assert rows_in(page, "dates") == {"2026-12-31": ["Signed", "2.3", "2.3"]}
    assert "Draft: restated since it was signed" in office.run("run", "--restate", "A late death").out


def test_a_hundred_blocks_and_twelve_quarters_stay_under_5_mb(office, browse, monkeypatch):
    """Each block is in two entities, with forty cohorts on four bases. The results are made in memory."""
    office.set_up([LIFE | {"firm": "A"}], top='entity = "firm"').run("value")
    config, random = load_config(office.config), np.random.default_rng(1)
    real = gather(config.file, config.settings, config.output, None).labelled(HouseStyle())
    levels = {"basis": list("abcd"), "entity": ["A", "B"], "block": map("block {}".format, range(100))}
    rows = pd.MultiIndex.from_product(
        [*levels.values(), map(str, range(1987, 2027))], names=[*levels, "cohort"]
    )
    rows = rows.to_frame(index=False).assign(records=1, annual_income=Decimal(1))
    [valuation], valuations = real.valuations, {}
    for day in pd.date_range(end="2026-12-31", periods=12, freq="QE").date:
        table = rows.assign(
            reserve=[Decimal(each).scaleb(-2) for each in random.integers(10**10, size=len(rows)).tolist()]
        )
        manifest = valuation.manifest | {"bases": list("abcd")}
        valuations[day] = replace(valuation, date=day, manifest=manifest, read={"summary": table})
    large = replace(real, results=real.results | {"valuation": valuations})
    content = report_page(large, sections_of(large, HouseStyle()), [], HouseStyle())
    assert len(content) < 5_000_000
    page = browse(office.write("page.html", content))
    page.select_option("#choose-cohort", label="2000")
    assert len(rows_in(page, "dates")) == 12

    monkeypatch.setattr(explorer, "MOST_BYTES", 300_000)
    last_two = {day: valuations[day] for day in (date(2026, 9, 30), date(2026, 12, 31))}
    content = report_page(replace(real, results=real.results | {"valuation": last_two}), {}, [], HouseStyle())
    page = browse(office.write("page.html", content))
    first = last_two[date(2026, 9, 30)].table().query("basis == 'a'")
    assert rows_in(page, "dates")["2026-09-30"][1] == f"{sum(first['reserve']):,.2f}"
    page.select_option("#choose-cohort", label="2000")
    assert list(rows_in(page, "dates")) == ["2026-12-31"]


def test_the_statutory_reserve_is_marked_on_the_distribution(quarter):
    facts = re.findall(
        r'</canvas><script type="application/json">(.*?)</script>', page_of(quarter).read_text("utf-8")
    )
    [series] = (chart["series"] for chart in map(json.loads, facts) if chart["x"] == "money")
    points = {each["name"]: each["points"] for each in series}
    assert sum(count for _, count in points["Paths"]) == 50
    assert points["Reserve on Statutory"][0][0] == float(totals(quarter)["statutory"])
