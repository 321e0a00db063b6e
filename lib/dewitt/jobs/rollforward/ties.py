"""Hold a roll-forward against the valuations at its two ends."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from dewitt.bases.choice import Bases
from dewitt.core.errors import DataError, counted, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.locations import shown
from dewitt.jobs.common.totals import MOST_ROWS
from dewitt.results.result import Result
from dewitt.sources.inforce import Extract


@dataclass(frozen=True)
class End:
    """One end of the period."""

    extract: Extract
    bases: Bases
    valuation: Result | None = None


def tie_findings(summary: pd.DataFrame, opening: End, closing: End) -> Iterator[Finding]:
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


def unexplained_findings(summary: pd.DataFrame) -> Iterator[Finding]:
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
