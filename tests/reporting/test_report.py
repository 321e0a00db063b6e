import json
import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from html import unescape

import numpy as np
import openpyxl
import pytest

from dewitt.sources.sample import QUARTER_ENDS, sample_extract
from tests.support import LIFE, ROOT, Office, dewitt

BLOCKS = {"retail": "<script>document.title='ran'</script>", "buyout": "=SUM(A1)", "settlements": "$x_$"}


@pytest.fixture(scope="module")
def quarter(tmp_path_factory):
    """The sample's config on a small book whose blocks have awkward names."""
    office = Office(tmp_path_factory.mktemp("quarter"))
    shutil.copytree(ROOT / "lib" / "dewitt" / "config" / "starter", office.folder, dirs_exist_ok=True)
    office.write(
        "dewitt.toml",
        office.config.read_text()
        .replace("2026-06-30, ", "")
        .replace("max_rejects = 0", "max_rejects = 1")
        .replace('= "issue_year"', '= "block"'),
    )
    office.write("adjustments.csv", (office.folder / "adjustments.csv").read_text().splitlines()[0])
    for day in QUARTER_ENDS[1:]:
        book = sample_extract(np.arange(1500), 4, day, "full").replace({"block": BLOCKS})
        book.loc[0, "product"] = "<b>"
        office.write(f"sample_inforce/as_of={day}/book.csv", book.to_csv(index=False))
    assert office.run("run").out.rstrip().endswith("report/2026-12-31/report.html")
    return office


def totals(office, day="2026-12-31"):
    return office.result("valuation", day).table().groupby("basis", sort=False)["reserve"].sum()


def sheet_rows(office):
    book = openpyxl.load_workbook(office.output / "report/2026-12-31/report.xlsx")
    assert all(sheet.freeze_panes == "A4" for sheet in book)
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} <= {"s", "n", "d"}
    cents = lambda cell: Decimal(f"{cell:.2f}") if isinstance(cell, float) else cell  # noqa: E731
    return {
        sheet.title: [list(map(cents, row)) for row in sheet.iter_rows(min_row=4, values_only=True)]
        for sheet in book
    }


def test_every_sheet_ties_to_the_summary(quarter):
    sheets, closing = sheet_rows(quarter), totals(quarter)
    rolled = closing.drop("tax").tolist()
    for name in ("Blocks", "Cohorts", "Dates"):
        assert sheets[name][-1][-4:] == closing.tolist(), name
    assert sheets["Movement"][-1][-3:] == sheets["Analysis of Increase"][-1][-3:] == rolled
    assert sum(row[4] for row in sheets["Balances"]) == sum(closing)
    assert [sum(row[place] for row in sheets["Analysis of Increase"][:-1]) for place in (1, 2, 3)] == rolled
    [unexplained] = (row[2:] for row in sheets["Movement"] if row[0] == "Unexplained")
    assert max(map(abs, unexplained)) < 2
    assert sheets["Analysis of Increase"][0][1:] == totals(quarter, "2026-09-30").drop("tax").tolist()
    for basis, total in closing.items():
        lines = [
            row for name in ("Exhibit 5", "Exhibit 7") for row in sheets[name] if row[0] == basis and row[2]
        ]
        assert sum(row[-1] for row in lines) == total
    assert {row[4] for row in sheets["Exhibit 7"]} == {"Certain", None}
    assert ["iar-2012", "4.50% to 4.99%, VM-22 non-jumbo", "2023-2026", "Immediate"] in [
        row[1:5] for row in sheets["Exhibit 5"]
    ]
    assert {row[0] for row in sheets["Blocks"]} == {*BLOCKS.values(), "Total"}


def test_on_the_sample_only_rounding_is_unexplained(quarter):
    movements = quarter.result("rollforward").table("movements")
    assert movements.query("line == 'unexplained'")["amount"].abs().max() <= Decimal("0.03")
    assert {"new_business", "deaths", "interest"} <= set(movements["line"])


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.parametrize("width", [1280, 500])
def test_the_page_in_a_browser(quarter, tmp_path, width):
    probe = """<script>onload = () => document.body.dataset.probe = JSON.stringify({
        total: document.getElementById("total").innerText, change: document.getElementById("change").innerText,
        title: document.title, text: document.body.innerText, fits: document.documentElement.scrollWidth <= innerWidth,
        drawn: [...document.images].filter(image => image.naturalWidth).length})</script>"""
    page = (quarter.output / "report/2026-12-31/report.html").read_text("utf-8")
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|@import', page)
    (tmp_path / "page.html").write_text(page.replace("</body>", probe + "</body>"), "utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
    ]
    flags += [
        f"--user-data-dir={tmp_path}/profile",
        f"--window-size={width},900",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    dom = subprocess.run(
        ["chromium", *flags, (tmp_path / "page.html").as_uri()],
        capture_output=True,
        encoding="utf-8",
        check=True,
        timeout=120,
    ).stdout
    seen = json.loads(unescape(re.search('data-probe="(.*?)"', dom)[1]))
    total, before = totals(quarter)["statutory"], totals(quarter, "2026-09-30")["statutory"]
    assert (seen["total"], seen["change"], seen["fits"], seen["drawn"]) == (
        f"{total:,.2f}",
        f"{total - before:+,.2f}",
        True,
        5,
    )
    assert seen["title"] == "Annuity reserves at 2026-12-31"
    assert all(text in seen["text"] for text in (*BLOCKS.values(), "1 record rejected", "<b>"))


def test_a_second_run_keeps_the_results_and_the_report_needs_no_spark(quarter):
    assert quarter.run("run").out.count("Already published") == 4
    code = (
        f"import sys, dewitt; dewitt.report({str(quarter.config)!r}); "
        f"assert not {{'pyspark', 'numba'}} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_jobs_not_run_are_left_out_and_different_inputs_are_flagged(office):
    rest = '[basis.main]\nmortality = "gar-1994"\ninterest = 0.05\n[projection]\nexperience = "main"'
    assert "Nothing is published" in office.set_up([LIFE], rest).run("report", status=2).err
    office.run("value")
    office.set_up([LIFE | {"payment": 5}], rest).run("project")
    assert "came from different inputs: the extract of 2026-12-31 changed" in office.run("report").out
    page = (office.output / "report/2026-12-31/report.html").read_text("utf-8")
    assert re.findall('<section id="(.*?)"', page) == ["reserves", "projection", "controls"]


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
    assert office.result("report").warnings == []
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
