"""The roll-forward of a batch: match its records across two extracts and the published opening, and post each line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.assumptions import Assumptions, with_inflation
from dewitt.annuity.benefits_due import benefits_due, death_of_claim
from dewitt.annuity.parts import joined_parts, joined_rows
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.choice import Bases
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import as_dates, close_of, day_number
from dewitt.core.money import to_cents
from dewitt.jobs.common.classify import classify
from dewitt.jobs.common.grouping import owners_in
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.common.vm22_basis import Vm22Basis
from dewitt.jobs.rollforward.ledger import COLUMNS, Labels, Ledger, Posting, slots_for
from dewitt.jobs.rollforward.period import Stages, follow, outlive_table, stages_of
from dewitt.jobs.rollforward.rebasing import Rebasing, reserves_by_step, steps_to
from dewitt.jobs.rollforward.sides import Side, flag_drifted_buckets
from dewitt.records.inforce.batch import labels
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.columns import IDS, RAW_IDS
from dewitt.records.inforce.deaths import DEATH_DATES, deaths_on_file
from dewitt.records.inforce.ids import id_numbers, in_id_order
from dewitt.records.layout import Layout
from dewitt.records.raw import ids_in
from dewitt.results.lines import STEPS

OPENING, CLOSING, YEAR_OPENING = range(3)
"""The extracts, as `_side` numbers them. The third is read only for a change of basis. The published rows come last."""
BOOKED = ["_its_basis", "_its_block", "_its_entity", "_cents"]
"""The columns of the published rows, beside their ids."""


@dataclass(frozen=True)
class Period:
    """The bases at each end."""

    opening: Bases
    closing: Bases
    published: list[str]
    """The bases that the published opening valuation has."""
    rebasing: Rebasing | None
    groups: dict[str, str]
    """The in-force column behind each result column that the sums are grouped by."""
    opened_over: dict[str, str] = field(default_factory=dict)
    """The published bases that held the VM-22 reserve at the opening, each with its formulaic one."""
    unvalued: Vm22Basis | None = None
    """For such bases that no opening valuation has. They can open only if they cover no record."""
    vm22: Vm22Basis | None = None
    """At the close."""

    @property
    def with_vm22(self) -> set[str]:
        """The bases that have the line `vm22_change`."""
        return {*self.opened_over, *(self.vm22.names if self.vm22 else ())}


class Matched:
    """A batch's records, each under a key that its rows in all three sources share.

    The records that are *followed* through the period are the opening's, and then the new business.
    """

    def __init__(self, raw: pa.Table, layouts: Sequence[Layout], period: Period, totals: Totals) -> None:
        raw = in_id_order(raw)
        keys, sides = id_numbers(raw), raw["_side"].to_numpy()

        def side(number: int, bases: Bases) -> Side:
            batch = checked(raw.filter(sides == number), layouts[number], bases.on)
            return Side(batch, keys[sides == number], classify(batch, bases, totals, keep_ended=True))

        self.period, self.old, self.new = period, side(OPENING, period.opening), side(CLOSING, period.closing)
        if period.unvalued:
            period.unvalued.refuse_covered(self.old.issued, period.opening.on)
        if all(each.request.works_out_buckets for each in layouts):
            flag_drifted_buckets(self.old, self.new, period.closing, totals)
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        self.size = len(firsts)
        self.ids = {name: ids_in(raw, view).take(firsts) for name, view in zip(IDS, RAW_IDS, strict=True)}
        stored = [name for name in BOOKED if name in raw.column_names]
        booked = raw.select(["_side", *stored]).filter(sides == len(layouts))
        self.booked = booked.to_pandas().reindex(columns=BOOKED)
        self.booked["key"] = keys[sides == len(layouts)]

        opened, closed = self.old.issued_keys, self.new.issued_keys
        issue = as_dates(self.new.issued.records["issue_date"])
        self.is_new = (issue > as_dates(period.opening.on)) & ~self._marked(opened)[closed]
        self.followed = np.concatenate([opened, closed[self.is_new]])
        self.deaths_seen = self._deaths_seen()
        self.stages = self._stages()
        self.basis_steps: dict[str, Ints] = {}
        """By changed basis, once its ledger is made: the opening records' cents, as `steps_to` gives them."""
        old_labels, new_labels = self.old.labels(period.groups), self.new.labels(period.groups)
        closing_rows = self.new.issued.records.index
        legs = [
            (opened, _taken(old_labels, self.old.issued.records.index)),
            (closed[self.is_new], _taken(new_labels, closing_rows[self.is_new])),
            (closed, _taken(new_labels, closing_rows)),
            (self.booked["key"].to_numpy(), self._booked_labels(old_labels)),
        ]
        self.slots, (opened_slots, sold_slots, self.close_slots, self.booked_slots) = slots_for(legs)
        self.start_slots = np.concatenate([opened_slots, sold_slots])

    def _marked(self, keys: np.ndarray) -> np.ndarray:
        marks = np.zeros(self.size, bool)
        marks[keys] = True
        return marks

    def _booked_labels(self, of_opening: Labels) -> Labels:
        """The published entity and block. The rest, and an entity that was not published, are the opening extract's."""
        row = np.full(self.size, -1)
        row[self.old.keys] = np.arange(len(self.old.keys))
        found = _taken(of_opening, row[self.booked["key"].to_numpy()])
        for name in {"entity", "block"} & found.keys():
            if (stored := self.booked[f"_its_{name}"]).notna().any():
                found[name] = stored.array
        return {name: labels(pd.Series(cells)).array for name, cells in found.items()}

    def _deaths_seen(self) -> dict[str, np.ndarray]:
        """The opening records' dates of death, as they are known at the close."""
        old, new, records = self.old, self.new, self.old.issued.records
        request, sound, seen = new.batch.layout.request, ~new.batch.rejected, {}
        files = [deaths_on_file(records, each) for each in (*request.other_deaths, request.deaths) if each]
        for name in DEATH_DATES:
            # A record that the closing book has dropped keeps the deaths that any source has filed for it.
            known, by_key = as_dates(records[name]), np.full(self.size, as_dates("NaT"))
            for filed in files:
                known = np.where(np.isnat(filed[name]), known, filed[name])
            by_key[old.issued_keys] = known
            by_key[new.keys[sound]] = as_dates(new.batch.records[name])[sound]
            seen[name] = by_key[old.issued_keys]
        return seen

    def _stages(self) -> Stages:
        """The opening records from the opening, and then new business from the opening of each issue date."""
        old, new, opening, closing = self.old, self.new, self.period.opening.on, self.period.closing.on
        records, sold = old.issued.records, new.issued.records[self.is_new]
        starts = np.full(len(records), close_of(opening))
        carried = stages_of(records, old.batch.layout, as_dates(opening), starts, self.deaths_seen, closing)
        issue = as_dates(sold["issue_date"])
        starts = np.maximum(day_number(issue), close_of(opening))
        seen = {name: as_dates(sold[name]) for name in DEATH_DATES}
        added = stages_of(sold, new.batch.layout, issue - 86400, starts, seen, closing)
        parts = map(joined_parts, carried[:-1], added[:-1])
        return Stages._make([*parts, joined_rows([carried.fates, added.fates])])

    def assumptions(self, place: int) -> Assumptions:
        """Of the followed records, on the basis at that place."""
        old, new = (side.issued.assumptions[place] for side in (self.old, self.new))
        return joined_rows([old, new[self.is_new]])

    def shares(self) -> tuple[Floats, Floats]:
        """By treaty and slot: the record's share at the opening, and at the close.

        One that has no opening record takes its closing share throughout.
        """
        closing = np.zeros((len(self.period.closing.treaties), self.size))
        closing[:, self.new.issued_keys] = self.new.issued.shares
        opening = closing.copy()
        opening[:, self.old.issued_keys] = self.old.issued.shares
        return opening[:, self.slots.keys], closing[:, self.slots.keys]

    def claims(self, ledger: Ledger) -> pa.Table:
        """The lump sums for deaths first seen in the period."""
        cents, fates = ledger.cents[self.start_slots, COLUMNS["claims"]], self.stages.fates
        rows = np.flatnonzero(cents)
        deaths = death_of_claim(self.stages.start.records[rows], fates[rows]).astype("datetime64[D]")
        columns = {name: cells.take(self.followed[rows]) for name, cells in self.ids.items()}
        columns |= self.slots.of(owners_in(self.period.groups), self.start_slots[rows])
        return pa.table(columns | {"death_date": deaths, "amount": cents[rows]})

    def ledgers(self) -> Iterator[Ledger]:
        """One for each basis."""
        period, old = self.period, self.old
        earlier = reserves_by_step(period.rebasing, old.batch, old.issued) if period.rebasing else {}
        for place, name in enumerate(period.opening.names):
            ledger, rows = Ledger(len(self.slots.keys)), self.assumptions(place)
            start, lines, left = follow(self.stages, rows, period.opening.grid, period.closing.on)
            in_force, today = (each[: len(old.issued_keys)] for each in start)
            steps = steps_to(today, earlier.get(name, ()))
            self.basis_steps |= {name: steps} if name in earlier else {}
            self._post_opening(ledger, name, in_force, steps)
            ledger.post("new_business", self.start_slots, start, np.arange(len(rows)) >= len(old.issued_keys))
            for line, posting in lines.items():
                ledger.post(line, self.start_slots, posting)
            self._post_closing(ledger, place, left)
            ledger.close()

            contracts, closing = with_inflation(self.stages.start.records, rows), close_of(period.closing.on)
            payments, claims = map(to_cents, benefits_due(contracts, self.stages.fates, int(closing)))
            ledger.post("benefits_due", self.start_slots, (0, payments + claims))
            ledger.post("claims", self.start_slots, (0, claims))
            past = self.start_slots[outlive_table(self.stages, rows, period.opening.grid)]
            ledger.post("past_table", past, (0, ledger.cents[past, COLUMNS["unexplained"]]))
            yield ledger

    def _post_opening(self, ledger: Ledger, name: str, in_force: Ints, steps: Ints) -> None:
        """`steps` has the opening records' reserves from the published basis to today's."""
        slots = self.start_slots[: len(in_force)]
        if name in self.period.published:
            formulaic = self.period.opened_over.get(name, name)
            ledger.post("opening", *self._as_booked(name))
            ledger.post("opening_correction", *self._as_booked(formulaic), -1)
            ledger.post("opening_correction", slots, (in_force, steps[0]))
            if formulaic != name:  # the opening's excess is released here, and the close's is set up later
                ledger.post("vm22_change", *self._as_booked(name), -1)
                ledger.post("vm22_change", *self._as_booked(formulaic))
        else:
            ledger.post("opening", slots, (in_force, steps[0]))
        ledger.post("basis_change", slots, (0, steps[-1] - steps[0]))
        for step, change in zip(STEPS, np.diff(steps, axis=0), strict=False):
            ledger.post(step, slots, (0, change))

    def _as_booked(self, name: str) -> tuple[Ints, Posting]:
        on_basis = (self.booked["_its_basis"] == name).to_numpy()
        return self.booked_slots[on_basis], (1, self.booked["_cents"].to_numpy()[on_basis].astype(np.int64))

    def _post_closing(self, ledger: Ledger, place: int, left: tuple[Ints, Ints]) -> None:
        """Each record leaves as the opening extract had it, and arrives as the closing one has it.

        For a record in both, the difference is a change of data. For the rest it is an exit, an entry or a reject.
        """
        period, issued, rows = self.period, self.new.issued, self.new.issued.assumptions[place]
        reserves = reserves_of(issued.parts, rows, period.closing.grid)
        closing = to_cents(reserves, issued.records["contract_id"])
        # A curve that is locked in follows its forward rates, so only the others can move.
        floating = [at for at, curve in enumerate(period.closing.curves) if curve.since is None]
        moved, on_forwards = np.flatnonzero(np.isin(rows["curve"], floating)), closing.copy()
        on_forwards[moved] = to_cents(reserves_of(issued.parts.take(moved), rows[moved], period.opening.grid))
        in_force, (leaves, arrives) = issued.in_force.astype(np.int64), self._comings_and_goings
        for line, marked in leaves.items():
            ledger.post(line, self.start_slots, left, -marked.astype(np.int64))
        for line, marked in arrives.items():
            ledger.post(line, self.close_slots, (in_force, on_forwards), marked)
        ledger.post("curve_change", self.close_slots, (0, closing - on_forwards))
        if period.vm22 and period.closing.names[place] in period.vm22.names:
            held = period.vm22.held(self.new.batch, issued, period.closing, closing).cents
            ledger.post("vm22_change", self.close_slots, (0, held - closing))
            closing = held
        ledger.post("closing", self.close_slots, (in_force, closing))

    @cached_property
    def _comings_and_goings(self) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """By line: which of the followed records leave on it, and which of the closing records arrive on it."""
        old, new, marked, closed = self.old, self.new, self._marked, self.new.issued_keys
        leaves = {
            "rejects": marked(new.keys[new.batch.rejected])[self.followed],
            "exits": ~marked(new.keys)[self.followed],
        }
        fresh = ~marked(self.followed)[closed]
        arrives = {
            "rejects": fresh & marked(old.keys[old.batch.rejected])[closed],
            "entries": fresh & ~marked(old.keys)[closed],
        }
        leaves["data_changes"] = ~(leaves["rejects"] | leaves["exits"])
        arrives["data_changes"] = ~(arrives["rejects"] | arrives["entries"])
        return leaves, arrives


def _taken(of_rows: Labels, rows: np.ndarray | pd.Index) -> dict[str, pd.Categorical]:
    """A place of -1 has no label."""
    return {name: cells.take(np.asarray(rows), allow_fill=True) for name, cells in of_rows.items()}
