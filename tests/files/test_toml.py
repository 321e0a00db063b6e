from datetime import date

import pytest

from dewitt.core.errors import ConfigError
from dewitt.files.fields import Days, Rate, Whole
from dewitt.files.toml import Section, parse_toml, validated


class Inner(Section):
    interest: Rate


class Outer(Section):
    dates: Days | None = None
    years: Whole = 1
    basis: Inner | None = None


def loaded(text, encoding="utf-8"):
    return validated(Outer, parse_toml(text.encode(encoding), "a.toml"), "a.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_as_people_type_them(encoding):
    found = loaded('dates = ["31 Dec 2026", 2026-09-30]\r\nyears = "3"\r\nbasis.interest = "5.3%"', encoding)
    assert found.dates == [date(2026, 9, 30), date(2026, 12, 31)]
    assert (found.years, found.basis.interest) == (3, 0.053)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("years = “3”", "Use straight quotes"),
        ('years = "C:\\data"', "forward slashes"),
        ("years = three", "The line is: years = three"),
        ("[basis]\nintrest = 0.05", "unknown key 'basis.intrest'. Did you mean 'interest'"),
        ("[basis]\ninterest = 0.05\nyears = 2", "Move years above the first"),
        ("[basis]", "basis.interest is missing"),
        ("basis.interest = 5", "write 5% as 0.05"),
        ("years = true", "it should be a number"),
        ("dates = [2026-12-31, 2026-12-31]", "list each one once"),
        ('dates = "01/02/2026"', "as in 2026-12-31"),
    ],
)
def test_an_error_is_in_the_files_own_terms(text, message):
    with pytest.raises(ConfigError, match=message) as caught:
        loaded(text)
    assert str(caught.value).startswith("a.toml")
