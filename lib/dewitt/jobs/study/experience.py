"""A study's sums as its tables: the summary, actual to expected with its uncertainty, and crude rates."""

import numpy as np
import pandas as pd

from dewitt.config.settings import STUDY_FIGURES
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.study.observation import EXPECTED_UNIT, INCOME_UNIT, SUMS, Study

_DECIMALS = {"exposure": 8, "expected_deaths": 8}
_DECIMALS |= {"income_exposure": 4, "income_deaths": 2, "expected_income_deaths": 4}
_CREDIBLE_WITHIN = 0.05


def experience_tables(totals: Totals, study: Study, confidence: float) -> dict[str, pd.DataFrame]:
    by_basis = [_figures(study.sums(name).table(totals, SUMS), name) for name in study.bases.names]
    cells = pd.concat([each for each in by_basis if len(each)] or by_basis, ignore_index=True)
    crude = by_basis[0].groupby(["sex", "age"], as_index=False)[STUDY_FIGURES].sum()
    crude.insert(5, "rate", _yearly_rate(crude["deaths"], crude["exposure"]))
    crude["income_rate"] = _yearly_rate(crude["income_deaths"], crude["income_exposure"])
    return {
        "summary": cells[["basis", *study.keys, *STUDY_FIGURES]].round(_DECIMALS),
        "ratios": _ratios(cells, study, confidence).round(_DECIMALS),
        "crude_rates": crude.round(_DECIMALS),
    }


def _figures(sums: pd.DataFrame, basis: str) -> pd.DataFrame:
    totals = sums[SUMS].astype(float).rename(columns=lambda name: name.removeprefix("sum "))
    return sums.drop(columns=SUMS).assign(
        basis=basis,
        sex=sums["sex"].map({0: "M", 1: "F"}),
        exposure=totals["days"] / 360,
        deaths=sums["sum deaths"].astype(np.int64),
        expected_deaths=totals["expected"] * EXPECTED_UNIT,
        income_exposure=totals["income_days"] / 36_000,
        income_deaths=totals["income_deaths"] / 100,
        expected_income_deaths=totals["income_expected"] * INCOME_UNIT / 100,
        income_squared=totals["income_squared"],
    )


def _yearly_rate(deaths: pd.Series, exposure: pd.Series) -> pd.Series:
    """Exposure ends at a death, so deaths over exposure is a force, and not yet a rate."""
    return (-np.expm1(-deaths / exposure.where(exposure > 0))).round(10) + 0.0


def _ratios(cells: pd.DataFrame, study: Study, confidence: float) -> pd.DataFrame:
    """In total, and by each key alone. Ages are in bands of five."""
    from scipy.special import gammaincinv, ndtri  # slow to load, and no task needs it

    cells, parts = cells.assign(age=cells["age"] // 5 * 5), []
    for by in ("total", *study.keys):
        groups = cells.assign(value=cells.get(by, "all")).groupby(["basis", "value"])
        sums = groups[[*STUDY_FIGURES, "income_squared"]].sum().reset_index()
        label = (lambda age: f"{age}-{age + 4}") if by == "age" else str
        parts.append(sums.assign(by=by, value=sums["value"].map(label)))
    places = {name: place for place, name in enumerate(study.bases.names)}
    sums = pd.concat(parts).sort_values("basis", key=lambda names: names.map(places), kind="stable")
    deaths = sums["deaths"]
    expected = sums["expected_deaths"].where(sums["expected_deaths"] > 0)
    tail, z = (1 - confidence) / 2, ndtri((1 + confidence) / 2)
    income_expected = sums["expected_income_deaths"].where(sums["expected_income_deaths"] > 0)
    by_income = sums["income_deaths"] / income_expected
    # Deaths are Poisson, so the variance by income is the ratio times the sum of income squared times
    # expected deaths.
    spread = z * np.sqrt(by_income.where(by_income > 0) * sums["income_squared"]) / income_expected
    ratios = {
        "ratio": deaths / expected,
        "low": np.nan_to_num(gammaincinv(deaths, tail)) / expected,
        "high": gammaincinv(deaths + 1, 1 - tail) / expected,
        "credibility": np.minimum(1, _CREDIBLE_WITHIN * np.sqrt(deaths) / z),
        "income_ratio": by_income,
        "income_low": (by_income - spread).clip(lower=0),
        "income_high": by_income + spread,
        "income_credibility": (_CREDIBLE_WITHIN * by_income / spread).clip(upper=1).fillna(0),
    }
    return sums[["basis", "by", "value", *STUDY_FIGURES]].assign(
        **{name: np.round(np.asarray(values, float), 6) for name, values in ratios.items()}
    )
