"""What `[gaap]` names: its two bases, and the deferred profit at the first date."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from dewitt.bases.basis import Basis
from dewitt.config.closing import entity_in, ledger_sheet, money_in
from dewitt.config.inputs import Inputs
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


def read_gaap(settings: Settings, bases: Mapping[str, Basis], inputs: Inputs) -> Gaap | None:
    if (own := settings.gaap) is None:
        return None
    locked, current = bases[own.locked], bases[own.current]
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
    if own.opening == NO_OPENING:
        return Gaap(locked, current, None, [])
    columns = ["block", "issue_year", "deferred_profit"]
    sheet, audit = ledger_sheet(
        inputs, own.opening, "gaap.opening", "file of deferred profit", columns, ["entity"]
    )
    opening = {}
    for row in sheet.rows:
        year, amount = sheet.number(row, "issue_year"), money_in(sheet, row, "deferred_profit")
        if not year.is_integer() or amount < 0:
            raise sheet.error(
                row, "issue_year must be a year, and deferred_profit cannot be negative. Correct it."
            )
        if (cohort := (entity_in(sheet, row, settings), sheet.text(row, "block"), int(year))) in opening:
            raise sheet.error(row, "an earlier line has the same cohort. Keep one.")
        opening[cohort] = (amount, f"{sheet.file}, line {row.line}")
    return Gaap(locked, current, opening, [audit])


def _all_but_interest(basis: Basis) -> dict[str, object]:
    own = {name: getattr(basis, name) for name in ("mortality", "age_basis", "fractional", "inflation")}
    return own | {
        name: getattr(basis.shocks, name)
        for name in ("mortality_multiplier", "improvement_shift", "inflation_shift")
    }
