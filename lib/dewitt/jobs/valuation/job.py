"""The valuation: a reserve for each record on every basis, and their sums."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.kernel import flat_reserves
from dewitt.annuity.money import from_cents, to_cents
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.choice import Bases, accounts_of, prepare_bases
from dewitt.config.loading import Config
from dewitt.errors import DataError, counted, listed
from dewitt.files.locations import join
from dewitt.findings import Code, Finding, finding
from dewitt.inforce.benefit_checks import has_status
from dewitt.inforce.checks import checked
from dewitt.inforce.layout import IDS, Layout, Request
from dewitt.jobs.classify import State, classify, counts_at, findings_at
from dewitt.jobs.job import Plan, bases_described, group_labels, in_money, targets_of
from dewitt.jobs.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.totals import Sums, Totals
from dewitt.jobs.valuation.exhibits import add_to_exhibits, exhibit_table
from dewitt.results.parquet import Written
from dewitt.results.schemas import ParquetOutput, as_money, as_words, reserves_output
from dewitt.results.writing import Draft, rebuild_summary
from dewitt.sources.inforce import Extract
from dewitt.sources.source import Source

JOB = "valuation"


@dataclass(frozen=True)
class ReservesByGroup(Sums):
    pass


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

    @property
    def output(self) -> ParquetOutput:
        return reserves_output(self.groups)

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table:
        """A row for each record in force and each basis."""
        bases = self.bases
        valued = classify(checked(raw, layouts[0], bases.on), bases, totals)
        records, size = valued.records, len(valued.records)
        ids = records["contract_id"]
        income = to_cents(valued.income, ids)
        reserves = [to_cents(reserves_of(valued.parts, rows, bases.grid), ids) for rows in valued.assumptions]

        groups = {name: group_labels(records[column]) for name, column in self.groups.items()}
        figures = {"records": np.ones(size, np.int64), "annual_income": income}
        figures["single payments"] = to_cents(valued.single_payments, ids)
        figures |= {f"reserve {place}": cents for place, cents in enumerate(reserves)}
        ReservesByGroup(tuple(self.groups)).add(totals, groups | figures)
        if (suspended := has_status(records, "suspended")).any():
            own = {name: cents[suspended] for name, cents in figures.items()}
            Suspended().add(totals, own | {"all": np.zeros(suspended.sum(), np.int8)})
        add_to_exhibits(totals, valued, bases, income, reserves)

        shared = {
            "valuation_date": pa.repeat(bases.on, size),
            **{name: pa.chunked_array(pa.array(records[name])).combine_chunks() for name in IDS},
            **groups,
        }
        money, tables = as_money(income), [mortality.name for mortality in bases.mortalities]
        return pa.concat_tables(
            pa.table(
                shared
                | {
                    "basis": as_words(np.zeros(size, np.int32), [name]),
                    "mortality": as_words(choice.table, tables),
                    "interest_rate": pa.array(choice.rate, from_pandas=True),
                    "annual_income": money,
                    "reserve": as_money(cents),
                }
            )
            for name, choice, cents in zip(bases.names, valued.choices, reserves, strict=True)
        )

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        [source], on = sources, self.bases.on
        counts = counts_at(totals, on, source.name, source.rows)
        rejects, rejected = allowed_rejects(totals, on, counts[State.REJECTED], self.reject_limit)
        summary = self.summary(totals)
        return Draft(
            {"summary": summary, "exhibit": exhibit_table(totals, self.bases), "rejects": rejects},
            counts,
            [*rejected, *self.findings(totals, source.reading)],
            bases_described(self.bases),
            Written({"": counts[State.VALUED] * len(self.bases.each)}, int(100 * sum(summary["reserve"]))),
            accounts_of(self.bases),
        )

    def findings(self, totals: Totals, layout: Layout) -> Iterator[Finding]:
        yield from findings_at(totals, layout, self.bases)
        for sums in totals[Suspended()].to_pylist():
            reserves = (
                f"{from_cents(sums[f'reserve {place}']):,.2f} on {name}"
                for place, name in enumerate(self.bases.names)
            )
            message = (
                f"{counted(sums['records'], 'record')} at {self.bases.on} had payments suspended, "
                f"and a full reserve of {listed(reserves)}."
            )
            yield finding(Code.SUSPENDED, message, sums["records"], sums["annual_income"])

    def summary(self, totals: Totals) -> pd.DataFrame:
        parts = []
        for place, name in enumerate(self.bases.names):
            figures = ["records", "annual_income", f"reserve {place}", "single payments"]
            sums = ReservesByGroup(tuple(self.groups)).table(totals, figures)
            sums.insert(0, "basis", name)
            sums.insert(0, "valuation_date", self.bases.on)
            parts.append(sums.rename(columns={figures[2]: "reserve", figures[3]: "single_payments"}))
        return in_money(pd.concat(parts, ignore_index=True), "annual_income", "reserve", "single_payments")


def groups_of(config: Config) -> dict[str, str]:
    settings = config.settings
    return {"block": "block", "cohort": settings.cohort} | {name: name for name in settings.group_by}


def valuation_request(config: Config) -> Request:
    return config.request(config.bases.values(), groups_of(config).values())


def valuation_job(config: Config, on: date) -> ValuationJob:
    limit = RejectLimit(config.settings.max_rejects, join(config.output, JOB, on))
    return ValuationJob(prepare_bases(list(config.bases.values()), on), groups_of(config), limit)


def plan_valuation(config: Config, only: date | None, overwrite: bool) -> list[Plan]:
    def start(job: ValuationJob, extract: Extract) -> tuple[ValuationJob, list[Source]]:
        return job, [config.open(extract, valuation_request(config))]

    join_summaries = partial(rebuild_summary, join(config.output, JOB))
    with suppress(DataError):  # a damaged result may be the one that this run replaces
        join_summaries()  # in case a run died just after publishing
    return [
        Plan(
            JOB,
            on,
            target,
            f"Valuing {on}",
            partial(start, extract=config.extract(on), job=valuation_job(config, on)),
            config.inputs,
            flat_reserves,
            join_summaries,
        )
        for on, target in targets_of(config, JOB, config.dates(only), overwrite).items()
    ]
