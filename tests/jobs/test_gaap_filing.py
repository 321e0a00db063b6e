"""Finer cohorts, losses, claim expenses and reinsurance, from the extract to the journal.

Every life has a table on which nobody dies before 115, and a last payment, so each reserve is a sum by hand.
"""

import json
import shutil
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

from dewitt.config.loading import load_config
from dewitt.jobs.common.input_changes import changes_that_count
from dewitt.reporting.gaap_views import disclosures
from tests import oracle
from tests.support import DATA, LIFE, Office, codes, csv_files, uncontrolled

DAYS = ["2026-09-30", "2026-10-31", "2026-12-31"]
EXPENSE = 1.02
CONFIG = """
[basis.stat]
mortality = "table.csv"
interest = 0.03
[basis.gaap]
mortality = "table.csv"
interest = { rules = "locked.csv" }
[[basis.gaap.change]]
from = 2026-12-31
reason = "The quarter's rate has settled"
interest = { rules = "settled.csv" }
[basis.now]
extends = "gaap"
interest = 0.06
[basis.at_treaty]
from = 2026-10-31
extends = "gaap"
interest = 0.055
[treaty.whole]
kind = "coinsurance"
share = 1
where = { block = "ceded" }
[treaty.later]
kind = "funds_withheld"
share = 0.4
from = 2026-10-31
where = { case = "A" }
gaap_locked = "at_treaty"
[treaty.kept]
kind = "modco"
share = 0.3
where = { case = "B" }
[gaap]
locked = "gaap"
current = "now"
opening = "opening.csv"
cohort = "quarter"
cohort_by = ["case"]
claim_expense = 0.02
[close]
adjustments = "adjustments.csv"
"""
PAYMENTS = [date(year, 11, 15) for year in range(2026, 2031)]
"""Of 10,000 each."""
HELD = LIFE | {
    "start_date": "2021-11-15",
    "end_date": "2030-11-15",
    "frequency": 1,
    "payment": 10_000,
    "block": "kept",
    "case": "A",
}
SOLD = HELD | {"issue_date": "2026-10-11", "start_date": "2026-11-15"}
BOOK = [
    HELD,
    HELD | {"issue_date": "2020-08-01", "payment": 30_000},
    HELD | {"block": "ceded", "case": "NA"},
    HELD | {"form": "certain", "certain_months": 120},
]
SALES = [SOLD | {"premium": 60_000}, SOLD | {"premium": 30_000, "case": "B"}]
RULES = "issue_date_from,issue_date_to,interest\n,2026-09-30,{}\n2026-10-01,,{}"


def close_of(day):
    return oracle.close(date.fromisoformat(day))


def worth(rate, day):
    """Of the payments that are still to come at the close of a date."""
    days = [oracle.number(each) - close_of(day) for each in PAYMENTS]
    return sum(10_000 * (1 + rate) ** (-each / 360) for each in days if each >= 0)


def near(amount):
    """Each record is rounded to a cent, and so is each cohort."""
    return pytest.approx(amount, abs=0.025)


def book_in(folder, engine="local", rest=CONFIG, days=DAYS):
    office = Office(folder, engine)
    office.write(
        "table.csv", "age,male,female\n" + "".join(f"{age},0,0\n" for age in range(60, 115)) + "115,1,1"
    )
    office.write("locked.csv", RULES.format(0.04, 0.05))
    office.write("settled.csv", RULES.format(0.04, 0.052))
    office.write("opening.csv", "block,case,cohort,deferred_profit\nkept,A,2020,4000\nceded,NA,q1 2020,0")
    office.write(
        "adjustments.csv",
        "valuation_date,basis,block,reason,amount,prepared_by,approved_by\n"
        "2026-12-31,gaap,kept,A claim,70,One,Other\n2026-12-31,now,kept,A claim,65,One,Other",
    )
    return office.set_up({day: BOOK + SALES * (day > DAYS[0]) for day in days}, rest, ", ".join(days))


def account(office, *options, status=0):
    for command in ("value", "rollforward"):
        office.run(command, *options)
    return office.run("gaap", *options, status=status)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    office = book_in(tmp_path_factory.mktemp("filing"))
    account(office)
    office.run("close")
    return office


@pytest.fixture
def copy(book, tmp_path):
    return Office(shutil.copytree(book.folder, tmp_path / "copy"))


def edit(office, old, new, name="dewitt.toml"):
    text = (office.folder / name).read_text()
    assert old in text
    office.write(name, text.replace(old, new, 1))


def figures(office, table, keys, day="", job="gaap"):
    rows = office.result(job, day).table(table).set_index(keys).sort_index()
    return rows.map(lambda cell: float(cell) if isinstance(cell, Decimal) else cell)


def cohorts(office, day=""):
    return figures(office, "cohorts", ["case", "cohort"], day)


def lines(office, case, cohort, balance, day=""):
    rows = figures(office, "rollforward", ["case", "cohort", "balance", "line"], day)
    return rows.loc[case, cohort, balance]["amount"]


def ledger(office, days=DAYS):
    """Credits less debits, by basis and account."""
    rows = pd.concat(office.result("close", day).table("journal") for day in days)
    held = (rows["credit"] - rows["debit"]).groupby([rows["basis"], rows["account"]]).sum()
    return held[held != 0]


def test_spark_gives_the_same_bytes(book, spark, tmp_path):
    account(office := book_in(tmp_path, "spark", days=DAYS[:2]))
    for job in ("valuation", "rollforward", "gaap"):
        assert csv_files(office.output / job / DAYS[1]) == csv_files(book.output / job / DAYS[1])


def test_a_year_of_the_opening_is_shared_among_its_quarters_by_their_reserves(book):
    first = cohorts(book, DAYS[0])
    assert first["deferred_profit"].to_dict() == {
        ("A", "2020Q1"): 1000,
        ("A", "2020Q3"): 3000,
        ("NA", "2020Q1"): 0,
    }
    assert first["issue_year"].tolist() == [2020] * 3


def test_claim_expenses_multiply_the_liability_and_the_benefits(book):
    held, reserve, paid = cohorts(book).loc["A", "2020Q1"], worth(0.04, DAYS[2]), 10_000 * 1.04 ** (46 / 360)
    assert held["locked"] == near(EXPENSE * reserve)
    assert held["current"] == near(EXPENSE * worth(0.06, DAYS[2]))
    assert held["accumulated_benefits"] == pytest.approx(EXPENSE * paid)
    assert held["deferred_profit"] == near(1000 * reserve / worth(0.04, DAYS[0]))
    moved = lines(book, "A", "2020Q1", "benefits")
    assert (moved["benefit_payments"], moved["actual_variances"]) == (-10_200, near(0))


def test_a_sale_below_its_liability_shows_its_loss(book):
    at_issue = EXPENSE * worth(0.05, "2026-10-10")
    sales = figures(book, "sales", "case", DAYS[1])
    assert sales["loss_at_issue"].to_dict() == {"A": 0, "B": near(at_issue - 30_000)}
    assert cohorts(book, DAYS[1]).loc["B", "2026Q4"]["loss"] == near((at_issue - 30_000) * 1.05 ** (20 / 360))
    assert cohorts(book, DAYS[1]).loc["A", "2026Q4"][["loss", "deferred_profit"]].tolist() == [
        0,
        near((60_000 - at_issue) * 1.05 ** (20 / 360)),
    ]
    # The year's figures keep the earlier period's, and the profitable sale does not offset the other.
    year, reserve = figures(book, "disclosure", "block").loc["kept"], EXPENSE * worth(0.052, DAYS[2])
    assert (year["premiums"], year["loss_at_issue"]) == (90_000, near(at_issue - 30_000))
    assert year["loss_cohort_reserve"] == near(reserve)
    premium = 30_000 * 1.05 ** (20 / 360) * 1.052 ** (60 / 360)
    assert year["loss"] == near(10_200 * 1.052 ** (46 / 360) + reserve - premium)


def test_an_earlier_period_with_no_table_of_sales_still_counts_in_the_year(book, copy):
    """As one of release 1.1.0."""
    path = copy.output / f"gaap/{DAYS[1]}/manifest.json"
    manifest = json.loads(path.read_text())
    del manifest["tables"]["sales"]
    path.write_text(json.dumps(manifest))
    copy.run("gaap", "--date", DAYS[2], "--overwrite")
    assert csv_files(copy.output / "gaap") == csv_files(book.output / "gaap")


def test_a_rate_that_settles_in_an_open_cohort_is_among_the_issuances(book):
    effect = EXPENSE * (worth(0.052, DAYS[1]) - worth(0.05, DAYS[1]))
    benefits, profit = (lines(book, "A", "2026Q4", balance) for balance in ("benefits", "deferred_profit"))
    assert benefits[["issuances", "assumption_changes", "actual_variances"]].tolist() == near([effect, 0, 0])
    assert profit["issuances"] == near(-effect)
    assert profit["remeasurement"] == near(0)
    assert codes(book.result("gaap")) == []


def test_so_is_a_rate_that_settles_in_the_extract_and_later_it_stops_the_job(tmp_path):
    days = [*DAYS[1:], "2027-01-31"]
    office = book_in(tmp_path)
    rest = CONFIG[: CONFIG.index("[basis.gaap]")].replace("0.03", '{ column = "rate" }')
    rest += '[gaap]\nlocked = "stat"\ncurrent = "stat"\nopening = "none"\ncohort_by = "case"'
    extracts = {day: [SOLD | {"rate": rate}] for day, rate in zip(days, (0.05, 0.052, 0.06), strict=True)}
    office.set_up(extracts, rest, ", ".join(days))
    assert "to 2027-01-31 for all kept 2026 A (from 0.052 to 0.06)" in account(office, status=2).err
    moved, effect = lines(office, "A", "2026", "benefits"), worth(0.052, days[1]) - worth(0.05, days[1])
    assert moved[["issuances", "assumption_changes", "actual_variances"]].tolist() == near([effect, 0, 0])


def test_a_closed_cohort_keeps_its_rate_unless_the_date_is_restated(copy):
    edit(copy, "0.04", "0.045", "settled.csv")
    error = account(copy, "--date", DAYS[2], "--overwrite", status=2).err
    assert (
        "all kept 2020Q3 A (from 0.04 to 0.045). It may change only within the cohort's own quarter" in error
    )
    copy.run("gaap", "--date", DAYS[2], "--restate", "The rate was mistyped")
    assert codes(copy.result("gaap")) == ["LOCKED_RATE_CHANGED"]
    effect = EXPENSE * (worth(0.045, DAYS[1]) - worth(0.04, DAYS[1]))
    moved = lines(copy, "A", "2020Q1", "benefits")
    assert moved[["issuances", "assumption_changes"]].tolist() == near([0, effect])


def test_a_file_of_locked_in_curves_may_be_renamed_and_not_edited(tmp_path):
    office, curve = book_in(tmp_path), "date,term,spot\n2020-01-01,1,0.03\n2020-01-01,20,0.05"
    for name, rules in (("old.csv", "locked.csv"), ("new.csv", "settled.csv")):
        office.write(name, curve)
        office.write(rules, f"interest,curve_date\n{name},2020-01-01")
    rest = (
        CONFIG[: CONFIG.index("[basis.now]")] + '[gaap]\nlocked = "gaap"\ncurrent = "stat"\nopening = "none"'
    )
    run_off = HELD | {"block": "short", "start_date": "2021-10-15", "end_date": "2026-10-15"}
    account(office.set_up({day: [HELD, run_off] for day in DAYS}, rest, ", ".join(DAYS)))
    assert figures(office, "cohorts", "block").at["short", "locked_interest"] == "old.csv of 2020-01-01"
    office.write("new.csv", curve.replace("0.05", "0.051"))
    error = account(office, "--date", DAYS[2], "--overwrite", status=2).err
    assert "all kept 2020 (from old.csv of 2020-01-01 to new.csv of 2020-01-01)" in error


def test_new_mortality_is_an_assumption_even_in_an_open_cohort_and_a_treatys_new_rate_is_reviewed(copy):
    copy.write("mortal.csv", (copy.folder / "table.csv").read_text().replace("73,0,0", "73,1,1"))
    edit(copy, '"settled.csv" }', '"settled.csv" }\nmortality = "mortal.csv"')
    edit(
        copy,
        "0.055\n",
        '0.055\n[[basis.at_treaty.change]]\nfrom = 2026-12-31\nreason = "Why"\ninterest = 0.057\n',
    )
    account(copy, "--date", DAYS[2], "--overwrite")

    # The life is 73 from August 2029, and dies evenly over that year of age.
    def lost(rate):
        alive = 1 - (oracle.number(PAYMENTS[3]) - oracle.number(date(2029, 8, 9))) / 360
        fourth, fifth = (
            10_000 * (1 + rate) ** ((close_of(DAYS[1]) - oracle.number(day)) / 360) for day in PAYMENTS[3:]
        )
        return (1 - alive) * fourth + fifth

    moved = lines(copy, "A", "2026Q4", "benefits")
    assert moved["assumption_changes"] == near(-EXPENSE * lost(0.05))
    assert moved["issuances"] == near(
        EXPENSE * (worth(0.052, DAYS[1]) - lost(0.052) - worth(0.05, DAYS[1]) + lost(0.05))
    )
    [review] = copy.result("gaap").findings
    assert "locked in for the treaty later, on at_treaty, changed" in review.message


def test_the_credit_is_on_each_treatys_basis_and_a_block_wholly_ceded_has_no_net_aoci(book):
    held = cohorts(book)
    at_treaty, now = (0.4 * EXPENSE * worth(rate, DAYS[2]) for rate in (0.055, 0.06))
    ceded = ["ceded_locked", "ceded_current", "ceded_aoci"]
    assert held.loc["A", "2020Q1"][ceded].tolist() == near([at_treaty, now, at_treaty - now])
    assert held.loc["B", "2026Q4"][ceded].tolist() == [0, 0, 0], "modco takes no credit"
    assert held.loc["NA", "2020Q1"]["aoci"] == held.loc["NA", "2020Q1"]["ceded_aoci"] > 1000
    year = figures(book, "disclosure", "block")
    assert list(year)[-2:] == ["recoverable", "net_liability"]
    assert year.at["ceded", "net_liability"] == 0
    assert year.at["kept", "net_liability"] == pytest.approx((6 / 0.4 - 5) * now, abs=0.05)
    journal = pd.concat(book.result("close", day).table("journal") for day in DAYS)
    income = journal.query("block == 'ceded' and account == 'Other comprehensive income'")
    assert sum(income["debit"]) == sum(income["credit"]) > 0


def test_the_ceded_sale_that_the_manual_works_by_hand(tmp_path):
    office, days = book_in(tmp_path), ["2025-12-31", "2026-12-31"]
    rest = CONFIG[: CONFIG.index("[treaty.whole]")].replace("2026-10-31", days[1])
    rest += (
        f'[treaty.atlas]\nkind = "coinsurance"\nshare = 0.4\nfrom = {days[1]}\ngaap_locked = "at_treaty"\n'
    )
    rest += '[gaap]\nlocked = "gaap"\ncurrent = "now"\nopening = "none"\nclaim_expense = 0.02'
    for name in ("locked.csv", "settled.csv"):
        office.write(name, "interest\n0.05")
    sale = {"issue_date": "2026-01-01", "start_date": "2028-01-01", "end_date": "2028-01-01", "premium": 9000}
    account(
        office.set_up(
            {day: [HELD, HELD | sale | {"payment": 11_025, "block": "sold"}] for day in days},
            rest,
            ", ".join(days),
        )
    )
    expected = {
        "issuances": 10_200,
        "loss_at_issue": 1200,
        "closing_locked": 10_710,
        "loss": 1260,
        "closing": 10_608.96,
        "ceded_locked": 4263.70,
        "recoverable": 4243.59,
        "ceded_aoci": 20.11,
        "net_liability": 6365.37,
    }
    assert figures(office, "disclosure", "block").loc["sold", list(expected)].to_dict() == expected


def test_the_journals_book_gaap_once_and_add_up_to_what_is_filed(book):
    held, close = ledger(book), book.result("close")
    filed = book.result("gaap").table("disclosure").drop(columns="valuation_date").sum()
    assert set(held.index.get_level_values("basis")) == {"stat", "gaap"}
    gross, ceded = (
        filed["closing_locked"] + filed["investment_contracts"],
        filed["ceded_locked"] + filed["ceded_investment_contracts"],
    )
    expected = {
        "Reserves": gross,
        "Reserve adjustments": 70,
        "Reserve credit for reinsurance": -ceded,
        "Deferred profit liability": filed["deferred_profit_closing"],
        "Reserves: effect of current rates": filed["discount_rate_changes"],
        "Reinsurance recoverable: effect of current rates": filed["ceded_aoci"],
    }
    assert held["gaap"][list(expected)].to_dict() == expected
    balances = close.table("balances").query("basis == 'gaap'")
    assert (sum(balances["gross"]), sum(balances["ceded"])) == (gross, ceded)

    # An annuity certain has no claim expenses, and is ceded on the locked basis.
    assert float(filed["investment_contracts"]) == near(worth(0.04, DAYS[2]))
    assert float(filed["ceded_investment_contracts"]) == near(0.4 * worth(0.04, DAYS[2]))
    valuation, added = book.result(), close.table("gaap")
    assert sum(valuation.table().query("basis == 'gaap'")["reserve"]) == gross - sum(added["claim_expenses"])
    credit = valuation.table("ceded").query("basis == 'gaap' and kind != 'modco'")
    assert sum(credit["ceded"]) == ceded - sum(added["ceded_above_valuation"])


def test_the_report_has_the_gross_and_net_of_the_books(copy):
    copy.run("report")
    sheet = openpyxl.load_workbook(copy.output / f"report/{DAYS[2]}/company-statement.xlsx")["Balances"]
    [shown] = [row[1:5] for row in sheet.values if row[0] == "gaap"]
    booked = copy.result("close").table("balances").query("basis == 'gaap'").loc[:, "gross":"net"].sum()
    assert list(shown) == booked.astype(float).tolist()


def test_an_adjustment_on_the_current_basis_is_said_to_be_left_out(book):
    [note] = book.result("close").findings
    assert (note.code, note.message[:31]) == ("NOT_IN_JOURNAL", "The adjustments of 65.00 on now")


def test_a_current_basis_that_is_the_statements_keeps_its_journal(copy):
    edit(copy, "[close]", '[close]\nstatement = "now"')
    copy.run("close")
    held = ledger(copy)
    assert set(held.index.get_level_values("basis")) == {"stat", "gaap", "now"}
    assert (held["now", "Reserve adjustments"], copy.result("close").findings) == (65, [])


def test_the_report_has_the_new_lines(book):
    year, books = (
        {row[0]: float(row[-1]) for row in view.rows[:26]} for view in disclosures(book.result("gaap"))
    )
    now = EXPENSE * worth(0.06, DAYS[2])
    assert year["Premiums"] == 90_000
    assert year["Reinsurance recoverable, at current rates"] == pytest.approx(-3 * now, abs=0.05)
    assert year["Net liability, after reinsurance"] == pytest.approx(4 * now, abs=0.05)
    assert books["Net AOCI"] == float(ledger(book)["gaap", "Other comprehensive income"])


@pytest.mark.parametrize(
    ("old", "new", "stale"),
    [
        ('cohort = "quarter"', "", {"valuation", "rollforward", "gaap"}),
        ('cohort_by = ["case"]', "", {"valuation", "rollforward", "gaap"}),
        ("claim_expense = 0.02", "", {"gaap"}),
        ("[inforce]", 'entity = "case"\n[inforce]', set()),
    ],
)
def test_other_terms_make_results_stale_and_are_not_carried_on_from(copy, old, new, stale):
    edit(copy, old, new)
    edit(copy, '"opening.csv"', '"none"')
    edit(copy, 'adjustments = "adjustments.csv"', "")
    config = load_config(copy.config)
    jobs = ("valuation", "rollforward", "gaap")
    assert {job for job in jobs if changes_that_count(copy.result(job), config)} == stale
    copy.run("value", "--date", DAYS[2], "--overwrite")
    error = copy.run("gaap", "--date", DAYS[2], "--overwrite", status=2).err
    assert f"--date {DAYS[0]} --through {DAYS[2]} --overwrite" in error


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("opening.csv", "q1 2020", "spring", "line 3: cohort is 'spring'. Give a year such as 2026"),
        ("opening.csv", "block,case", "block,kase", "Add case"),
        ("opening.csv", "ceded,NA,q1 2020", "kept,A,2020", "line 3: an earlier line has the same"),
        (
            "opening.csv",
            "ceded,NA,q1 2020",
            "kept,A,2020Q3",
            "has a line for its quarter and one for its year",
        ),
        ("opening.csv", "A,2020,", "A,2020-Q1,", "no deferred profit at 2026-09-30 for all kept 2020Q3 A"),
        ("dewitt.toml", 'cohort = "quarter"', "", "cohort is q1 2020, and the cohorts are years"),
        ("dewitt.toml", "expense = 0.02", "expense = 2", "claim_expense"),
        ("dewitt.toml", '= "at_treaty"', '= "at_traety"', "Did you mean 'at_treaty'"),
        (
            "dewitt.toml",
            "0.055",
            "0.055\nmortality_multiplier = 2",
            "later.gaap_locked may differ from gaap.locked",
        ),
        ("dewitt.toml", "0.055", "{ segments = [0.04, 0.05, 0.06] }", "later.gaap_locked takes flat rates"),
        (
            "dewitt.toml",
            '"opening.csv"\ncohort = "quarter"\ncohort_by = ["case"]',
            '"none"\ncohort_by = ["kind"]',
            "gaap.cohort_by has kind",
        ),
    ],
)
def test_what_is_wrong_is_named(copy, file, old, new, message):
    edit(copy, old, new, file)
    assert message in copy.run("gaap", "--date", DAYS[0], "--overwrite", status=2).err


def test_the_first_journal_after_release_2_takes_the_current_basis_out_of_the_ledger(tmp_path):
    with zipfile.ZipFile(DATA / "release-2.zip") as archive:
        archive.extractall(tmp_path)
    office, days = Office(tmp_path), ["2026-09-30", "2026-12-31", "2027-03-31"]
    extract = (tmp_path / f"exports/as_of={days[1]}/extract.csv").read_text()
    office.write(f"exports/as_of={days[2]}/extract.csv", extract)
    edit(office, f"{days[1]}]", f"{days[1]}, {days[2]}]")
    edit(office, "[inforce]", '[inforce]\nignore_columns = ["Policy Status"]')
    edit(office, 'accept = ["SUSPECT_COLUMN", "WEEKLY_AS_MONTHLY"]', uncontrolled(days[2]))
    assert (
        "lacks each cohort's reinsurance"
        in office.run("gaap", "--date", days[1], "--restate", "Why", status=2).err
    )
    account(office, "--date", days[2])
    office.run("close", "--date", days[2])
    held, [cohort] = ledger(office, days), office.result("gaap").table().to_dict("records")
    assert "current" in ledger(office, days[:2]) and "current" not in held
    assert float(held["main", "Other comprehensive income"]) == near(float(cohort["aoci"]) / 2)
    assert cohort["cohort"] == "2020"
    assert cohort["accumulated_premiums"] == pytest.approx(260_335.90 * 1.05**0.5)
    office.run("close", "--date", days[1], "--restate", "Why")
    assert "EARLIER_GAAP" in codes(office.result("close", days[1]))
    office.run("close", "--date", days[0], "--restate", "Why")
    assert "EARLIER_GAAP" not in codes(office.result("close", days[0])), "a signed date follows it"
    assert office.result("close", days[1]).table("correction").empty
