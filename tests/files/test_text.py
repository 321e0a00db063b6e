import pytest

from dewitt.files.text import clean, decode, key_for, lines_of, name_for


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_encoding_is_found(encoding):
    assert decode("name,city\nZoë,Québec é".encode(encoding)) == "name,city\nZoë,Québec é"


def test_any_line_ending():
    assert lines_of("a\r\nb\rc\nd\r\r\ne\x0cf") == ["a", "b", "c", "d", "e\x0cf"]


def test_words_for_nothing():
    assert [clean(cell) for cell in (" NULL ", "#N/A", "\u00a0", " 0 ")] == [None, None, None, "0"]


@pytest.mark.parametrize("header", ["Birth Date", "BIRTH-DATE", "birthDate", " birth_date "])
def test_a_header_in_any_style(header):
    assert (name_for(header), key_for(header)) == ("birth_date", "birthdate")
