"""Profit and distributable earnings as tables, gross and retained."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.projection import BENEFITS, RECORDS
from dewitt.config.basis_settings import ScenarioSettings
from dewitt.config.office_settings import ProfitSettings
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import close_of
from dewitt.core.errors import listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.core.money import from_cents
from dewitt.finance.cash_flows import CashFlows, Yield, present_value, yield_of
from dewitt.finance.curve import flat
from dewitt.jobs.common.earnings import Business, Earnings, earnings
from dewitt.jobs.projection.new_business import Premium
from dewitt.jobs.projection.sums import NEW, Sums, Tables, as_cents
from dewitt.results.csv_files import LongTable
from dewitt.results.schemas import as_money, as_words

_SUMMARY = [
    *("present_value", "margin", "strain", "return", "stops_at"),
    *("distributable_value", "distributable_return", "why_no_return", "why_no_distributable_return"),
]


def profit_tables(
    sums: Sums, settings: ProfitSettings, premiums: Sequence[Premium], name: str = "profit"
) -> Tables:
    sales = _sales(sums, premiums)
    statements = [_statement(sums, settings, sales, place) for place in range(len(sums.shape.scenarios))]
    columns = ["scenario", *sums.groups, "period_end", *Earnings._fields]
    texts = [*sums.shape.scenarios, *sums.groups.to_numpy().ravel()]
    return {
        name: LongTable(columns, texts, partial(_rows, sums, statements)),
        f"{name}_summary": _summary(sums, settings, sales, statements),
    }


def unearned_interest(scenarios: Mapping[str, ScenarioSettings]) -> Iterator[Finding]:
    """Without this, such a scenario would seem to show that interest does not matter."""
    if names := [name for name, each in scenarios.items() if each.interest is not None]:
        yield finding(
            Code.TERM_NOT_USED,
            f"The interest of scenario {listed(names, 5)} discounts the benefits, and changes no profit or price. "
            "To change what the assets earn, give it an interest_shift.",
            len(names),
        )


class _Sales(NamedTuple):
    """Each premium, with its place in the `Earnings` and its years from the start."""

    amounts: Floats
    periods: Ints
    groups: Ints
    years: Floats


def _sales(sums: Sums, premiums: Sequence[Premium]) -> _Sales:
    places = {tuple(label): place for place, label in enumerate(sums.groups.to_numpy())}
    days = np.array([each.day for each in premiums], np.int64) - close_of(sums.shape.start)
    return _Sales(
        np.array([each.amount for each in premiums], float),
        days // (30 * sums.shape.months),
        np.array([places[NEW, *each.owner] for each in premiums], np.int64),
        days / 360,
    )


def _statement(sums: Sums, settings: ProfitSettings, sales: _Sales, scenario: int) -> Earnings:
    """In cents."""
    figures = sums.figures(scenario, 0, len(sums.ends))
    earned, h = settings.earned + sums.shape.interest_shifts[scenario], sums.shape.months / 12
    reserves, benefits = figures[..., sums.shape.place_of(settings.reserve)], figures[1:, :, BENEFITS]

    premiums, their_interest = np.zeros((2, *benefits.shape))
    growth = flat(earned).interest((sales.periods + 1) * h - sales.years)
    np.add.at(premiums, (sales.periods, sales.groups), sales.amounts)
    np.add.at(their_interest, (sales.periods, sales.groups), sales.amounts * growth)
    business = Business(figures[..., RECORDS], reserves, benefits, premiums, their_interest)
    return earnings(business, settings, earned, h, as_cents)


def _rows(sums: Sums, statements: Sequence[Earnings]) -> Iterator[list[pa.Array]]:
    for scenario, statement in enumerate(statements):
        group, period = np.indices(statement.profit.T.shape).reshape(2, -1)
        yield [
            as_words(np.full(len(group), scenario), sums.shape.scenarios),
            *(cells.take(group) for cells in sums.labels),
            pa.array(sums.ends[1:], pa.date32()).take(period),
            *(as_money(cents.T.ravel()) for cents in statement),
        ]


def _summary(
    sums: Sums, settings: ProfitSettings, sales: _Sales, statements: Sequence[Earnings]
) -> pd.DataFrame:
    years, rows = np.arange(1, len(sums.ends)) * sums.shape.months / 12, []
    curve = flat(settings.discount)
    worth = np.bincount(sales.groups, 100 * sales.amounts * curve.discount(sales.years), len(sums.groups))
    for scenario, (name, statement) in enumerate(zip(sums.shape.scenarios, statements, strict=True)):
        held = sums.still_held(scenario)
        for place, label in enumerate(sums.groups.to_numpy()):
            flows = [CashFlows(years, each[:, place]) for each in (statement.profit, statement.distributable)]
            value, to_owner = (float(present_value(each, curve)) for each in flows)
            of_sales: tuple[float, Decimal | None] = (np.nan, None)
            returns = [Yield(np.nan)] * 2
            if label[0] == NEW:
                margin = round(value / worth[place], 8) if worth[place] else np.nan
                of_sales = (margin, from_cents(-flows[0].amounts.cumsum().min(initial=0)))
                returns = [yield_of(each) for each in flows]
            rates, reasons = [round(each.rate, 8) for each in returns], [each.why_none for each in returns]
            before_tax = [
                from_cents(round(value)),
                *of_sales,
                rates[0],
                sums.ends[-1] if held[place] else None,
            ]
            rows.append([name, *label, *before_tax, from_cents(round(to_owner)), rates[1], *reasons])
    return pd.DataFrame(rows, columns=["scenario", *sums.groups, *_SUMMARY])
