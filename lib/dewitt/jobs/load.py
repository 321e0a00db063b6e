"""Load an extract as checked, partitioned Parquet, one folder for each date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.contracts import CERTAIN_DAYS
from dewitt.config.dated import Config, DatedConfig
from dewitt.core.errors import ConfigError, listed
from dewitt.files import store
from dewitt.files.columns import Column
from dewitt.files.locations import is_within, join, real, shown
from dewitt.jobs.common.classify import State, count_rows, counts_at, record_findings
from dewitt.jobs.common.control_totals import Controls, controls_for
from dewitt.jobs.common.grouping import valuation_request
from dewitt.jobs.common.plan import Plan, still_to_do
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.common.totals import Sums, Totals
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.columns import COLUMNS, PREMIUM, STANDARD
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.records.inforce.settings import DeferredSettings
from dewitt.records.kinds import AS_OF, LOADED_FORMAT, LOADED_MARK
from dewitt.records.layout import Layout
from dewitt.results.folders import tidy
from dewitt.results.parquet import Written
from dewitt.results.schemas import ParquetOutput, extract_output
from dewitt.results.writing import Draft
from dewitt.sources.book import Book
from dewitt.sources.source import Source

JOB = "load"
_KEPT_AS_OF = "source_as_of"
"""The name of an extract's own `as_of` column, which would otherwise clash with its folder's."""


@dataclass(frozen=True)
class RecordsByBlock(Sums):
    by: tuple[str, ...] = ("block",)


def extract_rows(records: pd.DataFrame, output: ParquetOutput, totals: Totals) -> pa.Table:
    """Records as an extract stores them. They are counted by block."""
    cells = {
        name: pa.array(records[name]) if name in records else pa.nulls(len(records))
        for name in output.schema.names
    }
    rows = pa.table({field.name: cells[field.name].cast(field.type) for field in output.schema})
    RecordsByBlock().add(totals, {"block": rows["block"], "records": np.ones(len(rows), np.int64)})
    return rows


def records_by_block(totals: Totals) -> dict[str, int]:
    return RecordsByBlock().table(totals, ["records"]).set_index("block")["records"].to_dict()


@dataclass(frozen=True)
class LoadJob:
    by_contract: ClassVar[bool] = False
    output: ParquetOutput
    reject_limit: RejectLimit
    controls: Controls | None

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table:
        on = layouts[0].as_of
        batch = checked(raw, layouts[0], on)
        if self.controls:
            self.controls.add(batch, totals)
        none = np.zeros(0, bool)
        count_rows(batch, totals, on, np.flatnonzero(~batch.rejected), none, none)
        records = batch.records
        # What was only assumed stays empty, so that a later basis which needs the truth still asks for it.
        records["issue_date"] = records["issue_date"].mask(batch.issue_assumed)
        for name in ("survivor_fraction", "annuitant_fraction"):
            records[name] = records[name].where(records["form"] == "joint")
        records["refund_balance"] = records["refund_balance"].where(records["refund"].notna())
        # A default that gave way to the record's own guarantee would contradict it when it is read back.
        records["certain_years"] = records["certain_years"].where(
            ~batch.defaulted.get("certain_years", np.zeros(len(records), bool))
        )
        if CERTAIN_DAYS in records:
            # These months were rounded up. The column that they came from is kept, and is exact.
            records["certain_months"] = records["certain_months"].where(records[CERTAIN_DAYS].isna())
        records[LOADED_MARK.name] = LOADED_FORMAT
        if AS_OF.name in records and _KEPT_AS_OF not in records:
            records[_KEPT_AS_OF] = records[AS_OF.name]
        # A column that only another source has stays empty.
        return extract_rows(batch.sound()[list(_kept_columns(layouts[0]))], self.output, totals)

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        [source] = sources
        on, blocks = source.reading.as_of, records_by_block(totals)
        counts = counts_at(totals, on, source.name, source.rows)
        if self.controls:
            self.controls.checked(totals, source)
        allowed_rejects(totals, on, counts[State.REJECTED], self.reject_limit)
        findings = list(record_findings(totals, source.layouts, on))
        return Draft({}, {"read": counts[State.READ]}, findings, {"blocks": blocks}, Written(blocks))


def plan_load(config: Config, only: date | None, overwrite: bool, to: str) -> list[Plan]:
    if any(is_within(real(to), real(root)) for root in config.inforce.roots):
        raise ConfigError(f"{shown(to)} is where the extract is read from. Load it to another folder.")
    tidy(to)
    books = {day: config.extract(day) for day in config.dates(only)}
    for book in (each for each in books.values() if len(set(each.dates.values())) > 1):
        dates = listed(f"{name} is of {day}" for name, day in book.dates.items())
        raise ConfigError(
            f"A loaded extract has one date, and {dates}. Load each source with a config of its own."
        )
    for day in books:
        _refuse_unlike_sources(config, day)
    extracts = {book.as_of: (config.at(day), book) for day, book in books.items()}

    def start(
        dated: DatedConfig, extract: Book, limit: RejectLimit, controls: Controls | None
    ) -> tuple[LoadJob, list[Source]]:
        request = valuation_request(dated, extract.as_of)
        # A premium is kept as the extract has it, like any other column of the user's.
        columns = {name: column for name, column in request.columns.items() if column is not PREMIUM}
        source = dated.open(
            extract, replace(request, columns=columns, keeps_all=True, needs_issue_date=False)
        )
        kept = {name: column for layout in source.layouts for name, column in _kept_columns(layout).items()}
        return LoadJob(extract_output(kept), limit, controls), [source]

    plans = []
    for on, target in still_to_do({day: join(to, f"as_of={day}") for day in extracts}, overwrite).items():
        dated, book = extracts[on]
        if any(is_within(real(each), real(target)) for each in (*book.folders, *config.inforce.roots)):
            raise ConfigError(
                f"{shown(target)} is where the extract is read from. Load it to another folder."
            )
        limit = RejectLimit(
            0, join(config.output, JOB, on), bool(config.settings.entity), "Correct them, and load again."
        )
        store.refuse_writing_over(limit.file, config.every_input)
        begin, clear_rejects = (
            partial(start, dated, book, limit, controls_for(dated, book.dates)),
            partial(store.delete, limit.file),
        )
        plans.append(Plan(JOB, on, target, f"Loading {book.name}", begin, afterwards=clear_rejects))
    return plans


def _refuse_unlike_sources(config: Config, on: date) -> None:
    """These settings are not written into the records, so the loaded book could have only one of each."""
    sources = config.inforce.sources_at(on)
    for key, unset in (("deferred", DeferredSettings()), ("surrender_value_per", None)):
        given = {name: value for name, each in sources.items() if (value := getattr(each, key)) != unset}
        if len(set(map(repr, given.values()))) > 1:
            raise ConfigError(
                f"A loaded extract has one {key}, and the sources {listed(given)} differ in theirs. "
                "Load each source with a config of its own."
            )


def _kept_columns(layout: Layout) -> dict[str, Column]:
    """Those that the extract or its settings give. `payment` is then always the full amount of one payment."""
    given = {"block", "payment", *layout.request.settings.defaults}
    given |= {*DEATH_DATES} if layout.request.deaths is not None else set()
    given |= {name for name in layout.columns if any(file.has(name) for file in layout.files.values())}
    kept = given & layout.columns.keys() - {"annual_payment", AS_OF.name}
    ordered = {name: layout.columns[name] for name in (*STANDARD, *COLUMNS, *layout.columns) if name in kept}
    if any(AS_OF.name in file.places for file in layout.files.values()):
        ordered.setdefault(_KEPT_AS_OF, replace(AS_OF, name=_KEPT_AS_OF))
    return ordered | {LOADED_MARK.name: LOADED_MARK}
