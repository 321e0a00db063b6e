"""The valuation: a reserve for each record on every basis, and their sums."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from dewitt.annuity.money import to_cents
from dewitt.annuity.reserves import reserves_of
from dewitt.config.assignment import Bases, prepare_bases
from dewitt.config.curves import Curves
from dewitt.config.loading import Config
from dewitt.inforce.batch import labels
from dewitt.inforce.checks import checked
from dewitt.inforce.extracts import Extract
from dewitt.inforce.layout import Layout, Request
from dewitt.inforce.reader import OpenExtract, open_extract
from dewitt.results.result import Result
from dewitt.results.writing import Draft, rebuild_summary
from dewitt.runs.crossing import as_text
from dewitt.runs.exhibits import exhibit_table, tally_exhibits
from dewitt.runs.job import (
    allowed_rejects,
    bases_described,
    check_written,
    in_money,
    log,
    publish_dates,
    write_parquet,
)
from dewitt.runs.screening import counts_at, screen, screening_warnings
from dewitt.runs.sweep import money, named, sweep
from dewitt.runs.tally import Tally
from dewitt.storage.locations import join

JOB = "valuation"


@dataclass(frozen=True)
class Plan:
    layout: Layout
    bases: Bases
    groups: dict[str, str]
    """The in-force column behind each result column that the sums are grouped by."""


def groups_of(config: Config) -> dict[str, str]:
    return {"block": "block", "cohort": config.settings.cohort} | {
        name: name for name in config.settings.group_by
    }


def valuation_request(config: Config) -> Request:
    return config.request(config.bases.values(), groups_of(config).values())


def run_valuation(config: Config, only: date | None, overwrite: bool) -> Iterator[Result]:
    def plan(on: date) -> tuple[Extract, Bases]:
        return config.extract(on), prepare_bases(list(config.bases.values()), on)

    def work(spark: SparkSession, planned: tuple[Extract, Bases], folder: str) -> Draft:
        extract, bases = planned
        log.info(f"Reading {extract.name}")
        source = open_extract(spark, extract, valuation_request(config), config.deaths).with_duplicates()
        log.info(f"Valuing {bases.on}")
        return _value_extract(spark, config, extract, source, bases, join(folder, "reserves"))

    def with_summary(results: Iterator[Result]) -> Iterator[Result]:
        for result in results:
            rebuild_summary(join(config.output, JOB))
            yield result

    rebuild_summary(join(config.output, JOB))  # in case a run died just after publishing
    return with_summary(publish_dates(config, JOB, config.dates(only), overwrite, plan, work))


def _value_extract(
    spark: SparkSession, config: Config, extract: Extract, source: OpenExtract, bases: Bases, folder: str
) -> Draft:
    plan, on = Plan(source.layout, bases, groups_of(config)), bases.on
    tally = sweep(
        source.frame,
        value_batch,
        plan,
        schema_of(plan),
        lambda rows: write_parquet(by_basis(rows, plan), folder),
    )
    counts = counts_at(tally, on, source, source.rows)
    rejects, rejected = allowed_rejects(tally, on, config.settings.max_rejects, join(config.output, JOB, on))
    summary = summary_of(tally, plan)
    check_written(spark, folder, "reserve", counts["valued"] * len(bases.each), sum(summary["reserve"]))
    tables = {"summary": summary, "exhibit": exhibit_table(tally, bases), "rejects": rejects}
    return Draft(
        tables, counts, rejected + screening_warnings(tally, source, bases), [extract], bases_described(bases)
    )


def value_batch(raw: pd.DataFrame, plan: Plan, tally: Tally) -> pd.DataFrame:
    """One row for each record in force, with its reserve in cents on every basis."""
    live = screen(checked(raw, plan.layout, plan.bases.on), plan.bases, tally)
    ids = live.records["contract_id"]
    reserves = [
        to_cents(reserves_of(live.contracts, rows, plan.bases.grid), ids) for rows in live.assumptions
    ]

    groups = {f"group {place}": labels(live.records[name]) for place, name in enumerate(plan.groups.values())}
    amounts = {"income": to_cents(live.income, ids)} | {
        f"reserve {place}": cents for place, cents in enumerate(reserves)
    }
    tally.add_sums("summary", groups, amounts | {"records": 1})
    tally_exhibits(tally, live, plan.bases, amounts["income"], reserves)
    rows = {"contract_id": ids, "benefit_id": live.records["benefit_id"], **amounts}
    rows |= {name: as_text(cells) for name, cells in groups.items()}
    for place, choice in enumerate(live.choices):
        rows |= {f"table {place}": choice.table.astype(np.int16), f"rate {place}": choice.rate}
    return pd.DataFrame({name: rows[name] for name in _columns(plan)}, copy=False)


def _columns(plan: Plan) -> dict[str, str]:
    """What crosses back to the JVM, where each column has a price. A fixed table or rate is filled in there."""
    columns = {"contract_id": "string", "income": "long"} | {
        f"group {place}": "string" for place in range(len(plan.groups))
    }
    if any(file.has("benefit_id") for file in plan.layout.files.values()):
        columns["benefit_id"] = "string"
    for place, basis in enumerate(plan.bases.each):
        columns[f"reserve {place}"] = "long"
        columns |= {} if isinstance(basis.mortality, str) else {f"table {place}": "short"}
        columns |= {} if isinstance(basis.interest, float | Curves) else {f"rate {place}": "double"}
    return columns


def schema_of(plan: Plan) -> str:
    return ", ".join(f"`{name}` {kind}" for name, kind in _columns(plan).items())


def by_basis(rows: DataFrame, plan: Plan) -> DataFrame:
    """The published shape: a row for each record and basis."""
    tables, each = [mortality.name for mortality in plan.bases.mortalities], []
    for place, basis in enumerate(plan.bases.each):
        fixed_rate = (
            round(basis.interest + basis.shocks.interest_shift, 14)
            if isinstance(basis.interest, float)
            else None
        )
        table = (
            F.lit(basis.tables[basis.mortality.lower()].name)
            if isinstance(basis.mortality, str)
            else named(f"table {place}", tables)
        )
        rate = F.col(f"rate {place}") if f"rate {place}" in rows.columns else F.lit(fixed_rate).cast("double")
        each.append(
            F.struct(
                F.lit(basis.name).alias("basis"),
                table.alias("mortality"),
                rate.alias("interest_rate"),
                F.col(f"reserve {place}").alias("cents"),
            )
        )
    groups = [F.col(f"group {place}").alias(name) for place, name in enumerate(plan.groups)]
    priced = rows.withColumn("income", money("income"))
    return priced.select("*", F.inline(F.array(*each))).select(
        F.expr(f"DATE'{plan.bases.on}'").alias("valuation_date"),
        "contract_id",
        "benefit_id" if "benefit_id" in rows.columns else F.lit(None).cast("string").alias("benefit_id"),
        *groups,
        "basis",
        "mortality",
        "interest_rate",
        F.col("income").alias("annual_income"),
        money("cents").alias("reserve"),
    )


def summary_of(tally: Tally, plan: Plan) -> pd.DataFrame:
    keys = {f"group {place}": name for place, name in enumerate(plan.groups)}
    parts = []
    for place, name in enumerate(plan.bases.names):
        columns = keys | {"records": "records", "income": "annual_income", f"reserve {place}": "reserve"}
        sums = tally.table("summary", list(columns)).rename(columns=columns)
        parts.append(
            sums.assign(valuation_date=plan.bases.on, basis=name)[
                ["valuation_date", "basis", *columns.values()]
            ]
        )
    return in_money(pd.concat(parts, ignore_index=True), "annual_income", "reserve")
