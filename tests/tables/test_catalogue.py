import pytest

from dewitt.core.errors import ConfigError
from dewitt.tables.catalogue import TABLE_LIMIT, index, load_mortality, load_table, mortality_names
from dewitt.tables.rates import check_rates


@pytest.mark.parametrize("name", index())
def test_a_built_in_table_is_what_the_index_says(name):
    row, table = index()[name], load_table(name)
    assert table.source and table.title
    assert min(rates.first_age for rates in table.rates.values()) == int(row["min_age"])
    assert max(rates.last_age for rates in table.rates.values()) == int(row["max_age"])
    for sex in ("male", "female"):
        check_rates(table.of(sex), table.kind, name)


@pytest.mark.parametrize("name", mortality_names())
def test_built_in_mortality_can_value_both_sexes(name):
    mortality = load_mortality(name.upper())
    mortality.check_usable()
    assert mortality.q("female", mortality.last_age("female"), 2026) == 1


def test_tables_with_other_rates_have_other_fingerprints():
    assert len({load_table(name).fingerprint() for name in index()}) == len(index())


@pytest.mark.parametrize(
    ("name", "kind", "message"),
    [
        ("gam-1938", None, "no table named 'gam-1938'. Did you mean 'gam-1983'"),
        ("scale-aa", "mortality", "is an improvement scale, and a mortality table is needed"),
        ("gam-1983", "improvement", "is a mortality table, and an improvement scale is needed"),
        ("gar-1994", None, 'give table = "gam-1994-static", improvement = "scale-aa" and base_year = 1994'),
        ("nowhere/table.csv", None, "There is no table at nowhere/table.csv"),
    ],
)
def test_a_wrong_name(name, kind, message):
    with pytest.raises(ConfigError, match=message):
        load_table(name, kind)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(TABLE_LIMIT + 1)
    with pytest.raises(ConfigError, match="the limit for a table is 20 MB"):
        load_table(str(tmp_path / "huge.csv"))
