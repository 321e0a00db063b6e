"""The roll-forward: from each valuation date to the next, line by line."""

from collections.abc import Iterator, Sequence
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
from dewitt.inforce.layout import IDS, Layout
from dewitt.jobs.classify import State, counts_at, findings_at
from dewitt.jobs.gaap.flows import add_flows, flow_tables
from dewitt.jobs.job import Plan, apart_from, bases_described, open_amounts, owners_in, targets_of
from dewitt.jobs.rejects import RejectLimit, allowed_rejects, reject_limit
from dewitt.jobs.rollforward.movements import Matched, Period
from dewitt.jobs.rollforward.rebasing import rebasing_from
from dewitt.jobs.rollforward.tables import add_ledger, movement_tables
from dewitt.jobs.totals import MOST_ROWS, Totals
from dewitt.jobs.valuation import job as valuation
from dewitt.results.lines import LINES
from dewitt.results.parquet import Written
from dewitt.results.result import Result, has_entities, published, stored_inputs
from dewitt.results.schemas import ParquetOutput, as_money, as_words, movements_output
from dewitt.results.writing import Draft
from dewitt.sources.inforce import Extract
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
    period: Period
    reject_limit: RejectLimit
    gaap: tuple[str, str] | None
    """The locked basis and the current one."""

    @property
    def output(self) -> ParquetOutput:
        return movements_output(owners_in(self.period.groups))

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table:
        opening, closing = self.opening.bases, self.closing.bases
        matched, parts = Matched(raw, layouts, self.period, totals), []
        for place, ledger in enumerate(matched.ledgers()):
            rows = add_ledger(totals, matched, place, ledger)
            if self.gaap and opening.names[place] == self.gaap[0]:
                add_flows(totals, matched, place, ledger)
            columns = {
                "opening_date": pa.repeat(opening.on, len(rows)),
                "closing_date": pa.repeat(closing.on, len(rows)),
                **{name: rows[name] for name in IDS},
                "basis": as_words(np.full(len(rows), place), opening.names),
                **{name: rows[name] for name in owners_in(self.period.groups)},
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
        tables = movement_tables(totals, self.period) | (flow_tables(totals) if self.gaap else {})
        summary = tables["summary"]
        details = {
            "opening_date": opening.bases.on,
            "opening_counts": counts[0],
            "opened_from": opening.valuation.manifest["created"] if opening.valuation else None,
            "gaap": self.gaap,
            "basis_changes": self.period.rebasing.changes if self.period.rebasing else {},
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
        ends = [
            End(config.extract(on), prepare_bases(bases, on, last.year, config.treaties))
            for on in (openings[last], last)
        ]
        start = partial(_start, config, ends, reject_limit(config, target))
        activity = f"Rolling {openings[last]} forward to {last}"
        plans.append(Plan(JOB, last, target, activity, start, config.inputs, project_each))
    return plans


def _start(config: Config, ends: list[End], limit: RejectLimit) -> tuple[RollforwardJob, list[Source]]:
    valuations = published(join(config.output, valuation.JOB))
    opening, closing = (replace(end, valuation=valuations.get(end.bases.on)) for end in ends)
    booked, taken = opening.valuation, ("line", "amount", "ceded")
    groups = {apart_from(taken, name): column for name, column in valuation.groups_of(config).items()}
    then = config.as_published(*stored_inputs(booked)) if booked else config
    rebasing = rebasing_from(then, config, opening.bases.on, closing.bases.on) if booked else None
    bases = [*config.bases.values(), *(rebasing.published.each if rebasing else ())]
    bases += [rebasing.rating.basis] if rebasing and rebasing.rating else []
    # A death that has reached the file since the opening was published is a late one.
    at_opening = replace(config, deaths=then.deaths if config.deaths else None)
    sources = [
        at_opening.open(opening.extract, config.request(bases, groups.values(), opening.bases.on)),
        config.open(closing.extract, valuation.valuation_request(config, closing.bases.on)),
    ]
    if booked:
        owners = owners_in(groups) if has_entities(booked) else ["block"]
        sources.append(open_amounts(booked, "reserves", ["basis", *owners], "reserve"))
    period = Period(
        opening.bases, closing.bases, booked.manifest["bases"] if booked else [], rebasing, groups
    )
    return RollforwardJob(opening, closing, period, limit, config.gaap_bases), sources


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
    try:
        is_same = not opening.valuation or opening.extract.is_same_as(
            opening.valuation.manifest["extracts"][0]
        )
    except DataError as error:
        yield finding(
            Code.BROKEN_TIE, f"The valuation of {opening.bases.on} cannot be tied to its extract. {error}"
        )
        return
    if not is_same:
        yield finding(
            Code.BROKEN_TIE,
            f"The opening extract has changed since the valuation of {opening.bases.on} was published. "
            "The difference is in opening_correction.",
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
