import pytest

from dewitt.core.errors import ConfigError
from dewitt.files.formats import infer_decimal_mark
from dewitt.files.numbers import number_evidence, parse_number


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [
        ("1234.5", ".", 1234.5),
        ("$1,234.50", ".", 1234.5),
        ("1.234,50 €", ",", 1234.5),
        ("1\u00a0234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("12,34,567", ".", 1234567),
        ("($12.00)", ".", -12),
        ("12-", ".", -12),
        ("−1.5E-3", ".", -0.0015),
        ("5.3%", ".", 0.053),
        (".5", ".", 0.5),
    ],
)
def test_a_number_as_people_write_it(text, mark, number):
    assert parse_number(text, mark) == number


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1,23", "1.2.3", "12 apples", "--1", "0,500"])
def test_what_is_no_number(text):
    assert parse_number(text) is None


def settled(cells, separator):
    return infer_decimal_mark(number_evidence(cells), separator, "a.csv", "Say which.")


def test_the_cells_settle_the_mark_for_the_file():
    assert settled(["1.234", "12,5"], ";") == ","
    assert settled(["1.234", "12.5", "7.25"], ";") == "."
    assert settled(["1,234"], ",") == "."


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.234"], "nothing in it shows"),
        (["1.234", "12.5"], "only 1 number"),
        (["1.5", "1,5"], "and with a decimal comma"),
    ],
)
def test_the_mark_is_never_guessed(cells, message):
    with pytest.raises(ConfigError, match=message):
        settled(cells, ";")
