"""A made-up study in the layout that `dewitt study` writes."""

import numpy as np
import pandas as pd

from dewitt import get_mortality, get_table

TRUE_RATES = get_table(get_mortality("iam-2012-basic", "scale-g2", base_year=2012), year=2024)


def crude_rates(seed=1):
    """About 1,500 deaths, with gaps in the ages, and ages with none."""
    random, ages = np.random.default_rng(seed), np.array([age for age in range(20, 104) if age % 17])
    frames = []
    for sex, letter in (("male", "M"), ("female", "F")):
        exposure = 1100 * np.exp(-(((ages - 76) / 12) ** 2)) + 3 * random.random(len(ages))
        expected = -exposure * np.log1p(-TRUE_RATES[sex][ages].to_numpy())
        deaths = random.poisson(expected)
        lives = {"exposure": exposure, "deaths": deaths, "expected_deaths": expected}
        income = {
            "income_exposure": 12_000 * exposure,
            "income_deaths": 9_000 * deaths,
            "expected_income_deaths": 12_000 * expected,
        }
        rate, income_rate = (-np.expm1(-share * deaths / exposure) for share in (1, 0.75))
        frames.append(
            pd.DataFrame(
                {"sex": letter, "age": ages, **lives, "rate": rate, **income, "income_rate": income_rate}
            )
        )
    return pd.concat(frames)
