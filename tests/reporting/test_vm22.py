"""The VM-22 reserve in the page, the workbooks and the terminal, against the worked case's own figures."""

import shutil
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from math import sqrt

import openpyxl
import pandas as pd
import pytest

from dewitt.config.loading import load_config
from dewitt.reporting import statement, vm22_charts, vm22_views
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.quarter import gather
from dewitt.reporting.reader_workbooks import actuary_workbook
from tests.libreoffice import convert, needs_libreoffice
from tests.reporting.test_assets import charts_in, page_of
from tests.reporting.test_report import tables_in
from tests.support import DATA, Office, rows_of
from tests.tested_books import copy_of, edit

pytestmark = pytest.mark.xdist_group("report")
EXPECTED = DATA / "assets/expected"
[SUMMARY] = pd.read_csv(EXPECTED / "vm22-summary.csv").itertuples()
WORKBOOK = "report/2026-12-31/vm22.xlsx"


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    office = Office(shutil.copytree(DATA / "assets", tmp_path_factory.mktemp("vm22") / "case"))
    office.write(
        "dewitt.toml", (office.folder / "vm22.toml").read_text() + '[report.labels]\nstatutory = "Filed"\n'
    )
    office.write("printed.txt", office.run("vm22").out)
    office.run("report")
    return office


def worked_reserves(strategy, floor=0):
    """From least to largest."""
    sums = defaultdict(float)
    for row in rows_of(EXPECTED / "vm22-scenarios.csv"):
        sums[row["scenario"]] += float(row["needed"]) * (row["strategy"] == strategy)
    return sorted(max(each, floor) for each in sums.values())


def cte_and_error(reserves):
    """Ten copies of each of the 21 scenarios make a tail of 63 whole ones."""
    tail = sorted(reserves * 10)[-63:]
    mean = sum(tail) / 63
    variance = sum((each - mean) ** 2 for each in tail) / 63
    return mean, sqrt((variance + 0.7 * (mean - tail[0]) ** 2) / 6.3)


def with_floor(case, floor):
    """The published reserve, as if its records could be surrendered for so much."""
    result = HouseStyle().labelled(case.result("vm22"))
    return replace(result, read={"summary": result.table().assign(surrender_value=Decimal(floor))})


def test_the_charts_have_the_worked_figures(case):
    page = (case.output / "report/2026-12-31/report.html").read_text("utf-8")
    assert "is 6,184,413.48, which is 100,157.90 above the same records&#39; reserve on Filed." in page
    charts, reserves = charts_in(page), worked_reserves("guardrail")
    rest, tail, *marks = charts["Scenario reserves"].values()
    assert (sum(rest.values()), sum(tail.values())) == (14, 7) and max(rest) < reserves[14] < min(tail)
    assert list(charts["Scenario reserves"])[2:] == ["CTE70", "On Filed"]
    assert [at for mark in marks for at in mark] == [SUMMARY.reserve, SUMMARY.formulaic]
    for name, label in vm22_charts.STRATEGY_LABELS.items():
        assert list(charts["The two strategies"][label].values()) == pytest.approx(
            worked_reserves(name), abs=0.03
        )
    sixteen, shifts = (
        charts["The sixteen scenarios"],
        {"-0.01": "Improvement -1%", "0.0": "No shift", "0.01": "Improvement +1%"},
    )
    for row in rows_of(EXPECTED / "vm22-exclusion.csv"):
        assert sixteen[shifts[row["improvement_shift"]]][row["scenario"]] == pytest.approx(
            float(row["reserve"]), abs=0.02
        )
    assert sixteen["Limit"]["1"] == pytest.approx(5_991_377.61 + 0.06 * 5_989_575.95, abs=0.01)


@pytest.mark.parametrize("floor", [6_150_000, 7_000_000])
def test_the_tail_is_three_tenths_where_scenarios_tie_at_the_floor(case, floor):
    result = with_floor(case, floor)
    chart = vm22_charts.distribution(result.table().iloc[0], vm22_views.scenario_reserves(result)["all"], "")
    rest, tail = (dict(each["points"]) for each in chart.series[:2])
    assert (sum(rest.values()), sum(tail.values())) == (14, 7) and max(rest) < floor < min(tail)
    assert f"floor holds on {worked_reserves('guardrail', floor).count(floor)}." in chart.note


@needs_libreoffice
def test_the_workbooks_formulas_give_cte70_and_its_standard_error(case, tmp_path):
    config = load_config(case.config)
    quarter = gather(config.file, config.settings, config.output, None)
    books = {
        floor: actuary_workbook(quarter, with_floor(case, floor), [], HouseStyle())
        for floor in (6_150_000, 7_000_000)
    }
    books[0] = (case.output / WORKBOOK).read_bytes()
    convert(books, tmp_path, "xlsx")
    for floor, content in books.items():
        (stored := tmp_path / "stored.xlsx").write_bytes(content)
        for path in (stored, tmp_path / f"{floor}.xlsx"):
            sheet = openpyxl.load_workbook(path, data_only=True)["CTE70"]
            for row, name in ((4, "company"), (5, "guardrail")):
                found = sheet[f"F{row}"].value, sheet[f"I{row}"].value
                assert found == pytest.approx(cte_and_error(worked_reserves(name, floor)), abs=0.02)
    assert (sheet["G5"].value, sheet["J5"].value) == pytest.approx(found, abs=0.005)
    assert openpyxl.load_workbook(stored)["CTE70"]["F5"].data_type == "f"


def test_the_terminal_and_the_other_workbooks_have_it(case):
    printed = " ".join((case.folder / "printed.txt").read_text().split())
    assert "Ratio (7.C) Excluded Fails 5,991,377.61 6,383,586.94 5,989,575.95 6.55%" in printed
    assert "6,464,548.50 6,184,413.48 9,111.49" in printed and "3,171,939.96 3,210,842.79" in printed
    [row] = tables_in(case, "data")["VM-22 at 2026-12-31: stochastic"]
    error = cte_and_error(worked_reserves("guardrail"))[1]
    assert list(map(float, row[2:])) == pytest.approx(
        [SUMMARY.formulaic, SUMMARY.reserve, 100_157.90, error], abs=0.01
    )


@pytest.mark.parametrize(
    ("keys", "amount", "reason"),
    [
        (
            'method = "deterministic"',
            "6,016,440.82, which is 67,814.76 below",
            "The single scenario test allows this.",
        ),
        (
            'method = "excluded"\ncertified = "<Ann>"',
            "on Filed, 6,084,255.58.",
            "The ratio test fails, so this rests on the certification of &lt;Ann&gt;.",
        ),
    ],
)
def test_the_other_methods_say_what_allows_them(case, tmp_path, keys, amount, reason):
    edit(case := copy_of(case, tmp_path), "[vm22]", f"[vm22]\n{keys}")
    assert "Standard error" not in case.run("vm22", "--overwrite").out
    page = page_of(case)
    assert amount in page and reason in page and list(charts_in(page)) == ["The sixteen scenarios"]
    assert ("against the guardrail" in page) == ("deterministic" in keys)
    assert "CTE70" not in openpyxl.load_workbook(case.output / WORKBOOK).sheetnames


def test_the_change_in_the_excess_is_among_the_statements_other_increases():
    lines = {"opening": Decimal(100), "vm22_change": Decimal(7)}
    assert statement.increase_lines(lines, Decimal(0))["Other increases (net)"] == 7
    assert sum(statement.deposit_lines(lines).values()) == 107


def test_the_workbook_says_when_the_reserve_is_stale(case, tmp_path):
    office = copy_of(case, tmp_path)
    edit(office, "[vm22]", "[vm22]\nmateriality = 0.05")
    office.run("report")
    sheet = openpyxl.load_workbook(office.output / WORKBOOK)["Findings"]
    assert "STALE_RESULT" in [row[1] for row in sheet.iter_rows(values_only=True)]
