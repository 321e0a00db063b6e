"""One holding's explanation: what each of its lots pays, and is worth, month by month."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from dewitt.assets.credit import GRADED_YEARS, Credit
from dewitt.assets.holding import CASH, FLOATING, IMR, Holding, Payments, call_prices, payments_of
from dewitt.config.asset_tables import AssetTables, asset_tables
from dewitt.core.errors import ConfigError, DataError, counted
from dewitt.core.findings import Finding, messages_of
from dewitt.files.html import as_html
from dewitt.jobs.adequacy.tables import holdings_table
from dewitt.jobs.common.holdings import read_holdings
from dewitt.jobs.explain.cash_flow_test import CashFlowTest, hint, rows_named

MOST_LOTS = 200
_TIED = {
    **dict.fromkeys(("par", "book_value", "market_value", "accrued"), 0.01),
    **dict.fromkeys(("book_yield", "spread"), 1e-8),
    **dict.fromkeys(("average_life", "duration"), 1e-6),
}
"""The last digit that is published of each figure, which another machine may round the other way."""


@dataclass(frozen=True, eq=False)
class LotWorking:
    holding: Holding
    payments: Payments | None
    """None for a floating note, cash and the IMR."""
    months: pd.DataFrame


@dataclass(frozen=True, eq=False)
class HoldingExplanation:
    """Its `workings`, `tables` and `expense` are internal."""

    asset_id: str
    date: date
    lots: pd.DataFrame
    """As worked out here, in the columns of the result's table of holdings. They are numbered from 1."""
    published: pd.DataFrame | None
    """The same rows of that table. None where no test is published for the date."""
    findings: list[Finding]
    workings: Sequence[LotWorking] = field(repr=False)
    tables: AssetTables = field(repr=False)
    expense: float = field(repr=False)

    @property
    def ties(self) -> bool | None:
        if self.published is None:
            return None
        both, labels = (self.lots, self.published), ["entity", "segment", "kind", "rating"]
        ours, theirs = (each[labels].fillna("").to_numpy().tolist() for each in both)
        if ours != theirs:
            return False
        ours, theirs = (each[list(_TIED)].astype(float).to_numpy() for each in both)
        return np.allclose(ours, theirs, rtol=0, atol=1.5 * np.array(list(_TIED.values())), equal_nan=True)

    @property
    def payments(self) -> pd.DataFrame:
        """Each `lot`'s `days` from the valuation, `principal` and `interest`, before they are gridded."""
        rows = [
            (number, *payment)
            for number, each in enumerate(self.workings, 1)
            for payment in zip(*each.payments or (), strict=True)
        ]
        return pd.DataFrame(rows, columns=["lot", *Payments._fields])

    @property
    def months(self) -> pd.DataFrame:
        """Each `lot`'s `flow`, `book_value`, `default_cost`, `expense` and `call_price`, if it is never called."""
        months = {number: each.months for number, each in enumerate(self.workings, 1)}
        return pd.concat(months, names=["lot"]).reset_index("lot").reset_index(drop=True)

    @property
    def answer(self) -> list[str]:
        """What it is worth and yields, and whether that ties, in a sentence each."""
        lots = self.lots
        worth = f"Its book value is {lots['book_value'].sum():,.2f}, in {counted(len(lots), 'lot')}."
        if len(fixed := lots[[each.payments is not None for each in self.workings]]):
            worth += (
                f" Its book yield is {_span(fixed['book_yield'])}, and its spread {_span(fixed['spread'])}."
            )
        if self.published is None:
            return [worth, "No cash-flow test is published for this date, so today's config was used."]
        if self.ties:
            return [worth, "This ties to the published holdings, on that result's stored inputs."]
        theirs = "other figures" if len(self.published) == len(lots) else counted(len(self.published), "lot")
        return [worth, f"This does not tie to the published holdings, which have {theirs} for it."]

    @property
    def title(self) -> str:
        return f"Holding {self.asset_id} at {self.date}"

    def _repr_html_(self) -> str:
        tables = {"lots": self.lots.reset_index(), "months": self.months}
        return as_html(f"{self.title}. {' '.join(self.answer)}", tables, {}, messages_of(self.findings))


def _span(rates: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{rate:.4%}" for rate in (rates.min(), rates.max())))


def holding_explanation(
    test: CashFlowTest, asset_id: str, entity: str | None, segment: str | None
) -> HoldingExplanation:
    """Every lot of the id, or those of one entity or segment."""
    settings = test.config.settings.assets
    assert settings
    tables = asset_tables(test.config, test.on)
    holdings = read_holdings(test.config, test.on, tables)
    booked = test.result.table("holdings") if test.result else None
    if not (found := [each for each in holdings.each if each.lot.asset_id == asset_id]):
        advice = hint(asset_id, dict.fromkeys(each.lot.asset_id for each in holdings.each))
        if booked is not None and asset_id in booked["asset_id"].tolist():
            advice = (
                "The published test has it, so the file has changed since. Restore the file that was tested."
            )
        raise DataError(f"The holdings of {test.on} have no asset '{asset_id}'. {advice}")
    lots = rows_named(holdings_table(found), f"Asset {asset_id}", entity=entity, segment=segment)
    if len(lots) > MOST_LOTS:
        raise ConfigError(
            f"Asset {asset_id} has {len(lots):,} lots, and explain takes up to {MOST_LOTS}. "
            "Give an --entity or a --segment, or read the result's holdings.csv."
        )
    if booked is not None:
        for column, name in {"asset_id": asset_id, "entity": entity, "segment": segment}.items():
            booked = booked if name is None else booked[booked[column] == name]
    workings = [
        LotWorking(
            each,
            None if each.lot.kind in (FLOATING, CASH, IMR) else payments_of(each.lot, holdings.schedules),
            _months(each, tables.credit, settings.expense),
        )
        for each in (found[place] for place in lots.index)
    ]
    return HoldingExplanation(
        asset_id,
        test.on,
        _numbered(lots),
        None if booked is None else _numbered(booked),
        test.findings(holdings.findings, [*tables.audits, *holdings.audits]),
        workings,
        tables,
        settings.expense,
    )


def _numbered(lots: pd.DataFrame) -> pd.DataFrame:
    return lots.set_axis(pd.RangeIndex(1, len(lots) + 1, name="lot"))


def _months(holding: Holding, credit: Credit, expense: float) -> pd.DataFrame:
    months, before = np.arange(len(holding.flows)), np.append(0.0, holding.book[:-1])
    yearly = np.zeros(GRADED_YEARS)
    if holding.lot.kind not in (CASH, IMR):
        yearly = credit.default_costs(holding.lot.rating, holding.term)
    rates, prices = yearly[np.clip((months - 1) // 12, 0, GRADED_YEARS - 1)], call_prices(holding)
    return pd.DataFrame(
        {
            "month": months,
            "flow": holding.flows,
            "book_value": holding.book,
            "default_rate": np.where(months, rates, np.nan),
            "default_cost": before * rates / 12,
            "expense": before * expense / 12,
            "call_price": np.where(np.isinf(prices), np.nan, prices),
        }
    )
