"""The names of the files that each entity or plan gets."""

import pytest

from dewitt.files.locations import file_names


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("utf-8", ["quote-Café.xlsx", "quote-Cafè.xlsx"]), ("ascii", ["quote-Caf_.xlsx", "quote-Caf_-2.xlsx"])],
)
def test_a_name_has_only_letters_that_the_file_system_has(monkeypatch, encoding, names):
    monkeypatch.setattr("sys.getfilesystemencoding", lambda: encoding)
    assert list(file_names("quote", ["Café", "Cafè"], "xlsx").values()) == names
