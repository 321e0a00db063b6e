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
from dewitt.config.loading import Config
from dewitt.core.errors import ConfigError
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
from dewitt.records.kinds import AS_OF, LOADED_FORMAT, LOADED_MARK
from dewitt.records.layout import Layout
from dewitt.results.folders import tidy
from dewitt.results.parquet import Written
from dewitt.results.schemas import ParquetOutput, extract_output
from dewitt.results.writing import Draft
from dewitt.sources.inforce import Extract
from dewitt.sources.source import Source

JOB = "load"
_KEPT_AS_OF = "source_as_of"
"""The name of an extract's own `as_of` column, which would otherwise clash with its folder's."""


@dataclass(frozen=True)
class RecordsByBlock(Sums):
    by: tuple[str, ...] = ("block",)


def extract_rows(records: pd.DataFrame, output: ParquetOutput, totals: Totals) -> pa.Table:
    """Records as an extract stores them. They are counted by block."""
    rows = pa.table({field.name: pa.array(records[field.name]).cast(field.type) for field in output.schema})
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
        if CERTAIN_DAYS in records:
            # These months were rounded up. The column that they came from is kept, and is exact.
            records["certain_months"] = records["certain_months"].where(records[CERTAIN_DAYS].isna())
        records[LOADED_MARK.name] = LOADED_FORMAT
        if AS_OF.name in records and _KEPT_AS_OF not in records:
            records[_KEPT_AS_OF] = records[AS_OF.name]
        return extract_rows(batch.sound(), self.output, totals)

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        [source] = sources
        on, blocks = source.reading.as_of, records_by_block(totals)
        counts = counts_at(totals, on, source.name, source.rows)
        if self.controls:
            self.controls.checked(totals, source)
        allowed_rejects(totals, on, counts[State.REJECTED], self.reject_limit)
        findings = list(record_findings(totals, source.reading, on))
        return Draft({}, {"read": counts[State.READ]}, findings, {"blocks": blocks}, Written(blocks))


def plan_load(config: Config, only: date | None, overwrite: bool, to: str) -> list[Plan]:
    if any(is_within(real(to), real(root)) for root in config.inforce.roots):
        raise ConfigError(f"{shown(to)} is where the extract is read from. Load it to another folder.")
    tidy(to)
    extracts = {extract.as_of: extract for extract in map(config.extract, config.dates(only))}

    def start(
        extract: Extract, limit: RejectLimit, controls: Controls | None
    ) -> tuple[LoadJob, list[Source]]:
        request = valuation_request(config, extract.as_of)
        # A premium is kept as the extract has it, like any other column of the user's.
        columns = {name: column for name, column in request.columns.items() if column is not PREMIUM}
        source = config.open(
            extract, replace(request, columns=columns, keeps_all=True, needs_issue_date=False)
        )
        return LoadJob(extract_output(_kept_columns(source.reading)), limit, controls), [source]

    plans = []
    for on, target in still_to_do({day: join(to, f"as_of={day}") for day in extracts}, overwrite).items():
        if any(
            is_within(real(each), real(target)) for each in (*extracts[on].folders, *config.inforce.roots)
        ):
            raise ConfigError(
                f"{shown(target)} is where the extract is read from. Load it to another folder."
            )
        limit = RejectLimit(
            0, join(config.output, JOB, on), bool(config.settings.entity), "Correct them, and load again."
        )
        store.refuse_writing_over(limit.file, config.every_input)
        begin, clear_rejects = (
            partial(start, extracts[on], limit, controls_for(config, on)),
            partial(store.delete, limit.file),
        )
        plans.append(Plan(JOB, on, target, f"Loading {extracts[on].name}", begin, afterwards=clear_rejects))
    return plans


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
