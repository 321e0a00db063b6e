"""Restating, as a ledger sees it. It posts one file at each signature, and must never count anything twice."""

import shutil
import zipfile
from collections import Counter
from decimal import Decimal

import pytest

import dewitt
from tests.support import BASIS, DATA, LIFE, Office, rows_of, uncontrolled

Q3, Q4, Q1 = DAYS = ["2026-09-30", "2026-12-31", "2027-03-31"]
HEADER = "valuation_date,basis,block,amount,reason,prepared_by,approved_by\n"
REST = BASIS + '[treaty.half]\nkind = "coinsurance"\nshare = 0.5\n[close]\nadjustments = "adjustments.csv"\n'


class Ledger:
    """An office, with the credit balance of each account as the manual says to post them."""

    def __init__(self, folder):
        self.office, self.accounts, self.adjustments = Office(folder), Counter(), {}

    def copy(self, folder):
        other = Ledger(shutil.copytree(self.office.folder, folder / "copy"))
        other.accounts, other.adjustments = self.accounts.copy(), dict(self.adjustments)
        return other

    def file(self, day, name):
        return self.office.output / "close" / day / f"{name}.csv"

    def post(self, path):
        for row in rows_of(path):
            self.accounts[row["basis"], row["account"]] += Decimal(row["credit"]) - Decimal(row["debit"])

    def sign(self, day):
        said = self.office.run("sign", "--date", day, "--by", "Appointed actuary").out
        self.post(path if (path := self.file(day, "correction")).exists() else self.file(day, "journal"))
        return " ".join(said.split())

    def refusal(self, day):
        return self.office.run("sign", "--date", day, "--by", "Appointed actuary", status=1).err

    def adjust(self, day, amount):
        self.adjustments[day] = amount
        lines = (f"{each},main,all,{own},Late,a,b\n" for each, own in self.adjustments.items())
        self.office.write("adjustments.csv", HEADER + "".join(lines))
        return self

    def close(self, day):
        dewitt.close(self.office.config, date=day, restate="An error")

    def corrected(self, day, account="Reserve adjustments"):
        rows = [row for row in rows_of(self.file(day, "correction")) if row["account"] == account]
        return sum(Decimal(row["credit"]) - Decimal(row["debit"]) for row in rows)

    def assert_holds(self, day):
        rows = [row for row in rows_of(self.file(day, "balances")) if row["basis"] == "main"]
        held = [self.accounts["main", name] for name in ("Reserves", "Reserve adjustments")]
        assert [*held, -self.accounts["main", "Reserve credit for reinsurance"]] == [
            sum(Decimal(row[name]) for row in rows) for name in ("gross", "adjustments", "ceded")
        ]


@pytest.fixture(scope="module")
def first_two_signed(tmp_path_factory):
    ledger = Ledger(tmp_path_factory.mktemp("ledger")).adjust(Q3, 100).adjust(Q4, 30)
    office = ledger.office.set_up({day: [LIFE] for day in DAYS}, REST, ", ".join(DAYS), uncontrolled(*DAYS))
    for job in (dewitt.value, dewitt.rollforward):
        job(office.config, engine="local")
    assert f"The file to post is {ledger.file(Q3, 'journal')}" in ledger.sign(Q3)
    ledger.sign(Q4)
    return ledger


@pytest.fixture
def ledger(first_two_signed, tmp_path):
    return first_two_signed.copy(tmp_path)


def test_a_correction_runs_from_the_last_signature_however_often_the_date_is_restated(ledger):
    assert not ledger.file(Q4, "correction").exists()
    for amount in (45, 70):
        ledger.adjust(Q4, amount).close(Q4)
    assert ledger.corrected(Q4) == 70 - 30
    assert list(rows_of(ledger.file(Q4, "correction"))[0]) == list(rows_of(ledger.file(Q4, "journal"))[0])
    assert f"{Q4} has been restated, and is not signed again. Sign it first" in ledger.refusal(Q1)
    assert "correction.csv, and not its journal" in ledger.sign(Q4)
    ledger.adjust(Q4, 65).close(Q4)
    assert ledger.corrected(Q4) == 65 - 70
    ledger.sign(Q4)
    ledger.close(Q4)
    assert "there is no correction to post" in ledger.sign(Q4)
    ledger.sign(Q1)
    ledger.assert_holds(Q1)


def test_a_later_date_that_was_posted_takes_the_correction_back(ledger):
    """The adjustment held for its date alone, and the next journal has reversed only the old amount."""
    ledger.adjust(Q3, 160).close(Q3)
    advice = f'Use dewitt close with --date {Q4} --restate "REASON"'
    assert advice in ledger.sign(Q3) and advice in ledger.refusal(Q1)
    ledger.close(Q4)
    assert (ledger.corrected(Q3), ledger.corrected(Q4)) == (60, -60)
    ledger.sign(Q4)
    ledger.sign(Q1)
    ledger.assert_holds(Q1)


def test_dates_that_are_restated_together_book_the_error_once(ledger):
    office, before = ledger.office, ledger.accounts["main", "Reserves"]
    for day in (Q3, Q4):
        office.write(f"inforce/as_of={day}/extract.csv", [LIFE, LIFE])
    office.run("run", "--date", Q3, "--through", Q4, "--restate", "A contract was left out")
    assert f"{Q3} has been restated" in ledger.refusal(Q4)
    for day in (Q3, Q4):
        ledger.sign(day)
    assert ledger.corrected(Q3, "Reserves") + ledger.corrected(Q4, "Reserves") == before
    ledger.assert_holds(Q4)


def test_dates_may_be_restated_last_first_and_the_accounts_renamed(ledger):
    ledger.adjust(Q4, 5).close(Q4)
    ledger.adjust(Q3, -20).close(Q3)
    ledger.sign(Q3)
    assert "is not what a close gives today" in ledger.refusal(Q4)
    dewitt.close(ledger.office.config, date=Q4)
    ledger.sign(Q4)
    ledger.assert_holds(Q4)
    ledger.office.write("accounts.csv", "basis,item,debit,credit\n,gross,6100,2100\n")
    ledger.office.write("dewitt.toml", ledger.office.config.read_text() + 'accounts = "accounts.csv"')
    ledger.close(Q4)
    assert rows_of(ledger.file(Q4, "correction")) == []


def test_a_signed_date_that_the_config_drops_is_still_in_the_ledger(ledger):
    ledger.office.write("adjustments.csv", HEADER)
    ledger.office.set_up(None, REST, f"{Q3}, {Q1}", uncontrolled(*DAYS), path="inforce")
    dewitt.close(ledger.office.config, date=Q1)
    ledger.post(ledger.file(Q1, "journal"))
    ledger.assert_holds(Q1)


def test_a_signed_close_that_is_missing_is_never_guessed_at(ledger):
    ledger.close(Q4)
    shutil.rmtree(ledger.office.output / "superseded/close")
    assert "as Appointed actuary signed it, is missing" in ledger.refusal(Q4)


def test_dates_that_release_1_1_signed_and_restated_are_restated_again(tmp_path):
    with zipfile.ZipFile(DATA / "release-2.zip") as archive:
        archive.extractall(tmp_path)
    ledger, accepted = Ledger(tmp_path), uncontrolled(Q3, Q4)[:-1]
    for day in (Q3, Q4):  # the first date's journal is that of its second signature
        ledger.post(ledger.file(day, "journal"))
        for code in ("SUSPECT_COLUMN", "EARLIER_GAAP"):
            accepted += f', {{ code = "{code}", date = {day}, count = 9, reason = "As before" }}'
    ledger.office.write(
        "dewitt.toml", ledger.office.config.read_text().replace('accept = ["SUSPECT_COLUMN"', accepted)
    )
    ledger.office.write("adjustments.csv", f"entity,{HEADER}IN,{Q3},main,all,577,Late,a,b")  # it was 500
    for day in (Q3, Q4):
        ledger.close(day)
        ledger.sign(day)
    assert (ledger.corrected(Q3), ledger.corrected(Q4)) == (77, -77)
    ledger.assert_holds(Q4)
    afresh = Ledger(tmp_path)
    for day in (Q3, Q4):
        afresh.post(ledger.file(day, "journal"))
    assert ledger.accounts == afresh.accounts
