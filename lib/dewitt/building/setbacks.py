"""The equivalent age setback (Peterson, TSA 4, Table 23; TSA 35, Tables 21 and 22)."""

from dataclasses import replace
from math import floor, nan

from dewitt.annuity.factors import Life, value
from dewitt.annuity.terms import Annuity
from dewitt.tables.frames import ages_in


def equivalent_setback(target: float, life: Life, interest: float, annuity: Annuity) -> float:
    """The years that a life must be set back for its annuity to be worth `target`, or NaN if none will do.

    It runs in a straight line between whole years. The scale goes back with the rates, and a joint life too.
    """
    lives = [life, life.partner(annuity)] if annuity.is_joint else [life]

    def gap(setback: int) -> float:
        if any(floor(one.age - setback) not in ages_in(one.mortality, one.sex) for one in lives):
            return nan
        terms = annuity.model_copy(update={"joint_age": lives[-1].age - setback})
        return value(replace(life, age=life.age - setback), interest, terms) - target

    setback, before = 0, gap(0)
    if before == 0:
        return 0.0 if target else nan
    direction = 1 if before < 0 else -1
    while (after := gap(setback + direction)) * before > 0:
        setback, before = setback + direction, after
    return setback + direction * before / (before - after)
