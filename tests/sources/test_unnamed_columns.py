"""A column that has cells and no header."""

from datetime import date

import openpyxl
import pytest

from tests.support import LIFE, LIFE_RESERVE, codes

HEADERS, CELLS = ["contract_id", *LIFE], ["A", *map(str, LIFE.values())]


def set_up(office, file, place, cell, **settings):
    rows = [[*each[:place], extra, *each[place:]] for each, extra in ((HEADERS, ""), (CELLS, cell))]
    if file.endswith(".csv"):
        office.write(file, "".join(",".join(map(str, row)) + "\n" for row in rows))
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([each if each != "" else None for each in row])
        book.save(office.folder / file)
    return office.set_up(path=file, **settings)


@pytest.mark.parametrize("file", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(("place", "cell"), [(0, date(2026, 11, 5)), (3, 120.5), (7, date(2026, 11, 5))])
def test_figures_or_dates_stop_a_valuation_until_the_config_names_the_column(office, file, place, cell):
    printed = set_up(office, file, place, cell).run("value", status=1).err
    assert "have no header" in printed and f'ignore_columns = ["column {place + 1}"]' in printed
    set_up(office, file, place, cell, inforce=f'ignore_columns = ["column {place + 1}"]').run("value")
    assert (office.reserves(), codes(office.result())) == ({"A": LIFE_RESERVE}, [])


@pytest.mark.parametrize("file", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(
    ("place", "cell", "found"), [(0, 0, []), (3, "", []), (7, "", []), (7, "ask Sales", ["UNUSED_COLUMNS"])]
)
def test_row_numbers_empty_columns_and_remarks_do_not(office, file, place, cell, found):
    set_up(office, file, place, cell).run("value")
    assert (office.reserves(), codes(office.result())) == ({"A": LIFE_RESERVE}, found)
