"""What `[gaap]` names: its bases, and the deferred profit at the first date."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from dewitt.bases.basis import Basis
from dewitt.config.gaap_settings import GaapSettings
from dewitt.config.inputs import Inputs
from dewitt.config.ledgers import gaap_opening, read_ledger
from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError, suggest
from dewitt.core.findings import InputAudit
from dewitt.records.small_files import Record

Cohort = tuple[Any, ...]
"""An entity, a block, an issue year, that year or a quarter of it as text, and a value for each of `cohort_by`."""
NO_OPENING = "none"
_SPELLINGS = (r"(?P<year>\d{4})(?:[ /-]*Q(?P<quarter>[1-4]))?", r"Q(?P<quarter>[1-4])[ /-]*(?P<year>\d{4})")


@dataclass(frozen=True)
class Gaap:
    settings: GaapSettings
    locked: Basis
    opening: Mapping[Cohort, tuple[Decimal, str]] | None
    """Each cohort's deferred profit, or a whole year's, with its file and line. None says that all start at zero."""
    audits: list[InputAudit]


def cohort_columns(settings: Settings) -> list[str]:
    """The in-force columns that are read only to tell the cohorts apart."""
    return settings.gaap.cohort_by if settings.gaap else []


def name_of_cohort(cohort: Cohort) -> str:
    return " ".join([*cohort[:2], *cohort[3:]])


def read_gaap(settings: Settings, bases: Mapping[str, Basis], inputs: Inputs) -> Gaap | None:
    of_treaties = {
        f"treaty.{name}.gaap_locked": each.gaap_locked
        for name, each in settings.treaty.items()
        if each.gaap_locked
    }
    if (gaap := settings.gaap) is None:
        if of_treaties:
            raise ConfigError(
                f"{min(of_treaties)} is for GAAP, and the config has no [gaap]. Add that, or remove the key."
            )
        return None
    locked = bases[gaap.locked]
    for key, name in {"gaap.current": gaap.current, **of_treaties}.items():
        if name not in bases or bases[name].vm22_of:
            raise ConfigError(
                f"{key} names '{name}', which is no basis with its own interest. {suggest(name, bases)}"
            )
        _refuse_other_assumptions(key, bases[name], locked)
    for key, name in {"gaap.locked": gaap.locked, **of_treaties}.items():
        if floating := [each.file for each in bases[name].curves if not each.locked_on]:
            raise ConfigError(
                f"{key} takes flat rates or locked-in curves, and {floating[0]} is not locked in. "
                "Choose it by a rule that has a curve_date."
            )
    if gaap.opening == NO_OPENING:
        return Gaap(gaap, locked, None, [])
    records, audit = read_ledger(
        gaap_opening(settings, gaap.cohort_by), "opening", gaap.opening, settings, inputs
    )
    opening: dict[Cohort, tuple[Decimal, str]] = {}
    for each in records:
        cohort = (
            each["entity"],
            each["block"],
            *_issued(each, gaap),
            *(each[name] for name in gaap.cohort_by),
        )
        if cohort in opening:
            raise each.error(f"an earlier line has the same cohort, {name_of_cohort(cohort)}. Keep one.")
        opening[cohort] = each["deferred_profit"], each.where
    return Gaap(gaap, locked, opening, [audit])


def _issued(line: Record, gaap: GaapSettings) -> tuple[int, str]:
    """The year of a line of `opening`, and that year or its quarter as the results spell it."""
    year, cohort = line["issue_year"], line["cohort"]
    # Beside an issue year that says it all, a column of this name may be the user's own.
    if cohort is None or (year is not None and gaap.cohort == "year"):
        return year, str(year)
    match = next(filter(None, (re.fullmatch(each, cohort.upper()) for each in _SPELLINGS)), None)
    if not match:
        raise line.error(f"cohort is '{cohort}'. Give a year such as 2026, or a quarter such as 2026Q4.")
    if year not in (None, int(match["year"])):
        raise line.error(f"cohort is {cohort}, and issue_year is {year}. Correct one of them.")
    if match["quarter"] and gaap.cohort == "year":
        raise line.error(
            f'cohort is {cohort}, and the cohorts are years. Give the year, or say cohort = "quarter" in [gaap].'
        )
    return int(match["year"]), "Q".join(filter(None, [match["year"], match["quarter"]]))


def _refuse_other_assumptions(key: str, basis: Basis, locked: Basis) -> None:
    for name, value in _all_but_interest(locked).items():
        if _all_but_interest(basis)[name] != value:
            raise ConfigError(
                f"{key} may differ from gaap.locked in interest alone, and {basis.name} has another {name}. "
                f'Give it only extends = "{locked.name}" and its interest.'
            )


def _all_but_interest(basis: Basis) -> dict[str, object]:
    assumptions = {
        name: getattr(basis, name) for name in ("mortality", "age_basis", "fractional", "inflation")
    }
    return assumptions | {
        name: getattr(basis.shocks, name)
        for name in ("mortality_multiplier", "improvement_shift", "inflation_shift")
    }
