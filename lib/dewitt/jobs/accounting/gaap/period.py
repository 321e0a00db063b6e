"""Each cohort's movement in a period, from the tables that the roll-forward published for it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

import pandas as pd

from dewitt.config.closing import Payment
from dewitt.config.gaap import Cohort, Gaap
from dewitt.config.gaap_settings import GaapSettings
from dewitt.core.calendar import close_of
from dewitt.core.errors import ConfigError, DataError, counted, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.accounting.gaap.deferred_profit import Movement, to_money, with_expenses
from dewitt.jobs.accounting.gaap.earlier import cohorts_in
from dewitt.jobs.accounting.payments import paid_by_block
from dewitt.jobs.common.cohorts import accumulation, cohort_keys, is_open
from dewitt.jobs.common.totals import MOST_ROWS
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

IDS = ["contract_id", "benefit_id"]
SALES = ["premiums", "new_business", "loss_at_issue"]
_RATE_EFFECTS = ("interest_change", "own_rate_change")
"""Of a new rate in the basis, and of one that comes from the records' own data."""


def insured(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["kind"] == "insurance"]


def by_cohort(table: pd.DataFrame, gaap: GaapSettings) -> dict[Cohort, pd.DataFrame]:
    return dict(list(table.groupby(cohort_keys(gaap))))


@dataclass(frozen=True)
class GaapPeriod:
    rollforward: Result
    gaap: Gaap
    first_date: date
    departed: pd.DataFrame
    """The ids of records that have brought their premium, and had left the extract by the opening."""
    payments: list[Payment]

    @cached_property
    def lines(self) -> pd.DataFrame:
        return cohorts_in(self.rollforward, "gaap_lines", *_RATE_EFFECTS)

    @cached_property
    def _lines_by_cohort(self) -> dict[Cohort, dict[str, Decimal]]:
        return insured(self.lines).set_index(cohort_keys(self.gaap.settings)).to_dict("index")

    def _moved(self, cohort: Cohort, line: str) -> Decimal:
        """One of the cohort's lines, with claim expenses."""
        amount = self._lines_by_cohort.get(cohort, {}).get(line, ZERO)
        return with_expenses(amount, self.gaap.settings.claim_expense)

    def rate_effect(self, cohort: Cohort) -> Decimal:
        """What a change of its locked-in interest did to its reserve."""
        return sum((self._moved(cohort, line) for line in _RATE_EFFECTS), ZERO)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The records that came into a cohort or left one.

        `is recent` marks those issued after the first date, and `pays now` those of them that bring their premium.
        """
        table = cohorts_in(self.rollforward, "gaap_changes")
        if len(table) >= MOST_ROWS:
            raise DataError(
                f"Over {MOST_ROWS:,} records came or went in the period to {self.rollforward.date}. "
                "Check that both extracts have the same ids, and that new business has its premium."
            )
        is_recent = table["issue_day"].astype(int) >= close_of(self.first_date)
        is_back = table.set_index(IDS).index.isin(self.departed.set_index(IDS).index)
        pays = is_recent & (table["change"] == "arrived") & ~is_back
        return table.assign(**{"is recent": is_recent, "pays now": pays})

    @cached_property
    def cash(self) -> pd.DataFrame:
        """By cohort and day, with the premiums of records that came late."""
        late = self.changes[self.changes["pays now"]]
        if len(lacking := late[late["premium"].isna()]):
            raise DataError(
                f"{counted(len(lacking), 'record')} issued after {self.first_date} had no premium at "
                f"{self.rollforward.date}: {listed(lacking['contract_id'], 5)}. Give each row its share of the single "
                "premium, in the column premium, and run that date again."
            )
        late = late.rename(columns={"issue_day": "day", "premium": "premiums"}).assign(benefits=0.0)
        parts = [insured(cohorts_in(self.rollforward, "gaap_cash")), late]
        columns = [*cohort_keys(self.gaap.settings), "locked_interest", "day", "benefits", "premiums"]
        return pd.concat([each[columns] for each in parts if len(each)] or [parts[0][columns]])

    def all_departed(self) -> pd.DataFrame:
        departed = self.changes[self.changes["is recent"] & (self.changes["change"] == "departed")]
        return pd.concat([self.departed, departed[IDS]]).drop_duplicates(ignore_index=True)

    @cached_property
    def scales(self) -> dict[tuple[str, str], float]:
        """By entity and block: the benefits really paid, over those due."""
        due = self.lines.groupby(["entity", "block"])["benefits_due"].sum()
        for each in self.payments:
            if each.amount and not due.get((each.entity, each.block)):
                raise ConfigError(
                    f"{each.where}: no benefits were due in {each.entity}, {each.block}. Correct the line."
                )
        paid = paid_by_block(self.payments)
        return {key: float(amount / due[key]) for key, amount in paid.items() if due.get(key)}

    def movements(self, interests: Mapping[Cohort, str]) -> Iterator[tuple[Cohort, Movement]]:
        (opening, on), settings = self.rollforward.about.dates, self.gaap.settings
        cash = by_cohort(self.cash, settings)
        for cohort, interest in interests.items():
            flows, scale = cash.get(cohort, self.cash[:0]), self.scales.get(cohort[:2], 1.0)
            growth, *grown = accumulation(self.gaap.locked, interest, [close_of(opening), *flows["day"]], on)
            settling = self.rate_effect(cohort) if is_open(cohort, settings, on) else ZERO
            movement = Movement(
                self._moved(cohort, "basis_change") + self._moved(cohort, "own_rate_change") - settling,
                self._moved(cohort, "new_business"),
                self._moved(cohort, "interest"),
                to_money(scale * float(self._moved(cohort, "benefits_due"))),
                growth,
                float(flows["premiums"].sum()),
                float((flows["premiums"] * grown).sum()),
                scale * (1 + settings.claim_expense) * float((flows["benefits"] * grown).sum()),
                settling,
            )
            yield cohort, movement

    def sales(self) -> pd.DataFrame:
        """The cohorts that had premiums or new business."""
        keys, rows = cohort_keys(self.gaap.settings), []
        received = self.cash.groupby(keys)["premiums"].sum().to_dict()
        for cohort in sorted({*received, *self._lines_by_cohort}):
            premiums, sold = to_money(received.get(cohort, 0.0)), self._moved(cohort, "new_business")
            if premiums or sold:
                rows.append(
                    (*self.rollforward.about.dates, *cohort, premiums, sold, max(sold - premiums, ZERO))
                )
        return pd.DataFrame(rows, columns=["opening_date", "closing_date", *keys, *SALES])

    def findings(self) -> Iterator[Finding]:
        unpaid = self.changes[~self.changes["pays now"] & (self.changes["reserve"] != 0)]
        for change, what in (
            ("arrived", "came into a cohort"),
            ("departed", "left a cohort"),
            ("moved", "changed cohort"),
        ):
            if len(rows := unpaid[unpaid["change"] == change]):
                message = (
                    f"{counted(len(rows), 'record')} {what} in the period to {self.rollforward.date} with a reserve of "
                    f"{sum(rows['reserve']):,.2f}, and no premium went with that. See {listed(rows['contract_id'], 5)}."
                )
                yield finding(Code.COHORT_CHANGED, message, len(rows))
