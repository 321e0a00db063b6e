"""Prices, against a case worked by hand and against the projection of the same sale."""

import random
import shutil
import tomllib
from decimal import Decimal

import pytest

import dewitt
from tests.support import BASIS, ROOT, codes, csv_files

OFFICE = f"""{BASIS}
[basis.held]
extends = "main"
interest = 0.035
[scenario.longer]
mortality_multiplier = 0.9
interest_shift = -0.005
[projection]
experience = "main"
reserves = ["held"]
[projection.profit]
reserve = "held"
earned = 0.05
discount = 0.09
expenses = {{ per_record = 40, inflation = 0.02, of_benefits = 0.001, of_premium = 0.03 }}
tax = 0.21
tax_reserve_share = 0.9281
capital = 0.04
"""
PENSION = {
    "start_date": "2027-02-01",
    "payment": 1000,
    "frequency": 12,
    "sex": "M",
    "birth_date": "1962-01-01",
}
SALE = PENSION | {"issue_date": "2027-01-01"}
SPOUSE = {"joint_sex": "F", "joint_birth_date": "1965-01-01", "survivor_fraction": 0.5}
FORMS = [
    {},
    SPOUSE,
    {"certain_months": 120},
    {"cola_rate": 0.03},
    {"form": "certain", "certain_months": 180},
    {"start_date": "2037-03-15"},
    SPOUSE | {"start_date": "2033-06-01", "preretirement_fraction": 0.5},
]
AT_60 = {"from_age": 60, "to_age": 60}
CENSUS = [
    PENSION | {"plan": "B", "start_date": "2019-05-01"},
    PENSION | SPOUSE | {"plan": "A"},
    PENSION | {"plan": "A", "birth_date": "1975-04-09", "start_date": "2040-05-01"},
]


def config_of(office, **pricing):
    """It has no in-force."""
    top = {"valuation_dates": ["2026-12-31"], "output": str(office.output)}
    return top | tomllib.loads(OFFICE) | {"pricing": {"target_return": 0.1} | pricing}


def of_points(office, points, **pricing):
    return config_of(office, path=str(office.write("points.csv", points)), **pricing)


def of_census(office, records=CENSUS, **pricing):
    return config_of(office, census={"path": str(office.write("census.csv", records))}, **pricing)


def price(config, engine="local"):
    return dewitt.price(config, overwrite=True, engine=engine)


def base(table, *keys):
    return table[table["scenario"] == "base"].set_index(list(keys))


def projected(office, config, sales):
    """The summary of each sale, which has a block of its own."""
    config["inforce"] = {"path": str(office.write("inforce.csv", [PENSION | {"issue_date": "2026-01-01"}]))}
    config["projection"]["new_business"] = {"path": str(office.write("sales.csv", sales)), "years": 1}
    [result] = dewitt.project(config, overwrite=True, engine="local")
    return result.table("profit_summary").query("business == 'new'").set_index(["scenario", "block"])


def test_the_price_that_the_manual_works_by_hand(office):
    for name in ("quote.toml", "quote.csv"):
        shutil.copy(ROOT / "examples" / name, office.folder)
    office.config = office.folder / "quote.toml"
    office.run("price")
    result, manual = office.result("pricing"), (ROOT / "docs" / "pricing.md").read_text()
    [row] = result.table("prices").to_dict("records")
    found = [row["premium"], row["strain"], *result.table("build_up")["amount"]]
    worked = ["19,527.16", "32.42", "19,053.29", "438.18", "7.50", "28.19"]
    assert [f"{each:,}" for each in found] == worked and all(each in manual for each in worked)
    assert "Already published" in office.run("price", status=dewitt.AlreadyPublished.exit_status).err


@pytest.mark.parametrize(("step", "months"), [("year", 12), ("quarter", 3), ("month", 1)])
def test_a_sale_that_is_projected_at_its_price_returns_the_target(office, step, months):
    draw, points = random.Random(months), []
    for number, form in enumerate(2 * FORMS):
        month = draw.randrange(1, 13, months)
        point = SALE | {
            "issue_date": f"2027-{month:02}-01",
            "start_date": f"2027-{month:02}-{draw.randint(1, 28):02}",
        }
        point |= {
            "birth_date": f"{draw.randint(1945, 1975)}-{draw.randint(1, 12):02}-11",
            "sex": draw.choice("MF"),
        }
        point |= {"frequency": draw.choice([1, 4, 12]), "payment": draw.randint(20_000, 90_000)}
        points.append(point | form | {"block": f"C{number}", "count": draw.randint(1, 9)})
    config = of_points(office, points, target_return=(target := round(draw.uniform(0.06, 0.2), 3)))
    config["projection"] |= {"step": step, "lapse_before_start": 0.01}
    result = price(config)
    prices = result.table("prices").set_index(["scenario", "case"])
    assert (result.table("build_up").groupby("case")["amount"].sum() == prices["premium"]["base"]).all()
    scenario = "longer" if step == "quarter" else "base"
    sales = [
        each | {"premium": prices["premium"][scenario, each["block"]] / each["count"]} for each in points
    ]
    summary, prices = projected(office, config, sales).loc[scenario], prices.loc[scenario]
    assert list(summary["distributable_return"]) == pytest.approx([target] * len(points), abs=1e-5)
    assert (summary["strain"] - prices["strain"]).abs().max() < 0.2


def test_a_price_does_not_depend_on_how_near_the_sale_is_to_the_valuation_date(office):
    certain = {"form": "certain", "certain_months": 120, "payment": 1000, "frequency": 12}
    days = ["2027-01-01", "2027-01-02", "2027-07-15", "2027-12-30"]
    config = of_points(office, [certain | {"issue_date": day, "start_date": day} for day in days])
    config["projection"]["profit"]["expenses"]["inflation"] = 0
    assert len(base(price(config).table("prices"), "case").drop_duplicates()) == 1


def test_a_census_costs_what_its_lives_do_as_model_points(office):
    points = base(
        price(of_points(office, [each | {"issue_date": "2027-01-01"} for each in CENSUS])).table("prices"),
        "case",
    )
    assert base(price(of_census(office)).table("prices"), "case").equals(points)
    plans = base(price(of_census(office, by="plan")).table("prices"), "case")
    assert list(plans["records"].items()) == [("A", 2), ("B", 1)]
    assert abs(plans["premium"]["A"] - points["premium"][["C1", "C2"]].sum()) <= Decimal("0.01")


@pytest.mark.usefixtures("spark")
def test_spark_gives_the_same_bytes(office):
    config = of_census(office, 20 * CENSUS)
    assert price(config).about.engine == "local"
    here = csv_files(office.output)
    assert price(config, "spark").about.engine == "spark" and csv_files(office.output) == here


def test_the_income_on_a_rate_sheet_costs_its_premium(office):
    joint = {"survivor_fraction": 0.5, "husband_older_by": 3, "certain_months": 60, "cola_rate": 0.02}
    sheet = {"from_age": 60, "to_age": 70, "every": 5, "option": {"life": {}, "joint": joint}}
    rates = base(price(config_of(office, rate_sheet=sheet)).table("rate_sheet"), "option", "sex", "age")
    assert len(rates) == 12 and (rates["annual_income"] == 12 * rates["payment"]).all()
    forms = {"life": SALE, "joint": SALE | SPOUSE | {"certain_months": 60, "cola_rate": 0.02}}
    points = [
        form | {"payment": rates["payment"][name, "M", 65] + more}
        for name, form in forms.items()
        for more in (0, Decimal("0.01"))
    ]
    premiums = base(price(of_points(office, points)).table("prices"), "case")["premium"]
    assert list(premiums <= 100_000) == [True, False, True, False]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"sex": "?"}, "leaves out no life"),
        ({"plan": ""}, "pricing.by needs it"),
        ({"issue_date": "2020-01-01"}, "pricing.census.ignore_columns"),
        ({"contract_id": "C0"}, "more than once"),
    ],
)
def test_no_faulty_life_is_left_out(office, fault, words):
    config = of_census(office, [*CENSUS, CENSUS[0] | fault], by="plan") | {"max_rejects": 10}
    with pytest.raises(dewitt.DataError, match=words):
        price(config)
    assert (office.output / "pricing" / "2026-12-31-rejects.csv").exists()


@pytest.mark.parametrize(
    ("point", "pricing", "words"),
    [
        ({"refund": "cash", "refund_balance": 150_000}, {}, "line 3: refund gives back a premium"),
        ({"issue_date": "2027-01-15"}, {"by": "block"}, "several issue dates"),
        ({}, {"target_return": -0.3}, "No premium gives a return of -30% on C0"),
        ({"payment": 1}, {}, "No premium gives a return of 10% on C1"),
        ({}, {"rate_sheet": AT_60 | {"premium": 100}}, "buys no income"),
        ({}, {"rate_sheet": AT_60 | {"option": {"x": {"columns": {"payment": 5}}}}}, "columns has payment"),
        (
            {},
            {"rate_sheet": AT_60 | {"option": {"x": {"columns": {"prodct": "group"}}}}},
            "option.x.columns.prodct is for a column that nothing uses. Did you mean 'product'",
        ),
        ({"policy_count": 30}, {}, "could change a reserve, and were not used: policy_count"),
    ],
)
def test_what_cannot_be_priced_is_refused(office, point, pricing, words):
    with pytest.raises(dewitt.DewittError, match=words):
        price(of_points(office, [SALE, SALE | point], **pricing))


@pytest.mark.parametrize("source", [of_points, of_census])
@pytest.mark.parametrize(
    "other", ["Harbor\u00a0Mills", "harbor  mills", "Harbor Mills.", "\uff28arbor Mills"]
)
def test_one_plan_in_two_spellings_is_not_priced_in_two_parts(office, source, other):
    lives = [SALE | {"plan": name} for name in ("Harbor Mills", other)]
    with pytest.raises(dewitt.DataError, match="has both 'Harbor Mills' and"):
        price(source(office, lives, by="plan"))


def test_a_census_whose_rows_stand_for_many_lives_is_not_priced_as_one_of_each(office):
    with pytest.raises(dewitt.DataError, match=r"SUSPECT_COLUMN.*count"):
        price(of_census(office, [PENSION | {"count": 30}]))


def test_a_count_on_one_row_does_not_leave_the_contracts_other_rows_at_one(office):
    rows = [
        SALE | {"contract_id": "A", "benefit_id": 1, "count": 30},
        SALE | {"contract_id": "A", "benefit_id": 2},
    ]
    with pytest.raises(dewitt.DataError, match="line 3: count is empty"):
        price(of_points(office, rows))


def test_a_model_point_outside_its_table_is_a_review_in_a_price_and_a_projection(office):
    points = [
        SALE | {"birth_date": born, "premium": 150_000} for born in ("1962-01-01", "2026-09-01", "1904-06-01")
    ]
    config = of_points(office, points)
    config["projection"]["profit"]["expenses"] = {}
    priced = price(config)
    projected(office, config, points)
    for result in (priced, office.result("projection")):
        assert [each.count for each in result.findings if each.code == "OUTSIDE_TABLE"] == [1, 1]


def test_a_model_point_whose_bucket_is_in_doubt_is_neither_priced_nor_projected(office):
    """Alone, a life of 92 is in bucket A. With the certain row of its contract, it is in D."""
    life = SALE | {"contract_id": "A", "benefit_id": 1, "birth_date": "1935-01-01", "premium": 150_000}
    points = [life, life | {"benefit_id": 2, "form": "certain", "certain_months": 240}]
    config = of_points(office, points)
    rules = office.write("rules.csv", "rate_bucket,interest\nA,0.03\nB,0.03\nC,0.03\nD,0.04")
    config["basis"]["held"]["interest"] = {"rules": str(rules)}
    for job in (lambda: price(config), lambda: projected(office, config, points)):
        with pytest.raises(dewitt.DataError, match=r"BUCKET_IN_DOUBT.*a row has no product"):
            job()


def test_a_scenario_whose_interest_is_not_earned_has_a_note(office):
    config = of_points(office, [SALE])
    config["scenario"]["low"] = {"interest": 0.02}
    result = price(config)
    premiums = result.table("prices").set_index("scenario")["premium"]
    projected(office, config, [SALE | {"premium": 150_000}])
    assert premiums["low"] == premiums["base"]
    assert codes(result) == ["TERM_NOT_USED"] and "TERM_NOT_USED" in codes(office.result("projection"))


@pytest.mark.parametrize("source", [of_points, of_census])
def test_an_accent_stored_in_two_ways_is_one_plan_and_a_decimal_point_tells_two_apart(office, source):
    lives = [SALE | {"plan": name} for name in ("Caf\u00e9", "Cafe\u0301", "Plan 1.1", "Plan 1 1")]
    prices = base(price(source(office, lives, by="plan")).table("prices"), "case")
    assert prices["records"].to_dict() == {"Caf\u00e9": 2, "Plan 1.1": 1, "Plan 1 1": 1}


@pytest.mark.parametrize(
    ("key", "setting", "words"),
    [
        ("defaults", {"certain_month": 60}, "Did you mean 'certain_months'"),
        ("columns", {"dob": "Born"}, "pricing.census.columns.dob is for a column that nothing uses"),
    ],
)
def test_a_misspelt_column_of_a_census_is_refused(office, key, setting, words):
    config = of_census(office)
    config["pricing"]["census"][key] = setting
    with pytest.raises(dewitt.ConfigError, match=words):
        price(config)


def test_a_rule_that_chooses_by_the_premium_is_refused(office):
    config = of_points(office, [SALE])
    rules = office.write("rules.csv", "premium_from,premium_to,interest\n0,99999,0.03\n100000,,0.035")
    config["basis"]["held"]["interest"] = {"rules": str(rules)}
    with pytest.raises(dewitt.ConfigError, match="chooses by premium"):
        price(config)


def test_a_quote_is_no_part_of_a_quarter(office):
    office.set_up([PENSION | {"issue_date": "2026-01-01"}]).run("value")
    office.set_up(rest=f'{BASIS}[pricing]\ntarget_return = 0.1\npath = "gone.csv"')
    office.run("run")
    assert not (office.output / "pricing").exists()
