"""What `[gaap]` names: its two bases, and the deferred profit at the first date."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from dewitt.bases.basis import Basis
from dewitt.config.inputs import Inputs
from dewitt.config.ledgers import gaap_opening, read_ledger
from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError
from dewitt.core.findings import InputAudit

Cohort = tuple[str, str, int]
"""An entity, a block and an issue year."""
NO_OPENING = "none"


@dataclass(frozen=True)
class Gaap:
    locked: Basis
    current: Basis
    opening: Mapping[Cohort, tuple[Decimal, str]] | None
    """Each cohort's deferred profit, with its file and line. None says that all start at zero."""
    audits: list[InputAudit]


def cohort_columns(settings: Settings) -> list[str]:
    """The in-force columns that are read only to tell the cohorts apart."""
    return settings.gaap.cohort_by if settings.gaap else []


def read_gaap(settings: Settings, bases: Mapping[str, Basis], inputs: Inputs) -> Gaap | None:
    if (gaap := settings.gaap) is None:
        return None
    locked, current = bases[gaap.locked], bases[gaap.current]
    for name, value in _all_but_interest(locked).items():
        if _all_but_interest(current)[name] != value:
            raise ConfigError(
                f"gaap.current may differ from gaap.locked in interest alone, and {current.name} has another {name}. "
                f'Give it only extends = "{locked.name}" and its interest.'
            )
    if floating := [each.file for each in locked.curves if not each.locked_on]:
        raise ConfigError(
            f"gaap.locked takes flat rates or locked-in curves, and {floating[0]} is not locked in. "
            "Choose it by a rule that has a curve_date."
        )
    if gaap.opening == NO_OPENING:
        return Gaap(locked, current, None, [])
    records, audit = read_ledger(gaap_opening(settings), "opening", gaap.opening, settings, inputs)
    opening = {
        (each["entity"], each["block"], each["issue_year"]): (each["deferred_profit"], each.where)
        for each in records
    }
    return Gaap(locked, current, opening, [audit])


def _all_but_interest(basis: Basis) -> dict[str, object]:
    assumptions = {
        name: getattr(basis, name) for name in ("mortality", "age_basis", "fractional", "inflation")
    }
    return assumptions | {
        name: getattr(basis.shocks, name)
        for name in ("mortality_multiplier", "improvement_shift", "inflation_shift")
    }
