"""The tables of the scenarios and of the holdings."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.assets.holding import CASH, IMR, Holding
from dewitt.core.arrays import Floats, Ints
from dewitt.core.errors import DataError
from dewitt.core.money import from_cents, rounded_cents
from dewitt.finance.months import by_year, up_to
from dewitt.jobs.adequacy import KIND
from dewitt.jobs.adequacy.company import Company
from dewitt.jobs.adequacy.outcomes import Outcomes
from dewitt.jobs.common.job import in_money
from dewitt.records.holdings.ratings import MOODYS
from dewitt.results.csv_files import LongTable
from dewitt.results.schemas import as_money, as_words

_SCENARIOS_A_PIECE = 1000
_MOST_CENTS = 1e18
"""Beyond this, an amount does not fit a result's column."""


def cents_of(amounts: Floats) -> Ints:
    if not np.abs(cents := rounded_cents(amounts)).max(initial=0) < _MOST_CENTS:
        raise DataError(
            "On some scenario a surplus or a loan grows past 10,000 trillion. Check the scenarios' rates, "
            "or give fewer adequacy.years."
        )
    return cents.astype(np.int64)


def money_of(amount: float) -> Decimal:
    return from_cents(rounded_cents(amount))


def scenario_tables(
    company: Company, names: Sequence[str], outcomes: Outcomes
) -> dict[str, pd.DataFrame | LongTable]:
    reserves = cents_of(np.array([up_to(company.years, each.reserves) for each in company.liabilities]))
    book, _, borrowed = np.moveaxis(cents_of(outcomes.balances), 2, 0)
    figures = {
        "reserve": np.broadcast_to(reserves[:, 0], outcomes.needed.shape),
        "needed": cents_of(outcomes.needed),
        "ending_surplus": cents_of(outcomes.ending_surplus),
        "present_value": cents_of(outcomes.present_value),
        "lowest_surplus": (book - borrowed - reserves[:, 1:]).min(axis=2),
    }
    labels = [(*owner, name) for owner in company.owners for name in names]
    summary = pd.DataFrame(labels, columns=["entity", "segment", "scenario"])
    summary = summary.assign(**{name: cents.T.ravel() for name, cents in figures.items()})
    columns = next(list(each.columns) for each in KIND.tables if each.name == "years")
    texts = [*names, *(name for owner in company.owners for name in owner)]
    return {
        "opinion": _opinion(summary),
        "summary": in_money(summary, *figures),
        "years": LongTable(columns, texts, partial(_years, company, names, outcomes, reserves)),
    }


def _opinion(summary: pd.DataFrame) -> pd.DataFrame:
    """An entity's segments are added up scenario by scenario. Of two that are equally bad, the first is named."""
    totals = summary.groupby(["entity", "scenario"], sort=False, as_index=False)[["reserve", "needed"]].sum()
    worst = totals.loc[totals.groupby("entity")["needed"].idxmax()].rename(
        columns={"scenario": "worst_scenario"}
    )
    worst["additional_reserve"] = (worst["needed"] - worst["reserve"]).clip(lower=0)
    columns = ["entity", "reserve", "worst_scenario", "additional_reserve", "needed"]
    return in_money(worst[columns], "reserve", "additional_reserve", "needed")


def _years(
    company: Company, names: Sequence[str], outcomes: Outcomes, reserves: Ints
) -> Iterator[list[pa.Array]]:
    """Each row adds up exactly, since the income takes the cents that rounding leaves over."""
    for place, (owner, liability) in enumerate(zip(company.owners, company.liabilities, strict=True)):
        portfolio, amount = company.segments[place].portfolio, float(liability.reserves[0])
        start = cents_of(np.array(amount + portfolio.share_for(amount) * portfolio.imr))
        outgo = [cents_of(by_year(up_to(12 * company.years, each))) for each in liability[:2]]
        for first in range(0, len(names), _SCENARIOS_A_PIECE):
            chosen = slice(first, first + _SCENARIOS_A_PIECE), place
            book, market, borrowed = np.moveaxis(cents_of(outcomes.balances[chosen]), 1, 0)
            _, gains, *costs = np.moveaxis(cents_of(outcomes.movements[chosen]), 1, 0)
            net, reserve = book - borrowed, reserves[place, 1:]
            opening = np.insert(net[:, :-1], 0, start, axis=1)
            income = net - opening - gains + sum(costs) + sum(outgo)
            figures = (book, market, borrowed, reserve, net - reserve, opening, income, gains, *costs, *outgo)
            scenario, year = np.indices(net.shape).reshape(2, -1)
            yield [
                *(as_words(np.zeros(net.size), [name]) for name in owner),
                as_words(scenario, names[chosen[0]]),
                pa.array(year + 1),
                *(as_money(np.broadcast_to(cents, net.shape).ravel()) for cents in figures),
            ]


def holdings_table(holdings: Sequence[Holding]) -> pd.DataFrame:
    return pd.DataFrame(map(_row, holdings))


def _row(holding: Holding) -> dict[str, object]:
    lot, is_invested = holding.lot, holding.lot.kind not in (CASH, IMR)
    return {
        "asset_id": lot.asset_id,
        "entity": lot.entity,
        "segment": lot.segment,
        "accrued": money_of(holding.accrued),
        "book_yield": round(holding.book_yield, 8),
        "spread": round(holding.spread, 8),
        "average_life": round(holding.average_life, 6),
        "duration": round(holding.duration, 6),
        "kind": lot.kind,
        "rating": MOODYS[lot.rating] if is_invested else None,
        "issuer": lot.issuer,
        "par": money_of(lot.par) if is_invested else None,
        "book_value": money_of(lot.book_value),
        "market_value": money_of(lot.market_value) if is_invested else None,
    }
