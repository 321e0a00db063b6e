"""A new kind of record needs only its declaration. These loans are none of dewitt's."""

from datetime import date
from decimal import Decimal

import pytest

from dewitt import DataError
from dewitt.config.control_totals import ControlTotal
from dewitt.core.findings import findings_in
from dewitt.files.columns import Column, amount_column, date_column, rate_column, spellings
from dewitt.jobs.common.control_totals import Controls, Stated
from dewitt.jobs.common.flags import add_flags, flag_findings
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects, list_rejects
from dewitt.jobs.common.totals import Totals
from dewitt.records.batch import Batch
from dewitt.records.checks import run_checks
from dewitt.records.kinds import Measure, RecordKind, by_name
from dewitt.records.layout import Request
from dewitt.records.settings import ExtractSettings
from dewitt.sources.inforce import Inforce
from dewitt.sources.reader import open_extract, read_whole

ON = date(2026, 12, 31)


def not_matured(batch):
    batch.reject(batch.records["due"] <= str(batch.on), "due", "has passed; remove the loan")


LOANS = RecordKind(
    "loan",
    "loans",
    by_name(
        Column("loan_id", "text", required=True),
        Column("fund", "text", default="general"),
        Column("terms", "word", words=spellings(("fixed", ""), ("floating", "FRN"))),
        amount_column("balance"),
        rate_column("coupon"),
        date_column("due"),
    ),
    needs=[["balance"]],
    group="fund",
    ids=["loan_id"],
    amounts=["balance"],
    dated_by="due",
    measure=Measure("balance", "balance", lambda records: records["balance"].to_numpy()),
    checks=[not_matured],
)
FILE = """Loans at the year's end

Number;Terms;Balance;Coupon;Due
007;F;1.250,50;4,5%;31.03.2030
008;FRN;100,25;#N/A;01.02.2031
009;Other;20;0,03;01.02.2031
010;F;3;0,03;01.02.2020
"""


def read(tmp_path, text, **more):
    (tmp_path / "loans.csv").write_text(text)
    given = {"path": "loans.csv", "columns": {"loan_id": "Number"}, "codes": {"terms": {"F": "fixed"}}}
    settings = ExtractSettings(**given | more)
    extract = Inforce(settings, str(tmp_path), [ON], [], LOANS).extract(ON)
    raw, source = read_whole(open_extract(extract, Request(settings, LOANS.columns, kind=LOANS)))
    run_checks(batch := Batch(raw, source.reading))
    return batch, source


def test_its_layout_codes_and_formats_are_read(tmp_path):
    loans = read(tmp_path, FILE)[0].sound()
    assert loans[["loan_id", "fund", "terms", "balance"]].to_numpy().tolist() == [
        ["007", "general", "fixed", 1250.5],
        ["008", "general", "floating", 100.25],
    ]
    assert (loans["coupon"][0], loans["due"][1].date()) == (0.045, date(2031, 2, 1))


def test_its_rejects_and_findings_are_in_its_own_terms(tmp_path):
    batch, totals = read(tmp_path, FILE)[0], Totals()
    list_rejects(batch, totals, ON)
    add_flags(batch, totals, ON)
    rejects, [left_out] = allowed_rejects(totals, ON, 2, RejectLimit(2, str(tmp_path / "out"), of=LOANS))
    assert rejects[["loan_id", "line", "column", "balance"]].to_numpy().tolist() == [
        ["009", 6, "terms", Decimal(20)],
        ["010", 7, "due", Decimal(3)],
    ]
    assert "add it to loans.codes" in rejects["reason"][0] and "known balance of 23.00" in left_out.message
    [lookup] = flag_findings(totals, ON)
    assert "See 008" in lookup.message and lookup.remedy.startswith("[loans.codes]")


def test_it_is_held_against_control_totals(tmp_path):
    (batch, source), totals = read(tmp_path, FILE), Totals()
    total = ControlTotal(None, None, "general", 4, Decimal("1373.76"), "the ledger")
    controls = Controls(None, [Stated([""], [total])], [], [])
    controls.add(batch, totals)
    with pytest.raises(DataError, match=r"has 1,373\.76, and the extract 1,373\.75"):
        controls.checked(totals, source)


def test_a_column_that_is_absent_or_misspelt_is_named(tmp_path):
    with pytest.raises(DataError, match=r"no column for balance\. Name its header in \[loans\]"):
        read(tmp_path, FILE.replace("Balance", "Owed"))
    found = findings_in(read(tmp_path, FILE.replace("Coupon", "Cupon"))[1].audits)
    assert any("Cupon (is it coupon?)" in each.message for each in found)
