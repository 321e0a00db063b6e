"""The roll-forward: from each valuation date to the next, line by line."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.bases.choice import audits_of
from dewitt.config.gaap_settings import GaapSettings
from dewitt.jobs.common.classify import State, counts_at, findings_at
from dewitt.jobs.common.cohorts import gaap_described
from dewitt.jobs.common.grouping import owners_in
from dewitt.jobs.common.job import bases_described
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.rollforward import MOVEMENTS
from dewitt.jobs.rollforward.gaap_flows import add_flows, flow_tables
from dewitt.jobs.rollforward.movements import YEAR_OPENING, Matched, Period
from dewitt.jobs.rollforward.overpayments import add_overpayments, overpayments_table
from dewitt.jobs.rollforward.tables import add_ledger, movement_tables
from dewitt.jobs.rollforward.ties import End, tie_findings, unexplained_findings
from dewitt.jobs.rollforward.year_opening import Year, add_steps, steps_table, year_findings
from dewitt.records.inforce.columns import IDS
from dewitt.records.layout import Layout
from dewitt.results.lines import LINES
from dewitt.results.parquet import Written
from dewitt.results.schemas import ParquetOutput, as_money, as_words, parquet_output
from dewitt.results.writing import Draft
from dewitt.sources.source import Source


@dataclass(frozen=True)
class RollforwardJob:
    by_contract: ClassVar[bool] = True
    opening: End
    closing: End
    period: Period
    reject_limit: RejectLimit
    gaap: GaapSettings | None
    year: Year | None

    @property
    def output(self) -> ParquetOutput:
        return parquet_output(MOVEMENTS, owners_in(self.period.groups), "amount")

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table | None:
        opening, closing, groups = self.opening.bases, self.closing.bases, self.period.groups
        if self.year and self.year.revaluation:
            is_earlier = raw["_side"].to_numpy() == YEAR_OPENING
            self.year.revaluation.add(totals, raw.filter(is_earlier), layouts[YEAR_OPENING], groups)
            if not len(raw := raw.filter(~is_earlier)):
                return None
        matched, parts = Matched(raw, layouts, self.period, totals), []
        for place, ledger in enumerate(matched.ledgers()):
            rows = add_ledger(totals, matched, place, ledger)
            if place == 0:
                add_overpayments(totals, matched, ledger)
            if self.gaap and opening.names[place] == self.gaap.locked:
                add_flows(totals, self.gaap, matched, place, ledger)
            columns = {
                "opening_date": pa.repeat(opening.on, len(rows)),
                "closing_date": pa.repeat(closing.on, len(rows)),
                **{name: rows[name] for name in IDS},
                "basis": as_words(np.full(len(rows), place), opening.names),
                **{name: rows[name] for name in owners_in(groups)},
                "line": as_words(rows["line"].to_numpy(), list(LINES)),
                "records": rows["records"].cast(pa.int32()),
                "amount": as_money(rows["amount"].to_numpy()),
            }
            parts.append(pa.table(columns))
        if self.year and self.year.opening == opening.on:
            add_steps(totals, matched.old, opening, groups, matched.basis_steps)
        return pa.concat_tables(parts)

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        opening, closing = self.opening, self.closing
        counts, rejects, findings = [], [], []
        for source, end in zip(sources, (opening, closing), strict=False):
            on = end.bases.on
            counts.append(counts_at(totals, on, source.name, source.rows))
            listed, rejected = allowed_rejects(totals, on, counts[-1][State.REJECTED], self.reject_limit)
            rejects.append(listed.assign(valuation_date=on))
            findings += [*rejected, *findings_at(totals, source.layouts, end.bases)]
        tables = movement_tables(totals, self.period) | (flow_tables(totals, self.gaap) if self.gaap else {})
        tables["overpayments"] = overpayments_table(totals, self.period.groups)
        if year := self.year:
            tables["year_basis_steps"] = steps_table(totals, year)
            findings += year_findings(totals, year)
            if year.revaluation:  # its counts must add up too
                counts_at(totals, year.opening, sources[YEAR_OPENING].name, sources[YEAR_OPENING].rows)
        summary = tables["summary"]
        details = {
            "opening_date": opening.bases.on,
            "opening_counts": counts[0],
            "opened_from": opening.valuation.manifest["created"] if opening.valuation else None,
            **gaap_described(self.gaap),
            "basis_changes": self.period.rebasing.changes if self.period.rebasing else {},
            "basis_reasons": self.period.rebasing.reasons if self.period.rebasing else {},
            "year_opening": self.year and self.year.described(),
            **(self.period.vm22.described() if self.period.vm22 else {}),
        }
        return Draft(
            tables | {"rejects": pd.concat([each for each in rejects if len(each)] or rejects)},
            counts[1],
            [*tie_findings(summary, opening, closing), *unexplained_findings(summary), *findings],
            bases_described(closing.bases) | details,
            Written({"": int(summary["records_affected"].sum())}, int(100 * sum(summary["amount"]))),
            audits_of(closing.bases),
        )
