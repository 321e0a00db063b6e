import io

import openpyxl
import pytest

from dewitt.core.errors import ConfigError
from dewitt.tables.catalogue import load_table

MALE, FEMALE = [0.01, 0.0125, 0.02], [0.005, 0.0075, 0.011]


def loaded(content, kind=None):
    data = content if isinstance(content, bytes) else content.encode()
    return load_table("own.csv", kind, lambda *_: data)


def by_age(rate, ages=range(60, 111)):
    return "age,rate\n" + "".join(f"{age},{rate(age)}\n" for age in ages)


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [["Our table"], [], ["Age", "Male", "Female"], *zip([60, 61, 62], MALE, FEMALE, strict=True)]:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "age,male,female\n60,0.01,0.005\n61,0.0125,0.0075\n62,0.02,0.011\n",
        "Our table\r\n\r\nAge;Males;Females\r\n60;0,01;0,005\r\n61;0,0125;0,0075\r\n62;0,02;0,011\r\n;;\r\n",
        "x\tF\tM\n62+\t1.1%\t2%\n61\t0.75%\t1.25%\n60\t0.5%\t1%".encode("utf-16"),
        "\ufeffAGE, Male qx, Female qx, note\n60.0, 1e-2, .005,\n# checked\n"
        '61, 0.0125, 0.0075,\n62,"0.02",0.011,x',
        "sex,age,qx\nM,60,.01\nM,61,.0125\nM,62,.02\nfemale,60,.005\nF,61,.0075\nf,62,.011\n",
        workbook(),
    ],
    ids=["plain", "european", "unicode-text", "typed", "long", "workbook"],
)
def test_a_table_as_people_save_it(content):
    table = loaded(content)
    assert table.of("male").first_age == 60
    assert (table.of("male").values.tolist(), table.of("female").values.tolist()) == (MALE, FEMALE)


def test_one_column_of_rates_serves_both_sexes_and_one_sex_does_not():
    assert loaded("age,qx\n60,0.01\n").of("female").values.tolist() == [0.01]
    with pytest.raises(ConfigError, match="has no female rates"):
        loaded("age,male\n60,0.01\n").of("female")


@pytest.mark.parametrize(
    "content",
    [
        "age,2020,2021\n60,0.01,-0.002\n61,0.02,0.003\n",
        "age,year,rate\n60,2020,0.01\n60,2021,-0.002\n61,2020,0.02\n61,2021,0.003\n",
    ],
)
def test_a_scale_by_age_and_year(content):
    scale = loaded(content)
    assert (scale.kind, scale.of("male").first_year) == ("improvement", 2020)
    assert scale.of("male").values.tolist() == [[0.01, -0.002], [0.02, 0.003]]


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        (by_age(lambda age: 1.1 ** (age - 40)), "mortality", "look to be per thousand"),
        (by_age(lambda age: min(100, 1.1 ** (age - 60))), "mortality", "look to be in percent"),
        (by_age(lambda age: 2000 * (111 - age)), "mortality", "look to be numbers of lives"),
        (by_age(lambda age: (110 - age) / 25), "improvement", "looks to be in percent"),
        (by_age(lambda age: (110 - age) / 25), None, "looks to be in percent"),
        (by_age(lambda age: (110 - age) / 2500), "mortality", "looks like an improvement scale"),
        (by_age(lambda age: 1.1 ** (age - 110)), "improvement", "looks like a mortality table"),
        (by_age(lambda age: 1.1 ** (age - 110) * (age < 100)), "mortality", "ends in a rate of 0 at age 110"),
        ("age,qx\n60,0.01\n65,0.02\n", None, "gap in its ages, from 60 to 65"),
        ("age,qx\n60,0.01\n60,0.02\n", None, "line 3: age 60 is there twice"),
        ("age,qx\n60.5,0.01\n", None, "must be a whole number"),
        ("age,qx\n160,0.01\n", None, "Ages must lie from 0 to 150"),
        ("age,qx\n60,high\n", None, "line 2: rate is 'high', which is not a number"),
        ("age,qx\n60,\n", None, "has ages and no rates"),
        ("age,male,female\n60,0.01,0.02\n61,0.02,\n", None, "no female rate at age 61"),
        ("age,lives\n60,100\n", None, "A table needs age, male and female"),
        ("sex,age,qx\nU,60,0.01\n", None, "sex is 'U'. Write M or F"),
        ("age,2020,2021\n60,0.01,\n61,0.01,0.01\n", None, "no rate for age 60 in 2021"),
        ("age,year,rate\n60,1,0.01\n", None, "Give calendar years"),
        ("60,0.01,0.005\n", None, "has no header row"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_message_names_the_cause(content, kind, message):
    with pytest.raises(ConfigError, match=message) as caught:
        loaded(content, kind)
    assert "own.csv" in str(caught.value)
