"""The company as VM-22 sees it: each segment's covered records beside its holdings, and the two strategies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dewitt.assets.credit import Credit
from dewitt.assets.holding import Holding
from dewitt.assets.model import Case
from dewitt.assets.net_spread import net_spread_adjustment
from dewitt.assets.portfolio import Portfolio, portfolio_of
from dewitt.assets.strategy import Purchase, Strategy, strategy_of
from dewitt.config.office_settings import ExpenseSettings
from dewitt.config.settings import Settings
from dewitt.core.arrays import Floats
from dewitt.jobs.common.backing import refuse_nothing_held
from dewitt.jobs.common.holdings import by_owner
from dewitt.jobs.common.outgo import Owner, benefits_and_expenses, years_of_benefits
from dewitt.jobs.vm22 import COMPANY, GUARDRAIL
from dewitt.jobs.vm22.job import EXPERIENCE, Covered, Mortality


class Segment(NamedTuple):
    covered: Covered
    portfolio: Portfolio
    """Grossed up, and with the net spread adjustment in its default costs."""
    net_spread_adjustment: float


@dataclass(frozen=True)
class Company:
    segments: Mapping[Owner, Segment]
    strategies: Mapping[str, Strategy]
    expenses: ExpenseSettings
    years: int

    @property
    def entities(self) -> dict[str, list[Owner]]:
        found: dict[str, list[Owner]] = {}
        for owner in self.segments:
            found.setdefault(owner[0], []).append(owner)
        return found

    def floor(self, entity: str) -> int:
        """In cents, the surrender values of its covered records."""
        return sum(self.segments[owner].covered.surrender_value for owner in self.entities[entity])

    def flows(self, owner: Owner, mortality: Mortality = EXPERIENCE) -> tuple[Floats, Floats]:
        """A segment's benefits and its expenses, by month."""
        return benefits_and_expenses(self.segments[owner].covered.expected[mortality], self.expenses)

    def cases(self, entity: str, strategy: str, mortality: Mortality = EXPERIENCE) -> dict[Owner, Case]:
        found = {}
        for owner in self.entities[entity]:
            benefits, expenses = self.flows(owner, mortality)
            found[owner] = Case(
                self.segments[owner].portfolio, benefits + expenses, self.strategies[strategy]
            )
        return found


def company_of(
    covered: Mapping[Owner, Covered], holdings: Sequence[Holding], credit: Credit, settings: Settings
) -> Company:
    """It reads no file, so its arguments may be of different dates."""
    assert settings.vm22 and settings.assets
    held, expense, segments = by_owner(holdings), settings.assets.expense, {}
    for owner, records in covered.items():
        adjustment = net_spread_adjustment(held.get(owner, []), credit, expense)
        refuse_nothing_held(owner, portfolio := portfolio_of(held.get(owner, []), credit, adjustment))
        segments[owner] = Segment(records, portfolio.times(records.gross_up), adjustment)
    chosen = settings.strategy[settings.vm22.strategy]
    own = [Purchase(line.term, line.rating, line.share) for line in chosen.buy]
    guardrail = [
        Purchase(line.term, rating, line.share * share)
        for line in own
        for rating, share in sorted(settings.vm22.guardrail.items())
    ]
    strategies = {
        name: strategy_of(buy, credit, chosen.shortfall == "sell", chosen.borrow_spread, expense)
        for name, buy in ((COMPANY, own), (GUARDRAIL, guardrail))
    }
    years = settings.vm22.years or years_of_benefits([each.expected[EXPERIENCE] for each in covered.values()])
    return Company(segments, strategies, settings.vm22.expenses, years)
