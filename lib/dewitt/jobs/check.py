"""A trial of the valuation that publishes nothing, and stops for no reject: it lists them all, with a profile."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa

from dewitt.config.settings import Settings
from dewitt.core.errors import DataError, counted, listed
from dewitt.core.findings import Finding, described, messages_of, stopping
from dewitt.files.changes import note_on_changes
from dewitt.files.html import as_html
from dewitt.jobs.common.classify import State, counts_at
from dewitt.jobs.common.rejects import Faults, list_faults, rejects_at
from dewitt.jobs.common.totals import Key, Totals
from dewitt.jobs.valuation.job import ValuationJob
from dewitt.records.inforce.batch import InforceBatch, labels
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.columns import IDS
from dewitt.records.kinds import LOADED_MARK
from dewitt.records.layout import Layout
from dewitt.sources.source import Source

_MOST_VALUES = 1000
"""A column of text with more is not counted value by value."""


@dataclass(frozen=True, eq=False)
class Check:
    """What a valuation at one date would find."""

    date: date
    counts: dict[str, int]
    profile: pd.DataFrame
    """For each `column` that was read: its `header`, how many rows have it `filled`, and what it `holds`."""
    summary: pd.DataFrame
    """As the valuation's would be, without the rejects."""
    rejects: pd.DataFrame
    """As in `rejects.csv`."""
    findings: list[Finding]
    obstacles: list[str]
    """What would stop the valuation."""
    faults: pd.DataFrame
    """The rejects again, with a row for every fault of each."""

    @property
    def passed(self) -> bool:
        """Whether the valuation would be published."""
        return not self.obstacles

    def _repr_html_(self) -> str:
        tables = {"profile": self.profile} | ({"faults": self.faults} if len(self.rejects) else {})
        return as_html(
            f"Check at {self.date}", tables, self.counts, [*self.obstacles, *messages_of(self.findings)]
        )


class _Seen(NamedTuple):
    filled: int
    ends: list[Any]
    """The least and the greatest, of a number or a date."""
    values: Counter[str] | None
    """None where there are too many."""


@dataclass(frozen=True)
class _Profile(Key[_Seen]):
    column: str

    def empty(self) -> _Seen:
        return _Seen(0, [], Counter())

    def merged(self, ours: _Seen, theirs: _Seen) -> _Seen:
        ends = sorted(ours.ends + theirs.ends)
        values = None if ours.values is None or theirs.values is None else ours.values + theirs.values
        return _Seen(ours.filled + theirs.filled, ends[:1] + ends[-1:], _if_few(values))


@dataclass(frozen=True)
class _Refused(Key[str]):
    """The first contract that needs a setting."""

    what: str

    def empty(self) -> str:
        return ""

    def merged(self, ours: str, theirs: str) -> str:
        return min(ours, theirs)


def _if_few(values: Counter[str] | None) -> Counter[str] | None:
    return values if values is not None and len(values) <= _MOST_VALUES else None


@dataclass(frozen=True)
class CheckJob:
    valuation: ValuationJob

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        batch = checked(raw, layouts[0], self.valuation.bases.on)
        self.valuation.value(batch, totals)
        list_faults(batch, totals, self.valuation.bases.on)
        for what, contract in batch.refusals.items():
            totals.add(_Refused(what), contract)
        for name in _headers(layouts[0]):
            totals.add(_Profile(name), _seen(batch, name))

    def finish(self, totals: Totals, source: Source, settings: Settings) -> Check:
        job, on = self.valuation, self.valuation.bases.on
        obstacles = sorted(f"Contract {totals[key]} {key.what}" for key in totals.keys(_Refused))
        counts, rejects = (
            counts_at(totals, on, source.name, source.rows),
            rejects_at(totals, on, bool(settings.entity)),
        )
        findings = job.every_finding(totals, source, rejects, settings.accept)
        if (rejected := counts[State.REJECTED]) > settings.max_rejects:
            obstacles.append(
                f"{counted(rejected, 'record')} would be rejected, and max_rejects is {settings.max_rejects}."
            )
        try:
            if job.controls:
                job.controls.checked(totals, source)
        except DataError as error:
            obstacles.append(str(error))
        obstacles += map(described, stopping(findings, settings.strict))
        changes = [each for each in settings.changes if each.first <= on]
        obstacles = [each + note_on_changes(changes, each) for each in obstacles]
        headers: dict[str, dict[str, None]] = {}
        for name, header in (pair for layout in source.layouts for pair in _headers(layout).items()):
            headers.setdefault(name, {})[header] = None
        rows = [
            (name, listed(each), (seen := totals[_Profile(name)]).filled, _holds(seen))
            for name, each in headers.items()
        ]
        profile = pd.DataFrame(rows, columns=["column", "header", "filled", "holds"])
        faults = rejects_at(totals, on, bool(settings.entity), Faults)
        return Check(on, counts, profile, job.summary(totals), rejects, findings, obstacles, faults)


def _headers(layout: Layout) -> dict[str, str]:
    """Of each column that some file gives."""
    found = {
        name: file.headers[file.places[name]] if name in file.places else "(a folder)"
        for file in layout.files.values()
        for name in (*file.places, *file.constants)
    }
    found |= dict.fromkeys(layout.request.constants, "(the config)")
    return {name: found[name] for name in layout.columns if name in found and name != LOADED_MARK.name}


def _seen(batch: InforceBatch, name: str) -> _Seen:
    """Of the cells as they were understood. A default is no part of it."""
    cells, column = batch.records[name], batch.layout.columns[name]
    cells = (
        cells[cells.notna() & ~batch.defaulted.get(name, False)]
        if name in batch.defaulted
        else cells.dropna()
    )
    if name in IDS:
        return _Seen(len(cells), [], None)
    if column.kind in ("text", "word") or column.choices:
        counts = labels(cells).value_counts()
        return _Seen(len(cells), [], _if_few(Counter(counts[counts > 0].to_dict())))
    return _Seen(len(cells), [cells.min(), cells.max()] if len(cells) else [], None)


def _holds(seen: _Seen) -> str:
    if seen.values:
        commonest = sorted(seen.values.items(), key=lambda pair: (-pair[1], pair[0]))
        return listed((f"{value} ({count:,})" for value, count in commonest), 6)
    ends = (
        str(each.date()) if isinstance(each, pd.Timestamp) else f"{round(each, 4):,.12g}"
        for each in seen.ends
    )
    return " to ".join(dict.fromkeys(ends))
