import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import binom

import dewitt
from tests import support

AGES, YEARS = np.arange(60, 80), np.arange(1990, 2020)
STEPS = np.random.default_rng(7).normal(size=(2, len(YEARS))).cumsum(axis=1)
A, B = -4.5 + 0.1 * (AGES - 60), np.linspace(0.07, 0.03, len(AGES))
K = (k := 0.4 * STEPS[0] - 0.3 * np.arange(len(YEARS))) - k.mean()
K1, K2 = -3.5 + 0.02 * STEPS[0], 0.1 + 0.001 * STEPS[1]
LOGITS = {"lee-carter": A[:, None] + np.outer(B, K), "cbd": K1 + np.outer(AGES - 69.5, K2)}


def made_up(model, lives=100_000_000):
    deaths = np.random.default_rng(1).binomial(lives, expit(LOGITS[model])).ravel()
    cells = pd.MultiIndex.from_product([AGES, YEARS], names=["age", "year"]).to_frame(index=False)
    return cells.assign(deaths=deaths, exposure=lives - deaths / 2)


@pytest.mark.parametrize(("model", "free"), [("lee-carter", 68), ("cbd", 60)])
def test_known_parameters_are_recovered(office, model, free):
    data = made_up(model)
    # The clipped cohorts may hold anything.
    data.loc[(data["year"] - data["age"]).isin([1911, 1912, 1958, 1959]), "deaths"] = 1
    fit = dewitt.fit_trend(office.write("deaths.csv", data.to_csv(index=False)), model, clip_cohorts=2)
    if model == "cbd":
        assert fit.by_year["k1"].to_numpy() == pytest.approx(K1, abs=0.001)
        assert fit.by_year["k2"].to_numpy() == pytest.approx(K2, abs=0.0001)
        assert fit.covariance.to_numpy().diagonal() == pytest.approx(
            np.cov(np.diff([K1, K2])).diagonal(), rel=0.05
        )
    else:
        assert fit.by_age["a"].to_numpy() == pytest.approx(A, abs=0.001)
        assert fit.by_age["b"].to_numpy() == pytest.approx(B, abs=0.0002)
        assert fit.by_year["k"].to_numpy() == pytest.approx(K, abs=0.01)
        assert (fit.by_age["b"].sum(), fit.by_year["k"].sum()) == pytest.approx((1, 0))
        assert (fit.drift["k"], fit.covariance.at["k", "k"]) == pytest.approx(
            (np.diff(K).mean(), np.diff(K).var(ddof=1)), rel=0.02
        )
    cells = fit.cells.merge(data)
    likelihood = binom.logpmf(cells["deaths"], 100_000_000, cells["fitted"]).sum()
    assert (fit.aic, fit.bic) == pytest.approx(
        (2 * free - 2 * likelihood, free * np.log(594) - 2 * likelihood)
    )
    assert cells["residual"].std() == pytest.approx(1, abs=0.15)


def test_the_command_writes_a_model_that_a_simulation_reads(office):
    data, model = (
        office.write("deaths.csv", made_up("cbd", 2000).to_csv(index=False)),
        office.folder / "trend.toml",
    )
    arguments = ["tables", "fit", data, "--model", "cbd", "--ages", "61-65", "--years", "2000-2019", "--to"]
    outcome = support.dewitt(*arguments, model, "--chart", office.folder / "fit.svg")
    assert "100 cells, 40 parameters" in outcome.out and "Warning" not in outcome.err
    assert tomllib.loads(model.read_text())["loadings"] == [[1, -2], [1, -1], [1, 0], [1, 1], [1, 2]]
    office.set_up(
        [support.LIFE], support.BASIS + '[simulation]\nbasis = "main"\nmodel = "trend.toml"\npaths = 9'
    )
    office.run("simulate")
    assert office.result("simulation").table()["trend_deviation"][0] > 0
    assert "is not a trend model" in support.dewitt(*arguments, office.config).err


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda data: data.drop(index=31), {}, "no row for age 61 in 1991"),
        (lambda data: pd.concat([data, data[:1]]), {}, "line 602: age 60 in 1990 is there twice"),
        (lambda data: data.drop(columns="exposure"), {}, "no column exposure"),
        (lambda data: data.assign(exposure=1), {}, "too many for an exposure of 1"),
        (lambda data: data.assign(deaths=data["deaths"] * (data["age"] != 70)), {}, "for age 70"),
        (lambda data: data, {"years": "1990-1991"}, "3 years or more"),
        (lambda data: data, {"ages": "55-70"}, "no row for age 55"),
        (lambda data: data, {"clip_cohorts": 25}, "clip fewer cohorts"),
        (lambda data: data, {"model": "leecarter"}, "Did you mean 'lee-carter'"),
    ],
)
def test_mistakes(office, change, options, message):
    path = office.write("deaths.csv", change(made_up("cbd")).to_csv(index=False))
    with pytest.raises(dewitt.ConfigError, match=message):
        dewitt.fit_trend(path, **{"model": "cbd"} | options)
