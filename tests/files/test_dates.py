from datetime import date

import pytest

from dewitt.core.errors import ConfigError
from dewitt.files.dates import date_evidence, parse_date
from dewitt.files.formats import infer_day_first


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-04",
        "2026/3/4",
        "20260304",
        "2026-03-04T23:30:00Z",
        "04MAR2026",
        "4th March 2026",
        "Wednesday, March 4, 2026",
        "46085",
    ],
)
def test_spellings_that_need_no_setting(text):
    assert parse_date(text) == date(2026, 3, 4)


@pytest.mark.parametrize("text", ["04/03/2026", "2026-02-30", "2026", "04-Mar-26", "soon", ""])
def test_what_is_unclear_or_no_date(text):
    assert parse_date(text) is None


def test_settings_settle_the_order_and_the_century():
    assert parse_date("04/03/2026", day_first=True) == date(2026, 3, 4)
    assert parse_date("04/03/2026", day_first=False) == date(2026, 4, 3)
    assert parse_date("04-Mar-26", first_year=1920) == date(1926, 3, 4)
    assert parse_date("26.04.03", first_year=1930, spelling="%y.%d.%m") == date(2026, 3, 4)


def settled(*cells):
    return infer_day_first(date_evidence(cells), "a.csv", "Say which.")


def test_one_cell_settles_the_order_for_the_file():
    assert settled("04/03/2026", "13/03/2026") is True
    assert settled("04/03/2026", "03/13/2026") is False
    assert settled("2026-03-04", "03/03/2026") is None


@pytest.mark.parametrize(
    ("cells", "message"),
    [(["04/03/2026"], "nothing in it shows"), (["13/03/2026", "03/13/2026"], "and with the month first")],
)
def test_the_order_is_never_guessed(cells, message):
    with pytest.raises(ConfigError, match=message):
        settled(*cells)
