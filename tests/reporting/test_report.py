import html
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby

import openpyxl
import pandas as pd
import pytest

from dewitt.config.loading import load_config
from dewitt.jobs.registry import JOBS
from dewitt.results.tables import Table
from dewitt.results.writing import Draft, write_result
from tests.reporting.quarter import BLOCKS, totals
from tests.support import BASIS, DATA, LIFE, ROOT, Office, dewitt, warnings_of

pytestmark = pytest.mark.xdist_group("report")


def sheet_rows(office, name):
    book = openpyxl.load_workbook(office.output / f"report/2026-12-31/{name}.xlsx")
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} <= {"s", "n", "d"}
    cents = lambda cell: Decimal(f"{cell:.2f}") if isinstance(cell, float) else cell  # noqa: E731
    return {
        sheet.title: [list(map(cents, row)) for row in sheet.iter_rows(min_row=4, values_only=True)]
        for sheet in book
    }


def tables_in(office, name):
    """By title, the rows under the header of each table on the sheets that stack several."""
    tables = {}
    for rows in sheet_rows(office, name).values():
        for is_blank, group in groupby(rows, lambda row: all(cell is None for cell in row)):
            if not is_blank:
                title, *lines = ([cell for cell in row if cell is not None] for row in group)
                tables[title[0]] = [line for line in lines[1:] if len(line) > 1]
    return tables


def test_the_data_workbook_has_the_pages_tables_and_they_tie_to_the_summary(quarter):
    tables, closing = tables_in(quarter, "data"), totals(quarter)
    for title in ("block at 2026-12-31", "issue year at 2026-12-31", "valuation date"):
        [rows] = (rows for name, rows in tables.items() if str(name).lower() == f"reserves by {title}")
        assert rows[-1][-6:] == closing.tolist(), title
    movement = tables["Movement from 2026-09-30 to 2026-12-31"]
    assert movement[-1][-5:] == closing.drop("tax").tolist()
    [unexplained] = (row[2:] for row in movement if row[0] == "Unexplained")
    assert max(map(abs, unexplained)) < 2
    assert sum(row[2] for row in tables["Balances at 2026-12-31"]) == sum(closing)
    assert {row[0] for row in tables["Reserves by block at 2026-12-31"]} == {*BLOCKS.values(), "Total"}
    page = (quarter.output / "report/2026-12-31/report.html").read_text("utf-8")
    titles = re.findall(r'aria-label="([^"]+)"><table', page.partition('id="reserves"')[2])
    assert len(titles) > 30 and set(map(html.unescape, titles)) <= set(tables)


def test_the_statement_has_the_exhibits_on_every_basis_and_they_tie(quarter):
    tables, closing = tables_in(quarter, "company-statement"), totals(quarter)
    analysis = tables["Analysis of increase in reserves, 2026-09-30 to 2026-12-31"]
    for day, row in (("2026-09-30", analysis[0]), ("2026-12-31", analysis[-1])):
        lives = (
            quarter.result("valuation", day).table("exhibit").query("kind != 'certain' and basis != 'tax'")
        )
        assert row[1:] == lives.groupby("basis", sort=False)["reserve"].sum().tolist()
    assert [sum(row[place] for row in analysis[:-1]) for place in range(1, 6)] == analysis[-1][1:]
    deposits = tables["Movement of annuities certain, 2026-09-30 to 2026-12-31"]
    assert [sum(row[place] for row in deposits[:-1]) for place in range(1, 6)] == deposits[-1][1:]
    assert [a + b for a, b in zip(analysis[-1][1:], deposits[-1][1:], strict=True)] == closing.drop(
        "tax"
    ).tolist()
    adjusted = quarter.result("close").table().groupby("basis", sort=False)["adjustments"].sum()
    life, certain = (
        [rows[:-3] for title, rows in tables.items() if title.startswith(f"Exhibit {number}")]
        for number in "57"
    )
    assert [sum(row[-1] for row in five + seven) for five, seven in zip(life, certain, strict=True)] == [
        gross + adjusted[basis] for basis, gross in closing.items()
    ]
    assert {row[-4] for rows in certain for row in rows} == {"Certain"}
    assert ["iar-2012", "4.50% to 4.99%, VM-22 non-jumbo", "2023-2026", "Immediate"] in [
        row[:4] for row in life[0]
    ]


def test_on_the_sample_only_rounding_is_unexplained(quarter):
    movements = quarter.result("rollforward").table("movements")
    assert movements.query("line == 'unexplained'")["amount"].abs().max() <= Decimal("0.03")
    assert {"new_business", "deaths", "interest"} <= set(movements["line"])


def test_each_reader_has_a_workbook(quarter):
    summary, statement = (sheet_rows(quarter, name) for name in ("summary", "company-statement"))
    closing, balances = totals(quarter), quarter.result("close").table().query("basis == 'statutory'")
    line = ["Statutory", *(sum(balances[name]) for name in ("gross", "adjustments", "ceded", "net"))]
    assert summary["Overview"][2][:5] == statement["Balances"][2][:5] == line and line[2] == -125_000
    assert list(summary) == ["Overview", "Reserves", "Outlook"] and sum(map(len, summary.values())) < 100
    assert statement["Exhibit 5"][-1][-1] == statement["Exhibit 7"][-1][-1] == closing["statutory"] + line[2]
    data = pd.read_excel(quarter.output / "report/2026-12-31/data.xlsx", None)
    assert list(data["reserves"]) == list(quarter.result().table())
    for sheet in (data["reserves"], data["history"].query("valuation_date > '2026-12-30'")):
        assert sheet.groupby("basis", sort=False)["reserve"].sum().round(2).tolist() == list(
            map(float, closing)
        )
        assert set(sheet["block"]) == set(BLOCKS.values())


@pytest.mark.parametrize(
    ("labels", "message"),
    [('mian = "Main"', "Did you mean 'main'"), ('main = "other"', "two bases 'other'")],
)
def test_a_label_must_name_one_thing(office, labels, message):
    rest = BASIS + f'[basis.other]\nextends = "main"\n[report.labels]\n{labels}'
    assert message in office.set_up([LIFE], rest).run("value", status=2).err


def test_a_second_run_keeps_the_results_and_the_report_needs_no_spark(quarter):
    assert quarter.run("run").out.count("Already published") == 7
    code = f"import sys, dewitt; dewitt.report({str(quarter.config)!r}); assert 'pyspark' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_jobs_not_run_are_left_out_and_different_inputs_are_flagged(office):
    rest = '[basis.main]\nmortality = "gar-1994"\ninterest = 0.05\n[projection]\nexperience = "main"'
    assert "Nothing is published" in office.set_up([LIFE], rest).run("report", status=2).err
    office.run("value")
    office.set_up([LIFE | {"payment": 5}], rest).run("project")
    assert "came from different inputs: the extract of 2026-12-31 changed" in office.run("report").out
    page = (office.output / "report/2026-12-31/report.html").read_text("utf-8")
    assert re.findall('<section id="(.*?)"', page) == ["explore", "reserves", "projection", "controls"]


def test_a_book_with_nothing_in_force_still_closes(office):
    rest = (
        '[basis.main]\nmortality = "gar-1994"\ninterest = 0.05\n[projection]\nexperience = "main"\n'
        "[study]\nfrom = 2026-01-01\nto = 2026-12-31"
    )
    office.set_up(
        [LIFE | {"death_date": "2021-01-01"}], rest, "2026-09-30, 2026-12-31", inforce="as_of = 2026-12-31"
    ).run("run")
    assert '<dd id="total">0.00<' in (office.output / "report/2026-12-31/report.html").read_text("utf-8")


def test_a_sound_quarter_raises_no_false_alarm(office):
    """The basis never falls short, and each extra column is used by only some of the jobs."""
    rest = (
        '[basis.main]\nmortality = "gar-1994"\ninterest = 0.05\n[projection]\nexperience = "main"\n'
        '[study]\nfrom = 2026-01-01\nto = 2026-12-31\ngroup_by = ["days"]'
    )
    book = [LIFE | {"Plan Code": "A", "days": "weekday"}]
    extracts = {"2026-09-30": book, "2026-12-31": book}
    office.set_up(extracts, rest, ", ".join(extracts), 'cohort = "plan"', 'columns = { plan = "Plan Code" }')
    office.run("run")
    assert warnings_of(office.result("report")) == []
    assert office.result("projection").table("adequacy")["first_shortfall"].tolist() == [None]
    assert set(office.result("study").table()["days"]) == {"weekday"}


def test_the_company_table_builds_from_the_study(quarter, tmp_path):
    shutil.copytree(quarter.output / "study", tmp_path / "out" / "study")
    shutil.copytree(ROOT / "conf" / "tables", tmp_path / "conf" / "tables")
    assert (
        dewitt(
            "tables", "build", tmp_path / "conf/tables/company.toml", "--to", tmp_path / "company.csv"
        ).status
        == 0
    )
    office = Office(tmp_path).set_up(
        rest='[basis.main]\nmortality = "company.csv"\ninterest = 0.05\n[basis.drew]\nextends = "main"\n'
        'mortality = "iar-2012"'
    )
    reserves = office.kernel([LIFE]).iloc[0]
    assert reserves["main"] == pytest.approx(reserves["drew"], rel=0.15)


@pytest.mark.parametrize("reads", ["extracts", "results"])
def test_a_new_job_is_reported_from_its_declared_tables_alone(office, monkeypatch, reads):
    office.set_up([LIFE]).run("value")
    tables = (
        Table("levies", "Levies", "state block amount:money", headline=("state",)),
        Table("rates", "Rates of levy", "state rate:rate"),
    )
    kind = replace(JOBS["valuation"], name="levy", title="guaranty levy", tables=tables, reads=reads)
    monkeypatch.setitem(JOBS, "levy", kind)
    levies = pd.DataFrame(
        {"state": "NY", "block": ["a", "b"], "amount": [Decimal("1000.25"), Decimal("2.50")]}
    )
    draft = Draft({"levies": levies, "rates": pd.DataFrame({"state": ["NY"], "rate": [0.02]})}, {}, [], {})
    about = {"extracts": office.result().manifest["extracts"] if reads == "extracts" else []}
    folder, inputs = str(office.output / "levy/2026-12-31"), load_config(office.config).inputs
    write_result(folder, "levy", date(2026, 12, 31), draft, tables, inputs, about)
    office.run("report")
    page = (office.output / "report/2026-12-31/report.html").read_text("utf-8")
    [section] = re.findall('<section id="guaranty-levy">(.*?)</section>', page, re.DOTALL)
    assert re.sub("<.*?>", " ", section).split()[-4:] == ["State", "Amount", "NY", "1,002.75"]
    data = pd.read_excel(office.output / "report/2026-12-31/data.xlsx", ["levy_levies", "levy_rates"])
    assert (data["levy_levies"]["amount"].tolist(), data["levy_rates"]["rate"].tolist()) == (
        [1000.25, 2.5],
        [0.02],
    )


def test_the_summarys_findings_are_in_its_units(checkout):
    lines = [row[0] or "" for row in sheet_rows(Office(checkout), "summary")["Overview"]]
    assert any(re.search(r"In present value, USD [\d,]+ thousand of the in-force", line) for line in lines)


def test_a_stored_projection_that_has_only_its_risk_table_is_reported(tmp_path):
    stored = Office(shutil.copytree(DATA / "format-1", tmp_path / "stored"))
    stored.run("report")
    [base] = stored.result("projection").table("risk").query("scenario == 'base'").itertuples()
    [[_, value, duration, *_]] = tables_in(stored, "data")["Interest risk"]
    assert (value, duration) == (base.present_value, Decimal(f"{base.macaulay_duration:.2f}"))
