"""A small file of any kind is typed as its columns declare."""

from datetime import date
from decimal import Decimal

import pytest

from dewitt import ConfigError
from dewitt.files.columns import Column
from dewitt.records.kinds import RecordKind, by_name
from dewitt.records.small_files import read_records
from tests.files.books import ods_of, xls_of, xlsb_of, xlsx_of

FEES = RecordKind(
    "fees",
    "close",
    by_name(
        Column("block", "text", default="all"),
        Column("basis", "word", words={"Tax": "Tax", "gaap": "gaap"}),
        Column("due", "date", required=True),
        Column("amount", "number", required=True, cents=True, hint="is not in whole cents"),
    ),
    key=("block", "due"),
)


def rows_of(content):
    return [tuple(each.values.values()) for each in read_records(FEES, content, "fees", "fees")[0]]


def test_the_formats_of_the_whole_file_serve_every_cell():
    assert rows_of(b"Block;Basis;Due;Amount\nNA;TAX;04/03/2026;1.250\n;;31/03/2026;0,50\n") == [
        ("NA", "Tax", date(2026, 3, 4), Decimal("1250.00")),
        ("all", None, date(2026, 3, 31), Decimal("0.50")),
    ]


def test_the_first_and_last_days_of_the_calendar_are_dates():
    assert [row[2] for row in rows_of(b"due,amount\n0001-01-01,1\n9999-12-31,1")] == [date.min, date.max]


@pytest.mark.parametrize("save", [xlsx_of, ods_of, xlsb_of, xls_of])
def test_a_count_of_days_is_from_its_workbooks_start(save):
    days = (date(2026, 3, 4) - date(1904, 1, 1)).days
    cells = {(1, 0): "due", (1, 1): "amount", (2, 0): days, (2, 1): 1.25}
    assert rows_of(save({"A": cells}, from_1904=True)) == [("all", None, date(2026, 3, 4), Decimal("1.25"))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("due\n2026-03-04", "has the columns due. Add amount"),
        ("due,amount\n,1", "line 2: due is empty"),
        ("due,amount\n0,1", "line 2: due is '0', which is not a date"),
        ("due,amount\n2026-03-04,0.125", "line 2: amount is '0.125', which is not in whole cents"),
        ("due,amount\n2026-03-04,#REF!", "line 2: amount is '#REF!', which is a spreadsheet's error"),
        ("due,amount,basis\n2026-03-04,1,gap", "no basis named 'gap'. Did you mean 'gaap'"),
        ("due,amount\n2026-03-04,1\n4 March 2026,2", "line 3: an earlier line has the same block and due"),
    ],
)
def test_any_fault_is_an_error_that_names_its_line(text, message):
    with pytest.raises(ConfigError, match=message):
        rows_of(text.encode())
