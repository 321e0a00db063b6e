"""Sign a date, and check afterwards what was published."""

import os
from dataclasses import replace
from typing import Annotated

import pandas as pd

from dewitt.api.arguments import ConfigSource, Day, PathLike, Switch, Text, of_type, public
from dewitt.api.results import output_of
from dewitt.api.running import announced, publish_in, requested
from dewitt.core.errors import ConfigError, DataError
from dewitt.engines.choice import check_engine
from dewitt.engines.publisher import publish
from dewitt.engines.spark.session import using_master
from dewitt.files.locations import join, resolve, shown
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.controls import results_at
from dewitt.jobs.accounting.close.ledger import out_of_step
from dewitt.jobs.accounting.close.plan import plan_close
from dewitt.jobs.accounting.close.signable import SigningChecks
from dewitt.jobs.common.plan import log
from dewitt.jobs.diff.job import plan_diff
from dewitt.jobs.history import UNCHECKED, history_table, verification
from dewitt.jobs.registry import JOBS
from dewitt.results.folders import tidy
from dewitt.results.result import Result, read_result
from dewitt.results.signatures import Signature, refuse_second_signature, write_signature

_Valuation = Annotated[
    str | os.PathLike[str] | Result,
    of_type(str | os.PathLike | Result, "a valuation's folder, or its result"),
]


@public
def sign(
    config: ConfigSource,
    *,
    date: Day,
    by: Text,
    output: PathLike | None = None,
    master: Text | None = None,
) -> Signature:
    """Run a date's controls again, and then record who signed it, when, and the hash of each of its results.

    Every review must have been settled, and every restated date of the year signed again.
    The signature keeps what was accepted, and why. Any report that shows the date is written again.

    Args:
        date: The valuation date.
        by: The name of whoever signs.
        config, output, master: As for `value`.

    Example:
        >>> import dewitt
        >>> results = dewitt.value("examples/dewitt.toml", date="2026-09-30")
        >>> list(dewitt.sign("examples/dewitt.toml", date="2026-09-30", by="Appointed actuary").results)
        ['valuation', 'close']
    """
    if not by.strip():
        raise ConfigError("A signature needs a name. Give it with --by.")
    with requested(config, date, output, False, master, None, None) as run:
        loaded, [on] = run.config, run.config.dates(date)
        refuse_second_signature(loaded.output, on)
        for job in JOBS:
            tidy(join(loaded.output, job))
        books = Books(loaded, run.join)
        checks = SigningChecks(books, on)
        checks.refuse_if_any_fails()
        closed = checks.kept or publish_in(
            run, replace(plan_close(run, books, on), start=lambda: checks.draft)
        )
        accepted = {
            each.message: each for of_job in checks.findings for each in of_job if each.kind != "note"
        }
        signature = write_signature(
            loaded.output, on, by.strip(), [*results_at(books, on), closed], list(accepted.values())
        )
        run.changed.add(on)
        following = min((day for day in books.ever_signed if day > on), default=None)
        if following and (advice := out_of_step(books, following)):
            log.warning(advice)
        return signature


@public
def diff(
    old: _Valuation,
    new: _Valuation,
    to: PathLike,
    *,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
) -> Result:
    """Compare two valuations, or two cash-flow tests, in their inputs, their totals and each record.

    Args:
        old, new: Each is a result, or its folder.
        to: The folder for the comparison.
        overwrite, master, engine: As for `value`.

    Returns:
        A result with the tables `summary` and `records`, or for tests `summary`, `scenarios` and `holdings`.

    Example:
        >>> import dewitt
        >>> old, new = dewitt.value("examples/dewitt.toml")
        >>> dewitt.diff(old, new, "difference").table("summary")["change"].sum()
        Decimal('66817.12')
    """
    check_engine(engine, master)
    with using_master(master):
        first, second = (each if isinstance(each, Result) else read_result(each) for each in (old, new))
        return announced(publish(plan_diff(first, second, resolve(to), overwrite), engine, overwrite))


@public
def verify(
    config: ConfigSource, *, output: PathLike | None = None, master: Text | None = None
) -> pd.DataFrame:
    """Hold every published and superseded file against its hash. One that differs raises a `DataError`.

    Args:
        config, output, master: As for `value`.

    Returns:
        The `path` and the `status` of each result.

    Example:
        >>> import dewitt
        >>> set(dewitt.verify("conf/quarter_end.toml")["status"])
        {'unchanged'}
    """
    with output_of(config, output, master) as (_, _, folder):
        found = list(verification(folder))
    if not found:
        raise ConfigError(f"Nothing is published in {shown(folder)}. Run dewitt value or dewitt run first.")
    if faults := [f"\n  {fault}." for _, changes in found for fault in changes or ()]:
        more = f"\n  And {len(faults) - 50:,} more." if len(faults) > 50 else ""
        raise DataError(
            f"Some results are not as they were published.{''.join(faults[:50])}{more}\nRestore them from a copy."
        )
    return pd.DataFrame(
        [(path, UNCHECKED if changes is None else "unchanged") for path, changes in found],
        columns=["path", "status"],
    )


@public
def history(
    config: ConfigSource, *, output: PathLike | None = None, master: Text | None = None
) -> pd.DataFrame:
    """List every version of every date: when it was made and why, who signed it, and its totals.

    Args:
        config, output, master: As for `value`.

    Returns:
        A row for each version and basis, with `date`, `job`, `version`, `status`, `created`, `reason`, `signed_by`,
        `signed_at`, `signature_stands`, `basis`, `total` and `path`.

    Example:
        >>> import dewitt
        >>> results = dewitt.value("examples/dewitt.toml") + dewitt.value("examples/dewitt.toml", overwrite=True)
        >>> dewitt.history("examples/dewitt.toml")["status"].tolist()
        ['superseded', 'current', 'superseded', 'current']
    """
    with output_of(config, output, master) as (_, _, folder):
        return history_table(folder)
