"""Each cohort's movement in a period, from the tables that the roll-forward published for it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import pandas as pd

from dewitt.bases.basis import Basis
from dewitt.config.closing import Payment
from dewitt.config.gaap import Cohort
from dewitt.core.calendar import close_of
from dewitt.core.errors import ConfigError, DataError, counted, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.accounting.gaap.deferred_profit import Movement, to_money
from dewitt.jobs.accounting.payments import paid_by_block
from dewitt.jobs.common.cohorts import COHORT, accumulation
from dewitt.jobs.common.totals import MOST_ROWS
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

IDS = ["contract_id", "benefit_id"]


def insured(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["kind"] == "insurance"]


def by_cohort(table: pd.DataFrame) -> dict[Cohort, pd.DataFrame]:
    return dict(list(table.groupby(COHORT)))


@dataclass(frozen=True)
class GaapPeriod:
    rollforward: Result
    locked: Basis
    first_date: date
    departed: pd.DataFrame
    """The ids of records that have brought their premium, and had left the extract by the opening."""
    payments: list[Payment]

    @cached_property
    def lines(self) -> pd.DataFrame:
        return self.rollforward.table("gaap_lines")

    @cached_property
    def changes(self) -> pd.DataFrame:
        """The records that came into a cohort or left one.

        `is_recent` marks those issued after the first date, and `pays` those of them that bring their premium now.
        """
        table = self.rollforward.table("gaap_changes")
        if len(table) >= MOST_ROWS:
            raise DataError(
                f"Over {MOST_ROWS:,} records came or went in the period to {self.rollforward.date}. "
                "Check that both extracts have the same ids, and that new business has its premium."
            )
        is_recent = table["issue_day"].astype(int) >= close_of(self.first_date)
        is_back = table.set_index(IDS).index.isin(self.departed.set_index(IDS).index)
        return table.assign(is_recent=is_recent, pays=is_recent & (table["change"] == "arrived") & ~is_back)

    @cached_property
    def cash(self) -> pd.DataFrame:
        """By cohort and day, with the premiums of records that came late."""
        late = self.changes[self.changes["pays"]]
        if len(lacking := late[late["premium"].isna()]):
            raise DataError(
                f"{counted(len(lacking), 'record')} issued after {self.first_date} had no premium at "
                f"{self.rollforward.date}: {listed(lacking['contract_id'], 5)}. Give each row its share of the single "
                "premium, in the column premium, and run that date again."
            )
        late = late.rename(columns={"issue_day": "day", "premium": "premiums"}).assign(benefits=0.0)
        parts = [insured(self.rollforward.table("gaap_cash")), late]
        columns = [*COHORT, "locked_interest", "day", "benefits", "premiums"]
        return pd.concat([each[columns] for each in parts if len(each)] or [parts[0][columns]])

    def all_departed(self) -> pd.DataFrame:
        departed = self.changes[self.changes["is_recent"] & (self.changes["change"] == "departed")]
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
        opening, on = self.rollforward.about.dates
        lines, cash = insured(self.lines).set_index(COHORT).to_dict("index"), by_cohort(self.cash)
        for cohort, interest in interests.items():
            moved, flows = (
                lines.get(cohort) or dict.fromkeys(self.lines, ZERO),
                cash.get(cohort, self.cash[:0]),
            )
            growth, *grown = accumulation(self.locked, interest, [close_of(opening), *flows["day"]], on)
            scale = self.scales.get(cohort[:2], 1.0)
            movement = Movement(
                moved["basis_change"],
                moved["new_business"],
                moved["interest"],
                to_money(scale * float(moved["benefits_due"])),
                growth,
                float(flows["premiums"].sum()),
                float((flows["premiums"] * grown).sum()),
                scale * float((flows["benefits"] * grown).sum()),
            )
            yield cohort, movement

    def findings(self) -> Iterator[Finding]:
        unpaid = self.changes[~self.changes["pays"] & (self.changes["reserve"] != 0)]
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
