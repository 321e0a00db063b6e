"""The papers' figures out of the jobs, with their lives as in-force records.

A life aged x in year Y is born on 1 January of Y - x, and is valued at the close of the year before Y.
"""

from datetime import date

import pandas as pd
import pytest

from tests.published.figures import assert_reproduced, printed

INCOME = 1_200_000
"""Large, so that rounding to the cent plays no part."""
WOOLHOUSE = 'fractional = "woolhouse"\n'


def life(sex, age, year, income=INCOME, starts_at=0):
    return {
        "sex": sex,
        "birth_date": date(year - age, 1, 1),
        "issue_date": date(year - 1, 12, 31),
        "start_date": date(year + max(starts_at - age, 0), 1, 1),
        "annual_payment": income,
        "frequency": 12,
    }


def valued(office, records_by_year, rest):
    """One run, with an extract for each year. Gives every reserve."""
    extracts = {f"{year - 1}-12-31": records for year, records in records_by_year.items()}
    office.set_up(extracts, rest, dates=", ".join(extracts)).run("value")
    return pd.concat(office.result("valuation", day).table("reserves") for day in extracts).astype(
        {"reserve": float}
    )


def annuity_values(office, rows, years, tables, mortalities):
    by_year = {}
    for row, year, table in zip(rows.itertuples(), years, tables, strict=True):
        by_year.setdefault(year, []).append(
            life(row.sex, row.age, year) | {"contract_id": row.Index, "table": table, "rate": row.interest}
        )
    basis = f'[basis.main]\nmortality = {{ column = "table" }}\ninterest = {{ column = "rate" }}\n{WOOLHOUSE}'
    return valued(office, by_year, basis + mortalities).set_index("contract_id")["reserve"] / INCOME


def test_gar_94_annuities(office):
    rows = printed("gar94-annuities").query("quantity == 'annuity'")
    values = annuity_values(
        office,
        rows,
        [year or 1994 for year in rows["issue_year"]],
        rows["table"].replace("gam-1994-static", "gar-1994"),
        "",
    )
    assert_reproduced(rows, lambda row: values[str(row.Index)], 118)


def test_gam_83_projected_annuities(office):
    rows = printed("gam83-projected-annuities")
    sections = "".join(
        f'[mortality.back{years}]\ntable = "gam-1983"\nimprovement = "scale-h"\nbase_year = 1983\n'
        f"setback = {years}\n"
        for years in set(rows["setback"])
    )
    values = annuity_values(
        office, rows, rows["valuation_year"], [f"back{years}" for years in rows["setback"]], sections
    )
    assert_reproduced(rows, lambda row: values[str(row.Index)], 111)


def petersons_bases(rows):
    """A static basis for each table, setback and rate, and a generational one for each scale."""
    text = ""
    for table, setback, rate in set(zip(rows["table"], rows["setback"], rows["interest"], strict=True)):
        name = f"{table} {setback} {rate}"
        text += (
            f'[basis."{name}"]\nmortality = "{name}"\ninterest = {rate}\n{WOOLHOUSE}[mortality."{name}"]\n'
            f'table = "{table}"\nsetback = {setback}\n'
        )
    for scale in set(rows["base_scale"]):
        text += f'[basis.{scale}]\nmortality = "on {scale}"\ninterest = 0.025\n{WOOLHOUSE}'
        text += f'[mortality."on {scale}"]\ntable = "ga-1951"\nimprovement = "{scale}"\nbase_year = 1951\n'
    return text


def test_petersons_model_office(office):
    rows, by_year = printed("ga1951-model-office").query("source == 'Table 20'"), {}
    for each in printed("ga1951-model-office-in-force").itertuples():
        record = life(each.sex, each.attained_age, each.valuation_year, each.annual_income, starts_at=65)
        by_year.setdefault(each.valuation_year, []).append(record | {"block": each.office})
    totals = (
        valued(office, by_year, petersons_bases(rows))
        .groupby(["valuation_date", "block", "basis"])["reserve"]
        .sum()
    )

    def ratio(row):
        own = totals[date(row.valuation_year - 1, 12, 31), row.office]
        return 100 * own[f"{row.table} {row.setback} {row.interest}"] / own[row.base_scale]

    assert_reproduced(rows, ratio, 24)


def test_petersons_ten_year_survival_factors(office):
    records = [life("M", age, 1952) | {"block": age} for age in (75, 85, 95)]
    rest = (
        '[basis.main]\nmortality = "sa-1937"\ninterest = 0.025\n[projection]\nexperience = "main"\nyears = 10'
    )
    office.set_up(records, rest, dates="1951-12-31").run("project")
    reserves = office.result("projection").table("reserves")
    assert reserves[reserves["valuation_date"] == date(1961, 12, 31)]["records"].tolist() == pytest.approx(
        [0.406968, 0.146304, 0.009297], abs=5e-7
    )


def test_petersons_table_17_from_a_projection(office):
    rows = printed("ga1951-reserve-ratios").query("source == 'Table 17'")
    lives = set(zip(rows["sex"], rows["age_in_1952"], strict=True))
    records = [life(sex, age, 1952, starts_at=65) | {"block": f"{sex} {age}"} for sex, age in lives]
    names = sorted(
        {f"{row.table} {row.setback} {row.interest}" for row in rows.itertuples()} | set(rows["base_scale"])
    )
    office.set_up(
        records,
        f'{petersons_bases(rows)}[projection]\nexperience = "scale-b"\nreserves = {names}',
        dates="1951-12-31",
    ).run("project")
    reserves = (
        office.result("projection")
        .table("reserves")
        .set_index(["valuation_date", "block", "basis"])["reserve"]
        .astype(float)
        .sort_index()
    )

    def ratio(row):
        own = reserves[date(row.valuation_year - 1, 12, 31), f"{row.sex} {row.age_in_1952}"]
        return 100 * own[f"{row.table} {row.setback} {row.interest}"] / own[row.base_scale]

    assert_reproduced(rows, ratio, 70)
