"""VM-22's section 6.C.8. Each expected rate is a printed rate, times its improvement, times a printed factor."""

import re

import pytest

import dewitt
from dewitt.config.loading import load_config
from dewitt.core.errors import ConfigError
from tests.support import LIFE, ROOT, YEAR_END

SETTLEMENT = LIFE | {
    "product": "settlement",
    "issue_date": "2026-01-01",
    "start_date": "2026-01-01",
    "birth_date": "1986-01-01",
    "frequency": 1,
}
RATED = [SETTLEMENT | {"rated_age": 41}, SETTLEMENT | {"extra_deaths": 0.01}]


def basis(mortality):
    return f"[basis.main]\nmortality = {mortality}\ninterest = 0.05\n"


@pytest.mark.parametrize(
    ("sex", "age", "year", "rate"),
    [
        ("male", 65, 2026, 0.009007 * 0.985**14 * 0.962),
        ("female", 85, 2030, 0.054441 * 0.99**18 * 1.08),
        ("female", 30, 2026, 0.000333 * 0.99**14 * 1.25),
        ("male", 104, 2040, 0.384783 * 1.017),
        ("male", 110, 2040, 0.4),
    ],
)
def test_an_individual_annuitants_rate(sex, age, year, rate):
    assert dewitt.mortality_rate("vm22-individual", sex, age, year=year) == pytest.approx(rate, rel=1e-12)


@pytest.mark.parametrize(
    ("sex", "born", "age", "rate"),
    [
        ("F", 1985, 45, 0.001122 * 0.99**19 * 2.44),
        ("F", 1986, 45, 0.001122 * 0.99**20 * 2.47),
        ("M", 1985, 50, 0.004057 * 0.99**24 * 1.99),
        ("M", 1986, 50, 0.004057 * 0.99**25 * 2.73),
    ],
    ids=["year 5", "year 6", "year 10", "year 11"],
)
def test_a_settlements_rate_goes_by_its_contract_year(sex, born, age, rate):
    record = SETTLEMENT | {"sex": sex, "birth_date": f"{born}-01-01"}
    paid = dewitt.payment_schedule(record, "vm22-settlement", 0.0, "2026-12-31")["value"].tolist()
    year = born + age - 2027
    assert 1 - paid[year + 1] / paid[year] == pytest.approx(rate, rel=1e-9)


def test_the_factors_stay_when_the_rest_is_changed():
    lighter = dewitt.get_mortality("vm22-individual", multiplier=0.9)
    in_parts = dewitt.get_mortality("iam-2012-basic", "scale-g2", base_year=2020, factors="vm22-individual")
    rates = [dewitt.mortality_rate(each, "male", 65, year=2026) for each in (lighter, in_parts)]
    assert rates == pytest.approx([0.9 * 0.009007 * 0.985**14 * 0.962, 0.009007 * 0.985**6 * 0.962])
    with pytest.raises(ConfigError, match='give table = "iam-1983" and factors = "vm22-settlement"'):
        dewitt.get_mortality("vm22-settlement", "scale-aa")


@pytest.mark.parametrize("record", RATED)
@pytest.mark.parametrize("mortality", ["vm22-settlement", "vm22-individual", "own"])
def test_a_rated_settlement_never_takes_the_factors_of_standard_lives(office, record, mortality):
    office.set_up(
        rest=basis(f'"{mortality}"') + '[mortality.own]\ntable = "vm22-settlement"\nmultiplier = 0.9'
    )
    with pytest.raises(ConfigError, match=r"Contract C1 is a rated settlement, .* table 6\.10"):
        office.kernel([SETTLEMENT, record])


def test_a_rated_life_of_no_stated_product_is_refused_table_6_9_alone():
    record = RATED[0] | {"product": None}
    assert len(dewitt.payment_schedule(record, "vm22-individual", 0.05, "2026-12-31"))
    with pytest.raises(ConfigError, match="is a rated settlement"):
        dewitt.payment_schedule(record, "vm22-settlement", 0.05, "2026-12-31")


def test_a_config_without_vm22_keeps_its_own_names_and_needs_no_date_of_issue(office):
    office.set_up(rest=basis('{ column = "table" }') + '[mortality.vm22-individual]\ntable = "gar-1994"')
    main = load_config(office.config).at(YEAR_END).bases["main"]
    assert main.tables["vm22-individual"].factors is None and not main.needs_issue_date


def test_the_manuals_config_gives_each_life_its_table(office):
    page = (ROOT / "docs/prescribed.md").read_text()
    [config], [rules, factors] = (
        re.findall(f"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("toml", "text")
    )
    office.write("prescribed_rules.csv", rules)
    office.write("table_6_10.csv", factors)
    office.write("table_6_11.csv", "age,male,female\n40,0.5,0.5")
    office.write("mp-2021.csv", "age,year,rate\n" + "".join(f"{age},2021,0.01\n" for age in range(20, 121)))
    # Two payments are left, at 41 and at 42, so a reserve shows the rate at 41.
    short = SETTLEMENT | {"end_date": "2028-01-01"}
    records = [
        short | {"rated_age": 40},
        short | {"rated_age": 60, "extra_deaths": 0.01},
        short | {"rated_age": 61, "extra_deaths": 0.01},
        short | {"rate_up_band": "over_20", "extra_deaths": 0.01},
        short | {"product": "individual"},
        short | {"product": "group", "birth_date": "1961-01-01"},
    ]
    reserves = office.set_up(rest=config).kernel(records)["prescribed"]
    improved = 0.001492 * 0.99**16
    rated = improved + 0.01
    rates = [3.48 * improved, 0.9 * rated, 0.5 * rated, 0.5 * rated, 0.001029 * 0.99**15, 0.01174 * 0.99**15]
    assert reserves.tolist() == pytest.approx([1000 + 1000 * (1 - rate) / 1.05 for rate in rates], abs=1e-6)
    batch, _, _ = office.classified([RATED[1]])
    assert "rate_up_band empty" in batch.rejects()["reason"].item()
