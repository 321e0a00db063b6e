"""Where each cohort stands at a date: from the valuation, from `gaap.opening`, and to and from cohorts.csv."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate, pairwise
from operator import attrgetter

import pandas as pd

from dewitt.config.gaap import NO_OPENING, Cohort, Gaap, name_of_cohort
from dewitt.config.gaap_settings import GaapSettings
from dewitt.core.errors import ConfigError, listed
from dewitt.jobs.accounting.gaap.deferred_profit import Position, with_expenses
from dewitt.jobs.accounting.gaap.earlier import cohorts_in
from dewitt.jobs.accounting.gaap.period import by_cohort, insured
from dewitt.jobs.common.cohorts import cohort_keys
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

Positions = Mapping[Cohort, Position]
_COLUMNS = {
    **{name: name for name in ("locked", "current", "aoci", "deferred_profit", "margin")},
    "accumulated_premiums": "premiums",
    "accumulated_benefits": "benefits",
    "locked_interest": "interest",
    **{name: name for name in ("loss", "ceded_locked", "ceded_current", "ceded_aoci")},
}
"""Those of cohorts.csv, each with the attribute of a `Position` that it holds."""


def balances(
    gaap: GaapSettings, valued: pd.DataFrame, cash: pd.DataFrame, old: Positions
) -> dict[Cohort, Position]:
    """Each cohort's reserves and its one locked-in interest. One that has run off keeps the interest that it had."""
    held, flows, found = by_cohort(insured(valued), gaap), by_cohort(cash, gaap), {}
    for cohort in sorted({*held, *flows, *old}):
        rows = held.get(cohort, valued[:0])
        interests = sorted(set(rows["locked_interest"]) or set(flows.get(cohort, rows)["locked_interest"]))
        if len(interests) > 1:
            raise ConfigError(
                f"The cohort {name_of_cohort(cohort)} has more than one locked-in interest: {listed(interests, 5)}. "
                "Give gaap.locked one rate or curve for each cohort, or divide them further with gaap.cohort or "
                "gaap.cohort_by."
            )
        locked, current, *ceded = (
            with_expenses(sum(rows[name], ZERO), gaap.claim_expense)
            for name in ("locked", "current", "ceded_locked", "ceded_current")
        )
        interest = interests[0] if interests else old[cohort].interest
        found[cohort] = Position(locked, current, 0.0, 0.0, interest, *ceded)
    return found


def at_the_first_date(gaap: Gaap, held: Positions, on: date) -> dict[Cohort, Position]:
    reserves = {cohort: each.locked for cohort, each in held.items() if each.locked}
    covered, profits = defaultdict(list), dict[Cohort, Decimal]()
    for cohort in reserves:
        for line in {cohort, (*cohort[:3], str(cohort[2]), *cohort[4:])}:
            covered[line].append(cohort)
    for line, (amount, where) in (gaap.opening or {}).items():
        if amount and not covered[line]:
            raise ConfigError(
                f"{where}: the cohort {name_of_cohort(line)} has no reserve at {on}. Correct or remove the line."
            )
        if twice := [cohort for cohort in covered[line] if cohort in profits]:
            raise ConfigError(
                f"{where}: the cohort {name_of_cohort(twice[0])} has a line for its quarter and one for its year. "
                "Give the year's quarters, or the year alone."
            )
        profits |= zip(
            covered[line], _shared(amount, [reserves[each] for each in covered[line]]), strict=True
        )
    lacking = [name_of_cohort(cohort) for cohort in reserves if cohort not in profits]
    if lacking and gaap.opening is not None:
        raise ConfigError(
            f"gaap.opening has no deferred profit at {on} for {listed(lacking, 5)}. Add a line for each cohort, "
            f'or say opening = "{NO_OPENING}" if all start at zero.'
        )
    return {
        cohort: replace(each, premiums=float(each.locked + profits.get(cohort, ZERO)))
        for cohort, each in held.items()
    }


def _shared(amount: Decimal, reserves: Sequence[Decimal]) -> list[Decimal]:
    """In proportion to the reserves. It is the running total that is rounded, so the parts add up."""
    so_far = [(amount * each / sum(reserves)).quantize(ZERO, ROUND_HALF_UP) for each in accumulate(reserves)]
    return [after - before for before, after in pairwise([ZERO, *so_far])]


def cohorts_table(gaap: GaapSettings, positions: Positions, on: date) -> pd.DataFrame:
    rows = [(on, *cohort, *attrgetter(*_COLUMNS.values())(each)) for cohort, each in positions.items()]
    return pd.DataFrame(rows, columns=["valuation_date", *cohort_keys(gaap), *_COLUMNS])


def positions_in(gaap: GaapSettings, result: Result) -> dict[Cohort, Position]:
    """What a later date carries on from. That leaves out reinsurance, which each date measures afresh."""
    columns = ["locked", "current", "accumulated_premiums", "accumulated_benefits", "locked_interest"]
    table = cohorts_in(result, "cohorts").set_index(cohort_keys(gaap))[columns]
    return {cohort: Position(*cells) for cohort, *cells in table.itertuples(name=None)}
