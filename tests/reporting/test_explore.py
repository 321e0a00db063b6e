"""Explore: its figures, its addresses, the keyboard, and a large book."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from dewitt.config.loading import load_config
from dewitt.reporting import explorer
from dewitt.reporting.board import board_of
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.page import report_page
from dewitt.reporting.quarter import gather
from dewitt.reporting.sections import sections_of
from dewitt.reporting.standing import Standing
from tests.browser import MARKS, on_paper, page_in, rows_in
from tests.reporting.quarter import BLOCKS
from tests.support import LIFE

pytestmark = MARKS
BLOCK = BLOCKS["retail"]
IS_IN_SIGHT = """each => {
    const { left, top, bottom } = each.getBoundingClientRect();
    return [top + 2, bottom - 2].every(y => each.contains(document.elementFromPoint(left + 3, y)));
}"""


def two_levels_in(page):
    """By a click on a figure, and not on the row's name."""
    for name in ("NY", BLOCK):
        page.locator("#breakdown tr").filter(has=page.get_by_role("button", name=name)).locator("td").nth(
            2
        ).click()
    return page


def test_a_reader_drills_into_a_total_and_follows_it(quarter, browse):
    page = browse(page_in(quarter.output))
    page.select_option("#choose-basis", label="Best estimate")
    two_levels_in(page)

    def chosen(table):
        return table[
            (table["basis"] == "best_estimate") & (table["entity"] == "NY") & (table["block"] == BLOCK)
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


def test_back_goes_up_a_level_and_an_address_gives_the_same_view(quarter, browse):
    page, top = two_levels_in(browse(page_in(quarter.output))), "Statutory at 2026-12-31"
    address, rows = "#" + page.url.partition("#")[2], rows_in(page, "breakdown")
    page.click("nav >> text=GAAP")
    seen = [page.inner_text("#breakdown-title")]
    for step in (page.go_back, page.go_back, page.go_back, page.go_forward):
        step()
        seen.append(page.inner_text("#breakdown-title"))
    assert seen == [*[f"{top} › NY › {BLOCK}"] * 2, f"{top} › NY", top, f"{top} › NY"]

    page = browse(page_in(quarter.output), address=address)
    assert rows_in(page, "breakdown") == rows and page.locator("#path").evaluate(IS_IN_SIGHT)
    page.locator("#path").get_by_role("button", name="NY").click()
    assert set(rows_in(page, "breakdown")) == {*BLOCKS.values(), "Total"}

    page = browse(page_in(quarter.output), address=address.replace("NY", "TX"))
    assert "asks for TX, which this report lacks" in page.inner_text("#not-found")
    assert page.inner_text("#breakdown-title") == top


@pytest.mark.parametrize("width", [1280, 390])
def test_the_focus_stays_in_sight_through_a_long_table(quarter, browse, width):
    page = browse(page_in(quarter.output), width, 600, address="#explore?by=cohort")
    names = [name for name in rows_in(page, "breakdown") if name != "Total"]
    page.locator("#breakdown button").first.focus()
    assert len(names) > 30
    for key, expected in (("Tab", names[1:]), ("Shift+Tab", names[-2::-1])):
        for name in expected:
            page.keyboard.press(key)
            seen = page.evaluate(
                f"[document.activeElement.textContent, ({IS_IN_SIGHT})(document.activeElement)]"
            )
            assert seen == [name, True]
    page.keyboard.press("Enter")
    assert page.evaluate("document.activeElement.id") == "path" and names[0] in page.inner_text("#path")


def large_quarter(office, blocks, cohorts, dates):
    """Each block is in two entities, on four bases. The results are made in memory."""
    bases = "".join(f'[basis.{name}]\nmortality = "gar-1994"\ninterest = 0.05\n' for name in "abcd")
    office.set_up([LIFE | {"firm": "A"}], bases, top='entity = "firm"').run("value")
    config, random = load_config(office.config), np.random.default_rng(1)
    real = gather(config.file, config.settings, config.output, None).labelled(HouseStyle())
    levels = {"basis": list("abcd"), "entity": ["A", "B"], "block": map("block {}".format, range(blocks))}
    rows = pd.MultiIndex.from_product([*levels.values(), map(str, cohorts)], names=[*levels, "cohort"])
    rows = rows.to_frame(index=False).assign(records=1, annual_income=Decimal(1))
    [valuation], valuations = real.valuations, {}
    for day in pd.date_range(end="2026-12-31", periods=dates, freq="QE").date:
        cents = random.integers(10**10, size=len(rows)).tolist()
        table = rows.assign(reserve=[Decimal(each).scaleb(-2) for each in cents])
        valuations[day] = replace(valuation, date=day, read={"summary": table})
    return replace(real, results=real.results | {"valuation": valuations})


def page_of(office, quarter):
    style = HouseStyle()
    board = board_of(quarter, Standing(), None, [], style)
    return office.write("page.html", report_page(quarter, board, sections_of(quarter, [], style), style))


def test_five_thousand_cohorts_at_eight_dates_stay_under_5_mb(office, browse):
    path = page_of(office, large_quarter(office, 1, range(5000), 8))
    assert path.stat().st_size < 5_000_000
    assert len(rows_in(browse(path, address="#explore?cohort=2000"), "dates")) == 8


def test_every_row_is_printed_and_cohorts_that_do_not_fit_are_added_up(office, browse, monkeypatch):
    monkeypatch.setattr(explorer, "MOST_BYTES", 60_000)
    quarter = large_quarter(office, 1, range(600), 2)
    page = browse(page_of(office, quarter), address="#explore?by=cohort")
    first = quarter.results["valuation"][date(2026, 9, 30)].table().query("basis == 'a'")
    assert rows_in(page, "dates")["2026-09-30"][1] == f"{sum(first['reserve']):,.2f}"
    assert (
        len(rows_in(page, "breakdown")) == 501
        and page.get_by_role("button", name="Show all 600").is_visible()
    )
    edges = on_paper(page).eval_on_selector_all(
        "#breakdown tr > :last-child",
        "cells => cells.map(each => each.getBoundingClientRect()).map(at => [at.top, at.bottom])",
    )
    box = page.locator(".tall").bounding_box()
    assert len(edges) == 602 and edges[-1][1] <= box["y"] + box["height"] + 1
    assert all(above[1] <= below[0] + 0.1 for above, below in pairwise(edges))
    page.emulate_media(media="screen")
    page.select_option("#choose-cohort", label="200")
    assert list(rows_in(page, "dates")) == ["2026-12-31"]
