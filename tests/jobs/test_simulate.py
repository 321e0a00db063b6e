import shutil
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import dewitt
from tests import oracle
from tests.cases import CURVE
from tests.support import BASIS, DATA, JOINT, LIFE, LIFE_RESERVE, YEAR_END, Office, csv_files, uncontrolled

AGES, LOADINGS = [55, 70, 90], [[1, -17], [1, -2], [0.8, 18]]
COVARIANCE = [[8e-4, 2e-5], [2e-5, 1.5e-6]]
MODEL = f"ages = {AGES}\nloadings = {LOADINGS}\ncovariance = {COVARIANCE}"


def simulated(office, records, settings, basis=BASIS, model=MODEL, **options):
    office.write("trend.toml", model)
    office.set_up(records, f'{basis}\n[simulation]\nbasis = "main"\n{settings}', **options).run(
        "simulate", "--overwrite"
    )
    return office.result("simulation")


def by_path(result, column="present_value"):
    return result.table("values").pivot(index="path", columns="block", values=column).astype(float)


def apart(records):
    return [record | {"block": f"{number:03}"} for number, record in enumerate(records)]


def on_path(trends, table, multiplier=1.0):
    """The oracle's rates on one path. It caps them only after adding any extra deaths."""
    walk = dict(zip(trends["year"], trends[["w1", "w2"]].to_numpy(), strict=True))

    @cache
    def rates(sex, born):
        *own, last = oracle.rates(table, sex, born)
        nearest = [LOADINGS[0 if age <= 62 else 1 if age <= 80 else 2] for age in range(len(own))]
        return [
            multiplier * q * np.exp(nearest[age] @ walk.get(born + age, np.zeros(2)))
            for age, q in enumerate(own)
        ] + [last]

    return rates


@pytest.fixture(scope="module")
def records():
    """Of every kind that the oracle knows. One run takes them all."""
    drawn = []
    settings(max_examples=150)(
        given(oracle.records() | oracle.real_records())(lambda record: drawn.append(record))
    )()
    return drawn


@pytest.mark.parametrize(
    ("fractional", "age_basis", "multiplier"),
    [("udd", "exact", 1), ("woolhouse", "exact", 1), ("udd", "nearest", 3)],
)
def test_a_path_revalued_by_the_oracle_agrees(office, records, fractional, age_basis, multiplier):
    basis = f'{BASIS}inflation = 0.028\nfractional = "{fractional}"\nage_basis = "{age_basis}"\n'
    basis += f"mortality_multiplier = {multiplier}"
    result = simulated(
        office, apart(records), 'model = "trend.toml"\npaths = 2', basis, inforce=oracle.DEFERRED
    )
    rates, found = (
        on_path(result.table("trends").query("path == 2"), "gar-1994", multiplier),
        by_path(result).loc[2],
    )
    for number, record in enumerate(records):
        expected = oracle.reserve(record, rates, 0.05, YEAR_END, None, fractional == "woolhouse", age_basis)
        assert found.get(f"{number:03}", 0) == pytest.approx(expected, abs=0.0051)


@pytest.fixture
def benefits(office):
    """The worked cases of every benefit, each in a block of its own, with a basis to be named."""
    shutil.copytree(DATA / "benefits", office.folder, dirs_exist_ok=True)
    rows = pd.read_csv(office.folder / "inforce.csv", dtype=str)
    rows.assign(block=rows.index).to_csv(office.folder / "inforce.csv", index=False)
    office.write("trend.toml", MODEL.replace(str(COVARIANCE), "[[0, 0], [0, 0]]"))
    config = office.config.read_text()

    def simulate(basis, settings):
        office.write("dewitt.toml", f'{config}\n[simulation]\nbasis = "{basis}"\n{settings}')
        office.run("simulate", "--overwrite")
        return office.result("simulation")

    office.run("value")
    return simulate, office.result().table().pivot(index="block", columns="basis", values="reserve").astype(
        float
    )


def test_with_no_variance_every_path_is_the_valuation_and_chance_has_its_mean(benefits):
    simulate, reserves = benefits
    for basis in reserves:
        assert (by_path(simulate(basis, 'model = "trend.toml"\npaths = 2')) == reserves[basis]).all(
            axis=None
        ), basis
    for basis in ("pension", "select"):
        summary = (
            simulate(basis, "paths = 4000\nrandom_deaths = true").table().set_index("block").astype(float)
        )
        blocks = summary.drop("total")
        assert (blocks["best_estimate"] == reserves[basis]).all() and (summary["trend_deviation"] == 0).all()
        errors = (summary["mean"] - summary["best_estimate"]).abs()
        # The second term allows for a death too rare to have been drawn.
        assert (errors <= 4.5 * summary["standard_deviation"] / 4000**0.5 + 1e-5 * summary["mean"]).all()


def test_chance_leaves_each_paths_mean_for_any_record(office, records):
    office.write("curve.csv", CURVE)
    basis = BASIS.replace("0.05", '{ curve = "curve.csv" }\ninflation = 0.028')
    wanted = 'model = "trend.toml"\npaths = 3000\nrandom_deaths = true'
    result = simulated(office, apart(records), wanted, basis, inforce=oracle.DEFERRED)
    luck = by_path(result) - by_path(result, "expected_value")
    # The last terms allow for a death too rare to have been drawn, and for both values' rounding.
    assert (luck.mean().abs() <= 4.5 * luck.std() / 3000**0.5 + 1e-5 * by_path(result).max() + 0.01).all()


def test_the_spread_is_that_of_the_1994_reports_formula(office):
    """The report sums the squares of what is paid over each year of death."""
    life = LIFE | {"birth_date": "1962-01-01", "start_date": "2020-01-01", "frequency": 1}
    result = simulated(office, [life] * 100, "paths = 5000\nrandom_deaths = true")
    q = np.array(oracle.rates("gar-1994", "M", 1962)[65:])
    dying, paid = np.cumprod([1, *(1 - q[:-1])]) * q, 1000 * np.cumsum(1.05 ** -np.arange(len(q)))
    deviation = np.sqrt(100 * (dying @ paid**2 - (dying @ paid) ** 2))
    total, values = result.table().set_index("block").loc["total"].astype(float), by_path(result)["all"]
    assert total["standard_deviation"] == pytest.approx(deviation, rel=4 / (2 * 5000) ** 0.5)
    figures = [
        values.mean(),
        values.std(),
        *values.quantile([0.5, 0.7, 0.95, 0.995]),
        values.nlargest(1500).mean(),
    ]
    assert total["mean":"cte70"].tolist() == pytest.approx(figures, abs=0.0051)


def test_a_person_dies_once_and_twins_are_two(office):
    twins = JOINT | {"joint_sex": "M", "joint_birth_date": LIFE["birth_date"], "survivor_fraction": 1}
    spouse = LIFE | {"sex": "F", "birth_date": JOINT["joint_birth_date"]}
    rows = [LIFE, spouse, JOINT | {"survivor_fraction": 1}, twins]
    records = [row | {"contract_id": "A", "benefit_id": number} for number, row in enumerate(rows)] + [LIFE]
    values = by_path(simulated(office, apart(records), "paths = 300\nrandom_deaths = true"))
    assert values["002"].to_numpy() == pytest.approx(values[["000", "001"]].max(axis=1), abs=0.011)
    assert (values["003"] > values["000"] + 1).mean() == pytest.approx(0.5, abs=0.1)
    assert abs(values["000"].corr(values["004"])) < 0.2


def test_the_paths_have_the_models_covariance_and_no_drift(office):
    trends = simulated(office, [LIFE], 'model = "trend.toml"\npaths = 400').table("trends")
    walks = trends[["w1", "w2"]].to_numpy().reshape(400, -1, 2)
    steps = np.diff(walks, axis=1, prepend=0).reshape(-1, 2)
    assert trends["year"][0] == 2027
    assert np.cov(steps.T) == pytest.approx(np.array(COVARIANCE), rel=0.04)
    assert (np.abs(steps.mean(axis=0)) < 4 * steps.std(axis=0) / len(steps) ** 0.5).all()
    assert walks[:, 99, 0].var() == pytest.approx(100 * COVARIANCE[0][0], rel=0.3)


def test_the_same_seed_gives_the_same_bytes_however_the_records_are_split(office, engine, monkeypatch):
    book = [
        each | {"contract_id": f"K{n}", "block": n % 3, "firm": n % 2}
        for n, each in enumerate([LIFE, JOINT] * 20)
    ]
    wanted, top = 'model = "trend.toml"\npaths = 400\nrandom_deaths = true\n', 'entity = "firm"'
    whole = Office(office.folder / "whole")
    simulated(whole, book, wanted, top=top)
    monkeypatch.setattr("dewitt.engines.engine._LEAST_WORK", 4000)
    monkeypatch.setattr("dewitt.jobs.simulation.job._PATHS_AT_ONCE", 150)
    office.write("in/a.csv", book[:6:-1])
    office.write("in/b.csv", book[:7])
    result = simulated(office, None, wanted, top=top, path="in")
    assert result.manifest["engine"] == engine and csv_files(office.output) == csv_files(whole.output)
    assert sum(result.table("by_entity")["best_estimate"]) == result.table()["best_estimate"].iloc[-1]
    assert not by_path(simulated(whole, book, wanted + "seed = 2", top=top)).equals(by_path(result))


def test_run_includes_it_and_a_new_model_makes_it_stale(office):
    simulated(office, [LIFE], 'model = "trend.toml"\npaths = 1')
    office.write("dewitt.toml", f"{uncontrolled(YEAR_END)}\n{office.config.read_text()}")
    office.run("run")
    assert "simulation" in office.run("sign", "--date", YEAR_END, "--by", "The actuary").out
    office.write("trend.toml", MODEL + "\n# A comment changes nothing.")
    assert "STALE_RESULT" not in [each.code for each in dewitt.report(office.config).findings]
    office.write("trend.toml", MODEL.replace("0.8", "0.9"))
    assert "the trend model changed" in office.run("run", status=1).err


def test_doubtful_models_and_an_empty_book(office):
    result = simulated(office, [LIFE], "paths = 2")
    assert [each.code for each in result.findings] == ["NOTHING_VARIES"]
    assert by_path(result)["all"].tolist() == [LIFE_RESERVE] * 2
    wild = "note = 'Made-up'\nages = [60]\nloadings = [[3.3]]\ncovariance = [[1e6]]"
    result = simulated(office, [LIFE], 'model = "trend.toml"\npaths = 50', model=wild)
    assert {each.code for each in result.findings} == {"MADE_UP_RATES", "ODD_ASSUMPTION"}
    assert by_path(result)["all"].between(0, 12_000 / 0.048).all()
    result = simulated(office, [LIFE | {"death_date": date(2021, 1, 1)}], "random_deaths = true")
    assert result.table().iloc[0, :3].tolist() == ["total", 0, 0] and result.table("values").empty
    office.run("report")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[55, 70, 90]", "[55, 70]", "2 ages and 3 rows"),
        ("[55, 70, 90]", "[55, 90, 70]", "rising order"),
        ("[1, -2]", "[1]", "each row of loadings, 2 numbers"),
        ("[2e-05, 1.5e-06]", "[3e-05, 1.5e-06]", "not symmetric"),
        ("1.5e-06", "1e-07", "correlation beyond 1"),
        ("covariance", "covariances", "Did you mean 'covariance'"),
        ('basis = "main"', 'basis = "mian"', "simulation.basis names 'mian'"),
        ("paths = 5", "paths = 1000000", "100000"),
        ("interest = 0.05", 'interest = 0.05\nfractional = "woolhouse"', 'fractional = "udd"'),
    ],
)
def test_mistakes(office, old, new, message):
    rest = BASIS + '[simulation]\nbasis = "main"\nmodel = "trend.toml"\npaths = 5\nrandom_deaths = true'
    office.write("trend.toml", MODEL.replace(old, new))
    assert message in office.set_up([LIFE], rest.replace(old, new)).run("simulate", status=2).err
