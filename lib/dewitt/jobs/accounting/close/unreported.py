"""Deaths not yet reported: the adjustment that takes their reserve out of the books."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

import pandas as pd

from dewitt.core.calendar import close_of
from dewitt.core.errors import ConfigError, counted, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.results.balances import KEYS, totals
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

COLUMNS = [*KEYS, "amount", "ceded", "reason", "prepared_by", "approved_by"]
PREPARER = "dewitt"
_FEW_DEATHS = 30
"""In a month with fewer, one late notice moves the share by over three points."""


class Lag(NamedTuple):
    months: Decimal
    """The sum of the shares not yet known, which is so many months' deaths."""
    source: str
    findings: Sequence[Finding] = ()


class Estimate(NamedTuple):
    rows: Sequence[tuple[object, ...]] = ()
    """Of COLUMNS."""
    findings: Sequence[Finding] = ()


def at_first_date(on: date) -> Estimate:
    message = (
        f"The close of {on} has no estimate of deaths not yet reported, since the first date has no roll-forward. "
        "To hold one, enter it as an adjustment."
    )
    return Estimate(findings=[finding(Code.NOT_ESTIMATED, message)])


def estimate(
    lag: Lag,
    bases: Sequence[str],
    rollforward: Result,
    movements: pd.DataFrame,
    reserves: Sequence[pd.DataFrame],
) -> Estimate:
    """`movements` are the roll-forward's by KEYS and line. `reserves` have the closing `gross` and `ceded` by KEYS."""
    opening, on = rollforward.about.dates
    days = max(1, int(close_of(on) - close_of(opening)))
    releases = movements[movements["line"] == "expected_release"]
    table = totals([releases, *reserves], KEYS, ["amount", "gross", "ceded"], basis=bases)
    reason = (
        f"Deaths not yet reported: {lag.months.normalize():f} of a month's expected release, by {lag.source}"
    )
    rows, run_off = [], []
    for *keys, release, gross, ceded in table[table["basis"].isin(bases)].itertuples(index=False):
        released = _in_cents(lag.months * release * 30 / days)
        if released > gross or not gross:
            run_off += [keys[1:]] if released else []
        elif released:
            rows.append((*keys, -released, _in_cents(-released * ceded / gross), reason, PREPARER, ""))
    return Estimate(rows, [*lag.findings, *_run_off(run_off, on)])


def _in_cents(amount: Decimal) -> Decimal:
    return amount.quantize(ZERO, ROUND_HALF_UP) + ZERO  # the sum has no minus before a zero


def _run_off(owners: Sequence[Sequence[str]], on: date) -> Iterator[Finding]:
    if names := sorted({f"{block} of {entity}" for entity, block in owners}):
        yield finding(
            Code.NOT_ESTIMATED,
            f"The close of {on} has no estimate of deaths not yet reported for {listed(names, 5)}, "
            "since less than that is left of the reserve. To hold one, enter it as an adjustment.",
            len(names),
        )


def lag_at(valuation: Result, setting: Sequence[float] | str, studies: Mapping[date, Result]) -> Lag:
    """An observed lag is that of the last study by that date which shows one, or else of the first after it."""
    if not isinstance(setting, str):
        return Lag(_sum_of(setting), "the lag in the config")
    on, faults = valuation.date, []
    for study in sorted(studies.values(), key=lambda each: (each.date > on, abs(each.date - on))):
        # The file may have run ahead of the extracts only since the study.
        if ahead := [each for each in (study, valuation) if each.about.deaths_only_on_file]:
            whose = (
                f"the last extract in the study of {study.date}"
                if ahead[0] is study
                else f"the extract of {on}"
            )
            faults = [
                f"the file of deaths has {counted(ahead[0].about.deaths_only_on_file, 'death')} that {whose} lacks. "
                "So the valuation learns of deaths sooner than the extracts show, and that file does not say when"
            ]
            break
        if "reporting_lag" not in study.tables:
            faults.append(f"the study of {study.date} is from before lags were measured. Run a study again")
        elif (table := study.table("reporting_lag")).query("months == 1 and seen > 0").empty:
            faults.append(
                f"the study of {study.date} cannot show it. That needs a death in the month before one of its "
                "extracts, and a later extract within its period"
            )
        else:
            return _observed(table, study.date)
    fault = faults[0] if faults else "no study is published. Add a [study], and run it"
    raise ConfigError(
        f'{on} is not closed. close.unreported.lag is "observed", and {fault}. '
        "Otherwise give the lag as a list, or start the estimate at a later date with close.unreported.from."
    )


def _sum_of(shares: Sequence[float]) -> Decimal:
    return sum((Decimal(str(each)) for each in shares), ZERO)


def _observed(table: pd.DataFrame, studied: date) -> Lag:
    """Only the months up to the last that lacked a death bear on the estimate."""
    late = table[table["share_unknown"] > 0]
    thin = table[(table["months"] <= max(late["months"], default=1)) & (table["seen"] < _FEW_DEATHS)]
    message = (
        f"The reporting lag in the study of {studied} rests on fewer than {_FEW_DEATHS} deaths in "
        f"{counted(len(thin), 'month')}. See its reporting_lag.csv, or give close.unreported.lag as a list."
    )
    findings = [finding(Code.FEW_DEATHS, message, len(thin))] if len(thin) else []
    return Lag(_sum_of(late["share_unknown"].tolist()), f"the study of {studied}", findings)
