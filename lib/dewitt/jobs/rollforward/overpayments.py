"""What was paid up to the opening for lives who had died by then, and whose deaths were not yet known."""

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.assumptions import with_inflation
from dewitt.annuity.benefits_due import benefits_due, fates_of
from dewitt.annuity.contracts import contracts_at, is_word
from dewitt.annuity.payments import CASH
from dewitt.core.arrays import Floats
from dewitt.core.calendar import as_dates, close_of, day_number
from dewitt.core.money import to_cents
from dewitt.jobs.common.grouping import owners_in
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Listing, Totals
from dewitt.jobs.rollforward.ledger import COLUMNS, Ledger
from dewitt.jobs.rollforward.movements import Matched
from dewitt.records.inforce.buckets import may_have_had_a_guarantee, refunds_at_start
from dewitt.records.inforce.columns import IDS
from dewitt.records.inforce.deaths import DEATH_DATES

_FIGURES = ("amount", "taken_from_refund")


class Overpayments(Listing):
    def order(self) -> tuple[str, ...]:
        return (*IDS, "death_date")


def add_overpayments(totals: Totals, matched: Matched, ledger: Ledger) -> None:
    """A row for each late death that made some payment too large. The ledger is that of the first basis."""
    on, opened = matched.period.opening.on, matched.old.issued
    opening, never = as_dates(on), as_dates("NaT")
    stated = [as_dates(opened.records[name]) for name in DEATH_DATES], [*matched.deaths_seen.values()]
    known, seen = (np.where(np.array(dates) <= opening, dates, never) for dates in stated)
    # A death that has moved to an earlier day is late too.
    is_late = ~np.isnat(seen) & ~(known <= seen)
    if not len(rows := np.flatnonzero(is_late.any(axis=0))):
        return
    records, known, seen, is_late = opened.records.take(rows), known[:, rows], seen[:, rows], is_late[:, rows]
    contracts = contracts_at(records, on, matched.old.batch.layout.as_of, day_number(records["issue_date"]))
    contracts = with_inflation(contracts, opened.assumptions[0][rows])
    # A refund that has run out may have had a balance at the death. Only the premium can tell.
    is_spent = is_word(records, "refund", "cash", "installment") & (records["refund_balance"].to_numpy() == 0)
    if is_spent.any():
        contracts[is_spent] = refunds_at_start(records[is_spent], contracts[is_spent], on)
    in_doubt = is_spent & (contracts["balance"] == 0)
    in_doubt |= may_have_had_a_guarantee(matched.old.batch)[records.index]

    def due_since_issue(deaths: np.ndarray) -> tuple[Floats, Floats]:
        return benefits_due(contracts, fates_of(records, list(deaths), opening), int(close_of(on)))

    # A cash refund is worked out from the opening balance, which every payment has reduced, due or not.
    slots = matched.start_slots[rows]
    is_refunded = (contracts["refund"] == CASH) & (ledger.cents[slots, COLUMNS["claims"]] > 0)
    keys = {name: cells.take(matched.followed[rows]) for name, cells in matched.ids.items()}
    keys |= matched.slots.of(owners_in(matched.period.groups), slots)
    keys["may_be_guaranteed"] = np.where(in_doubt, "true", "false")
    # Of a couple's two late deaths, the second has what the first left.
    late, paid = np.where(is_late, seen, never), due_since_issue(known)[0]
    for day in (np.fmin(*late), np.fmax(*late)):
        due, refund = due_since_issue(np.where(late > day, known, seen))
        cents, paid = to_cents(paid - due), due
        taken = np.where(is_spent, np.minimum(cents, to_cents(refund)), cents * is_refunded)
        figures = dict(zip(_FIGURES, (cents, taken), strict=True))
        table = pa.table(keys | {"death_date": day.astype("datetime64[D]")} | figures)
        Overpayments().add(totals, table.filter(cents > 0))


def overpayments_table(totals: Totals, groups: dict[str, str]) -> pd.DataFrame:
    return in_money(
        Overpayments().table(
            totals, [*IDS, *owners_in(groups), "death_date", *_FIGURES, "may_be_guaranteed"]
        ),
        *_FIGURES,
    )
