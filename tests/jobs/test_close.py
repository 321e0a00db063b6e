"""The close. tests/data/close was worked one payment at a time, by a program that shares no code with this one."""

import shutil
from decimal import Decimal

import pandas as pd
import pytest

import dewitt
from dewitt.jobs.accounting.close.books import Books
from dewitt.results.arrow import table_source
from dewitt.results.result import published
from tests.support import BASIS, DATA, LIFE, LIFE_RESERVE, Office, csv_files

DAYS = ["2026-06-30", "2026-09-30", "2026-12-31"]
RESERVE = Decimal(str(LIFE_RESERVE))
ADJUSTMENTS = "valuation_date,basis,entity,block,amount,reason,prepared_by,approved_by\n"


def case_in(folder, engine="local"):
    office = Office(shutil.copytree(DATA / "close", folder / "case"), engine)
    office.run("run")
    return office


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return case_in(tmp_path_factory.mktemp("close"))


def joined(office, job, table, days=DAYS):
    return pd.concat(office.result(job, day).table(table).assign(day=day) for day in days)


def assert_agrees(found, name, keys, within):
    expected = (
        pd.read_csv(DATA / "close/expected" / f"{name}.csv", dtype=dict.fromkeys(keys, str))
        .set_index(keys)
        .sort_index()
    )
    found = found.astype(dict.fromkeys(keys, str)).groupby(keys)[list(expected)].sum().astype(float)
    pd.testing.assert_frame_equal(found, expected, check_exact=False, rtol=0, atol=within)


def test_the_worked_case(case, engine, tmp_path):
    office = case if engine == "local" else case_in(tmp_path, engine)
    balances, ceded = joined(office, "close", "balances"), joined(office, "valuation", "ceded")
    assert_agrees(balances, "balances", ["valuation_date", "basis", "entity", "block"], 0.25)
    assert_agrees(ceded, "ceded", ["valuation_date", "basis", "treaty"], 0.25)
    result = joined(office, "rollforward", "mortality_result", DAYS[1:]).query("basis == 'statutory'")
    assert_agrees(
        result.rename(columns={"day": "closing_date"}), "mortality_result", ["closing_date", "basis"], 1
    )
    cohorts = joined(office, "gaap", "cohorts").query("locked != 0")
    assert_agrees(cohorts, "gaap_cohorts", ["valuation_date", "entity", "block", "issue_year"], 0.25)
    assert set(joined(office, "close", "controls")["passed"]) == {"true"}
    for job in ("valuation", "rollforward", "gaap"):
        assert csv_files(office.output / job) == csv_files(case.output / job)


def test_every_table_that_has_a_block_has_the_entity_before_it(checkout):
    """A simulation's percentiles cannot be added up, so its blocks and its entities have a table each."""
    for path in (checkout / "out").glob("*/2026-12-31"):
        result = dewitt.read_result(path)
        for name in result.tables if result.job != "simulation" else ():
            columns = list(result.table(name))
            assert "block" not in columns or columns[columns.index("block") - 1] == "entity", (path, name)


def test_a_table_has_the_same_types_for_a_catalogue_whether_or_not_it_has_rows(case):
    for job in ("valuation", "rollforward", "gaap", "close"):
        results = published(str(case.output / job)).values()
        for name in next(iter(results)).tables:
            assert len({table_source(result, name)[1] for result in results}) == 1, (job, name)


def test_the_journals_balance_and_add_up_to_the_books(case):
    journal = joined(case, "close", "journal")
    sums = journal.groupby(["day", "entity"])[["debit", "credit"]].sum()
    assert sums["debit"].tolist() == sums["credit"].tolist()
    held = (journal["credit"] - journal["debit"]).groupby(journal["account"]).sum()
    last = case.result("close").table("balances").query("basis != 'gaap_current'")
    assert (held["Reserves"], held["Reserve adjustments"], -held["Reserve credit for reinsurance"]) == tuple(
        last[["gross", "adjustments", "ceded"]].sum()
    )


def test_the_books_and_the_disclosure_have_the_gaap_balances(case):
    journal, cohorts = joined(case, "close", "journal").query("basis == 'gaap'"), case.result("gaap").table()
    held = (journal["credit"] - journal["debit"]).groupby(journal["account"]).sum()
    year, first = (
        case.result("gaap", day).table("disclosure").drop(columns="valuation_date").sum()
        for day in DAYS[::-2]
    )
    assert (
        held["Deferred profit liability"]
        == cohorts["deferred_profit"].sum()
        == year["deferred_profit_closing"]
    )
    assert cohorts["aoci"].sum() == -year["discount_rate_changes"]
    assert held["Other comprehensive income"] == cohorts["aoci"].sum() - year["ceded_aoci"]
    assert held["Reserves"] == year["closing_locked"] + year["investment_contracts"]
    assert (year["opening"], year["deferred_profit_opening"]) == (
        first["closing"],
        first["deferred_profit_closing"],
    )
    assert year["opening_locked":"actual_variances"].sum() == year["closing_locked"]
    assert (
        year["deferred_profit_opening":"deferred_profit_remeasurement"].sum()
        == year["deferred_profit_closing"]
    )


def test_the_year_to_date_runs_from_the_first_opening_to_the_last_close(case):
    keys, year = ["basis", "entity", "block"], case.result("close").table("year_to_date")
    lines = year.set_index([*keys, "line"])["amount"].unstack()
    for line, day in (("opening", DAYS[0]), ("closing", DAYS[-1])):
        gross = case.result("close", day).table("balances").query("basis != 'tax'").set_index(keys)["gross"]
        assert lines[line].to_dict() == gross.to_dict()
    assert lines.drop(columns="closing").sum(axis=1).tolist() == lines["closing"].tolist()


def test_the_ceded_roll_forward_ties_to_both_valuations(case):
    keys = ["basis", "treaty"]
    lines = case.result("rollforward").table("ceded").set_index([*keys, "line"])["amount"].unstack()
    for line, day in (("opening", DAYS[1]), ("closing", DAYS[2])):
        ceded = case.result("valuation", day).table("ceded").groupby(keys)["ceded"].sum().drop("tax")
        assert lines[line][lines[line] != 0].to_dict() == ceded.to_dict()
    assert lines.drop(columns="closing").sum(axis=1).tolist() == lines["closing"].tolist()
    assert lines["unexplained"].abs().max() < 1
    # The treaty atlas starts in the period.
    assert lines.at[("statutory", "atlas"), "cession_change"] > 1_000_000


def test_a_close_that_has_not_changed_is_left_in_place(case):
    before = case.result("close").manifest["created"]
    assert "controls pass" in case.run("close").out
    assert case.result("close").manifest["created"] == before


def closing(office, adjustments="", more=""):
    office.write("adjustments.csv", ADJUSTMENTS + adjustments)
    rest = BASIS + f'[close]\nadjustments = "adjustments.csv"\n{more}'
    records = [LIFE | {"company": "NA", "block": "retail"}, LIFE | {"company": "../=x", "block": "retail"}]
    return office.set_up(dict.fromkeys(DAYS[1:], records), rest, ", ".join(DAYS[1:]), 'entity = "company"')


def test_an_adjustment_holds_for_its_date_and_the_accounts_are_the_users(office):
    office.write("accounts.csv", "basis,item,debit,credit\n,Adjustments,6100,2100\n")
    office.write("paid.csv", 'period_end,entity,block,amount\n2026-12-31,NA,retail,"2,990.00"\n')
    more = 'accounts = "accounts.csv"\npayments = "paid.csv"'
    closing(office, "2026-09-30,main,NA,retail,250.10,Late,a,b\n", more).run("run")
    close = office.result("close")
    assert close.table("balances")["net"].tolist() == [RESERVE, RESERVE]
    entries = close.table("journal").query("item == 'adjustments'")[["account", "debit", "credit"]]
    assert entries.to_numpy().tolist() == [["2100", Decimal("250.10"), 0], ["6100", 0, Decimal("250.10")]]
    controls = close.table("controls").set_index("control")
    assert controls.loc["Benefits paid against due: NA, retail"].tolist() == ["3000.00", "2990.00", "true"]
    assert sorted(path.name for path in office.output.rglob("2026-12-31/statement*")) == [
        "statement-NA.xlsx",
        "statement-_x.xlsx",
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2026-12-31,main,NA,retail,1,,a,b", "reason is empty"),
        ("2026-12-31,mian,NA,retail,1,Late,a,b", "no basis named 'mian'"),
        ("2026-12-30,main,NA,retail,1,Late,a,b", "none of the valuation dates"),
        ("2026-12-31,main,NA,retail,much,Late,a,b", "amount"),
        ("2026-12-31,main,NA,retail,0.125,Late,a,b", "whole cents"),
    ],
)
def test_a_wrong_adjustment_is_named_by_its_line_before_any_work(office, line, message):
    error = closing(office, line).run("run", status=2).err
    assert "adjustments.csv, line 2" in error and message in error
    assert not office.output.exists()


@pytest.mark.parametrize(
    ("owner", "message"), [("NB,retail", "no entity named 'NB'"), ("NA,retial", "'retail'?")]
)
def test_an_adjustment_to_an_unknown_entity_or_block(office, owner, message):
    error = closing(office, f"2026-12-31,main,{owner},1,Late,a,b").run("run", status=2).err
    assert "adjustments.csv, line 2" in error and message in error


def test_the_balances_of_a_date_are_worked_out_once(office, monkeypatch):
    closing(office).run("value")
    dates, balances = [], Books._balances
    monkeypatch.setattr(Books, "_balances", lambda books, on: dates.append(str(on)) or balances(books, on))
    dewitt.close(office.config)
    assert dates == DAYS[1:]
