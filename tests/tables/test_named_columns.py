"""Any table can be read by naming its columns, whatever its language, and common layouts need no names."""

import pytest

import dewitt
from tests.files.test_sheets import workbook
from tests.support import dewitt as command

pytestmark = pytest.mark.filterwarnings("error")
ROWS = [(60, 0.01, 0.005), (61, 0.0125, 0.0075), (62, 0.02, 0.011)]
BY_LETTER = {"age": "A", "male": "B", "female": "C"}


def text(header, line="{0},{1},{2}", rows=ROWS):
    return header + "".join(f"\n{line.format(*row)}" for row in rows)


def rates_in(office, content, **place):
    return list(dewitt.get_table(office.write("t.csv", content), **place).itertuples(name=None))


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (text("Alter,Männer,Frauen"), BY_LETTER),
        (text("Alter,Männer,Frauen"), {"age": "Alter", "male": "Männer", "female": "Frauen"}),
        (text("Alter,M,F"), {"age": "A"}),
        (text("Tafel 2019, Stand 2021\n\nAlter;Männer;Frauen\n", "{0};{1};{2}").replace(".", ","), BY_LETTER),
        (text("Land;年齢;男;女", "JP;{0};{1};{2}"), {"age": "B", "male": "C", "female": "D"}),
        (text(",Hommes,Femmes\nÂge,taux,taux"), {"age": "A", "male": "Hommes taux", "female": "Femmes taux"}),
        (text("Alter,2019,2019"), BY_LETTER),
        (text("").strip(), BY_LETTER),
        (text("Sterbetafel"), BY_LETTER),
        (workbook(Blatt=[["Sterbetafel"], [], ["Alter", "Männer", "Frauen"], *ROWS]), BY_LETTER),
        (
            text("sexe,âge,taux", "H,{0},{1}\nF,{0},{2}"),
            {"sex": "A", "age": "B", "rate": "C", "male_code": "H"},
        ),
        ("x,m,f\n60,10,5\n61,12.5,7.5\n62,20,11", {"unit": "per_thousand"}),
        ("x,m,f\n60,1,0.5\n61,1.25,0.75\n62,2,1.1", {"unit": "percent"}),
        (text("age,male (%),female (%)"), {"unit": "decimal"}),
        (text("x,qx,qy"), None),
        (text("x,qx,y,qy", "{0},{1},{0},{2}"), None),
        (text("Age,Male mortality rate,Female mortality rate"), None),
        (text("id,age,male,female,exposure,Dx", "7{0},{0},{1},{2},10.5,3.25"), None),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_the_rates_are_found(office, content, columns):
    assert rates_in(office, content, columns=columns) == ROWS


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (text("Alter,Männer,Frauen"), None, 'columns = { age = "A", male = "B"'),
        (text("Alter,Männer,Frauen"), {"male": "B"}, "no column named age"),
        (text("Alter,Männer,Frauen"), {"age": "A", "male": "A"}, "one column for two things"),
        (text("Alter,Männer,Frauen").replace("0.01,", "0.o1,"), {"age": "A", "male": "B"}, "line 2: male is"),
        (text("Alter,Männer,Frauen").replace("60,", ","), BY_LETTER, "line 2: age is empty"),
        (text("Alter,Männer,Frauen"), {"age": "A", "men": "B"}, "no key men"),
        (text("x,qx,y,qy", "{0},{1},1{0},{2}"), None, "TABLE_IN_DOUBT"),
        (text("x,qx,ly", "{0},{1},9{0}.5"), None, "ly passed over"),
        (text("age,male (%),female (%)"), None, 'unit = "decimal"'),
        ("x,Lx\n60,100\n61,90", None, "A table needs age"),
        ("x,lx\n60,100\n61,101", None, "100 survivors at age 60, and 101 a year later"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_what_is_unclear_is_refused(office, content, columns, message):
    with pytest.raises(dewitt.DewittError, match=message):
        rates_in(office, content, columns=columns)


def test_survivors_give_rates(office):
    lives = "60,1000,2000\n61,900,1900\n62,450,0\n63,0,0"
    rates = dewitt.get_table(office.write("t.csv", f"x,lx,ly\n{lives}"))
    assert (rates["male"].tolist(), rates["female"].dropna().tolist()) == ([0.1, 0.5, 1], [0.05, 1])
    named = dewitt.get_table(office.write("t.csv", f"Alter,a,b\n{lives}"), columns=BY_LETTER | {"unit": "lx"})
    assert named.equals(rates)


def test_survivors_that_are_cut_off_are_not_taken_to_die(office):
    file = office.write("t.csv", "x,lx" + "".join(f"\n{age},{0.9**age}" for age in range(60, 102)))
    with pytest.raises(dewitt.DataError, match=r"ends at age 100 with a rate of 0\.1,"):
        dewitt.get_mortality(file)


def test_cells_that_a_spreadsheet_shows_as_percents_are_not_divided_again(office):
    table = office.write(
        "t.xlsx", workbook(t=[["age", "qx (%)"], *([age, (age / 120) ** 4] for age in range(121))])
    )
    factors = office.write("f.xlsx", workbook(f=[["age", "factor (%)"], [60, 0.8]]))
    assert dewitt.mortality_rate(dewitt.get_mortality(table, factors=factors), "M", 60) == 0.05


def test_each_file_of_a_mortality_has_its_own_columns(office):
    files = {
        "improvement": ("Alter;Jahr;Trend\n65;2021;0,5%\n65;2022;1%", {"age": "A", "year": "B", "rate": "C"}),
        "before_start": ("Alter,Aktive\n64,0.004", {"age": "A", "rate": "B"}),
        "joint": ("Alter,Witwen\n65,0.02", {"age": "A", "rate": "B"}),
        "select": (
            "Eintritt,Dauer,Rate1,Rate2\n65,1,0.002,0.3",
            {"issue_age": "A", "duration": "B", "rate": "C"},
        ),
        "factors": ("Alter,Faktor\n65,0.5", {"age": "Alter", "rate": "Faktor"}),
    }
    settings = {key: office.write(f"{key}.csv", content) for key, (content, _) in files.items()}
    for key, file in settings.items():
        with pytest.raises(dewitt.ConfigError, match=f"{key}_columns|no header row"):
            dewitt.get_mortality("annuity-2000", **{key: file})
    settings |= {f"{key}_columns": columns for key, (_, columns) in files.items()}
    mortality = dewitt.get_mortality("annuity-2000", **settings, base_year=2020)
    expected = 0.002 * 0.5 * 0.995 * 0.99
    assert dewitt.mortality_rate(mortality, "M", 65, year=2022) == pytest.approx(expected)
    assert mortality.before_start.of("male").values.tolist() == [0.004]
    assert mortality.joint.of("female").values.tolist() == [0.02]


def test_the_commands_name_the_columns_of_a_scale(office):
    scale, columns = office.write("s.csv", "Alter,Trend\n65,0.5%\n66,0.5%"), "age=A,rate=B"
    assert "65,0.005,0.005" in command("tables", "show", scale, "--columns", columns, "--csv").out
    options = "--improvement", scale, "--improvement-columns", columns, "--base-year", 2020, "--year", 2021
    shown = command("tables", "show", "annuity-2000", *options, "--age", 65, "--csv")
    assert float(shown.out.splitlines()[1].split(",")[1]) == pytest.approx(0.00994 * 0.995)
    assert command("factors", "annuity-2000", *options).status == 0


def test_a_sheet_of_workings_is_no_stop_and_another_table_is(office):
    table = [["age", "male", "female"], *([age, age / 120, age / 130] for age in range(121))]
    workings = [["age", "deaths", "exposure"], [60, 3, 100.5], [61, 4, 90.5]]
    assert dewitt.get_table(office.write("t.xlsx", workbook(Rates=table, Workings=workings))).size == 242
    file = office.write(
        "t.xlsx", workbook(Rates=table, Loaded=[["age", "men, loaded"], [60, 0.3], [61, 0.4]])
    )
    with pytest.raises(dewitt.DataError, match=r'(?s)Loaded.*sheet = "Rates"'):
        dewitt.get_table(file)
