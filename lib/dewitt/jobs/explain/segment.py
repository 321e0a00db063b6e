"""One segment on one scenario, month by month: from its reserve, and from the amount that it needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

import numpy as np
import pandas as pd

from dewitt.assets.holding import Holding
from dewitt.assets.model import Projection, Segment, projections
from dewitt.assets.portfolio import portfolio_of
from dewitt.assets.reinvestment import Ledger
from dewitt.config.asset_tables import asset_tables
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Finding, messages_of
from dewitt.files.html import as_html
from dewitt.finance.months import by_year, up_to
from dewitt.finance.rate_paths import RatePath
from dewitt.jobs.adequacy.company import read_assets
from dewitt.jobs.adequacy.tables import money_of
from dewitt.jobs.common.holdings import by_owner
from dewitt.jobs.common.outgo import name_of
from dewitt.jobs.common.scenarios import scenario_named
from dewitt.jobs.explain.cash_flow_test import CashFlowTest, rows_named
from dewitt.results.result import Result

_CENT = Decimal("0.01")


@dataclass(frozen=True, eq=False)
class SegmentWorking:
    holdings: Sequence[Holding]
    path: RatePath
    """To the last month."""
    outgo: pd.DataFrame
    """As it was published: `benefits`, `expenses` and `reserve`, by month."""
    projection: Projection

    @property
    def reserve(self) -> float:
        return float(self.outgo["reserve"].iloc[0])

    @cached_property
    def needed(self) -> float:
        return self.projection.needed()

    @cached_property
    def from_reserve(self) -> Ledger:
        return self.projection.ledger(self.reserve, every=1)

    @cached_property
    def from_needed(self) -> Ledger:
        return self.projection.ledger(self.needed, every=1)


@dataclass(frozen=True, eq=False)
class SegmentExplanation:
    """Its `working` and `summary_row` are internal."""

    entity: str
    segment: str
    scenario: str
    date: date
    findings: list[Finding]
    working: SegmentWorking = field(repr=False)
    summary_row: pd.Series = field(repr=False)

    @cached_property
    def figures(self) -> pd.DataFrame:
        """By figure of the summary: its `amount` here, that `published`, their `difference`, and whether it `ties`."""
        working = self.working
        surplus = working.projection.ending_surplus(working.from_reserve)
        amounts = {
            "reserve": money_of(working.reserve),
            "needed": money_of(working.needed),
            "ending_surplus": money_of(surplus),
            "present_value": money_of(surplus * working.projection.discounts[-1]),
            "lowest_surplus": money_of(self.years["surplus"].min()),
        }
        figures = pd.DataFrame({"amount": amounts, "published": self.summary_row[list(amounts)]})
        # A surplus that is too large for a result's column is published as an empty cell.
        shown = figures.dropna()
        differences = shown["amount"] - shown["published"]
        ties = (differences.abs() <= _CENT).reindex(figures.index, fill_value=True)
        return figures.assign(difference=differences, ties=ties).rename_axis("figure")

    @property
    def ties(self) -> bool:
        return bool(self.figures["ties"].all())

    @property
    def months(self) -> pd.DataFrame:
        """Starting with the reserve. The balances are those after each month's trades."""
        return self._months(self.working.from_reserve)

    @property
    def months_from_needed(self) -> pd.DataFrame:
        return self._months(self.working.from_needed)

    def _months(self, ledger: Ledger) -> pd.DataFrame:
        outgo = self.working.projection.outgo
        months = pd.DataFrame({"month": np.arange(len(outgo)), **ledger._asdict(), "outgo": outgo})
        return months.assign(net_assets=ledger.book_value - ledger.borrowed)

    @cached_property
    def years(self) -> pd.DataFrame:
        """From the reserve, but for `net_assets_from_needed`. The surplus is of balances in cents, as published."""
        months, ends = self.months, slice(12, None, 12)
        reserves = up_to(len(months) - 1, self.working.outgo["reserve"].to_numpy())
        balances = (months["book_value"].to_numpy(), months["borrowed"].to_numpy(), reserves)
        book, loan, reserve = (
            np.array([float(money_of(each)) for each in column[ends]]) for column in balances
        )
        return pd.DataFrame(
            {
                "year": np.arange(1, len(book) + 1),
                **{
                    name: by_year(months[name].to_numpy())
                    for name in ("asset_flows", "outgo", "bought", "sold")
                },
                "book_value": book,
                "borrowed": loan,
                "reserve": reserve,
                "surplus": book - loan - reserve,
                "net_assets_from_needed": self.months_from_needed["net_assets"].to_numpy()[ends],
            }
        )

    @cached_property
    def binding_year(self) -> int | None:
        """The year that would end in deficit with less than `needed`. None if only the ending surplus would."""
        projection = self.working.projection
        values = self.years["net_assets_from_needed"].to_numpy() * projection.discounts[12::12]
        ending = projection.ending_surplus(self.working.from_needed) * projection.discounts[-1]
        # Once everything has run off, the net assets are the ending surplus over again.
        return int(values.argmin()) + 1 if self.working.needed and values.min() < ending - 0.005 else None

    @property
    def answer(self) -> list[str]:
        """Whether the reserve is enough, what is needed, and whether that ties."""
        reserve, needed, surplus, value, _ = self.figures["amount"]
        margin = f"falls short by {needed - reserve:,.2f}" if needed > reserve else "is enough"
        binds = (
            f"net assets of 0 at year {self.binding_year}" if self.binding_year else "an ending surplus of 0"
        )
        differing = listed(name.replace("_", " ") for name, ties in self.figures["ties"].items() if not ties)
        return [
            f"The reserve of {reserve:,.2f} {margin}. "
            + (f"It needs {needed:,.2f}, which leaves {binds}." if needed else "It needs nothing."),
            f"From the reserve, the surplus after year {len(self.years)} is {surplus:,.2f}, "
            f"with a present value of {value:,.2f}.",
            f"This does not tie to the published test. These differ: {differing}."
            if differing
            else "This ties to the published test, on that result's stored inputs.",
        ]

    @property
    def title(self) -> str:
        return f"{name_of((self.entity, self.segment))} on scenario {self.scenario} at {self.date}"

    def _repr_html_(self) -> str:
        tables = {"figures": self.figures.reset_index(), "years": self.years.round(2)}
        return as_html(f"{self.title}. {' '.join(self.answer)}", tables, {}, messages_of(self.findings))


def segment_explanation(
    test: CashFlowTest, entity: str | None, segment: str | None, scenario: str | None
) -> SegmentExplanation:
    """By default, on the scenario that needs most. It reads the published outgo, and no records."""
    if not (result := test.result):
        raise ConfigError(
            f"A segment is explained from its published cash-flow test, and {test.on} has none. "
            "Run dewitt adequacy first, or give another --date."
        )
    settings = test.config.settings.adequacy
    assert settings
    row = _summary_row(result, entity, segment, scenario)
    owner, years = (row["entity"], row["segment"]), result.manifest["adequacy"]["years"]
    outgo = rows_named(result.table("outgo"), "The published outgo", entity=owner[0], segment=owner[1])
    assets = read_assets(test.config, test.on, settings, asset_tables(test.config, test.on))
    path = scenario_named(assets.scenarios, row["scenario"], 12 * years).up_to(12 * years)
    holdings = by_owner(assets.holdings.each).get(owner, [])
    paid = (outgo["benefits"] + outgo["expenses"]).to_numpy()
    [projection] = projections(
        [Segment(portfolio_of(holdings, assets.tables.credit), paid)], assets.strategy, path, years
    )
    findings = test.findings(
        [*assets.holdings.findings, *assets.scenarios.findings],
        [*assets.tables.audits, *assets.holdings.audits, *assets.scenarios.audits],
    )
    working = SegmentWorking(holdings, path, outgo, projection)
    return SegmentExplanation(*owner, row["scenario"], test.on, findings, working, row)


def _summary_row(result: Result, entity: str | None, segment: str | None, scenario: str | None) -> pd.Series:
    whose = f"The cash-flow test of {result.date}"
    rows = rows_named(result.table("summary"), whose, scenario=scenario, entity=entity, segment=segment)
    for column in ("entity", "segment"):
        if len(names := rows[column].unique()) > 1:
            raise ConfigError(f"Say which {column} to explain, with --{column}: {listed(names, 40)}.")
    return rows.loc[rows["needed"].astype(float).idxmax()]
