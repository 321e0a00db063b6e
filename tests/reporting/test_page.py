"""The sample's page, as a finance director reads it: on a desk, on a phone and on paper."""

import re
from decimal import Decimal

import pandas as pd
import pytest

from dewitt import read_result
from tests.browser import (
    MARKS,
    PAPER_HEIGHT,
    figure,
    on_paper,
    page_in,
    table_titled,
    thousands,
    too_wide,
)
from tests.reporting.quarter import BLOCKS, COMPANY, totals

pytestmark = MARKS
BASES = ["held", "statutory", "best_estimate", "static", "longevity_shock", "gaap", "tax", "prescribed"]


@pytest.fixture(scope="module")
def table(checkout):
    return lambda job, name, day="2026-12-31": read_result(checkout / "out" / job / day).table(name)


@pytest.fixture
def page(checkout, browse):
    return browse(page_in(checkout / "out"))


def test_the_first_screen_answers_a_board(page, table):
    now, then = (
        table("close", "balances", day).query("basis == 'held'") for day in ("2026-12-31", "2026-09-30")
    )
    change = sum(now["net"]) - sum(then["net"])
    assert [page.inner_text(each) for each in ("#status", "#net", "#net-change", "#total")] == [
        "Draft: ready to sign",
        *(thousands(sum(now["net"])), thousands(change, "+"), thousands(sum(now["gross"]))),
    ]
    reasons = dict(each.split("\n") for each in page.locator(".reasons .step").all_inner_texts())
    assert reasons["Change"] == thousands(change, "+")
    assert reasons["Change in reinsurance"] == thousands(sum(then["ceded"]) - sum(now["ceded"]), "+")
    needed = table("adequacy", "opinion").set_index("entity")["needed"]
    spare = sum(now.query("entity == 'IN'")["net"]) - needed["IN"]
    assert "No additional reserve is needed" in page.inner_text("#sufficiency")
    assert page.locator("#sufficiency tr", has_text="IN").last.inner_text().split()[-1] == thousands(spare)
    accepted = page.inner_text("#accepted")
    assert "Because: Awaiting proof of life" in accepted and "2026-09-30" not in accepted
    assert page.locator("#board").bounding_box()["height"] + page.locator("#board").bounding_box()["y"] < 860


def test_the_adjustment_has_its_reason_and_its_approver(page):
    assert " ".join(page.inner_text("#adjusted li").split()) == (
        "USD -125 thousand Payments in dispute (a made-up figure) "
        "IN, buyout. Prepared by valuation. Approved by review."
    )
    assert page.locator("#balances figure", has_text="Approved by").is_visible()


def test_each_scenario_has_its_profit_and_a_description_and_capital_has_a_chart(page, table):
    values = table("projection", "profit_summary").groupby("scenario", sort=False)["present_value"].sum()
    rows = table_titled(page, "Present value of profits under each scenario")
    assert [(row["Scenario"], row["Profit before tax, gross"]) for row in rows] == list(
        zip(["Base", "Longevity", "Faster improvement", "Rates down"], map(thousands, values), strict=True)
    )
    assert rows[-1]["What it is"] == "Interest, and what the assets earn, is 1% a year lower"
    loss = f"It loses USD {thousands(-values['rates_down'])} thousand under Rates down."
    assert page.inner_text("#profit .verdict").endswith(loss)
    assert page.locator("#profit figure:has(canvas)", has_text="Capital").count() >= 2


def test_every_chart_has_titled_axes_with_units_and_a_legend(page):
    charts = page.evaluate("""() => Object.values(Chart.instances).map(({ scales, legend, data }) => ({
        axes: Object.values(scales).map(({ options: { title }, ticks }) =>
            [title.display && title.text, ticks.map(tick => tick.label)]),
        legend: legend.height > 0 ? legend.legendItems.map(each => each.text) : [],
        series: data.datasets.length,
    }))""")
    assert len(charts) == page.locator("canvas").count() > 15
    for chart in charts:
        assert len(chart["legend"]) == chart["series"] and not any("_" in name for name in chart["legend"])
        for title, ticks in chart["axes"]:
            has_units = re.search(r"\(USD thousands\)|[Yy]ear|Number of|Age|date|Block|term", title)
            assert has_units or all(tick.endswith("%") for tick in ticks), title
    assert page.locator(".legend").count() == page.locator(".step:first-of-type").count() == 2


def test_a_bar_of_the_histogram_gives_its_range_and_its_count(page, table):
    canvas = page.locator("#longevity canvas").first
    canvas.scroll_into_view_if_needed()
    bar = canvas.evaluate(
        "each => { const { x, y } = Chart.getChart(each).getDatasetMeta(0).data[10]; return { x, y }; }"
    )
    canvas.hover(position=bar)
    page.wait_for_function("each => Chart.getChart(each).tooltip.title", arg=canvas.element_handle())
    [title], [[line]] = canvas.evaluate(
        "each => { const { title, body } = Chart.getChart(each).tooltip; "
        "return [title, body.map(part => part.lines)]; }"
    )
    paths = table("simulation", "values").groupby("path")["present_value"].sum().astype(float)
    low, high = (paths.min() + place * (paths.max() - paths.min()) / 40 for place in (10, 11))
    assert title == f"Present value: {thousands(low)} to {thousands(high)} USD thousands"
    assert line == f"Paths: {paths.between(low, high).sum()}"


def test_gaap_gives_its_period_and_a_bridge_to_the_balance_sheet(page, table):
    assert "US GAAP for the 6 months from 2026-06-30 to 2026-12-31, IN" in page.inner_text("#gaap")
    bridge = {row["Line"]: row["Total"] for row in table_titled(page, "From the locked-in liability")}
    books = table("close", "gaap").drop(columns=["valuation_date", "basis", "entity", "block"]).sum()
    net = sum(table("close", "balances").query("basis == 'gaap'")["net"])
    assert bridge["Liability at the locked-in rates"] == thousands(books["locked"])
    assert bridge["Liabilities on the balance sheet"] == thousands(
        books["current"] + books["deferred_profit"] + books["investment_contracts"]
    )
    assert bridge["Net of reinsurance"] == thousands(
        net - books["aoci"] + books["ceded_aoci"] + books["deferred_profit"]
    )


def test_findings_are_in_the_pages_units_and_never_stake_more_than_the_book(page, table):
    rows = table_titled(page, "Findings")
    stakes = {row["Code"]: row["Income at stake"] for row in rows}
    assert stakes["MADE_UP_RATES"] == stakes["NOT_PRESCRIBED"] == "Whole book"
    summed = sum(figure(row["Income at stake"]) for row in rows if row["Income at stake"][:1].isdigit())
    assert (
        0
        < summed
        < figure(thousands(sum(table("valuation", "summary").query("basis == 'held'")["annual_income"])))
    )
    sentences = " ".join(
        page.locator("#board p, #board li, .verdict").all_inner_texts() + [row["Finding"] for row in rows]
    )
    assert re.search(r"In present value, USD [\d,]+ thousand of the in-force", sentences)
    assert not re.search(r"\d\.\d\d(?![%\d])", sentences)
    for row in table_titled(page, "Controls of the close"):
        assert not re.search(r"\d{4}", row["Expected"] + " " + row["Found"]), row


def test_a_basis_has_a_label_and_its_assumptions(page):
    lines = {row["Basis"]: row["Assumptions"] for row in table_titled(page, "The bases")}
    assert len(lines) == len(BASES)
    assert lines["Longevity shock"] == (
        "Mortality: 2012 Individual Annuity Mortality Basic Table, improved by Projection Scale G2 from 2012, "
        "all times 0.8. Interest: 5.25%. Inflation: 2.5%."
    )
    assert page.inner_text("#assumptions") == f"Statutory held. {lines['Statutory held']}"
    page.select_option("#choose-basis", label="Best estimate")
    page.select_option("#choose-date", label="2026-09-30")
    assert "from 2012, times 1.02." in page.inner_text("#chosen-basis")
    text = " ".join(page.locator("main :is(p, h2, h3, li, td, th, summary)").all_text_contents())
    assert not re.findall(
        rf"\bon (?:{'|'.join(BASES[:-1])})\b|best_estimate|longevity_shock|rates_down", text
    )


def test_on_a_phone_tables_keep_their_first_column_and_say_that_they_scroll(checkout, browse):
    page = browse(page_in(checkout / "out"), 390)
    page.evaluate("document.querySelectorAll('details').forEach(each => { each.open = true; })")
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    boxes = pd.DataFrame(
        page.evaluate("""() => [...document.querySelectorAll(".scroll")].map(box => {
            box.scrollLeft = box.scrollWidth;
            const first = box.querySelector("td").getBoundingClientRect();
            return {
                scrolls: box.scrollLeft > 0,
                says: box.previousElementSibling.offsetHeight > 0,
                shift: first.left - box.getBoundingClientRect().left,
                share: first.width / box.clientWidth,
            };
        })""")
    )
    wide = boxes[boxes["scrolls"]]
    assert len(wide) > 20 and boxes["scrolls"].equals(boxes["says"])
    assert wide["shift"].abs().max() < 1 and wide["share"].max() < 0.55
    edges = page.eval_on_selector_all(
        "nav a", "links => links.map(each => each.getBoundingClientRect().right)"
    )
    assert len(edges) == 12 and max(edges) <= 390 == page.evaluate("document.documentElement.scrollWidth")


def test_on_paper_the_board_has_one_sheet_and_no_table_is_cut(page):
    box = on_paper(page).locator("#board").bounding_box()
    assert box["y"] + box["height"] < PAPER_HEIGHT and too_wide(page) == []
    assert page.locator("#balances details td").first.is_visible()


@pytest.mark.parametrize(("width", "scripts"), [(1280, True), (390, False)])
def test_awkward_names_stay_text_and_the_reasons_add_up_to_the_cent(quarter, browse, width, scripts):
    page = browse(page_in(quarter.output), width, scripts=scripts)
    total, before = totals(quarter)["statutory"], totals(quarter, "2026-09-30")["statutory"]
    net, net_before = (
        sum(quarter.result("close", day).table().query("basis == 'statutory'")["net"])
        for day in ("2026-12-31", "2026-09-30")
    )
    assert [page.inner_text(each) for each in ("#total", "#change", "#net", ".company", "#amounts")] == [
        *(
            f"{total:,.2f}",
            f"{total - before:+,.2f}",
            f"{net:,.2f}",
            COMPANY,
            "On Statutory. Amounts in USD.",
        ),
    ]
    *reasons, change = map(figure, page.locator(".reasons .money").all_inner_texts())
    assert sum(reasons, Decimal()) == change == net - net_before
    assert abs(reasons[0]) > abs(reasons[1]) > abs(reasons[2])
    assert page.title() == f"{COMPANY}: Annuity reserves at 2026-12-31"
    body = page.inner_text("body")
    assert (
        all(text in body for text in BLOCKS.values())
        and "product is not one of" in body
        and "<b>" not in body
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("#explore").is_visible() == scripts


def test_a_table_too_wide_for_paper_is_printed_in_parts_that_have_every_column(quarter, browse):
    page = on_paper(browse(page_in(quarter.output)))
    holder = page.locator("#reserves figure", has_text="Reserves by block")
    first, *rest = holder.locator(".scroll th").all_text_contents()
    parts = [each.locator("th").all_text_contents() for each in holder.locator("table:visible").all()]
    assert len(parts) > 1 and {part[0] for part in parts} == {first}
    assert [header for part in parts for header in part[1:]] == rest and too_wide(page) == []


def test_the_statutory_reserve_is_marked_on_the_distribution(quarter, browse):
    canvas = browse(page_in(quarter.output)).locator("#longevity canvas").first
    series = dict(
        canvas.evaluate("each => Chart.getChart(each).data.datasets.map(set => [set.label, set.data])")
    )
    assert sum(point["y"] for point in series["Paths"]) == 50
    assert series["Reserve on Statutory"][0]["x"] == float(totals(quarter)["statutory"])
