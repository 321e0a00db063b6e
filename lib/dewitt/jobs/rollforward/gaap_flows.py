"""What the roll-forward's pass adds up for GAAP: each cohort's lines, its cash by day, and who came and went."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.assumptions import with_inflation
from dewitt.annuity.benefits_due import benefits_by_day
from dewitt.annuity.contracts import is_word
from dewitt.config.gaap_settings import GaapSettings
from dewitt.core.calendar import close_of, day_number
from dewitt.jobs.common.cohorts import COHORT, cohorts_of, interest_names
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Listing, Sums, Totals
from dewitt.jobs.rollforward.ledger import COLUMNS, Ledger
from dewitt.jobs.rollforward.movements import Matched, Side
from dewitt.records.inforce.columns import IDS, PREMIUM

LINES = ["basis_change", "new_business", "interest", "benefits_due", "closing"]
_PARTS = 1_000_000
"""Cash is summed in whole millionths, so that no order of adding changes it."""


@dataclass(frozen=True)
class CohortLines(Sums):
    by: tuple[str, ...] = (*COHORT, "kind")


@dataclass(frozen=True)
class CashByDay(Sums):
    by: tuple[str, ...] = (*COHORT, "kind", "locked_interest", "day")


class Changes(Listing):
    def order(self) -> tuple[str, ...]:
        return ("contract_id", "benefit_id", "change")


def add_flows(totals: Totals, gaap: GaapSettings, matched: Matched, place: int, ledger: Ledger) -> None:
    """`place` and `ledger` are those of the locked basis."""
    period, is_new = matched.period, matched.is_new
    old, new = (_described(side, matched, place) for side in (matched.old, matched.new))
    followed, keys = pa.concat_tables([old, new.filter(is_new)]), CohortLines().by
    cents = {line: ledger.cents[matched.start_slots, COLUMNS[line]] * (line != "closing") for line in LINES}
    CohortLines().add(totals, {name: followed[name] for name in keys} | cents)
    closing = ledger.cents[matched.close_slots, COLUMNS["closing"]]
    cents = {line: closing * (line == "closing") for line in LINES}
    CohortLines().add(totals, {name: new[name] for name in keys} | cents)

    keys = CashByDay().by[:-1]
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
    CashByDay().add(totals, {name: labels[name] for name in keys} | cash)
    _add_changes(totals, matched, ledger, old, new)


def _described(side: Side, matched: Matched, place: int) -> pa.Table:
    """A row for each issued record. A premium of 0 stands for none, but on one of a contract's several rows."""
    records, keys = side.issued.records, side.issued_keys
    premium = records[PREMIUM.name].mask((records[PREMIUM.name] == 0) & records["benefit_id"].isna())
    columns = cohorts_of(records, side.batch.layout.request.entity) | {
        "locked_interest": interest_names(matched.period.closing, place, side.issued.assumptions[place]),
        "issue_day": day_number(records["issue_date"]),
        "premium": pa.array(premium.to_numpy(), from_pandas=True),
    }
    return pa.table({name: cells.take(keys) for name, cells in matched.ids.items()} | columns)


def _add_changes(totals: Totals, matched: Matched, ledger: Ledger, old: pa.Table, new: pa.Table) -> None:
    """Each insured record that arrived, departed or moved to another cohort, but for new business with its premium."""
    opened, closed, cents = matched.old.issued_keys, matched.new.issued_keys, ledger.cents
    row = np.full(matched.size, -1)
    row[opened] = np.arange(len(opened))
    was, stayed = row[closed], row[closed] >= 0
    moved = np.zeros(len(closed), bool)
    for name in CohortLines().by:
        moved[stayed] |= old[name].to_numpy()[was[stayed]] != new[name].to_numpy()[stayed]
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
    cash = CashByDay().table(totals, ["benefits", "premiums"])
    cash[["benefits", "premiums"]] = cash[["benefits", "premiums"]].astype(float) / _PARTS
    listed = [*IDS, *COHORT, "locked_interest", "change", "issue_day", "premium", "reserve"]
    return {
        "gaap_lines": in_money(CohortLines().table(totals, LINES), *LINES),
        "gaap_cash": cash,
        "gaap_changes": in_money(Changes().table(totals, listed).astype({"premium": float}), "reserve"),
    }
