"""The valuation: a reserve for each record on every basis, and their sums."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.reserves import reserves_of
from dewitt.bases.basis import Basis
from dewitt.bases.choice import Bases, Choice, audits_of
from dewitt.bases.measures import TaxBasis
from dewitt.config.gaap_settings import GaapSettings
from dewitt.core.arrays import Ints
from dewitt.core.errors import counted, listed
from dewitt.core.findings import Accept, Code, Finding, InputAudit, finding, findings_in, judged, ranked
from dewitt.core.money import from_cents, to_cents
from dewitt.jobs.common.classify import RowsIn, State, Valued, classify, counts_at, findings_at
from dewitt.jobs.common.cohorts import gaap_described
from dewitt.jobs.common.control_totals import Controls
from dewitt.jobs.common.filed_deaths import AheadOfExtract
from dewitt.jobs.common.flags import BookIncome, add_flags
from dewitt.jobs.common.grouping import group_labels
from dewitt.jobs.common.job import bases_described, in_money
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects, reject_findings
from dewitt.jobs.common.settling import no_control_totals
from dewitt.jobs.common.totals import Sums, Totals
from dewitt.jobs.common.vm22_basis import Vm22Basis
from dewitt.jobs.common.vm22_scope import flag_left_out
from dewitt.jobs.valuation import RESERVES
from dewitt.jobs.valuation.ceded import add_ceded, ceded_table, idle_treaties
from dewitt.jobs.valuation.exhibits import add_to_exhibits, exhibit_tables
from dewitt.jobs.valuation.gaap_cohorts import add_cohorts, cohort_table
from dewitt.jobs.valuation.tax import tax_reserves
from dewitt.jobs.valuation.vm22 import add_shares, choice_held, refuse_other_records, shares_table
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.benefit_checks import has_status
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.columns import IDS
from dewitt.records.layout import Layout
from dewitt.results.parquet import Written
from dewitt.results.schemas import ParquetOutput, as_money, as_words, parquet_output
from dewitt.results.writing import Draft
from dewitt.sources.source import Source


class ReservesByGroup(Sums):
    """The summary."""


@dataclass(frozen=True)
class Suspended(Sums):
    by: tuple[str, ...] = ("all",)


@dataclass(frozen=True)
class ValuationJob:
    by_contract: ClassVar[bool] = False
    bases: Bases
    groups: dict[str, str]
    """The in-force column behind each result column that the sums are grouped by."""
    reject_limit: RejectLimit
    names: list[str]
    """Of the bases and the tax bases, in the config's order."""
    taxes: dict[str, TaxBasis]
    controls: Controls | None
    gaap: GaapSettings | None
    config_audit: InputAudit
    vm22: Vm22Basis | None = None

    @property
    def output(self) -> ParquetOutput:
        return parquet_output(RESERVES, self.groups, "reserve")

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table:
        return self.value(checked(raw, layouts[0], self.bases.on), totals)

    def value(self, batch: InforceBatch, totals: Totals) -> pa.Table:
        """A row for each record in force and each basis."""
        bases = self.bases
        if self.controls:
            self.controls.add(batch, totals)
        valued = classify(batch, bases, totals)
        records, size = valued.records, len(valued.records)
        ids = records["contract_id"]
        income = to_cents(valued.income, ids)
        reserves, chosen = self._reserves(batch, valued, totals)

        groups = {name: group_labels(records[column]) for name, column in self.groups.items()}
        figures = {"records": np.ones(size, np.int64), "annual_income": income}
        figures["single payments"] = to_cents(valued.single_payments, ids)
        figures |= {f"reserve {place}": cents for place, cents in enumerate(reserves.values())}
        ReservesByGroup(tuple(self.groups)).add(totals, groups | figures)
        if (suspended := has_status(records, "suspended")).any():
            held_back = {name: cents[suspended] for name, cents in figures.items()}
            Suspended().add(totals, held_back | {"all": np.zeros(suspended.sum(), np.int8)})
        if self.gaap:
            add_cohorts(totals, valued, batch.layout.request.entity, bases, self.gaap, reserves)
        credit = add_ceded(totals, bases, valued.shares, groups, reserves)
        held = {"records": figures["records"], "annual_income": income}
        by_basis = {name: held | {"reserve": reserves[name], "ceded": credit[name]} for name in reserves}
        entities = groups["entity"] if self.reject_limit.by_entity else None
        add_to_exhibits(totals, valued, entities, chosen, by_basis)

        shared = {
            "valuation_date": pa.repeat(bases.on, size),
            **{name: pa.chunked_array(pa.array(records[name])).combine_chunks() for name in IDS},
            **groups,
        }
        money, tables, rows = as_money(income), [mortality.name for mortality in bases.mortalities], []
        for name, (_, choice) in chosen.items():
            columns = {
                "basis": as_words(np.zeros(size, np.int32), [name]),
                "mortality": as_words(choice.table, tables),
                "interest_rate": pa.array(choice.rate, from_pandas=True),
                "annual_income": money,
                "reserve": as_money(reserves[name]),
            }
            rows.append(pa.table(shared | columns))
        return pa.concat_tables(rows)

    def _reserves(
        self, batch: InforceBatch, valued: Valued, totals: Totals
    ) -> tuple[dict[str, Ints], dict[str, tuple[Basis, Choice]]]:
        """By basis, in order: each record's cents, and the table and rate that were chosen for it."""
        bases, ids = self.bases, valued.records["contract_id"]
        cents, chosen = {}, {}
        for basis, rows, choice in zip(bases.each, valued.assumptions, valued.choices, strict=True):
            if not basis.vm22_of:
                cents[basis.name] = to_cents(reserves_of(valued.parts, rows, bases.grid), ids)
                chosen[basis.name] = basis, choice
        batch.flags.clear()  # those so far are in the totals
        if vm22 := self.vm22:
            of, experience = vm22.allocation.formulaic, vm22.allocation.experience
            held = vm22.held(batch, valued, bases, cents[of], batch.layout.request.is_trial)
            flag_left_out(batch, valued, held.covered)
            add_shares(totals, vm22, valued, cents[of], held)
            basis, choice = chosen[of]
            cents |= dict.fromkeys(vm22.names, held.cents)
            chosen |= dict.fromkeys(vm22.names, (basis, choice_held(choice, chosen[experience][1], held)))
        if self.taxes:
            cents |= tax_reserves(self.taxes, batch, valued, cents)
            chosen |= {name: chosen[tax.of] for name, tax in self.taxes.items()}
        add_flags(batch, totals, bases.on)
        return {name: cents[name] for name in self.names}, {name: chosen[name] for name in self.names}

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        [source], on = sources, self.bases.on
        counts = counts_at(totals, on, source.name, source.rows)
        controls = {"controls": self.controls.checked(totals, source)} if self.controls else {}
        rejects, rejected = allowed_rejects(totals, on, counts[State.REJECTED], self.reject_limit)
        summary = self.summary(totals)
        tables = {"summary": summary} | exhibit_tables(
            totals, self.bases, self.names, self.reject_limit.by_entity
        )
        if self.gaap:
            tables["gaap_cohorts"] = cohort_table(totals, self.gaap)
        if self.bases.treaties:
            tables["ceded"] = ceded_table(totals, self.bases, self.names, list(self.groups))
        details = bases_described(self.bases) | {"bases": self.names} | gaap_described(self.gaap) | controls
        if ahead := totals[AheadOfExtract(on)]:
            details["deaths_only_on_file"] = ahead
        if self.vm22:
            refuse_other_records(totals, self.vm22)
            tables["vm22_shares"], details = shares_table(totals), details | self.vm22.described()
        return Draft(
            tables | {"rejects": rejects},
            counts,
            [*rejected, *self.findings(totals, source.layouts)],
            details,
            Written({"": counts[State.VALUED] * len(self.names)}, int(100 * sum(summary["reserve"]))),
            self.audits,
        )

    def findings(self, totals: Totals, layouts: Sequence[Layout]) -> Iterator[Finding]:
        yield from findings_at(totals, layouts, self.bases)
        yield from map(no_control_totals, self.controls.uncontrolled if self.controls else [""])
        yield from idle_treaties(totals, self.bases, list(self.groups))
        for sums in totals[Suspended()].to_pylist():
            reserves = (
                f"{from_cents(sums[f'reserve {place}']):,.2f} on {name}"
                for place, name in enumerate(self.names)
            )
            message = (
                f"{counted(sums['records'], 'record')} at {self.bases.on} had payments suspended, "
                f"and a full reserve of {listed(reserves)}."
            )
            yield finding(Code.SUSPENDED, message, sums["records"], sums["annual_income"])

    def every_finding(
        self, totals: Totals, source: Source, rejects: pd.DataFrame, accept: Accept
    ) -> list[Finding]:
        """Ranked, for a valuation that is not published."""
        on = self.bases.on
        found = [
            *reject_findings(rejects, on, totals[RowsIn(State.REJECTED, on)]),
            *self.findings(totals, source.layouts),
            *findings_in([*source.audits, *self.audits]),
        ]
        return ranked(judged(found, on, accept), from_cents(totals[BookIncome(on)]))

    @property
    def audits(self) -> list[InputAudit]:
        controls = self.controls.audits if self.controls else ()
        return [self.config_audit, *audits_of(self.bases), *controls]

    def summary(self, totals: Totals) -> pd.DataFrame:
        parts = []
        for place, name in enumerate(self.names):
            figures = ["records", "annual_income", f"reserve {place}", "single payments"]
            sums = ReservesByGroup(tuple(self.groups)).table(totals, figures)
            sums.insert(0, "basis", name)
            sums.insert(0, "valuation_date", self.bases.on)
            parts.append(sums.rename(columns={figures[2]: "reserve", figures[3]: "single_payments"}))
        return in_money(pd.concat(parts, ignore_index=True), "annual_income", "reserve", "single_payments")
