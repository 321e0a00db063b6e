"""Close the books, sign them, and check afterwards what was published."""

import re
from datetime import date as Date

import pandas as pd

from dewitt.api.arguments import (
    PathLike,
    check_path,
    check_reason,
    check_switch,
    check_texts,
    day_from,
    optional_day,
)
from dewitt.api.publishing import copy_to_schema, not_yet_copied
from dewitt.api.results import output_of
from dewitt.api.running import announced, loaded_config
from dewitt.config.loading import Config
from dewitt.engines.choice import check_engine
from dewitt.engines.runner import run_join, run_plan
from dewitt.engines.spark.session import spark_was_asked_for, using_master
from dewitt.errors import AlreadyPublished, ConfigError, DataError, listed
from dewitt.files import store
from dewitt.files.configs import ConfigSource
from dewitt.files.locations import join, resolve, shown
from dewitt.findings import Code, stop_if_any
from dewitt.jobs.close.books import Books
from dewitt.jobs.close.controls import results_at
from dewitt.jobs.close.job import JOB, draft_close
from dewitt.jobs.diff import plan_diff
from dewitt.results.csv_files import to_csv
from dewitt.results.folders import publishing, tidy
from dewitt.results.history import (
    JOBS,
    UNCHECKED,
    differences,
    history_table,
    refuse_if_signed,
    verification,
    what_it_replaces,
)
from dewitt.results.result import Result, Results, published, read_result
from dewitt.results.signatures import Signature, signature_in_force, write_signature
from dewitt.results.writing import Draft, write_result


def close(
    config: ConfigSource,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    restate: str | None = None,
    master: str | None = None,
) -> list[Result]:
    """Make the net balances, the journal, the controls and the statements of each valued date that is not signed.

    Args:
        config, date, output, restate, master: As for `value`.

    Returns:
        A result for each of those dates.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.close("conf/quarter_end.toml", date="2026-12-31")
        >>> result.table("balances").query("basis == 'statutory'")["net"].sum()
        Decimal('1123115791.00')
    """
    check_reason(restate)
    with loaded_config(config, output, master, None) as loaded:
        only = optional_day(date)
        if only:
            refuse_if_signed(join(loaded.output, JOB, only), only, restate)
        results = close_dates(loaded, only, restate)
    if not results:
        raise AlreadyPublished(
            'Every date is signed. To close one again, give --date DATE --restate "REASON".'
        )
    return results


def close_dates(config: Config, only: Date | None, restate: str | None) -> Results:
    books = Books(config, run_join)
    dates = [day for day in config.dates(only) if only or day in books.results["valuation"]] or config.dates(
        only
    )[-1:]
    signed = [day for day in dates if signature_in_force(config.output, day)]
    if restate and len(signed) > 1:
        raise ConfigError(f"{listed(signed)} are signed. Restate one at a time, with --date.")
    tidy(join(config.output, JOB))
    results = Results()
    for day in dates:
        if day not in signed or restate:
            results.append(
                announced(_publish(books, day, draft_close(books, day, spark_was_asked_for()), restate))
            )
    for result in not_yet_copied(config, [JOB], only):
        copy_to_schema(config, result)
    return results


def _is_as_published(draft: Draft, result: Result) -> bool:
    return (
        differences(result) == []
        and all(result.manifest.get(key) == value for key, value in draft.details.items())
        and all(
            store.read(join(result.path, f"{name}.csv")) == to_csv(table)
            for name, table in draft.tables.items()
        )
    )


def _publish(books: Books, on: Date, draft: Draft, restate: str | None) -> Result:
    """A close that has not changed is left in place, so that its history has only real versions."""
    from dewitt.reporting.entity_statement import statement_workbooks  # slow to load

    config, target = books.config, join(books.config.output, JOB, on)
    kept = published(join(config.output, JOB)).get(on)
    if kept and not restate and _is_as_published(draft, kept):
        return kept
    if config.settings.strict:
        stop_if_any(draft.findings)
    with publishing(target, overwrite=True) as folder:
        names: dict[str, str] = {}
        for entity, workbook in statement_workbooks(books, on, draft.tables):
            name = "statement-" + re.sub(r"[^\w-]+", "_", entity)[:80]
            taken = f"{name}.xlsx".lower() in map(str.lower, names.values())
            names[entity] = f"{name}-{len(names) + 1}.xlsx" if taken else f"{name}.xlsx"
            store.write(join(folder, names[entity]), workbook)
        config.inputs.check_unchanged()
        about = {"statements": names, **what_it_replaces(target, on, restate)}
        write_result(folder, JOB, on, draft, config.inputs, about)
    return read_result(target)


def sign(
    config: ConfigSource,
    *,
    date: Date | str,
    by: str,
    output: PathLike | None = None,
    master: str | None = None,
) -> Signature:
    """Run a date's controls again, and then record who signed it, when, and the hash of each of its results.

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
    check_texts(by=by)
    if not by or not by.strip():
        raise ConfigError("A signature needs a name. Give it with --by.")
    with loaded_config(config, output, master, None) as loaded:
        [on] = loaded.dates(day_from(date))
        if signature := signature_in_force(loaded.output, on):
            raise AlreadyPublished(f"{on} was already signed by {signature.by} on {signature.at[:10]}.")
        for job in JOBS:
            tidy(join(loaded.output, job))
        books = Books(loaded, run_join)
        draft = draft_close(books, on, spark_was_asked_for())
        # Accepting a finding's code silences its warning, and does not let it be signed.
        codes = (Code.CONTROL_FAILED.name, Code.NOT_APPROVED.name)
        if faults := [f"\n  {each.message}" for each in draft.findings if each.code in codes]:
            raise DataError(
                f"{on} is not signed.{''.join(faults)}\nMend these, close the date again, and then sign it."
            )
        kept = published(join(loaded.output, JOB)).get(on)
        if kept and not _is_as_published(draft, kept):
            raise DataError(
                f"{on} is not signed, since {shown(kept.path)} is not what a close gives today. "
                "Run dewitt close, look at the new figures, and then sign."
            )
        closed = kept or announced(_publish(books, on, draft, None))
        return write_signature(loaded.output, on, by.strip(), [*results_at(books, on), closed])


def diff(
    old: PathLike | Result,
    new: PathLike | Result,
    to: PathLike,
    *,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
) -> Result:
    """Compare two valuations, in their inputs, their totals and each record.

    Args:
        old, new: Each is a valuation's folder, or its result.
        to: The folder for the comparison.
        overwrite, master, engine: As for `value`.

    Returns:
        A result with the tables `summary` and `records`.

    Example:
        >>> import dewitt
        >>> old, new = dewitt.value("examples/dewitt.toml")
        >>> dewitt.diff(old, new, "difference").table("summary")["change"].sum()
        Decimal('66817.12')
    """
    check_path("to", to)
    check_switch("overwrite", overwrite)
    check_texts(master=master, engine=engine)
    check_engine(engine, master)
    with using_master(master):
        first, second = (each if isinstance(each, Result) else read_result(each) for each in (old, new))
        return announced(run_plan(plan_diff(first, second, resolve(to), overwrite), engine, overwrite))


def verify(
    config: ConfigSource, *, output: PathLike | None = None, master: str | None = None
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
    if faults := [f"\n  {fault}." for _, own in found for fault in own or ()]:
        more = f"\n  And {len(faults) - 50:,} more." if len(faults) > 50 else ""
        raise DataError(
            f"Some results are not as they were published.{''.join(faults[:50])}{more}\nRestore them from a copy."
        )
    return pd.DataFrame(
        [(path, UNCHECKED if own is None else "unchanged") for path, own in found], columns=["path", "status"]
    )


def history(
    config: ConfigSource, *, output: PathLike | None = None, master: str | None = None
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
