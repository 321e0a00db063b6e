"""Interest that is locked in stays so: a cohort's once it has closed, and a treaty's."""

from collections.abc import Iterator
from datetime import date

from dewitt.config.dated import Config
from dewitt.config.gaap import Cohort, name_of_cohort
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.accounting.gaap.deferred_profit import Position
from dewitt.jobs.accounting.gaap.period import GaapPeriod
from dewitt.jobs.accounting.gaap.positions import Positions
from dewitt.jobs.common.cohorts import is_locked_alike, is_open
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result


def changed_rates(
    period: GaapPeriod, old: Positions, new: Positions, output: str, is_restated: bool
) -> list[Finding]:
    """A closed cohort's new interest stops the job, unless the date is being restated."""
    on, changed = period.rollforward.date, []
    for cohort, after in new.items():
        before = old.get(cohort, Position(interest=after.interest))
        # The name of a curve does not show that its file was edited, but the reserve does.
        is_renamed = before.locked and after.locked and not is_locked_alike(before.interest, after.interest)
        if (is_renamed or period.rate_effect(cohort)) and not is_open(cohort, period.gaap.settings, on):
            changed.append(_described(cohort, before.interest, after.interest))
    if not changed:
        return []
    message = f"The locked-in interest changed in the period to {on} for {listed(changed, 5)}."
    if is_restated:
        return [
            finding(Code.LOCKED_RATE_CHANGED, f"{message} The effect is in assumption_changes.", len(changed))
        ]
    raise ConfigError(
        f"{message} It may change only within the cohort's own {period.gaap.settings.cohort}. Put it back, and use "
        f"dewitt run with {how_to_redo(output, on)}. If the old interest was an error, restate the dates that had it, "
        f'or book the correction here with --date {on} --restate "REASON".'
    )


def _described(cohort: Cohort, old: str, new: str) -> str:
    return f"{name_of_cohort(cohort)} " + (
        f"(the rates in {new})" if old == new else f"(from {old} to {new})"
    )


def changed_treaty_rates(config: Config, rollforward: Result, locked: str) -> Iterator[Finding]:
    """Only a review, since the treaty's basis may have changed for records that it does not cover."""

    def bases_at(on: date) -> dict[str, str]:
        treaties = config.at(on).treaties
        return {
            each.name: each.gaap_locked or locked
            for each in treaties
            if each.takes_credit and each.covers(on)
        }

    then, now = map(bases_at, rollforward.about.dates)
    steps = rollforward.table("basis_steps")
    changed = set(steps["basis"][(steps["step"] == "interest") & (steps["amount"] != 0)]) - {locked}
    for treaty in (
        name for name in now if name in then and (now[name] != then[name] or now[name] in changed)
    ):
        yield finding(
            Code.LOCKED_RATE_CHANGED,
            f"The interest locked in for the treaty {treaty}, on {now[treaty]}, changed in the period to "
            f"{rollforward.date}.",
        )
