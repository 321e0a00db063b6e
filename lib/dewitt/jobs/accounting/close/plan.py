"""Plan a date's close."""

from collections.abc import Mapping
from datetime import date
from functools import partial

from dewitt.config.dated import Config, DatedConfig
from dewitt.files import store
from dewitt.files.locations import file_names, join
from dewitt.jobs.accounting.close import KIND
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.job import draft_close
from dewitt.jobs.common.plan import Plan, Reads, Run
from dewitt.results.result import Result, published
from dewitt.results.writing import Draft


def dates(config: Config, only: date | None) -> list[date]:
    """Those that are valued. If none is, the close of the last says so."""
    valued = published(join(config.output, "valuation"))
    return [day for day in config.dates(only) if day in valued] or config.dates(only)[-1:]


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    books = Books(run.config, run.join)
    return [plan_close(run, books, on) for on in targets]


def plan_close(run: Run, books: Books, on: date) -> Plan:
    def write_statements(draft: Draft, folder: str) -> dict[str, object]:
        workbooks = dict(run.statements(books, on, draft.tables))
        names = file_names("statement", workbooks, "xlsx")
        for entity, workbook in workbooks.items():
            store.write(join(folder, names[entity]), workbook)
        return {"statements": names}

    target, draft = join(run.config.output, KIND.name, on), partial(draft_close, books, on)
    return Plan(KIND.name, on, target, f"Closing {on}", draft, run.config.inputs, attach=write_statements)


def reads(config: DatedConfig, result: Result) -> Reads:
    """A close is made again from today's inputs before it is signed, so it is never found stale by them."""
    return Reads()
