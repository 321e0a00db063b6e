"""One date's GAAP result, from its valuation, its roll-forward and the result before it. It reads no records."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from operator import attrgetter

import pandas as pd

from dewitt.config.dated import Config
from dewitt.config.gaap import NO_OPENING, Cohort, Gaap
from dewitt.core.errors import ConfigError, DataError, listed
from dewitt.core.findings import Code, Finding, finding, findings_in
from dewitt.files.locations import join
from dewitt.jobs.accounting.gaap import KIND
from dewitt.jobs.accounting.gaap.deferred_profit import Movement, Position, carried, lines_of
from dewitt.jobs.accounting.gaap.disclosure import disclosure_table
from dewitt.jobs.accounting.gaap.period import IDS, GaapPeriod, by_cohort, insured
from dewitt.jobs.common.cohorts import COHORT
from dewitt.jobs.common.staleness import replaced_since
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result, published
from dewitt.results.schemas import ZERO
from dewitt.results.writing import Draft

_STILL = Movement(ZERO, ZERO, ZERO, ZERO, 1.0, 0.0, 0.0, 0.0)


def draft_gaap(config: Config, gaap: Gaap, on: date) -> Draft:
    kept = published(join(config.output, KIND.name))
    listed_before = [day for day in config.settings.valuation_dates if day < on]
    opening = max(listed_before or [day for day in kept if day < on], default=None)
    valuation = _needed(config, gaap, "valuation", on)
    cohorts, read = valuation.table("gaap_cohorts"), [valuation]
    if opening:
        before = _previous(config, kept, opening, on)
        rollforward = _needed(config, gaap, "rollforward", on)
        read += [rollforward, before]
        first = before.about.first_date or opening
        paid = [each for each in config.ledgers.payments if each.period_end == on]
        period = GaapPeriod(rollforward, gaap.locked, first, before.table("departed"), paid)
        _check_ties(period, before, cohorts, config.output)
        old = _positions_in(before)
        new = _balances(cohorts, period.cash, old)
        movements = dict(period.movements({cohort: each.interest for cohort, each in new.items()}))
        for cohort, movement in movements.items():
            new[cohort] = carried(old.get(cohort, Position()), movement, new[cohort])
        findings, departed = [*period.findings(), *_changed_rates(old, new, on)], period.all_departed()
    else:
        old = new = _at_the_first_date(gaap, _balances(cohorts, cohorts[:0], {}), on)
        first, movements, findings, departed = on, dict.fromkeys(new, _STILL), [], pd.DataFrame(columns=IDS)
    rows = [
        (opening or on, on, *cohort, *line)
        for cohort, after in new.items()
        for line in lines_of(old.get(cohort, Position()), movements[cohort], after)
    ]
    lines = pd.DataFrame(rows, columns=["opening_date", "closing_date", *COHORT, "balance", "line", "amount"])
    chain = _chain(read)
    this_year = [
        day for day in kept if first < day < on and day.year == on.year and f"{KIND.name}/{day}" in chain
    ]
    disclosure = disclosure_table([*(kept[day].table("rollforward") for day in this_year), lines], cohorts)
    disclosure.insert(0, "valuation_date", on)
    tables = {
        "cohorts": _cohorts(new, on),
        "rollforward": lines if opening else lines[:0],
        "disclosure": disclosure,
        "departed": departed,
    }
    bases = {"locked": gaap.locked.name, "current": gaap.current.name}
    details = {**bases, "first_date": first, "results": chain, "extracts": []}
    findings = [*findings, *findings_in(gaap.audits)]
    return Draft(tables, {}, findings, details, audits=gaap.audits)


def _chain(read: list[Result]) -> dict[str, str]:
    """The time of making of each result that this one rests on, back to the first date."""
    behind = {name: created for each in read for name, created in each.about.results.items()}
    return behind | {f"{each.job}/{each.date}": each.about.created for each in read}


def _needed(config: Config, gaap: Gaap, job: str, on: date) -> Result:
    result, command = published(join(config.output, job)).get(on), "value" if job == "valuation" else job
    if result is None:
        raise ConfigError(
            f"GAAP at {on} needs that date's {job}. Run dewitt {command} with --date {on} first."
        )
    if result.about.gaap != (gaap.locked.name, gaap.current.name):
        raise ConfigError(
            f"The {job} of {on} was published without this [gaap]. "
            f"Run dewitt {command} with {how_to_redo(config.output, on)}."
        )
    return result


def _previous(config: Config, kept: Mapping[date, Result], day: date, on: date) -> Result:
    if day not in kept:
        raise ConfigError(
            f"GAAP at {on} carries on from {day}, which has none. "
            "Run dewitt gaap with no --date, or for that date first."
        )
    if replaced := replaced_since(kept[day], config.output):
        raise DataError(
            f"GAAP at {on} carries on from {day}, which is stale: {listed(replaced)} changed since. "
            f"Run dewitt gaap with {how_to_redo(config.output, day)} first."
        )
    return kept[day]


def _check_ties(period: GaapPeriod, before: Result, cohorts: pd.DataFrame, output: str) -> None:
    rollforward, opened_from = period.rollforward, before.about.results[f"valuation/{before.date}"]
    rolled, valued = (
        {cohort: total for cohort, total in insured(table).groupby(COHORT)[figure].sum().items() if total}
        for table, figure in ((period.lines, "closing"), (cohorts, "locked"))
    )
    if rolled != valued or rollforward.about.opened_from != opened_from:
        raise DataError(
            f"The roll-forward to {rollforward.date} does not run between the valuations as they are now published. "
            f"Run dewitt rollforward with {how_to_redo(output, rollforward.date)}."
        )


def _named(cohort: Cohort) -> str:
    return " ".join(map(str, cohort))


def _balances(
    cohorts: pd.DataFrame, cash: pd.DataFrame, old: Mapping[Cohort, Position]
) -> dict[Cohort, Position]:
    """Each cohort's reserves and its one locked-in interest. One that has run off keeps the interest that it had."""
    held, flows, found = by_cohort(insured(cohorts)), by_cohort(cash), {}
    for cohort in sorted({*held, *flows, *old}):
        rows = held.get(cohort, cohorts[:0])
        interests = sorted({*rows["locked_interest"], *flows.get(cohort, rows)["locked_interest"]})
        if len(interests) > 1:
            raise ConfigError(
                f"The cohort {_named(cohort)} has more than one locked-in interest: {listed(interests, 5)}. "
                "Give gaap.locked one rate or curve for each entity, block and issue year."
            )
        interest = interests[0] if interests else old[cohort].interest
        found[cohort] = Position(sum(rows["locked"], ZERO), sum(rows["current"], ZERO), interest=interest)
    return found


def _at_the_first_date(gaap: Gaap, balances: Mapping[Cohort, Position], on: date) -> dict[Cohort, Position]:
    given = gaap.opening or {}
    for cohort, (amount, where) in given.items():
        if amount and not balances.get(cohort, Position()).locked:
            raise ConfigError(
                f"{where}: the cohort {_named(cohort)} has no reserve at {on}. Correct or remove the line."
            )
    lacking = [_named(cohort) for cohort, each in balances.items() if each.locked and cohort not in given]
    if lacking and gaap.opening is not None:
        raise ConfigError(
            f"gaap.opening has no deferred profit at {on} for {listed(lacking, 5)}. Add a line for each cohort, "
            f'or say opening = "{NO_OPENING}" if all start at zero.'
        )
    return {
        cohort: replace(each, premiums=float(each.locked + given.get(cohort, (ZERO,))[0]))
        for cohort, each in balances.items()
    }


def _changed_rates(
    old: Mapping[Cohort, Position], new: Mapping[Cohort, Position], on: date
) -> Iterator[Finding]:
    if changed := [_named(cohort) for cohort, each in old.items() if each.interest != new[cohort].interest]:
        message = f"The locked-in interest changed in the period to {on} for {listed(changed, 5)}."
        yield finding(Code.LOCKED_RATE_CHANGED, message, len(changed))


def _cohorts(positions: Mapping[Cohort, Position], on: date) -> pd.DataFrame:
    attributes = {
        **{name: name for name in ("locked", "current", "aoci", "deferred_profit", "margin")},
        "accumulated_premiums": "premiums",
        "accumulated_benefits": "benefits",
        "locked_interest": "interest",
    }
    rows = [(on, *cohort, *attrgetter(*attributes.values())(each)) for cohort, each in positions.items()]
    return pd.DataFrame(rows, columns=["valuation_date", *COHORT, *attributes])


def _positions_in(result: Result) -> dict[Cohort, Position]:
    columns = ["locked", "current", "accumulated_premiums", "accumulated_benefits", "locked_interest"]
    table = result.table("cohorts").set_index(COHORT)[columns]
    return {cohort: Position(*cells) for cohort, *cells in table.itertuples(name=None)}
