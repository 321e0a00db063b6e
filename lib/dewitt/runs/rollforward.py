"""The roll-forward: from each valuation date to the next, line by line."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from dewitt.config.assignment import Bases, prepare_bases
from dewitt.config.loading import Config
from dewitt.errors import ConfigError, DataError, counted, listed
from dewitt.inforce.extracts import Extract
from dewitt.inforce.layout import IDS, RAW_IDS
from dewitt.inforce.reader import open_extract, rows_in
from dewitt.results.lines import LINES
from dewitt.results.result import Result, published, stored_inputs
from dewitt.results.writing import Draft
from dewitt.runs import value
from dewitt.runs.job import (
    allowed_rejects,
    bases_described,
    check_written,
    in_money,
    log,
    publish_dates,
    read_written,
    write_parquet,
)
from dewitt.runs.movements import SCHEMA, Plan, roll_batch
from dewitt.runs.screening import counts_at, screening_warnings
from dewitt.runs.sweep import money, named, side_by_side, sweep
from dewitt.runs.tally import MOST_ROWS, Tally
from dewitt.storage.locations import join, shown

JOB = "rollforward"
_MOVEMENT = ["basis", "line", "contract_id", "benefit_id", "block", "records", "amount"]


@dataclass(frozen=True)
class End:
    """One end of the period."""

    extract: Extract
    bases: Bases
    valuation: Result | None = None


def run_rollforward(config: Config, only: date | None, overwrite: bool) -> Iterator[Result]:
    dates = config.settings.valuation_dates
    openings = dict(zip(dates[1:], dates, strict=False))
    closings = [day for day in config.dates(only) if day in openings]
    if not closings:
        raise ConfigError(
            f"A roll-forward to {dates[0]} needs an earlier date to open from. "
            f"Add it to valuation_dates in {config.name}."
        )

    def plan(closing: date) -> list[End]:
        bases = list(config.bases.values())
        return [
            End(config.extract(on), prepare_bases(bases, on, closing.year))
            for on in (openings[closing], closing)
        ]

    def work(spark: SparkSession, ends: list[End], folder: str) -> Draft:
        valuations = published(join(config.output, value.JOB))
        opening, closing = (replace(end, valuation=valuations.get(end.bases.on)) for end in ends)
        return _roll(spark, config, opening, closing, folder)

    return publish_dates(config, JOB, closings, overwrite, plan, work)


def _roll(spark: SparkSession, config: Config, opening: End, closing: End, folder: str) -> Draft:
    first = opening.bases.on
    last = closing.bases.on
    booked = opening.valuation
    names = opening.bases.names
    log.info(f"Rolling {first} forward to {last}")
    # A death that has reached the file since the opening was published is a late one.
    deaths_then = (
        config.as_published(*stored_inputs(booked)).deaths
        if booked and config.deaths is not None
        else config.deaths
    )
    request = config.request(config.bases.values())
    sources = [
        open_extract(spark, opening.extract, request, deaths_then),
        open_extract(spark, closing.extract, request, config.deaths),
    ]
    plan = Plan(
        sources[0].layout,
        sources[1].layout,
        opening.bases,
        closing.bases,
        booked.manifest["bases"] if booked else [],
    )
    frames = [source.frame for source in sources] + ([_booked_rows(spark, booked, names)] if booked else [])
    size = rows_in(sources)
    movements = join(folder, "movements")
    tally = sweep(
        side_by_side(frames, size),
        roll_batch,
        plan,
        SCHEMA,
        lambda rows: write_parquet(_published_shape(rows, plan), movements),
    )

    counts, rejects, warnings = [], [], []
    for source, end in zip(sources, (opening, closing), strict=True):
        counts.append(counts_at(tally, end.bases.on, source, source.rows))
        own, rejected = allowed_rejects(
            tally, end.bases.on, config.settings.max_rejects, join(config.output, JOB, last)
        )
        rejects.append(own.assign(valuation_date=end.bases.on))
        warnings += rejected + screening_warnings(tally, source, end.bases)
    summary = _summary(tally, plan)
    check_written(spark, movements, "amount", int(summary["records_affected"].sum()), sum(summary["amount"]))
    tables = {
        "summary": summary,
        "largest": _listed(
            [tally.table(f"largest {place}", _MOVEMENT) for place in range(len(names))], names
        ),
        "exits_and_entries": _listed([tally.table("exits_and_entries", _MOVEMENT)], names),
        "rejects": pd.concat([each for each in rejects if len(each)] or rejects),
    }
    warnings = [*_ties(summary, opening, closing), *_strays(summary), *warnings]
    details = {
        "opening_date": first,
        "opening_counts": counts[0],
        "opened_from": booked.manifest["created"] if booked else None,
    }
    return Draft(
        tables,
        counts[1],
        warnings,
        [opening.extract, closing.extract],
        bases_described(closing.bases) | details,
    )


def _booked_rows(spark: SparkSession, valuation: Result, names: list[str]) -> DataFrame:
    schema = "contract_id string, benefit_id string, block string, basis string, reserve decimal(18,2)"
    place = F.call_function("array_position", F.array(*map(F.lit, names)), F.col("basis")) - 1
    return (
        read_written(spark, join(valuation.path, "reserves"), schema)
        .where(place >= 0)
        .select(
            *(F.col(name).alias(raw) for name, raw in zip(IDS, RAW_IDS, strict=True)),
            F.col("block").alias("_block"),
            place.cast("double").alias("_basis"),
            (F.col("reserve") * 100).cast("double").alias("_cents"),
            F.lit(0).cast("long").alias("_file"),
        )
    )


def _published_shape(rows: DataFrame, plan: Plan) -> DataFrame:
    return rows.select(
        F.expr(f"DATE'{plan.opening.on}'").alias("opening_date"),
        F.expr(f"DATE'{plan.closing.on}'").alias("closing_date"),
        *IDS,
        named("basis", plan.opening.names).alias("basis"),
        "block",
        named("line", list(LINES)).alias("line"),
        F.col("records").cast("int").alias("records"),
        money("amount").alias("amount"),
    )


def _with_names(rows: pd.DataFrame, bases: list[str]) -> pd.DataFrame:
    return in_money(
        rows.assign(
            basis=rows["basis"].map(dict(enumerate(bases))), line=rows["line"].map(dict(enumerate(LINES)))
        ),
        "amount",
    )


def _listed(parts: list[pd.DataFrame], bases: list[str]) -> pd.DataFrame:
    return _with_names(pd.concat([part for part in parts if len(part)] or parts, ignore_index=True), bases)


def _summary(tally: Tally, plan: Plan) -> pd.DataFrame:
    """Every line for every basis and block, even where it is zero."""
    keys = ["basis", "block", "line"]
    sums = tally.table("summary", [*keys, "records", "amount", "records_affected"])
    every = pd.MultiIndex.from_product(
        [range(len(plan.opening.each)), sorted(set(sums["block"])), range(len(LINES))], names=keys
    )
    summary = _with_names(sums.set_index(keys).reindex(every, fill_value=0).reset_index(), plan.opening.names)
    return summary.assign(opening_date=plan.opening.on, closing_date=plan.closing.on)[
        ["opening_date", "closing_date", *summary.columns]
    ]


def _ties(summary: pd.DataFrame, opening: End, closing: End) -> Iterator[str]:
    """Hold both ends against their published valuations."""
    for line, end in (("opening", opening), ("closing", closing)):
        booked, on = end.valuation, end.bases.on
        totals = booked.table().groupby("basis")["reserve"].sum() if booked else pd.Series()
        own = summary[summary["line"] == line].groupby("basis")["amount"].sum()
        differing = [name for name in own.index.intersection(totals.index) if own[name] != totals[name]]
        if end is closing:
            yield from (
                f"The closing reserve on {name} is {own[name]:,.2f}, and the valuation published for "
                f"{on} has {totals[name]:,.2f}. Its inputs have changed since."
                for name in differing
            )
        elif booked and differing:
            raise DataError(
                f"The reserves in {shown(booked.path)} do not add up to its summary. "
                "Restore the folder, or value that date again."
            )
        elif unbooked := [
            name for name in end.bases.names if not booked or name not in booked.manifest["bases"]
        ]:
            yield (
                f"No valuation is published for {on} on {listed(unbooked)}, so the opening is as computed "
                "now."
            )
    if (
        opening.valuation
        and opening.valuation.manifest["extracts"][0]["sha256"] != opening.extract.fingerprint["sha256"]
    ):
        yield (
            f"The opening extract has changed since the valuation of {opening.bases.on} was published. "
            "The difference is in basis_change."
        )


def _strays(summary: pd.DataFrame) -> Iterator[str]:
    affected = summary[summary["basis"] == summary["basis"].min()].groupby("line")["records_affected"].sum()
    if gone := affected.get("exits", 0):
        yield (
            f"{counted(gone, 'record')} left the extract with a reserve and no death to explain it. "
            "See exits_and_entries.csv."
        )
    if come := affected.get("entries", 0):
        yield (
            f"{counted(come, 'record')} issued before the period came into the extract. "
            "See exits_and_entries.csv."
        )
    if (
        summary.loc[summary["line"].isin(["exits", "entries", "rejects"]), "records_affected"].sum()
        > MOST_ROWS
    ):
        yield f"exits_and_entries.csv stops at {MOST_ROWS:,} rows. The movements folder has them all."
