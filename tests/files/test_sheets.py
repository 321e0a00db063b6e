import io
from datetime import date

import openpyxl
import pytest

from dewitt.core.errors import DewittError
from dewitt.files.sheets import read_sheet


def first_row(data):
    sheet = read_sheet(data, "own", {"day": ("date",), "rate": ()}, ["rate"]).with_formats(["rate"], ["day"])
    return sheet.date(sheet.rows[0], "day"), sheet.number(sheet.rows[0], "rate")


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


ROWS = [["Rates"], ["Date", "Rate"], [date(2026, 3, 4), 0.05]]


def test_text_is_read_by_the_conventions_of_the_whole_file():
    assert first_row(b"Date;Rate;\n04/03/2026;0,050;\nDate;Rate;\n31/03/2026;0,04;\n") == (
        date(2026, 3, 4),
        0.05,
    )


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns():
    assert first_row(workbook(notes=[["Read me"]], rates=ROWS)) == (date(2026, 3, 4), 0.05)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"day,rate\n", "a header and no rows"),
        (b"day,date,rate\n1,2,3\n", "the column day twice"),
        (b"day,rate\n2026-03-04,0,05\n", "line 2: it has 3 fields, and the header has 2"),
        (b'day,rate\n2026-03-04,"0.05\n', "line 2: a quotation mark is not closed"),
        (b"day,rate\n2026-03-04,\n", "line 2: rate is empty"),
        (b"day,rate\nsoon,0.05\n", "line 2: day is 'soon', which is not a date"),
        (b"day,rate\n13/03/26,0.05\n", "two-digit year"),
        (workbook(old=ROWS, new=ROWS), "more than one sheet with these columns: old, new"),
        (workbook(rates=[*ROWS[:2], [date(2026, 3, 4), "#REF!"]]), "rate is '#REF!'"),
        (workbook(rates=[*ROWS[:2], [date(2026, 3, 4), "=1/20"]]), "a formula with no saved result"),
        (workbook(rates=ROWS)[:200], "cannot be opened as a workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_fault_is_an_error(data, message):
    with pytest.raises(DewittError, match=message):
        first_row(data)


HEADERS = dict.fromkeys(["day", "block", "reason", "note", "rate"], ())
MAIN = [list(HEADERS), [date(2026, 3, 4), "north", "late", "", 0.05]]


def codes_of(data, name="own.xlsx"):
    audit = read_sheet(data, name, HEADERS, ["rate"]).audit(HEADERS, remarks=["note"])
    return [each.code for each in audit.findings]


@pytest.mark.parametrize(
    ("other", "codes"),
    [
        ([["Read me"]], []),
        ([["year", "bond average"], [2025, 0.051], [2026, 0.052]], ["UNUSED_SHEETS"]),
        (
            [["day", "block", "reason", "weight"], *[[date(2026, 3, 4), "north", "", 0.8]] * 2],
            ["UNUSED_SHEETS"],
        ),
        ([["day", "rate"], [date(2026, 3, 5), 0.04]], ["SHEET_NOT_READ"]),
        ([[date(2026, 3, 5), "south", "early", "", 0.04]], ["SHEET_NOT_READ"]),
    ],
    ids=["notes", "workings", "workings-by-day", "narrower", "no-header"],
)
def test_another_sheet_stops_only_if_it_may_hold_more_rows(other, codes):
    data = workbook(main=MAIN, other=other)
    assert codes_of(data) == codes
    assert codes_of(data, "own.xlsx#main") == []


@pytest.mark.parametrize(
    ("text", "codes"),
    [
        ("day,rate,journal\n2026-03-04,0.05,4711\n", ["UNUSED_COLUMNS"]),
        ("day,rate,note,region\n2026-03-04,0.05,#N/A,#N/A\n", []),
        ("day,rate,block\n2026-03-04,0.05,#N/A\n", ["FAILED_LOOKUP"]),
    ],
)
def test_a_column_stops_only_if_a_figure_may_depend_on_it(text, codes):
    assert codes_of(text.encode()) == codes
