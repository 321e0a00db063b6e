"""One date's GAAP result, from its valuation, its roll-forward and the result before it. It reads no records."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from dewitt.config.dated import Config
from dewitt.config.gaap import Gaap
from dewitt.core.errors import DataError
from dewitt.core.findings import Finding, findings_in
from dewitt.files.locations import join
from dewitt.jobs.accounting.gaap import KIND
from dewitt.jobs.accounting.gaap.deferred_profit import Movement, Position, carried, lines_of
from dewitt.jobs.accounting.gaap.disclosure import disclosure_table
from dewitt.jobs.accounting.gaap.earlier import chain_of, needed, previous, valued_cohorts
from dewitt.jobs.accounting.gaap.locked_in import changed_rates, changed_treaty_rates
from dewitt.jobs.accounting.gaap.period import IDS, SALES, GaapPeriod, insured
from dewitt.jobs.accounting.gaap.positions import at_the_first_date, balances, cohorts_table, positions_in
from dewitt.jobs.common.cohorts import cohort_keys, gaap_described
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result, published
from dewitt.results.schemas import ZERO
from dewitt.results.writing import Draft

_STILL = Movement(ZERO, ZERO, ZERO, ZERO, 1.0, 0.0, 0.0, 0.0)


def draft_gaap(config: Config, gaap: Gaap, on: date, is_restated: bool) -> Draft:
    kept, settings = published(join(config.output, KIND.name)), gaap.settings
    listed_before = [day for day in config.settings.valuation_dates if day < on]
    opening = max(listed_before or [day for day in kept if day < on], default=None)
    read = [needed(config, settings, "valuation", on)]
    valued, findings = valued_cohorts(read[0], config.output), list[Finding]()
    keys = ["opening_date", "closing_date", *cohort_keys(settings)]
    if opening:
        before = previous(config, settings, kept, opening, on, valued)
        period = _period(config, gaap, before, on)
        read += [period.rollforward, before]
        _check_ties(period, before, valued, config.output)
        old = positions_in(settings, before)
        new = balances(settings, valued, period.cash, old)
        findings += changed_rates(period, old, new, config.output, is_restated)
        findings += [*changed_treaty_rates(config, period.rollforward, settings.locked), *period.findings()]
        movements = dict(period.movements({cohort: each.interest for cohort, each in new.items()}))
        for cohort, movement in movements.items():
            new[cohort] = carried(old.get(cohort, Position()), movement, new[cohort])
        first, sales, departed = period.first_date, period.sales(), period.all_departed()
    else:
        old = new = at_the_first_date(gaap, balances(settings, valued, valued[:0], {}), on)
        first, movements = on, dict.fromkeys(new, _STILL)
        sales, departed = pd.DataFrame(columns=[*keys, *SALES]), pd.DataFrame(columns=IDS)
    rows = [
        (opening or on, on, *cohort, *line)
        for cohort, after in new.items()
        for line in lines_of(old.get(cohort, Position()), movements[cohort], after)
    ]
    lines = pd.DataFrame(rows, columns=[*keys, "balance", "line", "amount"])
    chain, cohorts = chain_of(read), cohorts_table(settings, new, on)
    this_year = [
        day for day in kept if first < day < on and day.year == on.year and f"{KIND.name}/{day}" in chain
    ]
    disclosure = disclosure_table(
        [*(kept[day].table("rollforward") for day in this_year), lines],
        [*(_sales_of(config, gaap, kept, day) for day in this_year), sales],
        cohorts,
        valued,
        settings.claim_expense,
    )
    disclosure.insert(0, "valuation_date", on)
    tables = {
        "cohorts": cohorts,
        "rollforward": lines if opening else lines[:0],
        "sales": sales,
        "disclosure": disclosure,
        "departed": departed,
    }
    details = {
        **gaap_described(settings),
        **settings.model_dump(include={"locked", "current", "claim_expense"}),
        "first_date": first,
        "results": chain,
        "extracts": [],
    }
    return Draft(tables, {}, [*findings, *findings_in(gaap.audits)], details, audits=gaap.audits)


def _period(config: Config, gaap: Gaap, before: Result, on: date) -> GaapPeriod:
    rollforward = needed(config, gaap.settings, "rollforward", on)
    paid = [each for each in config.ledgers.payments if each.period_end == on]
    return GaapPeriod(
        rollforward, gaap, before.about.first_date or before.date, before.table("departed"), paid
    )


def _sales_of(config: Config, gaap: Gaap, kept: Mapping[date, Result], day: date) -> pd.DataFrame:
    """Release 1.1.0 published none, and its roll-forward has all that they need."""
    if "sales" in kept[day].tables:
        return kept[day].table("sales")
    opening = max(each for each in kept if f"{KIND.name}/{each}" in kept[day].about.results)
    return _period(config, gaap, kept[opening], day).sales()


def _check_ties(period: GaapPeriod, before: Result, valued: pd.DataFrame, output: str) -> None:
    rollforward, opened_from = period.rollforward, before.about.results[f"valuation/{before.date}"]
    keys = cohort_keys(period.gaap.settings)
    rolled, held = (
        {cohort: total for cohort, total in insured(table).groupby(keys)[figure].sum().items() if total}
        for table, figure in ((period.lines, "closing"), (valued, "locked"))
    )
    if rolled != held or rollforward.about.opened_from != opened_from:
        raise DataError(
            f"The roll-forward to {rollforward.date} does not run between the valuations as they are now published. "
            f"Run dewitt rollforward with {how_to_redo(output, rollforward.date)}."
        )
