import pytest

from dewitt.files.delimited import find_header, split_rows


def known(cells):
    return len({"id", "amount"} & set(cells))


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " "])
def test_the_header_and_its_separator_are_found_below_a_title(separator):
    header = find_header(["A report, by id", "", f"id{separator}amount", f"1{separator}2"], known)
    assert (header.separator, header.line, header.cells) == (separator, 3, ["id", "amount"])


def test_no_header():
    assert find_header(["1,2"], known) is None


def test_quoted_cells():
    rows = list(split_rows(['"a,b" ,"say ""hi""",="007"', '1,"two', 'lines",3', "x,y,z"], ",", 3))
    assert rows == [(1, ["a,b", 'say "hi"', "007"]), (2, ["1", "two\nlines", "3"]), (4, ["x", "y", "z"])]


def test_a_stray_quote_swallows_no_record():
    rows = list(split_rows(['1,"a,b', "2,c,d", '3,e",f'], ",", 3))
    assert rows[:2] == [(1, '1,"a,b'), (2, ["2", "c", "d"])]
