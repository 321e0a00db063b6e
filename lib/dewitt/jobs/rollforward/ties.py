"""A roll-forward's findings: ends that do not tie to their valuations, and records that came or went unexplained."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from dewitt.bases.choice import Bases
from dewitt.core.errors import DataError, counted, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.locations import parent_of, shown
from dewitt.jobs.common.totals import MOST_ROWS
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result
from dewitt.results.ties import ties
from dewitt.sources.book import Book


@dataclass(frozen=True)
class End:
    """One end of the period."""

    extract: Book
    bases: Bases
    valuation: Result | None = None


def tie_findings(summary: pd.DataFrame, opening: End, closing: End) -> Iterator[Finding]:
    booked, on = opening.valuation, opening.bases.on
    at_opening = ties(summary, "opening", opening.bases.names, booked)
    if booked and any(tie.is_broken for tie in at_opening):
        raise DataError(
            f"The reserves in {shown(booked.path)} do not add up to its summary. "
            f"Restore the folder, or use dewitt value with {how_to_redo(parent_of(parent_of(booked.path)), on)}."
        )
    if unbooked := [tie.basis for tie in at_opening if tie.valued is None]:
        message = (
            f"No valuation is published for {on} on {listed(unbooked)}, so the opening is as computed now."
        )
        yield finding(Code.NOT_PUBLISHED, message)
    for tie in ties(summary, "closing", sorted(closing.bases.names), closing.valuation):
        if tie.is_broken:
            yield finding(
                Code.BROKEN_TIE,
                f"The closing reserve on {tie.basis} is {tie.rolled:,.2f}, and the valuation published for "
                f"{closing.bases.on} has {tie.valued:,.2f}. Its inputs have changed since.",
            )
    try:
        if booked and not opening.extract.is_same_as(booked.manifest["extracts"][0]):
            yield finding(
                Code.BROKEN_TIE,
                f"The opening extract has changed since the valuation of {on} was published. "
                "The difference is in opening_correction.",
            )
    except DataError as error:
        yield finding(Code.BROKEN_TIE, f"The valuation of {on} cannot be tied to its extract. {error}")


def unexplained_findings(summary: pd.DataFrame) -> Iterator[Finding]:
    affected = summary[summary["basis"] == summary["basis"].min()].groupby("line")["records_affected"].sum()
    for code, line, what in (
        (Code.EXITS, "exits", "left the extract with a reserve and no death to explain it"),
        (Code.ENTRIES, "entries", "issued before the period came into the extract"),
    ):
        if count := int(affected.get(line, 0)):
            yield finding(code, f"{counted(count, 'record')} {what}. See exits_and_entries.csv.", count)
    is_listed = summary["line"].isin(["exits", "entries", "rejects"])
    if summary.loc[is_listed, "records_affected"].sum() > MOST_ROWS:
        message = f"exits_and_entries.csv stops at {MOST_ROWS:,} rows. The movements folder has them all."
        yield finding(Code.LIST_CUT, message, cents=0)
