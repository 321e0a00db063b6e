"""The published results that a date's GAAP rests on, and whether they still fit the config and each other."""

from collections.abc import Mapping
from datetime import date

import pandas as pd

from dewitt.config.dated import Config
from dewitt.config.gaap_settings import GaapSettings
from dewitt.config.settings import ALL
from dewitt.core.errors import ConfigError, DataError, listed
from dewitt.files.locations import join
from dewitt.jobs.common.staleness import replaced_since
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result, published
from dewitt.results.schemas import ZERO
from dewitt.results.signatures import signature_in_force


def cohorts_in(result: Result, name: str, *amounts: str) -> pd.DataFrame:
    """A table by cohort. One of release 1.1.0 has only years, and takes zero for any of these amounts that it lacks."""
    table = result.table(name)
    lacking = {"cohort": table["issue_year"].astype(str), **dict.fromkeys(amounts, ZERO)}
    return table.assign(**{column: cells for column, cells in lacking.items() if column not in table})


def _has_cohorts_of(result: Result, gaap: GaapSettings) -> bool:
    return (result.about.gaap_cohort, result.about.gaap_cohort_by) == (gaap.cohort, gaap.cohort_by)


def needed(config: Config, gaap: GaapSettings, job: str, on: date) -> Result:
    """A date's valuation or roll-forward."""
    result, command = published(join(config.output, job)).get(on), "value" if job == "valuation" else job
    if result is None:
        raise ConfigError(
            f"GAAP at {on} needs that date's {job}. Run dewitt {command} with --date {on} first."
        )
    if result.about.gaap != (gaap.locked, gaap.current) or not _has_cohorts_of(result, gaap):
        raise ConfigError(
            f"The {job} of {on} was published without this [gaap]. "
            f"Run dewitt {command} with {how_to_redo(config.output, on)}."
        )
    return result


def valued_cohorts(valuation: Result, output: str) -> pd.DataFrame:
    takes_credit = "ceded" in valuation.tables and (valuation.table("ceded")["kind"] != "modco").any()
    if takes_credit and "ceded" not in valuation.about.tables["gaap_cohorts"]:
        raise ConfigError(
            f"The valuation of {valuation.date} is from an earlier release, and lacks each cohort's reinsurance. "
            f"Use dewitt run with {how_to_redo(output, valuation.date)}."
        )
    return cohorts_in(valuation, "gaap_cohorts", "ceded", "ceded_locked", "ceded_current")


def previous(
    config: Config, gaap: GaapSettings, kept: Mapping[date, Result], day: date, on: date, valued: pd.DataFrame
) -> Result:
    """The GAAP result of the date before. `valued` has today's cohorts."""
    if day not in kept:
        raise ConfigError(
            f"GAAP at {on} carries on from {day}, which has none. "
            "Run dewitt gaap with no --date, or for that date first."
        )
    before = kept[day]
    entities = [set(each["entity"]) for each in (before.table("cohorts"), valued) if len(each)]
    if (
        not _has_cohorts_of(before, gaap)
        or before.about.claim_expense != gaap.claim_expense
        or ({ALL} in entities and any(ALL not in each for each in entities))
    ):
        first = before.about.first_date or day
        is_signed = any(signature_in_force(config.output, each) for each in kept if first <= each <= on)
        first = max(first, config.settings.valuation_dates[0])
        raise ConfigError(
            f"GAAP at {on} carries on from {day}, which had another entity, cohort, cohort_by or claim_expense. "
            f"These hold from the first date on. Put back what was there, or use dewitt run with --date {first} "
            f"--through {on} " + ('--restate "REASON".' if is_signed else "--overwrite.")
        )
    if replaced := replaced_since(before, config.output):
        raise DataError(
            f"GAAP at {on} carries on from {day}, which is stale: {listed(replaced)} changed since. "
            f"Run dewitt gaap with {how_to_redo(config.output, day)} first."
        )
    return before


def chain_of(read: list[Result]) -> dict[str, str]:
    """The time of making of each result that these are or rest on, back to the first date."""
    behind = {name: created for each in read for name, created in each.about.results.items()}
    return behind | {f"{each.job}/{each.date}": each.about.created for each in read}
