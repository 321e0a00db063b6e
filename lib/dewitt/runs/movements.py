"""The roll-forward of a batch: match its records across two extracts and the published opening, and post each line."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import FLAT
from dewitt.annuity.calendar import as_dates, close_of, day_number
from dewitt.annuity.money import to_cents
from dewitt.annuity.reserves import reserves_of
from dewitt.config.assignment import Bases
from dewitt.inforce.batch import Batch
from dewitt.inforce.checks import checked
from dewitt.inforce.deaths import DEATH_DATES, deaths_on_file
from dewitt.inforce.layout import RAW_IDS, Layout
from dewitt.results.lines import LINES
from dewitt.runs.period import Posting, Stages, follow, joined, stages_of
from dewitt.runs.screening import Screened, screen
from dewitt.runs.sweep import record_keys
from dewitt.runs.tally import Tally

OPENING, CLOSING, PUBLISHED = range(3)
SCHEMA = (
    "contract_id string, benefit_id string, block string, basis short, line short, records short, amount long"
)
LARGEST = 100
_LINE = {name: place for place, name in enumerate(LINES)}
_EXPECTED = [
    _LINE[name] for name in ("opening", "interest", "benefits", "expected_release", "curve_change", "closing")
]
_LISTED = [_LINE[name] for name in ("exits", "entries", "rejects")]


@dataclass(frozen=True)
class Plan:
    opening_layout: Layout
    closing_layout: Layout
    opening: Bases
    closing: Bases
    published: list[str]
    """The bases that the published opening valuation has."""


@dataclass(frozen=True)
class Side:
    """One extract's part of the batch. `keys` has the key of each of its rows."""

    batch: Batch
    keys: np.ndarray
    issued: Screened

    @property
    def issued_keys(self) -> np.ndarray:
        return self.keys[self.issued.records.index]


class Ledger:
    """Counts and cents by line, for each pair of a record and a block. A record that changes block has two."""

    def __init__(self, size: int) -> None:
        self.figures = np.zeros((2, size, len(LINES)), np.int64)

    def post(self, line: str, slots: np.ndarray, posting: Posting, weight: np.ndarray | int = 1) -> None:
        for figures, values in zip(self.figures, posting, strict=True):
            figures[slots, _LINE[line]] += values * weight

    def close(self) -> None:
        explained = self.figures[..., : _LINE["unexplained"]].sum(axis=2)
        self.figures[..., _LINE["unexplained"]] = self.figures[..., _LINE["closing"]] - explained


def roll_batch(raw: pd.DataFrame, plan: Plan, tally: Tally) -> pd.DataFrame:
    """A row for each record, basis and line that is not zero."""
    keys, sides = record_keys(raw), raw["_side"].to_numpy()

    def side(number: int, layout: Layout, bases: Bases) -> Side:
        batch = checked(raw[sides == number], layout, bases.on)
        return Side(batch, keys[sides == number], screen(batch, bases, tally, keep_ended=True))

    old = side(OPENING, plan.opening_layout, plan.opening)
    new = side(CLOSING, plan.closing_layout, plan.closing)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    ids = [raw[name].to_numpy()[firsts] if name in raw else np.full(len(firsts), None) for name in RAW_IDS]
    booked = raw.reindex(columns=["_basis", "_block", "_cents"])[sides == PUBLISHED].assign(
        key=keys[sides == PUBLISHED]
    )
    parts = []
    for place, (slot_keys, blocks, ledger) in enumerate(_ledgers(old, new, booked, len(firsts), plan)):
        slot, line = np.nonzero(ledger.figures.any(axis=0))
        records, amount = ledger.figures[:, slot, line]
        columns = {
            "contract_id": ids[0][slot_keys[slot]],
            "benefit_id": ids[1][slot_keys[slot]],
            "block": blocks[slot],
        }
        rows = pd.DataFrame(
            columns
            | {
                "basis": np.int16(place),
                "line": line.astype(np.int16),
                "records": records.astype(np.int16),
                "amount": amount,
            }
        )
        _tally(rows, place, tally)
        parts.append(rows)
    return pd.concat(parts, ignore_index=True)


def _tally(rows: pd.DataFrame, basis: int, tally: Tally) -> None:
    tally.add_sums(
        "summary",
        {name: rows[name] for name in ("basis", "block", "line")},
        {"records": rows["records"].astype(np.int64), "amount": rows["amount"], "records_affected": 1},
    )
    notable = rows[~rows["line"].isin(_EXPECTED) & (rows["amount"].abs() >= 100)]
    notable = (
        notable.assign(size=-notable["amount"].abs())
        .nsmallest(LARGEST, "size", keep="all")
        .astype({"block": object})
    )
    tally.add_rows(
        f"largest {basis}", notable, ["size", "contract_id", "benefit_id", "line", "block"], LARGEST
    )
    tally.add_rows(
        "exits_and_entries",
        rows[rows["line"].isin(_LISTED)].astype({"block": object}),
        ["basis", "line", "contract_id", "benefit_id"],
    )


def _ledgers(
    old: Side, new: Side, booked: pd.DataFrame, size: int, plan: Plan
) -> Iterator[tuple[np.ndarray, pd.Categorical, Ledger]]:
    """A ledger for each basis, with the key and the block of each of its slots."""
    marked = partial(_marked, size)
    opened, closed = old.issued_keys, new.issued_keys
    issue = as_dates(new.issued.records["issue_date"])
    is_new = (issue > as_dates(plan.opening.on)) & ~marked(opened)[closed]
    started = np.concatenate([opened, closed[is_new]])
    was_there = np.arange(len(started)) < len(opened)
    stages = _stages(old, new, is_new, size, plan)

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

    # What a record leaves by, or comes in by, where the other extract does not carry it on.
    leaves = {"rejects": marked(new.keys[new.batch.rejected])[started], "exits": ~marked(new.keys)[started]}
    fresh = ~marked(started)[closed]
    arrives = {
        "rejects": fresh & marked(old.keys[old.batch.rejected])[closed],
        "entries": fresh & ~marked(old.keys)[closed],
    }
    leaves["data_changes"] = ~(leaves["rejects"] | leaves["exits"])
    arrives["data_changes"] = ~(arrives["rejects"] | arrives["entries"])

    in_force = new.issued.in_force.astype(np.int64)
    for place, name in enumerate(plan.opening.names):
        ledger, closing_rows = Ledger(len(pairs)), new.issued.assumptions[place]
        start, lines, left = follow(
            stages,
            joined([old.issued.assumptions[place], closing_rows[is_new]]),
            plan.opening.grid,
            plan.closing.on,
        )
        if name in plan.published:
            own = (booked["_basis"] == place).to_numpy()
            as_booked = (1, booked["_cents"].to_numpy()[own].astype(np.int64))
            ledger.post("opening", booked_slots[own], as_booked)
            ledger.post("basis_change", booked_slots[own], as_booked, -1)
        ledger.post("basis_change" if name in plan.published else "opening", start_slots, start, was_there)
        ledger.post("new_business", start_slots, start, ~was_there)
        for line, posting in lines.items():
            ledger.post(line, start_slots, posting)

        closing = to_cents(
            reserves_of(new.issued.contracts, closing_rows, plan.closing.grid),
            new.issued.records["contract_id"],
        )
        flat = plan.closing.curves[place] == FLAT
        on_forwards = (
            closing if flat else to_cents(reserves_of(new.issued.contracts, closing_rows, plan.opening.grid))
        )
        for line, rows in leaves.items():
            ledger.post(line, start_slots, left, -rows.astype(np.int64))
        for line, rows in arrives.items():
            ledger.post(line, close_slots, (in_force, on_forwards), rows)
        ledger.post("curve_change", close_slots, (0, closing - on_forwards))
        ledger.post("closing", close_slots, (in_force, closing))
        ledger.close()
        yield pairs // width, pd.Categorical.from_codes(pairs % width, pd.Index(names, dtype=object)), ledger


def _marked(size: int, keys: np.ndarray) -> np.ndarray:
    marks = np.zeros(size, bool)
    marks[keys] = True
    return marks


def _stages(old: Side, new: Side, is_new: np.ndarray, size: int, plan: Plan) -> Stages:
    """The opening records from the opening, and then new business from the opening of each issue date."""
    opening = plan.opening.on
    closing = plan.closing.on
    records = old.issued.records
    sold = new.issued.records[is_new]
    deaths, sound, seen = plan.closing_layout.deaths, ~new.batch.rejected, {}
    filed = deaths_on_file(records, deaths) if deaths is not None else {}
    for name in DEATH_DATES:
        # A record that the closing extract has dropped keeps the deaths known of it from elsewhere.
        own, by_key = as_dates(records[name]), np.full(size, as_dates("NaT"))
        by_key[old.issued_keys] = np.where(np.isnat(filed[name]), own, filed[name]) if filed else own
        by_key[new.keys[sound]] = as_dates(new.batch.records[name])[sound]
        seen[name] = by_key[old.issued_keys]
    carried = stages_of(
        records,
        plan.opening_layout.as_of,
        as_dates(opening),
        np.full(len(records), close_of(opening)),
        seen,
        closing,
    )
    issue = as_dates(sold["issue_date"])
    starts = np.maximum(day_number(issue), close_of(opening))
    added = stages_of(
        sold,
        plan.closing_layout.as_of,
        issue - 86400,
        starts,
        {name: as_dates(sold[name]) for name in DEATH_DATES},
        closing,
    )
    return Stages(*map(joined, zip(carried, added, strict=True)))
