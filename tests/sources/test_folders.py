"""What lies in and beside an extract: a doubt stops the run and says how it is settled, and tidy clutter does not."""

import re
from datetime import date

import pandas as pd
import pytest

from tests.files.books import xlsx_of, zip_of
from tests.support import LIFE, LIFE_RESERVE, csv_of

Q3, Q4 = "as_of=2026-09-30", "as_of=2026-12-31"
A, B = ([LIFE | {"contract_id": each}] for each in "AB")
RECORDS = [["contract_id", *LIFE], ["A", *LIFE.values()]]


def book(**sheets):
    return xlsx_of(
        {
            name: {(line, at): cell for line, row in enumerate(rows, 1) for at, cell in enumerate(row)}
            for name, rows in sheets.items()
        }
    )


def with_files(office, files, path="in", inforce=""):
    for name, content in files.items():
        office.write(f"in/{name}", content)
    return office.set_up(path=path, inforce=inforce)


def assert_only_a_is_valued(office):
    office.run("value")
    assert office.reserves() == {"A": LIFE_RESERVE}


@pytest.mark.parametrize(
    ("code", "files"),
    [
        ("FILE_NOT_READ", {f"{Q4}/a.csv": A, "late [1].csv": B}),
        ("FILE_NOT_READ", {f"{Q4}/a.csv": A, "more/b.parquet": pd.DataFrame(B).to_parquet()}),
        ("FILE_NOT_READ", {"a.csv": A, "_old/b.zip": zip_of({"b.csv": csv_of(B)})}),
        ("FILE_NOT_READ", {"a.csv": A, "b.json": pd.DataFrame(B).to_json(orient="records")}),
        ("FILE_NOT_READ", {"a.csv": A, "_b.csv": csv_of(B).splitlines()[1]}),
        ("FILE_NOT_READ", {"a.csv": A, "readme.csv": B}),
        ("FILE_NOT_READ", {"a.zip": zip_of({"a.csv": csv_of(A), "readme.csv": csv_of(B)})}),
        (
            "SHEET_NOT_READ",
            {"a.xlsx": book(Live=RECORDS, Terminated=[["contract_id", "payment"], ["B", 1000]])},
        ),
        (
            "SHEET_NOT_READ",
            {"a.xlsx": book(Live=RECORDS, Late=[["contract_id", "DT_DTH"], ["A", "2026-01-05"]])},
        ),
        ("MISSING_PARTITION", {f"block=a/{Q4}/a.csv": A, f"block=b/{Q3}/b.csv": B}),
        ("MISSING_PARTITION", {f"{Q4}/block=a/a.csv": A, f"{Q3}/block=a/a.csv": A, f"{Q3}/block=b/b.csv": B}),
        ("MISSING_PARTITION", {f"retail/{Q4}/a.csv": A, f"retail/{Q3}/a.csv": A, f"group/{Q3}/b.csv": B}),
        (
            "MISSING_PARTITION",
            {f"block=a/{Q4}/a.csv": A, f"block=b/{Q3}/b.csv": B, f"block=b/{Q4}/_SUCCESS": ""},
        ),
        ("DATE_IN_DOUBT", {"inforce_2026-09-30.csv": A}),
        ("DATE_IN_DOUBT", {"a.csv": A, f"kept/{Q3}/b.csv": B}),
    ],
)
def test_a_doubt_stops_the_run_and_its_remedy_settles_it(office, code, files):
    error = with_files(office, files).run("value", status=1).err
    assert f"{code}: " in error and not list(office.output.glob("valuation/2*"))
    assert_only_a_is_valued(with_files(office, {}, inforce=re.search(r"\[inforce\]\n(.*)", error)[1]))


CLUTTER = {
    "README.txt": "Each file has contract_id, start_date and payment.\nExported on 2027-01-04, by job 17.",
    "_notes.txt": "Checked, 2027-01-05",
    "_SUCCESS": "",
    "schema.json": '{"fields": [{"name": "contract_id", "length": 255}, {"name": "payment"}]}',
    "export.json": '{"started": "2027-01-04", "rows": 1}',
    "~$book.xlsx": "locked",
}
BESIDE = {
    "control_totals.csv": "as_of,block,records,payment,annual_payment\n2026-12-31,all,1,1000,12000",
    "layout.xlsx": book(Fields=[["Field", "Type"], ["contract_id", "text"], ["payment", "number"]]),
    "rates.csv": "issue_date_from,issue_date_to,interest\n2020-01-01,2020-12-31,0.05",
    "earlier/valuation/2026-09-30/manifest.json": "{}",
    "earlier/valuation/2026-09-30/reserves/part-0.parquet": pd.DataFrame(A).to_parquet(),
}
SHEETS = {
    "Summary": [
        ["Date", "Block", "Records", "Total", "Checked"],
        [date(2026, 12, 31), "all", 1, 12000, "yes"],
    ],
    "Change log": [[1.2, date(2026, 11, 3), "JS", "Added a column", "Approved"]],
    "Fields": [["Field", "Type"], ["contract_id", "text"], ["start_date", "date"], ["payment", "number"]],
    "Notes": [["contract_id", "Comment"], ["A", "Has moved house"]],
    "Sheet3": [],
}


@pytest.mark.parametrize(
    "files",
    [
        {"a.csv": A} | CLUTTER,
        {"a.zip": zip_of({"a.csv": csv_of(A), "README.txt": CLUTTER["README.txt"]})},
        {f"{Q4}/a.csv": A} | CLUTTER | BESIDE,
        {"a.xlsx": book(Records=RECORDS, **SHEETS)},
        {f"block=a/{Q4}/a.csv": A, "block=new/as_of=2027-03-31/b.csv": B},
        {f"{Q4}/batch=8/a.csv": A, f"{Q3}/batch=7/a.csv": A},
        {f"load_id=8/{Q4}/a.csv": A, f"load_id=7/{Q3}/a.csv": A},
        {f"Q4/{Q4}/a.csv": A, f"Q3/{Q3}/a.csv": A},
        {"inforce_20261231_run_20270131.csv": A},
        {"buyout_2019-06-30.csv": A},
    ],
)
def test_an_ordinary_folder_or_workbook_raises_no_stop(office, files):
    assert_only_a_is_valued(with_files(office, files))


def test_a_files_own_name_or_its_folders_may_put_its_date_in_doubt(office):
    for name in ("a_20250930.csv", "2026-09-30/a.csv"):
        assert "DATE_IN_DOUBT" in with_files(office, {name: A}, f"in/{name}").run("value", status=1).err


def test_patterns_start_from_the_path_and_a_star_stays_within_one_folder(office):
    files = {f"{Q4}/a.csv": A, "b.csv": B, f"{Q4}/x/y/b.txt": B, f"{Q4}/old/b.csv": B}
    with_files(office, files, inforce='ignore_files = ["*.csv", "**/*.txt", "./*/old/"]')
    assert_only_a_is_valued(office)
    assert str(office.result().manifest).count("inforce.ignore_files names it") == 3


@pytest.mark.parametrize(
    "name", ["_temporary/0/b.csv", "_delta_log/00000000000000000000.json", "_committed_1"]
)
def test_no_pattern_hides_a_log_or_an_unfinished_write(office, name):
    with_files(office, {"a.csv": A, name: "{"}, inforce='ignore_files = ["_*"]').run("value", status=1)
