"""The roll-forward: from each valuation date to the next, line by line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.projection_sums import project_each
from dewitt.bases.choice import Bases, accounts_of, prepare_bases
from dewitt.config.loading import Config
from dewitt.errors import ConfigError, DataError, counted, listed
from dewitt.files.locations import join, shown
from dewitt.findings import Code, Finding, finding
from dewitt.inforce.layout import IDS, RAW_IDS, Layout
from dewitt.jobs.classify import State, counts_at, findings_at
from dewitt.jobs.job import Plan, bases_described, targets_of
from dewitt.jobs.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.rollforward.movements import BOOKED, Period, movements_of
from dewitt.jobs.rollforward.tables import add_movements, movement_tables
from dewitt.jobs.totals import MOST_ROWS, Totals
from dewitt.jobs.valuation import job as valuation
from dewitt.results.lines import LINES
from dewitt.results.parquet import Written
from dewitt.results.result import Result, parts_of, published, stored_inputs
from dewitt.results.schemas import ParquetOutput, as_money, as_words, cents_of, movements_output
from dewitt.results.writing import Draft
from dewitt.sources.inforce import Extract
from dewitt.sources.published import open_published
from dewitt.sources.source import Source

JOB = "rollforward"


@dataclass(frozen=True)
class End:
    """One end of the period."""

    extract: Extract
    bases: Bases
    valuation: Result | None = None


@dataclass(frozen=True)
class RollforwardJob:
    by_contract: ClassVar[bool] = True
    opening: End
    closing: End
    reject_limit: RejectLimit

    @property
    def output(self) -> ParquetOutput:
        return movements_output()

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table:
        opening, closing, booked = self.opening.bases, self.closing.bases, self.opening.valuation
        period, parts = Period(opening, closing, booked.manifest["bases"] if booked else []), []
        for place, rows in enumerate(movements_of(raw, layouts, period, totals)):
            add_movements(totals, place, rows)
            columns = {
                "opening_date": pa.repeat(opening.on, len(rows)),
                "closing_date": pa.repeat(closing.on, len(rows)),
                **{name: rows[name] for name in IDS},
                "basis": as_words(np.full(len(rows), place), opening.names),
                "block": rows["block"],
                "line": as_words(rows["line"].to_numpy(), list(LINES)),
                "records": rows["records"].cast(pa.int32()),
                "amount": as_money(rows["amount"].to_numpy()),
            }
            parts.append(pa.table(columns))
        return pa.concat_tables(parts)

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        opening, closing = self.opening, self.closing
        counts, rejects, findings = [], [], []
        for source, end in zip(sources, (opening, closing), strict=False):
            on = end.bases.on
            counts.append(counts_at(totals, on, source.name, source.rows))
            own, rejected = allowed_rejects(totals, on, counts[-1][State.REJECTED], self.reject_limit)
            rejects.append(own.assign(valuation_date=on))
            findings += [*rejected, *findings_at(totals, source.reading, end.bases)]
        tables = movement_tables(totals, opening.bases.names, opening.bases.on, closing.bases.on)
        summary = tables["summary"]
        details = {
            "opening_date": opening.bases.on,
            "opening_counts": counts[0],
            "opened_from": opening.valuation.manifest["created"] if opening.valuation else None,
        }
        return Draft(
            tables | {"rejects": pd.concat([each for each in rejects if len(each)] or rejects)},
            counts[1],
            [*_ties(summary, opening, closing), *_strays(summary), *findings],
            bases_described(closing.bases) | details,
            Written({"": int(summary["records_affected"].sum())}, int(100 * sum(summary["amount"]))),
            accounts_of(closing.bases),
        )


def plan_rollforward(config: Config, only: date | None, overwrite: bool) -> list[Plan]:
    dates = config.settings.valuation_dates
    openings = dict(zip(dates[1:], dates, strict=False))
    closings = [day for day in config.dates(only) if day in openings]
    if not closings:
        raise ConfigError(
            f"A roll-forward to {dates[0]} needs an earlier date to open from. "
            f"Add it to valuation_dates in {config.name}."
        )
    plans, bases = [], list(config.bases.values())
    for last, target in targets_of(config, JOB, closings, overwrite).items():
        ends = [End(config.extract(on), prepare_bases(bases, on, last.year)) for on in (openings[last], last)]
        start = partial(_start, config, ends, RejectLimit(config.settings.max_rejects, target))
        activity = f"Rolling {openings[last]} forward to {last}"
        plans.append(Plan(JOB, last, target, activity, start, config.inputs, project_each))
    return plans


def _start(config: Config, ends: list[End], limit: RejectLimit) -> tuple[RollforwardJob, list[Source]]:
    valuations = published(join(config.output, valuation.JOB))
    opening, closing = (replace(end, valuation=valuations.get(end.bases.on)) for end in ends)
    booked, request = opening.valuation, config.request(config.bases.values())
    # A death that has reached the file since the opening was published is a late one.
    deaths_then = (
        config.as_published(*stored_inputs(booked)).deaths if booked and config.deaths else config.deaths
    )
    sources = [
        replace(config, deaths=deaths_then).open(opening.extract, request),
        config.open(closing.extract, request),
    ]
    if booked:
        columns = [*IDS, "basis", "block", "reserve"]
        sources.append(open_published(parts_of(booked, "reserves"), columns, _as_booked))
    return RollforwardJob(opening, closing, limit), sources


def _as_booked(stored: Mapping[str, pa.ChunkedArray]) -> dict[str, pa.ChunkedArray]:
    ids = {view: stored[name] for name, view in zip(IDS, RAW_IDS, strict=True)}
    figures = (stored["basis"], stored["block"], pa.array(cents_of(stored["reserve"])))
    return ids | dict(zip(BOOKED, figures, strict=True))


def _ties(summary: pd.DataFrame, opening: End, closing: End) -> Iterator[Finding]:
    """Hold both ends against their published valuations."""
    for line, end in (("opening", opening), ("closing", closing)):
        booked, on = end.valuation, end.bases.on
        totals = booked.table().groupby("basis")["reserve"].sum() if booked else pd.Series()
        own = summary[summary["line"] == line].groupby("basis")["amount"].sum()
        differing = [name for name in own.index.intersection(totals.index) if own[name] != totals[name]]
        if end is closing:
            yield from (
                finding(
                    Code.BROKEN_TIE,
                    f"The closing reserve on {name} is {own[name]:,.2f}, and the valuation published for "
                    f"{on} has {totals[name]:,.2f}. Its inputs have changed since.",
                )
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
            yield finding(
                Code.NOT_PUBLISHED,
                f"No valuation is published for {on} on {listed(unbooked)}, so the opening is as computed "
                "now.",
            )
    if (
        opening.valuation
        and opening.valuation.manifest["extracts"][0]["sha256"] != opening.extract.fingerprint["sha256"]
    ):
        yield finding(
            Code.BROKEN_TIE,
            f"The opening extract has changed since the valuation of {opening.bases.on} was published. "
            "The difference is in basis_change.",
        )


def _strays(summary: pd.DataFrame) -> Iterator[Finding]:
    affected = summary[summary["basis"] == summary["basis"].min()].groupby("line")["records_affected"].sum()
    if gone := affected.get("exits", 0):
        yield finding(
            Code.EXITS,
            f"{counted(gone, 'record')} left the extract with a reserve and no death to explain it. "
            "See exits_and_entries.csv.",
            int(gone),
        )
    if come := affected.get("entries", 0):
        yield finding(
            Code.ENTRIES,
            f"{counted(come, 'record')} issued before the period came into the extract. "
            "See exits_and_entries.csv.",
            int(come),
        )
    if (
        summary.loc[summary["line"].isin(["exits", "entries", "rejects"]), "records_affected"].sum()
        > MOST_ROWS
    ):
        yield finding(
            Code.LIST_CUT,
            f"exits_and_entries.csv stops at {MOST_ROWS:,} rows. The movements folder has them all.",
            cents=0,
        )
