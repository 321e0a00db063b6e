"""Every format of workbook gives the same cells."""

import re
import zipfile
from datetime import date
from io import BytesIO

import openpyxl
import pytest

from dewitt import DataError
from dewitt.files.workbooks import read_workbook
from tests.files.books import ods_of, ods_with, xls_of, xlsb_of, xlsx_of, zip_of
from tests.support import BASIS, LIFE, LIFE_RESERVE, batch_of

SAVERS = [xlsx_of, ods_of, xlsb_of, xls_of]


def lines_in(content):
    return read_workbook(content, "book")[0].lines


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("save", SAVERS)
def test_cells_keep_their_places_and_types(save, from_1904):
    cells = {(1, 0): "é", (1, 2): -5, (3, 1): date(2020, 1, 2), (3, 30): 0.05}
    first, second = read_workbook(save({"A": cells, "B": {}}, from_1904), "book")
    assert first.lines == {1: {0: "é", 2: -5.0}, 3: {1: date(2020, 1, 2), 30: 0.05}}
    assert (first.width, first.counts_from_1904, second.name, second.lines) == (31, from_1904, "B", {})


@pytest.mark.parametrize("save", SAVERS)
def test_a_plain_count_of_days_in_the_inforce_counts_from_its_workbooks_start(save):
    def days(text):
        return (date.fromisoformat(text) - date(1904, 1, 1)).days

    record = LIFE | {"contract_id": "A", "birth_date": days(LIFE["birth_date"])}
    record |= {"start_date": str(days(LIFE["start_date"]))}
    rows = [
        list(record),
        list(record.values()),
        list((record | {"contract_id": "B", "birth_date": 1956}).values()),
    ]
    cells = {(line, at): cell for line, row in enumerate(rows, 1) for at, cell in enumerate(row)}
    batch = batch_of(save({"A": cells}, from_1904=True))
    assert [str(batch.records[name][0].date()) for name in ("birth_date", "start_date")] == [
        "1956-08-09",
        "2020-04-15",
    ]
    assert batch.rejected.tolist() == [False, True]


def test_an_xlsx_as_other_programs_write_it():
    with zipfile.ZipFile(BytesIO(xlsx_of({"A": {}}))) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    row = """
        <c t="inlineStr"><is><r><t>a</t></r><r><t>_x0042_</t></r><rPh><t>guide</t></rPh></is></c>
        <c t="b"><v>1</v></c> <c t="d"><v>2020-01-02T00:00:00Z</v></c> <c t="e"><f>X</f><v>#SPILL!</v></c>
        <c t="str"><f>""</f><v/></c> <c><f>1+1</f><v>2</v></c> <c s="0"/> <c><v>7</v></c>"""
    sheet = re.sub("<(/?)", r"<\1x:", f"<worksheet><sheetData><row/><row>{row}</row></sheetData></worksheet>")
    assert lines_in(zip_of(parts | {"xl/worksheets/sheet1.xml": sheet})) == {
        2: {0: "aB", 1: "true", 2: date(2020, 1, 2), 3: "#SPILL!", 5: 2.0, 7: 7.0}
    }


def test_a_formula_with_no_saved_result_is_never_taken_for_empty():
    book = openpyxl.Workbook()
    book.active["A1"] = "=1+1"
    book.save(content := BytesIO())
    unsaved = ods_with('<table:table-row><table:table-cell table:formula="of:=1+1"/></table:table-row>')
    assert all("no saved result" in lines_in(each)[1][0] for each in (content.getvalue(), unsaved))


def test_repeats_merged_cells_and_comments_in_an_ods():
    row = """<table:table-row table:number-rows-repeated="2">
        <table:table-cell office:value-type="percentage" office:value="0.05" table:number-columns-repeated="2"/>
        <table:covered-table-cell/>
        <table:table-cell office:value-type="string">
            <office:annotation><text:p>Checked</text:p></office:annotation>
            <text:p>a<text:s text:c="2"/><text:span>b</text:span></text:p><text:p>c</text:p>
        </table:table-cell></table:table-row>"""
    assert lines_in(ods_with(row)) == {line: {0: 0.05, 1: 0.05, 3: "a  b\nc"} for line in (1, 2)}


@pytest.mark.parametrize("save", SAVERS)
def test_a_workbook_that_is_cut_short_is_named(save):
    with pytest.raises(DataError, match="book cannot be opened as a workbook"):
        read_workbook(save({"A": {(1, 0): "a"}})[:400], "book")


@pytest.mark.parametrize("save", SAVERS)
def test_a_plain_count_of_days_in_a_small_table_counts_from_its_workbooks_start(office, save):
    """The contract was issued on the last day of the second rule."""
    issued = (date.fromisoformat(LIFE["issue_date"]) - date(1904, 1, 1)).days
    rows = [
        ["issue_date_from", "issue_date_to", "interest"],
        [issued + 1, issued + 9000, 0.02],
        [issued - 9000, issued, 0.05],
    ]
    cells = {(line, at): cell for line, row in enumerate(rows, 1) for at, cell in enumerate(row)}
    office.write("rules.book", save({"Rules": cells}, from_1904=True))
    office.set_up([LIFE], BASIS.replace("0.05", '{ rules = "rules.book" }')).run("value")
    assert office.reserves() == {"C0": LIFE_RESERVE}


@pytest.mark.parametrize(
    ("shown_as", "number", "cell"),
    [
        ("mm-dd-yy", 59, date(1900, 2, 28)),
        ("mm-dd-yy", 61.75, date(1900, 3, 1)),
        ("[$-409]DD MMM YYYY;@", 46387, date(2026, 12, 31)),
        ("h:mm", 0.5, "12:00:00"),
        ("[h]:mm", 1.5, "1 day, 12:00:00"),
        ('0 "days"', 46387, 46387.0),
        (r"[Red]0.0\m_s", 46387, 46387.0),
        ("0.00E+00", 46387, 46387.0),
    ],
)
def test_only_its_format_makes_a_number_a_date(shown_as, number, cell):
    book = openpyxl.Workbook()
    book.active.cell(1, 1, number).number_format = shown_as
    book.save(content := BytesIO())
    assert lines_in(content.getvalue()) == {1: {0: cell}}
