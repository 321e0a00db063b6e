"""The company as the test sees it: its assets, and each segment's holdings beside its outgo."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from dewitt.assets.model import Segment
from dewitt.assets.portfolio import portfolio_of
from dewitt.assets.strategy import Purchase, Strategy, strategy_of
from dewitt.config.adequacy_settings import AdequacySettings
from dewitt.config.asset_tables import AssetTables
from dewitt.config.dated import DatedConfig
from dewitt.core.errors import DataError
from dewitt.jobs.common.backing import refuse_nothing_held
from dewitt.jobs.common.holdings import Holdings, by_owner, read_holdings
from dewitt.jobs.common.outgo import (
    ExpectedOf,
    Liability,
    Owner,
    liability_of,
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


def read_assets(config: DatedConfig, on: date, settings: AdequacySettings, tables: AssetTables) -> Assets:
    assert config.settings.assets
    chosen = config.settings.strategy[settings.strategy]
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
        refuse_nothing_held(owner, portfolio)
    return Company(
        owners, segments, liabilities, assets.strategy, settings.years or years_of_benefits(expected)
    )
