"""What people see of a price and of profit, and what a buyer must not see."""

import html
import re
import shutil
import zipfile
from decimal import Decimal

import openpyxl
import pytest

from dewitt.reporting import quote
from tests.support import LIFE, Office

pytestmark = pytest.mark.xdist_group("report")
CONFIG = """
[basis.main]
mortality = "iar-2012"
interest = 0.05
[basis.held]
extends = "main"
interest = 0.04
[scenario.slump]
interest_shift = -0.03
[projection]
experience = "main"
reserves = ["held"]
profit = { reserve = "held", earned = 0.05, discount = 0.1, tax = 0.21, capital = 0.04 }
new_business = { path = "sales.csv", years = 1 }
[treaty.half]
kind = "coinsurance"
share = 0.5
[pricing]
target_return = 0.1234
path = "sales.csv"
by = "plan"
rate_sheet = { from_age = 65, to_age = 65 }
"""
SALES = """contract_id,plan,issue_date,start_date,payment,frequency,sex,birth_date,premium
Ann,=Mill,2027-01-01,2027-02-01,1000,12,F,1957-03-04,900000
Bob,../Dock,2027-01-01,2027-02-01,500,12,M,1950-05-06,900000
"""


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("priced")).set_up([LIFE], CONFIG)
    office.write("sales.csv", SALES)
    office.run("price")
    return office


def rows_of(office, name):
    [sheet] = openpyxl.load_workbook(office.output / "pricing/2026-12-31" / name)
    assert "f" not in {cell.data_type for row in sheet.iter_rows() for cell in row}
    return [[cell for cell in row if cell is not None] for row in sheet.iter_rows(values_only=True)]


def figures_in(office, name):
    return [cell for row in rows_of(office, name) for cell in row if not isinstance(cell, str)]


def section(office, name):
    office.run("report")
    page = (office.output / "report/2026-12-31/report.html").read_text("utf-8")
    [found] = re.findall(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)
    return " ".join(html.unescape(re.sub("<.*?>", " ", found)).split())


def test_what_is_sent_out_has_only_what_is_bought_and_its_price(priced):
    result = priced.result("pricing")
    dock, mill = result.table("prices").query("scenario == 'base'")["premium"]
    assert figures_in(priced, "quote.xlsx")[-3:] == [2, 18_000, float(dock + mill)]
    assert figures_in(priced, "quote-_Mill.xlsx") == [1, 12_000, float(mill)]
    assert figures_in(priced, "quote-_Dock.xlsx") == [1, 6_000, float(dock)]
    rates = result.table("rate_sheet").query("scenario == 'base'")
    assert figures_in(priced, "rate-sheet.xlsx") == [
        65,
        *map(float, [*rates["annual_income"], *rates["payment"]]),
    ]
    assert len(result.about.to_send) == 4
    for name in result.about.to_send:
        text = zipfile.ZipFile(f"{result.path}/{name}").read("xl/sharedStrings.xml").decode()
        assert not re.search(r"12\.34|[Rr]eserve|return|capital|slump|Ann\b|Bob|1957", text)
        assert "Dock" not in text or name in ("quote.xlsx", "quote-_Dock.xlsx")
    assert "12.34%" in str(rows_of(priced, "internal.xlsx"))


def test_the_report_shows_a_price_alone_and_says_when_it_may_be_out_of_date(priced, tmp_path):
    office = Office(shutil.copytree(priced.config.parent, tmp_path / "copy"))
    totals = office.result("pricing").table("prices").groupby("scenario")["premium"].sum()
    text = section(office, "pricing")
    assert f"Slump {totals['slump']:,} {totals['slump'] - totals['base']:,}" in text and "edit" not in text
    office.write("sales.csv", SALES.replace("1000", "1001"))
    assert "an edit to sales.csv" in section(office, "pricing")


def test_too_many_cases_to_list_are_added_up(priced, tmp_path, monkeypatch):
    office = Office(shutil.copytree(priced.config.parent, tmp_path / "copy"))
    monkeypatch.setattr(quote, "_MOST_LISTED", 1)
    printed = office.run("price", "--overwrite").out
    total = sum(office.result("pricing").table("prices").query("scenario == 'base'")["premium"])
    assert ["All 2", 2, 18_000, float(total)] in rows_of(office, "quote.xlsx")
    assert printed.count(f"{total:,}") == 3 and "Mill" not in printed


def test_the_report_shows_a_scenarios_loss_what_is_retained_and_why_a_return_is_blank(priced):
    priced.run("project")
    result, text = priced.result("projection"), section(priced, "profit")
    gross, retained = (
        result.table(name).set_index(["scenario", "business"])
        for name in ("profit_summary", "retained_profit_summary")
    )
    loss = gross.loc["slump", "in_force"]
    assert loss["present_value"] < Decimal(0) and f"It loses {-loss['present_value']:,} under Slump." in text
    figures = [
        each.at[("slump", "in_force"), name]
        for each in (gross, retained)
        for name in ("present_value", "distributable_value")
    ]
    assert (
        f"{' '.join(map('{:,}'.format, figures))} Interest, and what the assets earn, is 3% a year lower"
        in text
    )
    why = gross.at[("base", "new"), "why_no_return"]
    assert why and why in text
