"""The tables of the scenarios, the outgo and the holdings."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.assets.holding import CASH, IMR, Holding
from dewitt.core.arrays import Floats, Ints, Mask
from dewitt.core.errors import counted
from dewitt.core.findings import Code, Finding, finding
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
_MOST_CENTS = 10**17
"""A century of high interest can take a surplus past this. Nine such amounts still fit a result's column."""


def _cents(amounts: Floats) -> Ints:
    """An amount that is too large to show stops at the limit."""
    return np.clip(rounded_cents(amounts), -_MOST_CENTS, _MOST_CENTS).astype(np.int64)


def _is_too_large(cents: Ints) -> Mask:
    return np.abs(cents) >= _MOST_CENTS


def _is_left_empty(balances: Floats, movements: Floats) -> Mask:
    """Whether each year has an amount that is too large, at its opening or later. The last axis is the year."""
    closing, moved = (_is_too_large(_cents(np.abs(each).max(axis=-2))) for each in (balances, movements))
    return closing | moved | np.insert(closing[..., :-1], 0, False, axis=-1)


def amounts_left_out(outcomes: Outcomes) -> Iterator[Finding]:
    if count := int(_is_left_empty(outcomes.balances, outcomes.movements).any(axis=(1, 2)).sum()):
        message = (
            f"On {counted(count, 'scenario')}, a surplus or a loan grows past 1,000 trillion. Such amounts are "
            "left empty in years.csv and summary.csv. The amounts needed and the additional reserve are not affected."
        )
        yield finding(Code.LIST_CUT, message, count, cents=0)


def money_of(amount: float) -> Decimal:
    return from_cents(rounded_cents(amount))


def scenario_tables(
    company: Company, names: Sequence[str], outcomes: Outcomes
) -> dict[str, pd.DataFrame | LongTable]:
    reserves = _cents(np.array([up_to(company.years, each.reserves) for each in company.liabilities]))
    figures = {
        "reserve": np.broadcast_to(reserves[:, 0], outcomes.needed.shape),
        "needed": _cents(outcomes.needed),
        "ending_surplus": _cents(outcomes.ending_surplus),
        "present_value": _cents(outcomes.present_value),
        "lowest_surplus": _lowest_surplus(outcomes.balances, reserves),
    }
    labels = [(*owner, name) for owner in company.owners for name in names]
    summary = pd.DataFrame(labels, columns=["entity", "segment", "scenario"])
    summary = summary.assign(**{name: cents.T.ravel() for name, cents in figures.items()})
    columns = next(list(each.columns) for each in KIND.tables if each.name == "years")
    texts = [*names, *(name for owner in company.owners for name in owner)]
    return {
        "opinion": _opinion(summary),
        "summary": summary.assign(**{name: list(map(_shown, summary[name])) for name in figures}),
        "years": LongTable(columns, texts, partial(_years, company, names, outcomes, reserves)),
    }


def _shown(cents: int) -> Decimal | None:
    return from_cents(cents) if abs(cents) < _MOST_CENTS else None


def _lowest_surplus(balances: Floats, reserves: Ints) -> Ints:
    """By scenario and segment. It is the least of those in years.csv, to the cent."""
    book, _, borrowed = np.moveaxis(balances, 2, 0)
    surplus = _cents(book) - _cents(borrowed) - reserves[:, 1:]
    roughly = _cents(book - borrowed - reserves[:, 1:] / 100)
    return np.where(_is_too_large(_cents(np.maximum(book, borrowed))), roughly, surplus).min(axis=2)


def _opinion(summary: pd.DataFrame) -> pd.DataFrame:
    """An entity's segments are added up scenario by scenario. Of two that are equally bad, the first is named."""
    totals = summary.groupby(["entity", "scenario"], sort=False, as_index=False)[["reserve", "needed"]].sum()
    totals = totals.rename(columns={"scenario": "worst_scenario"})
    worst = totals.loc[totals.groupby("entity")["needed"].idxmax()]
    worst = worst.assign(additional_reserve=(worst["needed"] - worst["reserve"]).clip(lower=0))
    columns = ["entity", "reserve", "worst_scenario", "additional_reserve", "needed"]
    return in_money(worst[columns], "reserve", "additional_reserve", "needed")


def _years(
    company: Company, names: Sequence[str], outcomes: Outcomes, reserves: Ints
) -> Iterator[list[pa.Array]]:
    """Each row adds up exactly, since the income takes the cents that rounding leaves over."""
    for place, (owner, liability) in enumerate(zip(company.owners, company.liabilities, strict=True)):
        portfolio, amount = company.segments[place].portfolio, float(liability.reserves[0])
        start = _cents(np.array(amount + portfolio.share_for(amount) * portfolio.imr))
        benefits = _cents(by_year(up_to(12 * company.years, liability.benefits)))
        expenses = _cents(by_year(up_to(12 * company.years, liability.expenses)))
        paid_early = _cents(up_to(company.years, liability.paid_early)[1:])
        for first in range(0, len(names), _SCENARIOS_A_PIECE):
            chosen = slice(first, first + _SCENARIOS_A_PIECE)
            balances, movements = outcomes.balances[chosen, place], outcomes.movements[chosen, place]
            book, market, borrowed = np.moveaxis(_cents(balances), 1, 0)
            _, gains, *costs = np.moveaxis(_cents(movements), 1, 0)
            net, reserve = book - borrowed, reserves[place, 1:]
            opening = np.insert(net[:, :-1], 0, start, axis=1)
            income = net - opening - gains + sum(costs) + benefits + expenses
            figures = (book, market, borrowed, reserve, net - reserve, opening, income, gains, *costs)
            scenario, year = np.indices(net.shape).reshape(2, -1)
            is_empty = _is_left_empty(balances, movements)
            yield [
                *(as_words(np.zeros(net.size), [name]) for name in owner),
                as_words(scenario, names[chosen]),
                pa.array(year + 1),
                *(_column(cents, is_empty) for cents in (*figures, benefits, expenses, paid_early)),
            ]


def _column(cents: Ints, is_empty: Mask) -> pa.Array:
    """Figures by year alone are the same on every scenario, and are never left empty."""
    money = as_money(np.broadcast_to(cents, is_empty.shape).ravel())
    return pc.if_else(is_empty.ravel(), "", money.cast(pa.string())) if cents.ndim > 1 else money


def outgo_table(company: Company) -> pd.DataFrame:
    """Not rounded, so that `explain` can work a segment again without its records. The reserve is yearly."""
    tables = []
    for (entity, segment), (benefits, expenses, reserves, _) in zip(
        company.owners, company.liabilities, strict=True
    ):
        months = np.arange(len(benefits))
        reserve = np.where(months % 12, np.nan, up_to(len(months), reserves)[months // 12])
        columns = {"month": months, "benefits": benefits, "expenses": expenses, "reserve": reserve}
        tables.append(pd.DataFrame({"entity": entity, "segment": segment, **columns}))
    return pd.concat(tables, ignore_index=True)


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
