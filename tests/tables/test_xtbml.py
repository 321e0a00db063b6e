import numpy as np
import pytest

from dewitt.core.errors import ConfigError
from dewitt.tables.catalogue import load_table
from dewitt.tables.settings import MortalitySettings, build_mortality
from tests.tables.xtbml_files import document, part

RATES = {99: 0.3, 100: 0.4, 101: 1.0}
SELECT = part({99: {1: 0.1, 2: ""}}, ("Age", "Duration"), "Male, Select")
FILES = {
    "men.xml": document(part(RATES), name="Made up - Male, ALB"),
    "women.xml": document(part({99: 0.2, 100: 0.3, 101: 1}), name="Made up - Female, ANB"),
    "blend.xml": document(part(RATES), name="Made up - 80% Male"),
    "two.xml": document(SELECT, part(RATES, description="Male, Ultimate")),
    "three.xml": document(SELECT, part(RATES, description="Male, Ultimate"), part(RATES)),
    "attained.xml": document(
        part({99: {1: 0.2, 2: 0.25}, 100: {1: 0.3, 2: 0.35}}, ("Age", "Duration"), "Male, q[x-t]+t"),
        part(RATES),
    ),
    "mixed.xml": document(SELECT, part(RATES, description="Female, Ultimate"), name="Made up"),
    "apart.xml": document(part({99: {1: 0.001, 2: 0.002}}, ("Age", "Duration"), "Male, Select"), part(RATES)),
    "scale.xml": document(part({60: {2020: -0.01, 2021: 0.02}}, ("Age", "Year")), content="Projection Scale"),
    "abridged.xml": document(part({60: 0.1, 65: 0.2}, increment=5)),
    "claims.xml": document(part(RATES), content="Claim Termination"),
    "scaled.xml": document(part(RATES, scaling=3)),
    "word.xml": document(part({60: "high"})),
    "place.xml": document(part({"sixty": 0.1})),
    "blank.xml": document(part({60: 0.1, 61: "", 62: 0.2})),
    "cut.xml": document(part(RATES))[:-20],
    "page.xml": "<html></html>",
    "entity.xml": '<!DOCTYPE XTbML [<!ENTITY a "b">]><XTbML>&a;</XTbML>',
}


def read(path, what, limit):
    return FILES[path].encode()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_table_for_one_sex(encoding):
    table = load_table("men.xml", "mortality", lambda *_: FILES["men.xml"].encode(encoding))
    assert (list(table.rates), table.age_basis, table.source) == (["male"], "last", "A test")
    assert (table.of("male").first_age, table.of("male").values.tolist()) == (99, [0.3, 0.4, 1.0])


def test_a_blend_serves_both_sexes():
    assert list(load_table("blend.xml", None, read).rates) == ["male", "female"]


def test_a_file_for_each_sex():
    table = load_table({"male": "men.xml", "female": "women.xml"}, "mortality", read)
    assert (table.of("male").values[0], table.of("female").values[0]) == (0.3, 0.2)
    with pytest.raises(ConfigError, match="Swap the files"):
        load_table({"male": "women.xml", "female": "men.xml"}, "mortality", read)


def test_a_file_for_men_serves_women_only_when_it_is_named_for_them():
    twice = build_mortality("own", MortalitySettings(table={"male": "men.xml", "female": "men.xml"}), read)
    assert twice.q("female", 99, 2026) == 0.3
    with pytest.raises(ConfigError, match="has no female rates"):
        build_mortality("own", MortalitySettings(table="men.xml"), read).check_usable()


def test_one_of_several_tables_is_chosen_by_number():
    assert load_table("two.xml#2", "mortality", read).of("male").values.tolist() == [0.3, 0.4, 1.0]


def test_select_rates_that_are_listed_by_attained_age_are_moved_to_their_age_at_issue():
    rates = load_table("attained.xml", "mortality", read).select.of("male")
    assert rates.first_age == 98
    np.testing.assert_array_equal(rates.values, [[np.nan, 0.25], [0.2, 0.35], [0.3, np.nan]])


def test_a_scale_by_age_and_year():
    rates = load_table("scale.xml", "improvement", read).of("female")
    assert (rates.first_age, rates.first_year, rates.values.tolist()) == (60, 2020, [[-0.01, 0.02]])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mixed.xml", "select rates for male lives, and ultimate rates for female"),
        ("apart.xml", "do not run into its ultimate rates"),
        ("three.xml", 'as in "three.xml#2".\n  1: Male, Select\n  2: Male, Ultimate'),
        ("two.xml#1", "as a select table does"),
        ("two.xml#3", "has no table 3"),
        ("scale.xml", "is an improvement scale, and a mortality table is needed"),
        ("abridged.xml", "is an abridged table"),
        ("claims.xml", "holds claim termination rates"),
        ("scaled.xml", "has a scaling factor"),
        ("word.xml", "has 'high' at 60"),
        ("place.xml", "has 'sixty' where an age or a year should be"),
        ("blank.xml", "gap in its ages, from 60 to 62"),
        ("cut.xml", "is not well-formed XML"),
        ("page.xml", "is XML but not XTbML"),
        ("entity.xml", "has a DTD or entities"),
    ],
)
def test_the_message_says_why_a_file_cannot_be_used(name, message):
    with pytest.raises(ConfigError, match=message):
        load_table(name, "mortality", read)
