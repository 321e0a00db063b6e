"""Each entity's statement, and the workbook of an auditor's sample."""

import re
import shutil
import subprocess
import zipfile
from collections import Counter
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pytest

import dewitt
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.explain.sampling import Draw
from dewitt.results.schemas import MONEY
from tests.support import BASIS, DATA, JOINT, LIFE, Office

needs_libreoffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


def recalculated(path, folder):
    """By sheet, the rows under the header, as LibreOffice works them out with every stored result taken away."""
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(folder / "bare.xlsx", "w") as bare:
        for part in book.namelist():
            bare.writestr(part, re.sub(rb"</f><v>[^<]*</v>", b"</f>", book.read(part)))
    profile = f"-env:UserInstallation=file://{folder}/profile"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "done", "bare.xlsx"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=300)
    book = openpyxl.load_workbook(folder / "done/bare.xlsx", data_only=True)
    return {sheet.title: list(sheet.values)[3:] for sheet in book}


def test_a_statement_ties_after_a_basis_is_edited_in_place(tmp_path):
    office = Office(shutil.copytree(DATA / "close", tmp_path / "case"))
    office.run("value", "--date", "2026-06-30")
    office.config.write_text(office.config.read_text().replace("interest = 0.04\n", "interest = 0.04375\n"))
    for command in ("value", "rollforward", "gaap", "close"):
        office.run(command)
    book = openpyxl.load_workbook(f"{office.result('close').path}/statement-IN.xlsx", data_only=True)
    sheets = {sheet.title: list(sheet.values)[3:] for sheet in book}
    assert [row[1:] for row in sheets["Ties"] if row[0].startswith("Difference")] == [(0, 0, 0)] * 5
    assert sheets["Exhibit 5A"][-1][-3] < -100_000
    assert {row[2:6] for row in sheets["Exhibit 5A"] if row[2]} == {
        ("Interest", "4%", "4.375%", "None given")
    }
    assert {row[2] for row in sheets["Exhibit 5"] if row[2]} == {"4.375%"}


def test_several_contracts_and_a_sample_are_explained_in_one_workbook(office, engine):
    records = [LIFE | {"payment": 100 * number} for number in range(1, 6)]
    records += [JOINT | {"contract_id": "two", "benefit_id": name} for name in "ab"]
    office.set_up(records, BASIS).run("value", "--engine", "local")
    out = office.run(
        "explain", "two", "--sample", 3, "--seed", 7, "--xlsx", office.folder / "sample.xlsx"
    ).out
    here = dewitt.explain(office.config, ["two"], sample=3, seed=7, engine="local")
    assert f"{len(here)} of {len(here)} tie" in out and len(here) in (3, 4)
    if engine == "local" and shutil.which("soffice"):
        index = recalculated(office.folder / "sample.xlsx", office.folder)["Index"]
        assert [(row[0], row[3], row[4]) for row in index] == [(each.contract_id, 0, "yes") for each in here]
    else:
        assert all(each.contract_id in out for each in here)


def test_a_sample_is_drawn_in_proportion_to_reserve_however_the_rows_are_split():
    reserves = pa.array([Decimal(each) for each in (0, 10, 30, 60)], MONEY)
    rows = pa.table(
        {"contract_id": list("zabc"), "benefit_id": [""] * 4, "basis": ["main"] * 4, "reserve": reserves}
    )

    def drawn(seed, *pieces):
        draw, totals = Draw(1, seed, "main"), Totals()
        for piece in pieces:
            draw.add(piece, totals)
        return next(iter(totals[draw]))

    draws = [drawn(seed, rows) for seed in range(600)]
    assert draws[:30] == [drawn(seed, rows[2:], rows[:2]) for seed in range(30)]
    assert dict(Counter(draws)) == pytest.approx({"a": 60, "b": 180, "c": 360}, abs=36)
