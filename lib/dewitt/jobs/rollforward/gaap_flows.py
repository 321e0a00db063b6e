"""What the roll-forward's pass adds up for GAAP: each cohort's lines, its cash by day, and who came and went."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.annuity.assumptions import with_inflation
from dewitt.annuity.benefits_due import benefits_by_day
from dewitt.annuity.contracts import is_word
from dewitt.annuity.reserves import reserves_of
from dewitt.config.gaap_settings import GaapSettings
from dewitt.core.arrays import Ints
from dewitt.core.calendar import close_of, day_number
from dewitt.core.money import to_cents
from dewitt.jobs.common.cohorts import cohort_keys, cohorts_of, interest_names
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Listing, Sums, Totals
from dewitt.jobs.rollforward.ledger import COLUMNS, Ledger
from dewitt.jobs.rollforward.movements import Matched, Side
from dewitt.records.inforce.columns import IDS, PREMIUM

_LINES = ["basis_change", "new_business", "interest", "benefits_due", "closing", "interest_change"]
"""Those of the ledger. The last is the part of `basis_change` that comes from the basis's interest."""
_OWN_RATE = "own_rate_change"
_PARTS = 1_000_000
"""Cash is summed in whole millionths, so that no order of adding changes it."""


class CohortLines(Sums):
    """Of the locked basis."""


class CashByDay(Sums):
    """The benefits that were due, and the premiums of new business."""


class Changes(Listing):
    def order(self) -> tuple[str, ...]:
        return ("contract_id", "benefit_id", "change")


def _lines(gaap: GaapSettings) -> CohortLines:
    return CohortLines((*cohort_keys(gaap), "kind"))


def _cash(gaap: GaapSettings) -> CashByDay:
    return CashByDay((*cohort_keys(gaap), "kind", "locked_interest", "day"))


def add_flows(totals: Totals, gaap: GaapSettings, matched: Matched, place: int, ledger: Ledger) -> None:
    """`place` and `ledger` are those of the locked basis."""
    period, is_new = matched.period, matched.is_new
    old, new = (_described(side, gaap, matched, place) for side in (matched.old, matched.new))
    followed, keys = pa.concat_tables([old, new.filter(is_new)]).unify_dictionaries(), _lines(gaap).by
    row = np.full(matched.size, -1)
    row[matched.old.issued_keys] = np.arange(len(old))
    was = row[matched.new.issued_keys]
    moved = _differs(old, new, was, keys)
    cents = {line: ledger.cents[matched.start_slots, COLUMNS[line]] * (line != "closing") for line in _LINES}
    cents[_OWN_RATE] = np.zeros(len(followed), np.int64)
    _lines(gaap).add(totals, {name: followed[name] for name in keys} | cents)
    closing = ledger.cents[matched.close_slots, COLUMNS["closing"]]
    cents = {line: closing * (line == "closing") for line in _LINES}
    rerated = _differs(old, new, was, ["locked_interest"]) & ~moved
    cents[_OWN_RATE] = (closing - _at_opening_rates(matched, place, was, rerated)) * rerated
    _lines(gaap).add(totals, {name: new[name] for name in keys} | cents)

    keys = _cash(gaap).by[:-1]
    cohorts = followed.select(keys).to_pandas().groupby(list(keys), observed=True, sort=False)
    groups, first, last = (
        cohorts.ngroup().to_numpy(),
        close_of(period.opening.on),
        close_of(period.closing.on),
    )
    contracts = with_inflation(matched.stages.start.records, matched.assumptions(place))
    paid = benefits_by_day(contracts, matched.stages.fates, groups, int(first), int(last), _PARTS)
    received, premiums = np.zeros_like(paid), followed["premium"].to_numpy()[len(old) :]
    sold_on = (groups[len(old) :], contracts["now"][len(old) :] - first)
    np.add.at(received, sold_on, np.rint(np.nan_to_num(premiums) * _PARTS).astype(np.int64))
    group, day = np.nonzero(paid | received)
    labels = followed.select(keys).take(np.unique(groups, return_index=True)[1][group])
    cash = {"day": day + first, "benefits": paid[group, day], "premiums": received[group, day]}
    _cash(gaap).add(totals, {name: labels[name] for name in keys} | cash)
    _add_changes(totals, matched, ledger, old, new, was >= 0, moved)


def _differs(old: pa.Table, new: pa.Table, was: Ints, names: Sequence[str]) -> np.ndarray:
    """Which closing records have changed in any of these columns. `was` has each one's opening row, or -1."""
    stayed, differs = np.flatnonzero(was >= 0), np.zeros(len(new), bool)
    for name in names if len(stayed) else ():
        differs[stayed] |= pc.not_equal(old[name].take(was[stayed]), new[name].take(stayed)).to_numpy()
    return differs


def _at_opening_rates(matched: Matched, place: int, was: Ints, rerated: np.ndarray) -> Ints:
    """The closing reserves of records whose own data now give them another rate, at the rate that they had."""
    issued, rows, cents = matched.new.issued, np.flatnonzero(rerated), np.zeros(len(was), np.int64)
    if len(rows):
        assumed, then = issued.assumptions[place][rows], matched.old.issued.assumptions[place][was[rows]]
        assumed["rate"], assumed["curve"] = then["rate"], then["curve"]
        cents[rows] = to_cents(reserves_of(issued.parts.take(rows), assumed, matched.period.closing.grid))
    return cents


def _described(side: Side, gaap: GaapSettings, matched: Matched, place: int) -> pa.Table:
    """A row for each issued record. A premium of 0 stands for none, but on one of a contract's several rows."""
    records, keys = side.issued.records, side.issued_keys
    premium = records[PREMIUM.name].mask((records[PREMIUM.name] == 0) & records["benefit_id"].isna())
    columns = cohorts_of(records, side.batch.layout.request.entity, gaap) | {
        "locked_interest": interest_names(matched.period.closing, place, side.issued.assumptions[place]),
        "issue_day": day_number(records["issue_date"]),
        "premium": pa.array(premium.to_numpy(), from_pandas=True),
    }
    return pa.table({name: cells.take(keys) for name, cells in matched.ids.items()} | columns)


def _add_changes(
    totals: Totals,
    matched: Matched,
    ledger: Ledger,
    old: pa.Table,
    new: pa.Table,
    stayed: np.ndarray,
    moved: np.ndarray,
) -> None:
    """Each insured record that arrived, departed or moved to another cohort, but for new business with its premium."""
    opened, closed, cents = matched.old.issued_keys, matched.new.issued_keys, ledger.cents
    fresh = ~stayed & ~(matched.is_new & new["premium"].is_valid().to_numpy())
    # A record that was put into the opening extract after its valuation was published has not been valued before.
    unbooked = matched.old.issued.in_force & ~np.isin(opened, matched.booked["key"])
    unbooked &= bool(matched.period.published)
    lines = cents[matched.start_slots[: len(opened)]]
    at_start = lines[:, : COLUMNS["new_business"]].sum(axis=1)
    on_leaving = -(lines[:, COLUMNS["exits"]] + lines[:, COLUMNS["rejects"]])
    at_close = cents[matched.close_slots, COLUMNS["closing"]]
    insured = [~is_word(side.issued.records, "form", "certain") for side in (matched.old, matched.new)]
    for change, rows, marked, reserves in (
        ("arrived", old, unbooked & insured[0], at_start),
        ("arrived", new, fresh & insured[1], at_close),
        ("moved", new, moved, at_close),
        ("departed", old, ~np.isin(opened, closed) & insured[0], on_leaving),
    ):
        listed = rows.drop_columns("kind").append_column("reserve", pa.array(reserves)).filter(marked)
        Changes().add(totals, listed.append_column("change", pa.repeat(change, len(listed))))


def flow_tables(totals: Totals, gaap: GaapSettings) -> dict[str, pd.DataFrame]:
    cash, lines = _cash(gaap).table(totals, ["benefits", "premiums"]), [*_LINES, _OWN_RATE]
    cash[["benefits", "premiums"]] = cash[["benefits", "premiums"]].astype(float) / _PARTS
    listed = [*IDS, *cohort_keys(gaap), "locked_interest", "change", "issue_day", "premium", "reserve"]
    return {
        "gaap_lines": in_money(_lines(gaap).table(totals, lines), *lines),
        "gaap_cash": cash,
        "gaap_changes": in_money(Changes().table(totals, listed).astype({"premium": float}), "reserve"),
    }
