"""The company as the test sees it: its assets, and each segment's holdings beside its outgo."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from dewitt.assets.model import Segment
from dewitt.assets.portfolio import portfolio_of
from dewitt.assets.strategy import Purchase, Strategy, strategy_of
from dewitt.config.adequacy_settings import AdequacySettings
from dewitt.config.asset_tables import AssetTables, asset_tables
from dewitt.config.dated import DatedConfig
from dewitt.config.settings import ALL
from dewitt.core.errors import DataError
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.holdings import Holdings, by_owner, read_holdings
from dewitt.jobs.common.outgo import (
    ExpectedOf,
    IncomeOf,
    Liability,
    Owner,
    liability_of,
    name_of,
    owners_in,
    years_of_benefits,
)
from dewitt.jobs.common.scenarios import Scenarios, open_scenarios
from dewitt.jobs.common.totals import Totals


class Assets(NamedTuple):
    tables: AssetTables
    holdings: Holdings
    strategy: Strategy
    scenarios: Scenarios


def read_assets(config: DatedConfig, on: date, settings: AdequacySettings) -> Assets:
    assert config.settings.assets
    tables, chosen = asset_tables(config, on), config.settings.strategy[settings.strategy]
    buy = [Purchase(line.term, line.rating, line.share) for line in chosen.buy]
    strategy = strategy_of(
        buy, tables.credit, chosen.shortfall == "sell", chosen.borrow_spread, config.settings.assets.expense
    )
    holdings = read_holdings(config, on, tables)
    return Assets(tables, holdings, strategy, open_scenarios(config, on, settings.scenarios, tables.treasury))


@dataclass(frozen=True)
class Company:
    """Its lists are by segment, and have those with records. It travels to every task."""

    owners: Sequence[Owner]
    segments: Sequence[Segment]
    liabilities: Sequence[Liability]
    strategy: Strategy
    years: int


def company_of(assets: Assets, settings: AdequacySettings, totals: Totals) -> Company:
    owners = owners_in(totals)
    if not owners:
        raise DataError("No record is in force, so there is nothing to test. Check the extract and its date.")
    expected, holdings = [totals[ExpectedOf(*owner)] for owner in owners], by_owner(assets.holdings.each)
    liabilities = [liability_of(each, settings.expenses) for each in expected]
    segments = [
        Segment(portfolio_of(holdings.get(owner, []), assets.tables.credit), liability.outgo)
        for owner, liability in zip(owners, liabilities, strict=True)
    ]
    for owner, (portfolio, _) in zip(owners, segments, strict=True):
        if portfolio.starting_value and portfolio.held <= 0:
            raise DataError(
                f"{name_of(owner)} holds {portfolio.starting_value:,.2f}, and its IMR is {portfolio.imr:,.2f}, so "
                "nothing is left to back its reserve. Check its holdings, and the sign of its IMR."
            )
    return Company(
        owners, segments, liabilities, assets.strategy, settings.years or years_of_benefits(expected)
    )


def mismatches(company: Company, holdings: Holdings, totals: Totals) -> Iterator[Finding]:
    """Where the holdings and the records do not belong together. At stake is the income of the records concerned."""
    incomes = {owner: totals[IncomeOf(*owner)] for owner in company.owners}
    spelling = "Check that the in-force and the holdings spell it alike."
    for owner, (portfolio, _), liability in zip(
        company.owners, company.segments, company.liabilities, strict=True
    ):
        reserve = liability.reserves[0]
        # A segment that is wholly ceded has no reserve, and needs no holdings to back one.
        if reserve and not portfolio.starting_value:
            message = (
                f"{name_of(owner)} has a reserve of {reserve:,.2f} and no assets, so it would be tested on cash. "
                f"{'Check the file of holdings.' if owner == (ALL, ALL) else spelling}"
            )
            yield finding(Code.NO_HOLDINGS, message, cents=incomes[owner])
        elif reserve - portfolio.held > 0.005:
            message = (
                f"{name_of(owner)} holds {portfolio.held:,.2f}, which is less than its reserve of {reserve:,.2f}. "
                "The test took the rest to be cash. Assign it more assets, or accept that."
            )
            yield finding(Code.HOLDINGS_SHORT, message, cents=incomes[owner])
    for owner, idle in sorted(by_owner(holdings.each).items()):
        if owner not in incomes:
            message = (
                f"{name_of(owner)} holds {sum(each.starting_value for each in idle):,.2f} and has no record in "
                f"force, so it was left out of the test. {spelling}"
            )
            # They may have been meant for any segment of their entity, or for any at all if that is unknown too.
            of_entity = [cents for (entity, _), cents in incomes.items() if entity == owner[0]]
            yield finding(Code.IDLE_HOLDINGS, message, cents=sum(of_entity or incomes.values()))
