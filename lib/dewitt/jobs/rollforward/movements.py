"""The roll-forward of a batch: match its records across two extracts and the published opening, and post each line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.calendar import as_dates, close_of, day_number
from dewitt.annuity.money import to_cents
from dewitt.annuity.parts import joined_parts, joined_rows
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.choice import Bases
from dewitt.inforce.batch import Batch
from dewitt.inforce.checks import checked
from dewitt.inforce.deaths import DEATH_DATES, deaths_on_file
from dewitt.inforce.ids import id_numbers, ids_in, in_id_order
from dewitt.inforce.layout import IDS, RAW_IDS, Layout
from dewitt.jobs.classify import Valued, classify
from dewitt.jobs.rollforward.period import Posting, Stages, follow, stages_of
from dewitt.jobs.totals import Totals
from dewitt.results.lines import LINES
from dewitt.results.schemas import as_words

OPENING, CLOSING, PUBLISHED = range(3)
"""The sources, as `_side` numbers them."""
BOOKED = ["_basis", "_block", "_cents"]
"""The columns of the published rows, beside their ids."""
LINE_PLACES = {name: place for place, name in enumerate(LINES)}


@dataclass(frozen=True)
class Period:
    """The bases at each end."""

    opening: Bases
    closing: Bases
    published: list[str]
    """The bases that the published opening valuation has."""


@dataclass(frozen=True)
class Side:
    """One extract's part of the batch. `keys` has the key of each of its rows."""

    batch: Batch
    keys: np.ndarray
    issued: Valued

    @property
    def issued_keys(self) -> np.ndarray:
        return self.keys[self.issued.records.index]


class Ledger:
    """Counts and cents by line, for each pair of a record and a block. A record that changes block has two."""

    def __init__(self, size: int) -> None:
        self.figures = np.zeros((2, size, len(LINES)), np.int64)

    def post(self, line: str, slots: np.ndarray, posting: Posting, weight: np.ndarray | int = 1) -> None:
        for figures, values in zip(self.figures, posting, strict=True):
            figures[slots, LINE_PLACES[line]] += values * weight

    def close(self) -> None:
        explained = self.figures[..., : LINE_PLACES["unexplained"]].sum(axis=2)
        self.figures[..., LINE_PLACES["unexplained"]] = self.figures[..., LINE_PLACES["closing"]] - explained


def movements_of(
    raw: pa.Table, layouts: Sequence[Layout], period: Period, totals: Totals
) -> Iterator[pa.Table]:
    """For each basis, a row for each record and line that is not zero. `line` is a place, and `amount` is cents."""
    raw = in_id_order(raw)
    keys, sides = id_numbers(raw), raw["_side"].to_numpy()

    def side(number: int, bases: Bases) -> Side:
        batch = checked(raw.filter(sides == number), layouts[number], bases.on)
        return Side(batch, keys[sides == number], classify(batch, bases, totals, keep_ended=True))

    old, new = side(OPENING, period.opening), side(CLOSING, period.closing)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    ids = {name: ids_in(raw, view).take(firsts) for name, view in zip(IDS, RAW_IDS, strict=True)}
    stored = [name for name in BOOKED if name in raw.column_names]
    booked = raw.select(["_side", *stored]).filter(sides == PUBLISHED).to_pandas().reindex(columns=BOOKED)
    booked["key"] = keys[sides == PUBLISHED]
    for slot_keys, blocks, ledger in _ledgers(old, new, booked, len(firsts), period):
        slot, line = np.nonzero(ledger.figures.any(axis=0))
        records, amount = ledger.figures[:, slot, line]
        columns = {name: cells.take(slot_keys[slot]) for name, cells in ids.items()}
        yield pa.table(
            columns | {"block": blocks.take(slot), "line": line, "records": records, "amount": amount}
        )


def _ledgers(
    old: Side, new: Side, booked: pd.DataFrame, size: int, period: Period
) -> Iterator[tuple[np.ndarray, pa.DictionaryArray, Ledger]]:
    """A ledger for each basis, with the key and the block of each of its slots."""
    marked = partial(_marked, size)
    opened, closed = old.issued_keys, new.issued_keys
    issue = as_dates(new.issued.records["issue_date"])
    is_new = (issue > as_dates(period.opening.on)) & ~marked(opened)[closed]
    started = np.concatenate([opened, closed[is_new]])
    was_there = np.arange(len(started)) < len(opened)
    stages = _stages(old, new, is_new, size, period)

    closing_blocks = new.issued.records["block"].to_numpy(object)
    legs = [
        (started, np.concatenate([old.issued.records["block"].to_numpy(object), closing_blocks[is_new]])),
        (closed, closing_blocks),
        (booked["key"].to_numpy(), booked["_block"].to_numpy(object)),
    ]
    codes, names = pd.factorize(np.concatenate([blocks for _, blocks in legs]))
    width = max(len(names), 1)
    slots, pairs = pd.factorize(np.concatenate([keys for keys, _ in legs]) * width + codes)
    start_slots, close_slots, booked_slots = np.split(slots, [len(started), len(started) + len(closed)])

    # Each record leaves as the opening extract had it, and arrives as the closing one has it. For a record in
    # both, the difference is a change of data. For the rest it is an exit, an entry or a reject.
    leaves = {"rejects": marked(new.keys[new.batch.rejected])[started], "exits": ~marked(new.keys)[started]}
    fresh = ~marked(started)[closed]
    arrives = {
        "rejects": fresh & marked(old.keys[old.batch.rejected])[closed],
        "entries": fresh & ~marked(old.keys)[closed],
    }
    leaves["data_changes"] = ~(leaves["rejects"] | leaves["exits"])
    arrives["data_changes"] = ~(arrives["rejects"] | arrives["entries"])

    in_force = new.issued.in_force.astype(np.int64)
    for place, name in enumerate(period.opening.names):
        ledger, closing_rows = Ledger(len(pairs)), new.issued.assumptions[place]
        start, lines, left = follow(
            stages,
            joined_rows([old.issued.assumptions[place], closing_rows[is_new]]),
            period.opening.grid,
            period.closing.on,
        )
        if name in period.published:
            own = (booked["_basis"] == name).to_numpy()
            as_booked = (1, booked["_cents"].to_numpy()[own].astype(np.int64))
            ledger.post("opening", booked_slots[own], as_booked)
            ledger.post("basis_change", booked_slots[own], as_booked, -1)
        ledger.post("basis_change" if name in period.published else "opening", start_slots, start, was_there)
        ledger.post("new_business", start_slots, start, ~was_there)
        for line, posting in lines.items():
            ledger.post(line, start_slots, posting)

        closing = to_cents(
            reserves_of(new.issued.parts, closing_rows, period.closing.grid),
            new.issued.records["contract_id"],
        )
        # A curve that is locked in is its own forward rates at every date.
        floating = [at for at, curve in enumerate(period.closing.curves) if curve.since is None]
        moved, on_forwards = np.flatnonzero(np.isin(closing_rows["curve"], floating)), closing.copy()
        on_forwards[moved] = to_cents(
            reserves_of(new.issued.parts.take(moved), closing_rows[moved], period.opening.grid)
        )
        for line, rows in leaves.items():
            ledger.post(line, start_slots, left, -rows.astype(np.int64))
        for line, rows in arrives.items():
            ledger.post(line, close_slots, (in_force, on_forwards), rows)
        ledger.post("curve_change", close_slots, (0, closing - on_forwards))
        ledger.post("closing", close_slots, (in_force, closing))
        ledger.close()
        yield pairs // width, as_words(pairs % width, names.tolist()), ledger


def _marked(size: int, keys: np.ndarray) -> np.ndarray:
    marks = np.zeros(size, bool)
    marks[keys] = True
    return marks


def _stages(old: Side, new: Side, is_new: np.ndarray, size: int, period: Period) -> Stages:
    """The opening records from the opening, and then new business from the opening of each issue date."""
    opening = period.opening.on
    closing = period.closing.on
    records = old.issued.records
    sold = new.issued.records[is_new]
    deaths, sound, seen = new.batch.layout.deaths, ~new.batch.rejected, {}
    filed = deaths_on_file(records, deaths) if deaths is not None else {}
    for name in DEATH_DATES:
        # A record that the closing extract has dropped keeps the deaths known of it from elsewhere.
        own, by_key = as_dates(records[name]), np.full(size, as_dates("NaT"))
        by_key[old.issued_keys] = np.where(np.isnat(filed[name]), own, filed[name]) if filed else own
        by_key[new.keys[sound]] = as_dates(new.batch.records[name])[sound]
        seen[name] = by_key[old.issued_keys]
    carried = stages_of(
        records,
        old.batch.layout,
        as_dates(opening),
        np.full(len(records), close_of(opening)),
        seen,
        closing,
    )
    issue = as_dates(sold["issue_date"])
    starts = np.maximum(day_number(issue), close_of(opening))
    added = stages_of(
        sold,
        new.batch.layout,
        issue - 86400,
        starts,
        {name: as_dates(sold[name]) for name in DEATH_DATES},
        closing,
    )
    return Stages(*map(joined_parts, carried, added))
