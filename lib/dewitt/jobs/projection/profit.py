"""Profit, period by period, where the assets equal the reserve at each date."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.projection import BENEFITS, RECORDS
from dewitt.config.office_settings import ProfitSettings
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import close_of
from dewitt.core.money import from_cents
from dewitt.finance.cash_flows import CashFlows, present_value, yield_of
from dewitt.finance.curve import flat
from dewitt.jobs.projection.new_business import Premium
from dewitt.jobs.projection.sums import NEW, Sums, Tables, as_cents
from dewitt.results.csv_files import LongTable
from dewitt.results.schemas import as_money, as_words


class IncomeStatement(NamedTuple):
    """In cents, by period and group. Each row adds up exactly."""

    premiums: Ints
    income: Ints
    benefits: Ints
    expenses: Ints
    reserve_change: Ints
    profit: Ints


def profit_tables(sums: Sums, settings: ProfitSettings, premiums: Sequence[Premium]) -> Tables:
    sales = _sales(sums, premiums)
    statements = [_statement(sums, settings, sales, place) for place in range(len(sums.shape.scenarios))]
    columns = ["scenario", *sums.groups, "period_end", *IncomeStatement._fields]
    texts = [*sums.shape.scenarios, *sums.groups.to_numpy().ravel()]
    return {
        "profit": LongTable(columns, texts, partial(_rows, sums, statements)),
        "profit_summary": _summary(sums, settings, sales, statements),
    }


class _Sales(NamedTuple):
    """Each premium, with its place in an `IncomeStatement` and its years from the start."""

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


def _statement(sums: Sums, settings: ProfitSettings, sales: _Sales, scenario: int) -> IncomeStatement:
    figures, costs = sums.figures(scenario, 0, len(sums.ends)), settings.expenses
    earned, h = flat(settings.earned + sums.shape.interest_shifts[scenario]), sums.shape.months / 12
    reserves, records = figures[..., sums.shape.place_of(settings.reserve)], figures[..., RECORDS]
    benefits = figures[1:, :, BENEFITS]

    premiums, their_interest = np.zeros((2, *benefits.shape))
    invested_for = (sales.periods + 1) * h - sales.years
    np.add.at(premiums, (sales.periods, sales.groups), sales.amounts)
    np.add.at(their_interest, (sales.periods, sales.groups), sales.amounts * earned.interest(invested_for))

    middles = (np.arange(len(benefits))[:, None] + 0.5) * h
    upkeep = costs.per_record * h * (1 + costs.inflation) ** middles * (records[:-1] + records[1:]) / 2
    running = upkeep + costs.of_benefits * benefits
    income = (
        reserves[:-1] * earned.interest(h)
        + their_interest * (1 - costs.of_premium)
        - (benefits + running) * earned.interest(h / 2)
    )
    inflows = [as_cents(premiums), as_cents(income)]
    expenses = running + costs.of_premium * premiums
    outflows = [as_cents(benefits), as_cents(expenses), np.diff(as_cents(reserves), axis=0)]
    return IncomeStatement._make([*inflows, *outflows, sum(inflows) - sum(outflows)])


def _rows(sums: Sums, statements: Sequence[IncomeStatement]) -> Iterator[list[pa.Array]]:
    for scenario, statement in enumerate(statements):
        group, period = np.indices(statement.profit.T.shape).reshape(2, -1)
        yield [
            as_words(np.full(len(group), scenario), sums.shape.scenarios),
            *(cells.take(group) for cells in sums.labels),
            pa.array(sums.ends[1:], pa.date32()).take(period),
            *(as_money(cents.T.ravel()) for cents in statement),
        ]


def _summary(
    sums: Sums, settings: ProfitSettings, sales: _Sales, statements: Sequence[IncomeStatement]
) -> pd.DataFrame:
    years, rows = np.arange(1, len(sums.ends)) * sums.shape.months / 12, []
    curve = flat(settings.discount)
    worth = np.bincount(sales.groups, 100 * sales.amounts * curve.discount(sales.years), len(sums.groups))
    for scenario, (name, statement) in enumerate(zip(sums.shape.scenarios, statements, strict=True)):
        held = sums.still_held(scenario)
        for place, label in enumerate(sums.groups.to_numpy()):
            profits = CashFlows(years, statement.profit[:, place])
            value = float(present_value(profits, curve))
            of_sales: tuple[float, Decimal | None, float] = (np.nan, None, np.nan)
            if label[0] == NEW:
                strain = from_cents(-profits.amounts.cumsum().min(initial=0))
                margin = round(value / worth[place], 8) if worth[place] else np.nan
                of_sales = (margin, strain, round(yield_of(profits), 8))
            stops_at = sums.ends[-1] if held[place] else None
            rows.append([name, *label, from_cents(round(value)), *of_sales, stops_at])
    columns = ["scenario", *sums.groups, "present_value", "margin", "strain", "return", "stops_at"]
    return pd.DataFrame(rows, columns=columns)
