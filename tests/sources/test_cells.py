"""No one cell decides for a file, and a cell means the same by every route."""

import shutil
import subprocess
from datetime import date

import openpyxl
import pandas as pd
import pytest

from tests.support import LIFE, batch_of

ACCEPT = 'accept = [{ code = "FAILED_LOOKUP", date = 2026-12-31, count = 1, reason = "Alive" }]'


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_an_error_rejects_the_row_and_a_failed_lookup_is_reported(office, kind):
    book = openpyxl.Workbook()
    book.active.append(["contract_id", *LIFE, "death_date"])
    for number, cell in enumerate([None, "#DIV/0!", "#N/A"] if kind == "xlsx" else [None, "=1/0", "=NA()"]):
        book.active.append([f"C{number}", *LIFE.values(), cell])
    book.save(office.folder / "book.xlsx")
    if kind != "xlsx":
        if not shutil.which("soffice"):
            pytest.skip("LibreOffice is not installed")
        profile = f"-env:UserInstallation=file://{office.folder}/profile"
        command = ["soffice", profile, "--headless", "--convert-to", kind, "book.xlsx"]
        subprocess.run(command, cwd=office.folder, check=True, capture_output=True)
    office.set_up(path=f"book.{kind}", top=f"max_rejects = 1\n{ACCEPT}").run("value")
    result = office.result()
    assert result.table("rejects")[["contract_id", "column"]].to_numpy().tolist() == [["C1", "death_date"]]
    counts = {each.code: each.count for each in result.findings}
    assert (counts["REJECTS"], counts["FAILED_LOOKUP"]) == (1, 1)


@pytest.mark.parametrize("instant", ["2026-03-02T03:30:00Z", "2026-03-01 22:30:00-05:00"])
def test_an_instant_gives_one_date_as_text_and_as_parquet(instant):
    as_text = [LIFE | {"contract_id": "A", "death_date": instant}]
    typed = pd.DataFrame(as_text).assign(death_date=pd.Timestamp(instant).tz_convert("UTC")).to_parquet()
    for content in (as_text, typed):
        died = batch_of(content, time_zone="America/New_York").records["death_date"].item()
        assert died.date() == date(2026, 3, 1)


@pytest.mark.parametrize(("code", "cell"), [("1", "01"), ("01", "1"), ("001", "1.0")])
def test_a_code_matches_with_or_without_leading_zeros(code, cell):
    batch = batch_of([LIFE | {"frequency": cell}], codes={"frequency": {code: "12"}})
    assert batch.sound()["frequency"].item() == 12


def test_lives_that_died_before_issue_are_rejected_unless_something_is_guaranteed():
    dead = LIFE | {"death_date": "2019-05-05"}
    assert batch_of([dead, dead | {"certain_months": 120}]).rejected.tolist() == [True, False]
