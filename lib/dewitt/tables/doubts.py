"""What a table's file leaves open: how it ends, and the sign of a scale. Each is a stop until a setting says."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from dewitt.core.arrays import Floats
from dewitt.core.errors import ConfigError
from dewitt.core.findings import Code, Finding, InputAudit, finding
from dewitt.files.toml import spelt
from dewitt.tables.place import Place
from dewitt.tables.rates import CLOSED_BY, LOWEST_LAST_AGE, Rates, Table

Sign = Literal["positive", "negative"]
"""The sign with which a scale writes a fall in mortality."""
_MOST_LEFT_ALIVE = 0.01


def with_findings(table: Table, findings: Iterable[Finding]) -> Table:
    found = tuple(findings)
    return replace(table, audits=(*table.audits, InputAudit((), findings=found))) if found else table


def closed(table: Table, close_at: Mapping[str, int] | None, place: Place) -> Table:
    """The table carried on to a rate of 1 at each sex's age in `close_at`, its rates growing in a constant ratio."""
    if close_at is None:
        return with_findings(table, open_ends(table, place))
    rates = {sex: _closed(each, close_at[sex], f"{table.name} ({sex})") for sex, each in table.rates.items()}
    return replace(table, rates=rates)


def _closed(rates: Rates, age: int, where: str) -> Rates:
    last, rate = rates.last_age, rates.values[-1]
    if age < last or (age > last and not 0 < rate < 1):
        raise ConfigError(
            f"{where} ends at age {last} with a rate of {rate:g}, so it cannot close at {age}. Correct close_at."
        )
    ending = np.geomspace(rate, 1, age - last + 1) if age > last else [1.0]
    return Rates(rates.first_age, np.concatenate([rates.values[:-1], ending]))


def open_ends(table: Table, place: Place) -> Iterator[Finding]:
    """A finding if a table ends below 1, unless that is at so old an age that hardly anybody reaches it."""
    ends = {
        sex: rates
        for sex, rates in table.rates.items()
        if table.audits and rates.last_age >= LOWEST_LAST_AGE and rates.values[-1] < 0.9
        if rates.last_age < CLOSED_BY or np.prod(1 - rates.values[rates.ages >= 65]) > _MOST_LEFT_ALIVE
    }
    for rates in list(ends.values())[:1]:
        ages = {sex: each.last_age for sex, each in table.rates.items()}
        yield finding(
            Code.OPEN_TABLE,
            f"{table.name} ends at age {rates.last_age} with a rate of {rates.values[-1]:g}, and does not say how "
            "long the survivors live. Give the age at which the rate is 1.",
            remedy=place.remedy(
                f"close_at = {spelt(ages) if len({*ages.values()}) > 1 else rates.last_age}   "
                "# nobody lives longer; or a later age, to which the rates then rise"
            ),
        )


def signed(scale: Table, sign: Sign | None, place: Place) -> Table:
    """The scale with improvement as a positive number."""
    if sign is None:
        return with_findings(scale, sign_in_doubt(scale, place))
    if sign == "positive":
        return scale
    rates = {sex: replace(each, values=0.0 - each.values) for sex, each in scale.rates.items()}
    message = (
        f'With improvement_sign = "negative", {scale.name} makes mortality worsen for ever at most ages from 60 '
        "to 85. Check that it is meant."
    )
    odd = [finding(Code.ODD_ASSUMPTION, message)] if any(map(_worsens, rates.values())) else []
    return with_findings(replace(scale, rates=rates), odd)


def sign_in_doubt(scale: Table, place: Place) -> Iterator[Finding]:
    if any(map(_worsens, scale.rates.values())):
        yield sign_doubted(scale.name, place)


def sign_doubted(scale: str, place: Place) -> Finding:
    return finding(
        Code.SCALE_SIGN,
        f"{scale} is negative at most ages from 60 to 85. Either mortality worsens for ever, or its publisher "
        "writes improvement as a negative number. Say which sign means improvement.",
        remedy=place.remedy('improvement_sign = "negative"   # or "positive", if mortality does worsen'),
    )


def swapped_sexes(table: Table) -> Iterator[Finding]:
    if table.kind == "mortality" and table.audits and len(table.rates) == 2:
        male, female = map(_in_retirement, table.rates.values())
        if len(male) == len(female) > 10 and (female > 1.1 * male).all():
            yield finding(
                Code.ODD_ASSUMPTION,
                f"In {table.name}, women die sooner than men at every age from 60 to 85. Check that the sexes "
                "are not swapped.",
            )


def _worsens(scale: Rates) -> bool:
    retired = _in_retirement(scale)
    return bool(len(retired) and np.median(retired) < 0)


def _in_retirement(rates: Rates) -> Floats:
    """The rates from age 60 to 85. A scale by year gives those of its last year, which go on for ever."""
    values = rates.values[(rates.ages >= 60) & (rates.ages <= 85)]
    return values[:, -1] if values.ndim > 1 else values
