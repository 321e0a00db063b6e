"""Close the books."""

import re
from datetime import date as Date

from dewitt.api.arguments import (
    PathLike,
    check_reason,
    optional_day,
)
from dewitt.api.publishing import copy_to_schema, not_yet_copied
from dewitt.api.running import announced, loaded_config, signed_among
from dewitt.config.loading import Config
from dewitt.core.errors import AlreadyPublished
from dewitt.core.findings import stop_if_any
from dewitt.engines.runner import run_join
from dewitt.files import store
from dewitt.files.configs import ConfigSource
from dewitt.files.locations import join
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.job import JOB, draft_close
from dewitt.results.csv_files import to_csv
from dewitt.results.folders import publishing, tidy
from dewitt.results.history import (
    differences,
    refuse_if_signed,
    what_it_replaces,
)
from dewitt.results.result import Result, Results, published, read_result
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
        Decimal('1123070373.30')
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
    signed = signed_among(config, dates, restate)
    tidy(join(config.output, JOB))
    results = Results()
    for day in dates:
        if day not in signed or restate:
            results.append(announced(publish_close(books, day, draft_close(books, day), restate)))
    for result in not_yet_copied(config, [JOB], only):
        copy_to_schema(config, result)
    return results


def is_as_published(draft: Draft, result: Result) -> bool:
    return (
        differences(result) == []
        and all(result.manifest.get(key) == value for key, value in draft.details.items())
        and all(
            store.read(join(result.path, f"{name}.csv")) == to_csv(table)
            for name, table in draft.tables.items()
        )
    )


def publish_close(books: Books, on: Date, draft: Draft, restate: str | None) -> Result:
    """A close that has not changed is left in place, so that its history has only real versions."""
    from dewitt.reporting.entity_statement import statement_workbooks  # slow to load

    config, target = books.config, join(books.config.output, JOB, on)
    stop_if_any(draft.findings, config.settings.strict)
    kept = published(join(config.output, JOB)).get(on)
    if kept and not restate and is_as_published(draft, kept):
        return kept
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
