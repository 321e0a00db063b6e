"""One date's GAAP result, from its valuation, its roll-forward and the result before it. It reads no records."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import pandas as pd

from dewitt.config.gaap import NO_OPENING, Cohort, Gaap
from dewitt.config.loading import Config
from dewitt.core.errors import ConfigError, DataError, listed
from dewitt.core.findings import Code, Finding, finding, findings_in, judged, ranked
from dewitt.files.locations import join
from dewitt.jobs.accounting.gaap.deferred_profit import Movement, Position, carried, lines_of
from dewitt.jobs.accounting.gaap.disclosure import disclosure_table
from dewitt.jobs.accounting.gaap.period import IDS, GaapPeriod, by_cohort, insured
from dewitt.jobs.common.cohorts import COHORT
from dewitt.jobs.common.staleness import replaced_since
from dewitt.results.result import Result, published
from dewitt.results.schemas import ZERO
from dewitt.results.writing import Draft

JOB = "gaap"
_STILL = Movement(ZERO, ZERO, ZERO, ZERO, 1.0, 0.0, 0.0, 0.0)


def draft_gaap(config: Config, gaap: Gaap, on: date) -> Draft:
    kept = published(join(config.output, JOB))
    earlier = [day for day in config.settings.valuation_dates if day < on] or [
        day for day in kept if day < on
    ]
    valuation = _needed(config, gaap, "valuation", on)
    balances, read = valuation.table("gaap_cohorts"), [valuation]
    if earlier:
        before, rollforward = (
            _previous(config, kept, earlier[-1], on),
            _needed(config, gaap, "rollforward", on),
        )
        first, read = date.fromisoformat(before.manifest["first_date"]), [*read, rollforward, before]
        paid = [each for each in config.ledgers.payments if each.period_end == on]
        period = GaapPeriod(rollforward, gaap.locked, first, before.table("departed"), paid)
        _check_ties(period, before, balances)
        old = _positions_in(before)
        closing = _balances(balances, period.cash, old)
        movements = dict(period.movements({cohort: each.interest for cohort, each in closing.items()}))
        new = {
            cohort: carried(old.get(cohort, Position()), movements[cohort], each)
            for cohort, each in closing.items()
        }
        findings, away = [*period.findings(), *_changed_rates(old, new, on)], period.still_away()
    else:
        old = new = _at_the_first_date(gaap, _balances(balances, balances[:0], {}), on)
        first, movements, findings, away = on, dict.fromkeys(new, _STILL), [], pd.DataFrame(columns=IDS)
    opening = earlier[-1] if earlier else on
    rows = [
        (opening, on, *cohort, *line)
        for cohort, after in new.items()
        for line in lines_of(old.get(cohort, Position()), movements[cohort], after)
    ]
    lines = pd.DataFrame(rows, columns=["opening_date", "closing_date", *COHORT, "balance", "line", "amount"])
    year = [
        each.table("rollforward")
        for day, each in kept.items()
        if first < day < on and day.year == on.year and f"{JOB}/{day}" in _chain(read)
    ]
    disclosure = disclosure_table([*year, lines], balances)
    disclosure.insert(0, "valuation_date", on)
    tables = {
        "cohorts": _cohorts(new, on),
        "rollforward": lines if earlier else lines[:0],
        "disclosure": disclosure,
        "departed": away,
    }
    details = {
        "locked": gaap.locked.name,
        "current": gaap.current.name,
        "first_date": first,
        "results": _chain(read),
        "extracts": [],
    }
    return Draft(
        tables,
        {},
        ranked(judged([*findings, *findings_in(gaap.audits)], on, config.settings.accept), None),
        details,
        audits=gaap.audits,
    )


def _chain(read: list[Result]) -> dict[str, str]:
    """When each result was made that this one rests on, back to the first date."""
    behind = {name: created for each in read for name, created in each.manifest.get("results", {}).items()}
    return behind | {f"{each.job}/{each.date}": each.manifest["created"] for each in read}


def _needed(config: Config, gaap: Gaap, job: str, on: date) -> Result:
    result, command = published(join(config.output, job)).get(on), "value" if job == "valuation" else job
    if result is None:
        raise ConfigError(
            f"GAAP at {on} needs that date's {job}. Run dewitt {command} with --date {on} first."
        )
    if result.manifest.get("gaap") != [gaap.locked.name, gaap.current.name]:
        raise ConfigError(
            f"The {job} of {on} was published without this [gaap]. Run dewitt {command} with --date {on} --overwrite."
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
            f"Run dewitt gaap with --date {day} --overwrite first."
        )
    return kept[day]


def _check_ties(period: GaapPeriod, before: Result, balances: pd.DataFrame) -> None:
    rollforward = period.rollforward
    ends = [
        {cohort: total for cohort, total in insured(table).groupby(COHORT)[figure].sum().items() if total}
        for table, figure in ((period.lines, "closing"), (balances, "locked"))
    ]
    if (
        ends[0] != ends[1]
        or rollforward.manifest["opened_from"] != before.manifest["results"][f"valuation/{before.date}"]
    ):
        raise DataError(
            f"The roll-forward to {rollforward.date} does not run between the valuations as they are now published. "
            f"Run dewitt rollforward with --date {rollforward.date} --overwrite."
        )


def _named(cohort: Cohort) -> str:
    return " ".join(map(str, cohort))


def _balances(
    balances: pd.DataFrame, cash: pd.DataFrame, old: Mapping[Cohort, Position]
) -> dict[Cohort, Position]:
    """Each cohort's reserves and its one locked-in interest. One that has run off keeps the interest that it had."""
    held, flows, found = by_cohort(insured(balances)), by_cohort(cash), {}
    for cohort in sorted({*held, *flows, *old}):
        own = held.get(cohort, balances[:0])
        interests = sorted({*own["locked_interest"], *flows.get(cohort, own)["locked_interest"]}) or [
            old[cohort].interest
        ]
        if len(interests) > 1:
            raise ConfigError(
                f"The cohort {_named(cohort)} has more than one locked-in interest: {listed(interests, 5)}. "
                "Give gaap.locked one rate or curve for each entity, block and issue year."
            )
        found[cohort] = Position(sum(own["locked"], ZERO), sum(own["current"], ZERO), interest=interests[0])
    return found


def _at_the_first_date(gaap: Gaap, balances: Mapping[Cohort, Position], on: date) -> dict[Cohort, Position]:
    given = gaap.opening or {}
    for cohort, (amount, where) in given.items():
        if amount and not balances.get(cohort, Position()).locked:
            raise ConfigError(
                f"{where}: the cohort {_named(cohort)} has no reserve at {on}. Correct or remove the line."
            )
    if gaap.opening is not None and (
        lacking := [
            _named(cohort) for cohort, each in balances.items() if each.locked and cohort not in given
        ]
    ):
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
    rows = [
        (
            on,
            *cohort,
            own.locked,
            own.current,
            own.locked - own.current,
            own.deferred_profit,
            own.margin,
            own.premiums,
            own.benefits,
            own.interest,
        )
        for cohort, own in positions.items()
    ]
    figures = [
        "locked",
        "current",
        "aoci",
        "deferred_profit",
        "margin",
        "accumulated_premiums",
        "accumulated_benefits",
    ]
    return pd.DataFrame(rows, columns=["valuation_date", *COHORT, *figures, "locked_interest"])


def _positions_in(result: Result) -> dict[Cohort, Position]:
    columns = ["locked", "current", "accumulated_premiums", "accumulated_benefits", "locked_interest"]
    return {
        cohort: Position(*cells)
        for cohort, *cells in result.table("cohorts").set_index(COHORT)[columns].itertuples(name=None)
    }
