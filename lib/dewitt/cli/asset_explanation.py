"""A holding's or a segment's explanation in the terminal."""

import pandas as pd

from dewitt.cli.table_output import show_findings
from dewitt.cli.terminal import ANSWER_STYLES, say, show_table
from dewitt.jobs.explain.holding import HoldingExplanation
from dewitt.jobs.explain.segment import SegmentExplanation
from dewitt.reporting.display import spell
from dewitt.results.tables import heading_of

_UNITS = {
    **dict.fromkeys(
        ("lot", "days", "month", "year", "figure", "entity", "segment", "kind", "rating"), "text"
    ),
    **dict.fromkeys(("book_yield", "spread"), "fine"),
    **dict.fromkeys(("average_life", "duration"), "number"),
}
"""Any other column is money."""


def show_holding(explanation: HoldingExplanation) -> None:
    say(explanation.title, "bold")
    _show_lots("Lots", explanation.lots)
    if explanation.published is not None and not explanation.ties:
        _show_lots("Lots as published", explanation.published)
    _show("Payments, by days from the valuation date at 30 to the month", explanation.payments)
    _show("Months, if it is neither called nor sold", explanation.months.drop(columns="default_rate"))
    _show_answer(explanation)


def show_segment(explanation: SegmentExplanation) -> None:
    months = explanation.months
    costs = months["default_costs"] + months["investment_expenses"] + months["loan_interest"]
    columns = ["month", "asset_flows", "costs", "outgo", "bought", "sold", "borrowed", "book_value"]
    say(explanation.title, "bold")
    _show("Months, from the reserve", months.assign(costs=costs)[columns])
    say("Costs are defaults, investment expenses and the loan's interest. --xlsx shows each.")
    _show("Years", explanation.years.drop(columns=["asset_flows", "outgo", "bought", "sold"]))
    _show("The test", explanation.figures.drop(columns="ties").rename(index=heading_of).reset_index())
    _show_answer(explanation)


def _show_lots(title: str, lots: pd.DataFrame) -> None:
    _show(
        title,
        lots[["entity", "segment", "kind", "rating", "par", "book_value", "market_value"]].reset_index(),
    )
    _show("Their yields", lots[["accrued", "book_yield", "spread", "average_life", "duration"]].reset_index())


def _show(title: str, table: pd.DataFrame) -> None:
    """Only the columns that hold anything."""
    cells = {
        heading_of(name): [spell(cell, _UNITS.get(name, "money")) for cell in column]
        for name, column in table.dropna(axis="columns", how="all").items()
    }
    if cells:
        show_table(list(cells), zip(*cells.values(), strict=True), title)


def _show_answer(explanation: HoldingExplanation | SegmentExplanation) -> None:
    """It comes last, since a terminal is left showing the end of hundreds of lines."""
    say()
    show_findings(explanation.findings)
    say("\n".join(explanation.answer), ANSWER_STYLES[explanation.ties])
