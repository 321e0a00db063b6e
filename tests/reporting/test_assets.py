"""The cash-flow test in the page, the workbooks and the terminal."""

import json
import re
import shutil

import pytest

from dewitt.reporting import asset_charts, asset_views
from tests.reporting.test_report import tables_in
from tests.support import warnings_of
from tests.tested_books import additional_reserve, book, copy_of, edit

pytestmark = pytest.mark.xdist_group("report")


def with_paid_early(test):
    years = test.table("years")
    return years.assign(surplus=years["surplus"] + years["paid_early"])


@pytest.fixture
def case(tested_case, tmp_path):
    return copy_of(tested_case, tmp_path)


def page_of(office):
    office.run("report")
    return (office.output / "report/2026-12-31/report.html").read_text("utf-8")


def charts_in(page):
    """By title and then by the name of a series, its points."""
    charts = map(json.loads, re.findall(r'</canvas><script type="application/json">(.+?)</script>', page))
    return {each["title"]: {line["name"]: dict(line["points"]) for line in each["series"]} for each in charts}


def test_the_charts_and_the_workbooks_have_the_published_figures(case):
    charts, test, needed = charts_in(page_of(case)), case.result("adequacy"), additional_reserve(case)
    for (scenario, year), surplus in (
        with_paid_early(test).groupby(["scenario", "year"])["surplus"].sum().items()
    ):
        line = charts["Surplus through time"][f"Scenario {scenario}{' (worst)' * (scenario == '7')}"]
        assert line[year] == float(surplus)
    first = test.table("matching").query("year == 1")
    assert [line[1] for line in charts["Assets against outgo"].values()] == [
        float(sum(first[name])) for name in ("assets", "outgo")
    ]
    for segment in test.table("segments").itertuples():
        gaps = charts["Gaps in key-rate duration"][segment.segment].values()
        assert sum(gaps) == pytest.approx(segment.asset_duration - segment.outgo_duration, abs=1e-3)
    reserve = sum(test.table("segments")["reserve"])
    opinion = ["all", "7", reserve, reserve + needed, needed]
    for name, basis in (("summary", "statutory"), ("data", "Statutory")):
        assert tables_in(case, name)[f"The cash-flow test of {basis} at 2026-12-31"] == [opinion]
    assert f"additional reserve of {needed:,}, and no close" in " ".join(warnings_of(case.result("report")))


def test_the_verdict_says_what_the_books_lack_under_the_companys_labels(case):
    edit(case, "[close]", '[report.labels]\nstatutory = "Filed"\n[close]')
    needed = additional_reserve(case)
    words = f"An additional reserve of {needed:,} is needed at 2026-12-31, on top of the reserve on Filed."
    cash = sum(case.result("adequacy").table("segments")["cash_added"])
    words += f" The test took {cash:,} that the holdings lack to be cash."
    book(case, f"2026-12-31,statutory,all,retail,{needed - 2000}")
    case.run("close")
    assert f"{words} After their adjustments, the books are short by 2,000.00." in page_of(case)
    book(case, f"2026-12-31,statutory,all,retail,{needed}")
    case.run("close")
    assert f"{words} The books hold it." in page_of(case)


def test_many_scenarios_make_a_fan_and_only_the_worst_are_listed(case):
    edit(case, '"ny7"', '{ generator = "airg", paths = 21, mean_reversion = 0.0325 }')
    printed = case.run("adequacy", "--overwrite").out
    assert "The 10 worst of 21 scenarios" in printed and "Additional reserve" in printed
    test = case.result("adequacy")
    ranked = sorted(
        map(float, with_paid_early(test).query("year == 10").groupby("scenario")["surplus"].sum())
    )
    worst = test.table().groupby("scenario")["needed"].sum().astype(float).idxmax()
    [surplus] = asset_charts.surpluses(test)
    lines = {each["name"]: dict(each["points"])[10] for each in asset_charts.surplus_chart(surplus).series}
    assert list(lines) == ["Median", f"Scenario {worst} (worst)", "5% to 95%", "25% to 75%"]
    assert lines["Median"] == ranked[10]
    assert (lines["5% to 95%"], lines["25% to 75%"]) == ([ranked[1], ranked[19]], [ranked[5], ranked[15]])
    assert asset_views.scenarios(test).rows[0][1] == worst


def test_an_amount_too_large_to_publish_is_not_shown_as_zero(case):
    today = "0.0373,0.0361,0.0359,0.0382,0.0431,0.0487,0.0494"
    case.write("rates.csv", f"scenario,year,0.25,1,2,5,10,20,30\n1,0,{today}\n1,1{',0.25' * 7}\n")
    edit(case, '"ny7"\nyears = 40', '"rates.csv"\nyears = 120')
    case.run("adequacy", "--overwrite")
    assert asset_views.scenarios(case.result("adequacy")).spelt()[0][4] == ""
    [line] = charts_in(page_of(case))["Surplus through time"].values()
    assert line[120] is None and line[60] > 0


def test_a_test_that_is_added_to_a_signed_date_leaves_its_close_current(case):
    shutil.move(case.output / "adequacy", case.folder / "aside")
    edit(case, "[close]", "[close]\ntested_from = 2027-01-01")
    case.run("sign", "--date", "2026-12-31", "--by", "Ann")
    shutil.move(case.folder / "aside", case.output / "adequacy")
    assert "but for the cash-flow test" in page_of(case)
    found = {each.code for each in case.result("report").findings}
    assert "SHORTFALL" in found and "STALE_RESULT" not in found
