"""Curves as their publishers lay them out."""

import shutil
from datetime import date
from decimal import Decimal
from math import exp

import pytest

import dewitt
from dewitt.config.loading import load_config
from tests.files.test_sheets import workbook
from tests.support import BASIS, DATA, LIFE, YEAR_END

SPOTS = {0.5: 0.02, 1: 0.025, 5: 0.03}
TERMS = "0.5,0.02\n1,0.025\n5,0.03"
MONTHS = "6,0.02\n12,0.025\n60,0.03"


def curves_in(office, content, options=""):
    office.write("spot.csv", content)
    office.set_up([LIFE], BASIS.replace("0.05", f'{{ curve = "spot.csv"{options and ", "}{options} }}'))
    return load_config(office.config).at(YEAR_END).bases["main"].interest


def spots_of(curves):
    curve = curves.on(YEAR_END)
    return dict(zip(curve.terms.tolist(), curve.spots.tolist(), strict=True))


def stops_in(curves):
    return [each for each in curves.audit.findings if each.kind == "stop"]


def total_of(config):
    return sum(dewitt.value(config, engine="local")[0].table()["reserve"])


@pytest.mark.parametrize(("case", "total"), [("par-short-end", "987729.60"), ("fed-zero-curve", "657046.82")])
def test_a_public_file_as_it_comes(case, total, tmp_path):
    assert total_of(shutil.copytree(DATA / "tables" / case, tmp_path / "case") / "dewitt.toml") == Decimal(
        total
    )


def test_rows_that_count_from_zero_stop_until_the_first_term_is_given(tmp_path):
    config = shutil.copytree(DATA / "tables/curve-from-zero", tmp_path / "case") / "dewitt.toml"
    with pytest.raises(dewitt.DataError, match="first_term = 1"):
        total_of(config)
    config.write_text(config.read_text().replace('"USD"', '"USD", first_term = 1'))
    assert total_of(config) == Decimal("952380.95")


def test_the_federal_reserves_rates_are_continuous_percents_and_its_holidays_have_none(office):
    content = "Date,BETA0,SVENPY01,SVENF01,SVENY01\n2026-12-25,NA,NA,NA,NA\n2026-12-31,4.1,5.5,6.5,4.5"
    spot, par = curves_in(office, content), curves_in(office, content, 'kind = "par"')
    assert (list(spot.by_date), stops_in(spot)) == ([YEAR_END], [])
    assert spots_of(spot) == pytest.approx({1: exp(0.045) - 1})
    assert spots_of(par)[1] == pytest.approx(1.0275**2 - 1)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"Term (months),spot\n{MONTHS}", ""),
        (f"maturity_in_months,spot\n{MONTHS}", ""),
        (f"Years to maturity,spot\n{TERMS}", ""),
        (f"term,spot\n{MONTHS}", 'terms = "months"'),
        (f"term,spot\n0,0.01\n{TERMS}", ""),
        (f"Laufzeit (Monate),Zins\n{MONTHS}", 'column = "Zins"'),
        (f"Laufzeit,Zins\n{TERMS}", 'column = "B"'),
        (f"T,R\n{TERMS}", 'columns = { term = "T", rate = "R" }'),
        (f",EUR\n,EUR_2026_SWP\nLLP,20\nalpha,0.12\n{TERMS}", 'column = "EUR"'),
        (TERMS, 'columns = { term = "A", rate = "B" }'),
        ("Zins;Laufzeit\n0,02;0,5\n0,025;1\n0,03;5", 'columns = { term = "B", rate = "A" }'),
        (
            "Tag;Laufzeit;Zins\n30.12.2026;1;9\n31.12.2026;0,5;2\n31.12.2026;1;2,5\n31.12.2026;5;3",
            'columns = { date = "Tag", term = "Laufzeit", rate = "Zins" }, percent = true',
        ),
        (
            "Jour,6 mois,1 an,5 ans\n2026-12-30,1,1,1\n2026-12-31,2,2.5,3",
            'columns = { date = "A", 6m = "B", 1y = "C", 5y = "D" }, kind = "spot", percent = true',
        ),
        ("term,spot,par,discount factor,id\n0.5,0.02,0.1,0.9,1\n1,0.025,0.1,0.8,2\n5,0.03,0.1,0.7,3", ""),
        (
            workbook(
                Cover=[["Date", date(2026, 12, 31)], ["a", 1], ["b", 2]], C=[["term", "spot"], *SPOTS.items()]
            ),
            "",
        ),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_layout_gives_its_curve_with_no_stop(office, content, options):
    curves = curves_in(office, content, options)
    assert (spots_of(curves), stops_in(curves)) == (SPOTS, [])


@pytest.mark.parametrize("terms", [(1, 30), (1, 2, 3, 5, 7, 10, 20, 30), (1, 10, 150), range(1, 121)])
def test_ordinary_years_raise_no_doubt(office, terms):
    assert not stops_in(curves_in(office, "term,spot" + "".join(f"\n{term},0.03" for term in terms)))


@pytest.mark.parametrize("term", ["", "NaN", "#REF!", "about 0.25", "O/N"])
@pytest.mark.parametrize("options", ['column = "Zins"', 'columns = { term = "A", rate = "B" }'])
def test_a_first_row_with_a_faulty_term_is_not_passed_over(office, term, options):
    [stop] = stops_in(curves_in(office, f"Laufzeit,Zins\n{term},0.01\n{TERMS}", options))
    assert "line 2" in stop.message


def test_par_yields_are_read_from_their_own_column(office):
    curves = curves_in(office, "term,spot,par\n1,0.09,0.04", 'kind = "par"')
    assert spots_of(curves)[1] == pytest.approx(1.02**2 - 1)


@pytest.mark.parametrize(
    ("content", "options", "code", "spots"),
    [
        (f"term,spot\n{MONTHS}", "", "CURVE_IN_DOUBT", SPOTS),
        ("year,EUR\n0,0.02\n1,0.03", 'column = "EUR"', "CURVE_IN_DOUBT", {1: 0.02, 2: 0.03}),
        ("Nr,Laufzeit,EUR\n1,1,0.02\n2,5,0.03", 'column = "EUR"', "CURVE_IN_DOUBT", {1: 0.02, 5: 0.03}),
        (f"term,spot (%)\n{TERMS}", "", "PERCENT_IN_DOUBT", SPOTS),
        ("term,spot,spot with VA\n1,0.02,0.03", "", "RATE_COLUMNS_NOT_READ", {1: 0.02}),
        (
            "Date,1 Yr,2 Yr,long\n2026-12-31,2%,3%,4%",
            'kind = "spot"',
            "RATE_COLUMNS_NOT_READ",
            {1: 0.02, 2: 0.03},
        ),
        (
            "date,term,spot\n31/12/2026,1,0.02\n01/02/2026,1,0.03\n01/03/2026,1,0.03",
            "",
            "FORMAT_IN_DOUBT",
            {1: 0.02},
        ),
        (
            workbook(A=[["term", "spot"], [1, 0.02]], B=[["term", "with VA"], [1, 0.03], [2, 0.04]]),
            "",
            "SHEET_NOT_READ",
            {1: 0.02},
        ),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_doubt_is_a_stop_that_its_remedy_settles(office, content, options, code, spots):
    [stop] = stops_in(curves_in(office, content, options))
    office.set_up(None, BASIS.replace("interest = 0.05", stop.remedy))
    curves = load_config(office.config).at(YEAR_END).bases["main"].interest
    assert (stop.code, spots_of(curves), stops_in(curves)) == (code, spots, [])


def test_the_remedy_for_the_curve_of_a_rule_goes_beside_the_rules(office):
    office.write("spot.csv", f"term,spot\n{MONTHS}")
    office.write("rules.csv", "sex,interest (%)\nM,spot.csv\nF,0.04")
    office.set_up([LIFE], BASIS.replace("0.05", '{ rules = "rules.csv" }'))
    for found in (lambda basis: basis.curves[0], lambda basis: basis.interest):
        [stop] = stops_in(found(load_config(office.config).at(YEAR_END).bases["main"]))
        office.set_up(None, BASIS.replace("interest = 0.05", stop.remedy))
    basis = load_config(office.config).at(YEAR_END).bases["main"]
    assert (spots_of(basis.curves[0]), basis.interest.answers[1]) == (SPOTS, 0.04)
    assert not stops_in(basis.curves[0]) + stops_in(basis.interest)
