"""One basis against another, life by life."""

from math import nan

from dewitt.annuity.factors import Life, select_rates, value
from dewitt.annuity.terms import Annuity
from dewitt.building.setbacks import equivalent_setback
from dewitt.building.variation import margin_for, standard_deviation
from dewitt.core.errors import ConfigError


def compare_rates(life: Life, base: Life, annuity: Annuity) -> dict[str, float]:
    rate, base_rate = (float(select_rates(one, annuity)[0]) for one in (life, base))
    return {"rate": rate, "base_rate": base_rate, "rate_ratio": rate / base_rate if base_rate else nan}


def compare_annuities(
    life: Life, base: Life, interest: float, base_interest: float, annuity: Annuity
) -> dict[str, float]:
    worth = value(life, interest, annuity)
    base_worth = value(base, base_interest, annuity)
    return {
        "annuity": worth,
        "base_annuity": base_worth,
        "annuity_ratio": worth / base_worth if base_worth else nan,
        "setback": equivalent_setback(worth, base, base_interest, annuity),
    }


def random_variation(base: Life, interest: float, annuity: Annuity, lives: int) -> dict[str, float]:
    if annuity.is_joint:
        raise ConfigError(
            "The margin for random variation is for single lives. Leave out lives, or the joint terms."
        )
    spread = standard_deviation(base, interest, annuity, lives)
    margins = {f"margin_{k}sd": margin_for(k * spread / lives, base, interest, annuity) for k in (1, 2)}
    return {"standard_deviation": spread, **margins}
