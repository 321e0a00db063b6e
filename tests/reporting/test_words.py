"""Amounts, labels and assumptions in the page's sentences."""

from dataclasses import replace
from datetime import date

import pytest

from dewitt.core.findings import Code, finding
from dewitt.reporting.basis_words import basis_lines
from dewitt.reporting.finding_words import finding_in_words
from dewitt.reporting.gaap_views import period_of
from dewitt.reporting.house_style import UNITS, HouseStyle
from dewitt.results.result import Result
from tests.support import LIFE

STYLE = HouseStyle(currency="USD", units=UNITS["thousands"]).labelling_all(["stat", "stat_2", "us_gaap"], [])


@pytest.mark.parametrize(
    ("code", "stored", "shown"),
    [
        ("CUT_SHORT", "5,582,154.47 of it (0.51%) is late.", "USD 5,582 thousand of it (0.51%) is late."),
        ("UNEXPLAINED", "On stat_2, -12.50 of it.", "On Stat 2, USD -12.50 of it."),
        ("HOLDINGS_SHORT", "9,000.10 is under 9,000.20.", "USD 9,000.10 is under USD 9,000.20."),
        ("CONTROL_FAILED", "expected 4214.00, and found 1.00.", "expected USD 4,214.00, and found USD 1.00."),
        (
            "COHORT_CHANGED",
            "A reserve of 2,000.00. See 1234.56.",
            "A reserve of USD 2 thousand. See 1234.56.",
        ),
        (
            "LARGE_RECORD",
            "than the rest: 7000.10, up to 8,000.00.",
            "than the rest: 7000.10, up to USD 8 thousand.",
        ),
        ("NOT_APPROVED", "2026.12.csv: 3,000.00.", "2026.12.csv: USD 3 thousand."),
        ("CERTAIN_DEATH", "On stat, 1,200.50 years.", "On Stat, 1,200.50 years."),
        ("BROKEN_TIE", "It fails on stat, us_gaap.", "It fails on Stat, US GAAP."),
        (
            "STALE_RESULT",
            "The vm22 of 2026-12-31, of stat.csv.\non stat",
            "The VM-22 reserve of 2026-12-31, of stat.csv.\non stat",
        ),
    ],
)
def test_only_money_is_rounded_and_only_a_basis_is_labelled(code, stored, shown):
    assert finding_in_words(finding(Code[code], stored), STYLE) == shown


def test_with_no_currency_an_exact_amount_says_that_it_is():
    words = finding_in_words(finding(Code.UNEXPLAINED, "12.50 of it."), replace(STYLE, currency=""))
    assert words == "12.50 (to the cent) of it."


def test_two_names_never_share_a_label():
    style = HouseStyle(bases={"filed": "Stat"}).labelling_all(["filed", "stat", "a_b", "A_b", "tax"], [])
    assert style.bases == {"filed": "Stat", "stat": "stat", "a_b": "a_b", "A_b": "A_b", "tax": "Tax"}


def test_each_kind_of_basis_is_described(office):
    office.write("rates/curve.csv", "term,spot\n1,0.04\n30,0.05\n")
    rest = """
[mortality.own]
table = { male = "gam-1983", female = "annuity-2000" }
multiplier = { male = 0.9, female = 1.1 }
[basis.main]
mortality = "own"
interest = { curve = "rates/curve.csv" }
interest_shift = -0.005
[basis.old]
mortality = "iar-2012"
interest = { segments = [0.04, 0.05, 0.06] }
age_basis = "nearest"
[basis.tax]
tax_of = "main"
cap = "old"
"""
    office.set_up([LIFE], rest).run("value")
    assert basis_lines(office.result(), HouseStyle()) == {
        "main": "Mortality: 1983 Group Annuity Mortality Table for men and Annuity 2000 Mortality Table for women, "
        "times 0.9 for men and 1.1 for women. Interest: the curve in curve.csv, less 0.5%.",
        "old": "Mortality: 2012 Individual Annuity Reserving Table. Interest: the segment rates 4%, 5%, 6%. "
        "Age nearest birthday.",
        "tax": "Internal Revenue Code section 807, applied to the reserve on main, and no more than that on old.",
    }


@pytest.mark.parametrize(
    ("earlier", "on", "words"),
    [
        ([], "2026-06-30", "at 2026-06-30, its first date"),
        (
            ["2025-09-30", "2025-12-31", "2026-06-30"],
            "2026-12-31",
            "for the year from 2025-12-31 to 2026-12-31",
        ),
        (["2026-09-30", "2026-12-31"], "2027-03-31", "for the 3 months from 2026-12-31 to 2027-03-31"),
    ],
)
def test_the_gaap_period_opens_at_the_last_year_end_or_the_first_date(earlier, on, words):
    manifest = {"format": 1, "job": "gaap", "date": on, "created": "", "versions": {}}
    manifest["results"] = {f"gaap/{day}": "" for day in earlier}
    assert period_of(Result("gaap", date.fromisoformat(on), "", manifest)) == words
