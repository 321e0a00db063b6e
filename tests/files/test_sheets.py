import io
from datetime import date

import openpyxl
import pytest

from dewitt.errors import DewittError
from dewitt.files.sheets import read_sheet


def first_row(data):
    sheet = read_sheet(data, "own", {"day": ("date",), "rate": ()}).with_formats(["rate"], ["day"])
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
