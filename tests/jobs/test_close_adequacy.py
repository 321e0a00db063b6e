"""The close's controls on the cash-flow test."""

import shutil
from datetime import date
from decimal import Decimal

import pytest

from dewitt.config.loading import load_config
from dewitt.jobs.adequacy.plan import dates as dates_to_test
from dewitt.jobs.common.holdings_check import check_holdings
from dewitt.jobs.common.plan import NoDates, NotReady
from tests.tested_books import additional_reserve, book, copy_of, edit, failures

pytestmark = pytest.mark.xdist_group("report")
HELD = "Adjustments on statutory, against the additional reserve of 2026-12-31"
CENT = Decimal("0.01")
RETAIL, SIGN = "2026-12-31,statutory,all,retail", ("--date", "2026-12-31", "--by", "Ann")


@pytest.fixture
def case(tested_case, tmp_path):
    return copy_of(tested_case, tmp_path)


def test_a_date_is_signed_only_once_the_additional_reserve_is_booked_on_the_tested_basis(case):
    needed, pensions = additional_reserve(case), "2026-12-31,statutory,all,pensions,100000"
    # On scenario 7 the case needs 2,921,553.15 + 4,968,302.20, and has 2,889,554.06 + 4,776,925.17.
    assert round(needed) == 223_376
    book(case, pensions, f"{RETAIL},{needed - 100_000 - CENT}", "2026-12-31,prudent,all,retail,500000")
    found = f"{needed - CENT}; book 0.01 more in close.adjustments"
    assert failures(case) == {f"{HELD}: all": (f"{needed} or more", found)}
    assert HELD in case.run("sign", *SIGN, status=1).err
    book(case, pensions, f"{RETAIL},{needed - 100_000}")
    assert failures(case) == {}
    case.run("sign", *SIGN)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("holdings.csv", "474959.97", "470000.00"),
        ("dewitt.toml", "per_record = 60", "per_record = 600"),
        ("out/adequacy/2026-12-31/opinion.csv", ",7,", ",6,"),
    ],
)
def test_no_adjustment_passes_against_a_test_that_is_stale_or_altered(case, name, old, new):
    book(case, f"{RETAIL},9000000")
    edit(case, old, new, name)
    assert failures(case)[HELD][0] == "a current cash-flow test"


def test_a_test_of_another_book_than_the_valuations_fails(case):
    book(case, f"{RETAIL},9000000")
    edit(case, "3759.86", "4759.86", "inforce.csv")
    case.run("adequacy", "--overwrite")
    assert "Reserve in the cash-flow test, against that retained on statutory: all" in failures(case)


def test_a_year_needs_a_test_unless_the_tests_begin_later(case):
    shutil.rmtree(case.output / "adequacy")
    assert list(failures(case)) == ["Cash-flow test at 2026-12-31"]
    edit(case, "[close]", "[close]\ntested_from = 2027-01-01")
    assert failures(case) == {}


def test_a_year_that_was_signed_with_no_test_needs_none(case):
    shutil.rmtree(case.output / "adequacy")
    config = case.config.read_text()
    case.config.write_text(config.partition("[adequacy]")[0])
    case.run("sign", *SIGN)
    case.config.write_text(config)
    case.run("close", "--date", "2026-12-31", "--restate", "A test")
    assert set(case.result("close").table("controls")["passed"]) == {"true"}


def next_quarter(case):
    for day in ("2026-12-31", "2027-03-31"):
        case.write(f"inforce/as_of={day}/book.csv", (case.folder / "inforce.csv").read_text())
    edit(case, '"inforce.csv"', '"inforce"')
    edit(case, "[2026-12-31]", "[2026-12-31, 2027-03-31]")
    case.run("value", "--date", "2027-03-31")


def test_a_quarter_with_no_test_still_holds_the_last_additional_reserve(case):
    next_quarter(case)
    needed = additional_reserve(case)
    book(case, f"{RETAIL},{needed}")
    failed = failures(case, "2027-03-31")
    assert failed[f"{HELD}: all"][0] == f"{needed} or more"
    assert "Cash-flow test at 2027-03-31" not in failed
    book(case, f"2027-03-31,statutory,all,retail,{needed}")
    assert f"{HELD}: all" not in failures(case, "2027-03-31")
    edit(case, "as_of = 2026-12-31", "as_of = 2027-03-31")
    assert "Cash-flow test at 2027-03-31" in failures(case, "2027-03-31")


@pytest.mark.parametrize("begins_later", [False, True])
def test_the_check_and_the_test_ask_for_the_holdings_that_the_close_does(case, begins_later):
    edit(case, "[2026-12-31]", "[2025-12-31, 2026-12-31, 2027-03-31]")
    if begins_later:
        edit(case, "[close]", "[close]\ntested_from = 2026-01-01")
    config = load_config(case.config)
    for day, is_due in ((date(2025, 12, 31), not begins_later), (date(2027, 3, 31), False)):
        assert [bool(each.obstacles) for _, each in check_holdings(config, [day])] == [True] * is_due
        with pytest.raises(NoDates, match="has no holdings of that date") as refused:
            dates_to_test(config, day)
        assert isinstance(refused.value, NotReady) == is_due


def test_a_year_that_needs_no_test_does_not_hide_the_holdings_before_it(case):
    edit(case, "[2026-12-31]", "[2026-12-31, 2027-12-31]")
    edit(case, "[close]", "[close]\ntested_from = 2028-01-01")
    config = load_config(case.config)
    assert dates_to_test(config, None) == [date(2026, 12, 31)]
    assert [each.obstacles for _, each in check_holdings(config, config.dates(None))] == [[]]


def test_a_negative_adjustment_may_take_only_what_the_reserve_has_to_spare(case):
    edit(case, 'mortality = "iar-2012"\ninterest = 0.05', 'mortality = "iar-2012"\ninterest = 0.04')
    case.run("value", "--overwrite")
    case.run("adequacy", "--overwrite")
    [opinion] = case.result("adequacy").table("opinion").itertuples()
    spare = opinion.reserve - opinion.needed
    assert opinion.additional_reserve == 0 < spare
    book(case, f"{RETAIL},{-spare}")
    assert failures(case) == {}
    book(case, f"{RETAIL},{-spare - CENT}")
    assert list(failures(case)) == [f"{HELD}: all"]
