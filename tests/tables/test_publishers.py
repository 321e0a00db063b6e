"""Made-up tables and curves in the layouts of real publishers, and the Society's own collection."""

import shutil
import warnings
from decimal import Decimal

import pytest

import dewitt
from tests.support import BASIS, DATA, JOINT, LIFE
from tests.support import dewitt as command

TABLES = DATA / "tables"
MEN, WOMEN = 11.9995, 13.0768


def value(table, sex="M", **place):
    return dewitt.annuity_value(dewitt.get_mortality(str(TABLES / table), **place), sex, 65, 0.05)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("table", "sex", "place", "expected"),
    [
        ("xtbml-sex-in-description/t.xml", "M", {}, MEN),
        ("xtbml-ultimate-declares-duration/t.xml#2", "M", {}, MEN),
        ("soa-csv-export/t.csv", "M", {}, MEN),
        ("life-table-lx-and-Lx/t.csv", "M", {}, MEN),
        ("life-table-lx-and-Lx/t.csv#2019", "M", {}, MEN),
        ("sexes-side-by-side/t.csv", "F", {"columns": {"male": "B", "female": "E"}}, WOMEN),
        ("sexes-side-by-side/t.csv", "F", {"columns": "Table for women qx"}, WOMEN),
        ("rate-columns-ignored/t.csv", "M", {"columns": {"male": "qx2000", "female": "qy2000"}}, MEN),
        (
            "workbook-wrong-sheet/t.xlsx",
            "M",
            {"sheet": "Adults", "columns": {"male": "Staff; men Retired"}},
            MEN,
        ),
        ("workbook-wrong-sheet/t.xlsx#Adults", "F", {"columns": "C"}, WOMEN),
        ("qx-beside-qy/t.csv", "M", {}, 12.7945),
        ("qx-beside-qy/t.csv", "F", {}, 14.2189),
        ("only-lx/t.csv", "M", {}, 12.7945),
    ],
)
def test_a_layout_gives_its_rates_with_no_alarm(table, sex, place, expected):
    assert value(table, sex, **place) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("table", "sex", "place", "message"),
    [
        ("xtbml-sex-in-description/t.xml", "F", {}, "no female rates"),
        ("soa-csv-export/t.csv", "F", {}, "no female rates"),
        ("sexes-side-by-side/t.csv", "F", {}, r"B \(qx\).*Name the columns"),
        ("workbook-wrong-sheet/t.xlsx", "M", {}, "Adults.*Children"),
        ("workbook-wrong-sheet/t.xlsx#Adults", "M", {"columns": "Retired"}, r"C \(Staff; women Retired\)"),
        ("workbook-wrong-sheet/t.xlsx#Adult", "M", {}, "no sheet 'Adult'"),
        ("life-table-lx-and-Lx/t.csv#2018", "M", {}, "Choose a year"),
        ("factors-read-as-mortality/t.xml", "M", {}, "holds factors"),
    ],
)
def test_a_layout_is_refused_with_the_reason(table, sex, place, message):
    with pytest.raises(dewitt.ConfigError, match=message):
        value(table, sex, **place)


NEGATIVE = {"improvement": TABLES / "scale-negative-means-improvement/s.xml", "base_year": 2020}


@pytest.mark.parametrize(
    ("table", "changes", "message"),
    [
        ("rate-columns-ignored/t.csv", {}, r"(?s)qx2000.*qy2000 passed over.*columns = \{ male = "),
        ("open-table-ends-at-100/t.csv", {}, "(?s)ends at age 100.*close_at = 100"),
        ("scale-negative-means-improvement/base.csv", NEGATIVE, 'improvement_sign = "negative"'),
    ],
)
def test_a_doubt_stops_the_functions_and_the_jobs(table, changes, message, office):
    with pytest.raises(dewitt.DataError, match=message):
        dewitt.get_mortality(TABLES / table, **changes)
    keys = "".join(f'{key} = "{own}"\n' for key, own in {"table": TABLES / table, **changes}.items())
    office.set_up([LIFE], BASIS.replace("gar-1994", "own") + f"[mortality.own]\n{keys}")
    said = office.run("value", status=1).err
    assert not office.output.exists() or not list(office.output.rglob("*.csv"))
    remedy = said.partition("[mortality.own]\n")[2].splitlines()[0]
    office.write("dewitt.toml", office.config.read_text() + remedy)
    office.run("value")


def test_swapped_sexes_are_warned_of():
    with pytest.warns(UserWarning, match="swapped"):
        dewitt.get_mortality(TABLES / "sexes-side-by-side/t.csv", columns={"male": "E", "female": "B"})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("sign", "kept"), [("negative", 0.98), ("positive", 1.02)])
def test_the_sign_of_a_scale_is_as_the_user_says(sign, kept):
    table = TABLES / "scale-negative-means-improvement/base.csv"
    mortality = dewitt.get_mortality(table, **NEGATIVE, improvement_sign=sign)
    assert dewitt.mortality_rate(mortality, "M", 60, year=2023) == pytest.approx(0.008 * kept**3)


def test_an_open_table_closes_where_the_user_says():
    table = TABLES / "open-table-ends-at-100/t.csv"
    with pytest.raises(dewitt.DataError, match="OPEN_TABLE"):
        dewitt.annuity_value(table, "M", 65, 0.05)
    rates = dewitt.get_table(dewitt.get_mortality(table, close_at={"male": 100, "female": 102}))
    assert rates["male"].dropna().loc[99:].tolist() == [0.230411, 1]
    assert rates["female"].loc[100:].tolist() == pytest.approx([0.253452, 0.253452**0.5, 1])
    with pytest.raises(dewitt.ConfigError, match="cannot close at 99"):
        dewitt.get_mortality(table, close_at=99)


@pytest.mark.filterwarnings("error")
def test_a_table_that_another_follows_may_end_open():
    table = TABLES / "open-table-ends-at-100/t.csv"
    assert dewitt.get_mortality("annuity-2000", before_start=table, joint=table).has_layers


def test_a_table_that_many_outlive_is_open_at_any_age(office):
    file = office.write("t.csv", "age,qx\n" + "".join(f"{age},{age / 12000}\n" for age in range(121)))
    with pytest.raises(dewitt.DataError, match=r"ends at age 120 with a rate of 0\.01"):
        dewitt.get_mortality(file)


def test_a_scale_whose_column_is_improvement_rate():
    folder = TABLES / "scale-column-name"
    mortality = dewitt.get_mortality(folder / "table.csv", folder / "scale.csv", base_year=2020)
    assert dewitt.annuity_value(mortality, "M", 65, 0.05, year=2026) == pytest.approx(13.4930, abs=5e-5)


def test_a_scale_with_a_sheet_for_each_sex():
    folder = TABLES / "mp-scale-workbook"
    mortality = dewitt.get_mortality(folder / "base.csv", folder / "s.xlsx", base_year=2019)
    assert dewitt.mortality_rate(mortality, "M", 65, year=2022) == pytest.approx(0.012501, abs=5e-7)
    assert dewitt.mortality_rate(mortality, "F", 60, year=2024) == pytest.approx(0.0056 * 0.988**5)


@pytest.mark.parametrize(
    ("case", "options", "total"),
    [
        ("curve-countries-across", 'column = "Eastland"', "82034.83"),
        ("curve-terms-across", 'kind = "par", percent = true', "61027.09"),
    ],
)
def test_a_central_banks_curve(case, options, total, engine, tmp_path):
    config = shutil.copytree(TABLES / case, tmp_path / "case") / "c.toml"
    with pytest.raises(dewitt.ConfigError, match=r"curve\.csv"):
        dewitt.value(config, engine=engine)
    config.write_text(config.read_text().replace('"curve.csv"', f'"curve.csv", {options}'))
    assert sum(dewitt.value(config, engine=engine)[0].table()["reserve"]) == Decimal(total)


def test_a_table_for_men_values_men_and_stops_at_a_woman(office, engine):
    office.write("men.xml", (TABLES / "xtbml-sex-in-description/t.xml").read_bytes())
    yearly = LIFE | {"birth_date": "1962-01-01", "start_date": "2027-01-01", "frequency": 1}
    office.set_up([yearly], BASIS.replace("gar-1994", "men.xml")).run("value")
    assert office.reserves()["C0"] == pytest.approx(1000 * MEN, abs=0.06)
    office.write("inforce.csv", [yearly, JOINT])
    assert "Contract C1 has a female life" in office.run("value", "--overwrite", status=2).err


def test_the_command_takes_a_sheet_and_columns_and_shows_warnings():
    book = TABLES / "workbook-wrong-sheet/t.xlsx"
    shown = command(
        "tables", "show", book, "--sheet", "Adults", "--columns", "male=E,female=C", "--age", 60, "--csv"
    )
    assert shown.out == "age,male,female\n60,0.008,0.0056\n"
    table = TABLES / "open-table-ends-at-100/t.csv"
    shown = command("tables", "show", table, "--age", 100, "--csv")
    assert "ends at age 100" in shown.err and "100,0.253452" in shown.out
    for words in (
        ("factors", table),
        ("tables", "compare", table, "gam-1983"),
        ("tables", "show", table, "--setback", 1),
    ):
        stopped = command(*words)
        assert (stopped.status, stopped.out) == (1, "") and "close_at = 100" in stopped.err
    assert command("factors", table, "--close-at", 110).status == 0


def test_a_table_of_the_collection_is_found_and_used(office):
    assert "soa:830" in command("tables", "list", "--search", "1983 IAM male", "--csv").out
    assert "soa:829" not in dewitt.list_tables("1983 IAM male").index
    with warnings.catch_warnings(action="error"):
        assert dewitt.mortality_rate("soa:830", "M", 65) == 0.012851  # 1983 Table a, as printed
    rest = BASIS.replace("gar-1994", "soa:830") + '[basis.same]\nmortality = "iam-1983"\ninterest = 0.05\n'
    office.set_up([LIFE], rest).run("run")
    assert office.reserves() == office.reserves(basis="same")
    assert office.result().manifest["inputs"][1]["copy"] == "t830.xml"
    assert [each.code for each in office.result("report").findings] == ["NO_CONTROL_TOTALS"]
    with pytest.raises(dewitt.ConfigError, match="has no soa:999999"):
        dewitt.get_table("soa:999999")


@pytest.mark.parametrize(
    ("name", "sexes"), [("3154", ["male"]), ("2332#2", ["female"]), ("844", ["male", "female"])]
)
def test_the_sex_of_a_table_of_the_collection(name, sexes):
    assert dewitt.get_mortality(f"soa:{name}").sexes == sexes


def test_a_title_gives_a_single_column_its_sex(office):
    rows = "".join(f"{age},{age / 120}\n" for age in range(121))
    titles = {
        "Life table, Males": ["male"],
        "Unisex, 50% male": ["male", "female"],
        "Ours": ["male", "female"],
    }
    for title, sexes in titles.items():
        assert dewitt.get_mortality(office.write("t.csv", f'"{title}"\nage,qx\n{rows}')).sexes == sexes


def test_headings_for_the_sexes_are_not_taken_for_the_header(office):
    rows = "".join(f"{age},{age / 120},,{age},{(age / 120) ** 2}\n" for age in range(121))
    file = office.write("t.csv", f"Males,,,Females,\nage,qx,,age,qx\n{rows}")
    table = dewitt.get_mortality(file, columns={"male": "Males qx", "female": "Females qx"})
    assert [dewitt.mortality_rate(table, sex, 60) for sex in "MF"] == [0.5, 0.25]
