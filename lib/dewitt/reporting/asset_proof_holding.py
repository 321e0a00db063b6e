"""The workbook of a holding: each lot's payments, their grid, its two rates and its book value, in live formulas."""

from collections.abc import Iterator
from math import isnan, log1p

import numpy as np
import pandas as pd

from dewitt.assets.credit import LONGEST_TERM
from dewitt.assets.holding import (
    AMORTIZING,
    CASH,
    IMR,
    SCHEDULED,
    Lot,
    Payments,
    floating_values,
    outstanding,
)
from dewitt.core.calendar import close_of
from dewitt.core.findings import messages_of
from dewitt.finance.months import values_at
from dewitt.jobs.explain.holding import HoldingExplanation, LotWorking
from dewitt.reporting.asset_proof import (
    Column,
    Figure,
    Part,
    Sheet,
    asset_workbook,
    treasury_columns,
    treasury_sheet,
)

_DECIMALS = {"book_yield": 8, "spread": 8, "average_life": 6, "duration": 6}
_DAYS = "From the close of the valuation date, at 30 to the month."


def holding_workbook(explanation: HoldingExplanation) -> bytes:
    parts = [_lot(explanation, number, each) for number, each in enumerate(explanation.workings, 1)]
    if any(each.payments for each in explanation.workings):
        title = f"The Treasury curve of {explanation.date}"
        parts.append(Part("", [], [treasury_sheet(explanation.tables.treasury, 0, title)]))
    return asset_workbook(explanation.title, [*explanation.answer, *messages_of(explanation.findings)], parts)


def _lot(explanation: HoldingExplanation, number: int, working: LotWorking) -> Part:
    lot, published = working.holding.lot, explanation.published
    meaning = {
        CASH: "It comes in at month 0.",
        IMR: "The interest maintenance reserve. It is taken off what is held, has no flows, and is not run off.",
    }
    figures = [
        *(Figure(name, "text", getattr(lot, name)) for name in ("entity", "segment", "kind")),
        Figure("book_value", "money", lot.book_value, meaning.get(lot.kind, "Without accrued interest.")),
    ]
    sheets = []
    if lot.kind not in meaning:
        figures += [
            Figure("market_value", "money", lot.market_value, "Without accrued interest."),
            Figure("par", "money", lot.par),
            Figure("rating", "text", explanation.lots.at[number, "rating"]),
        ]
        months = [Column("Month", "count", working.months["month"], "From the valuation date.")]
        if payments := working.payments:
            gridded = _fixed_months(explanation, working)
            figures += [*_terms(lot, payments), *_rates(working, gridded)]
            sheets.append(
                Sheet("Payments", f"Lot {number}: its payments", _payments(explanation, lot, payments))
            )
            months += gridded
        else:
            figures, months = figures + _floating_terms(working), months + _floating_months(working)
        figures += _credit(explanation, working)
        months += [*_costs(working.months), *_calls(working)]
        sheets.append(
            Sheet("Months", f"Lot {number}: month by month, if it is neither called nor sold", months)
        )
    if published is not None and len(published) == len(explanation.lots):
        row = published.loc[number].drop(["entity", "segment", "kind", "rating"])
        figures = [
            each._replace(published=row.get(each.name), decimals=_DECIMALS.get(each.name, 2))
            for each in figures
        ]
    return Part(f"Lot {number}", figures, sheets, str(number) if len(explanation.lots) > 1 else "")


def _terms(lot: Lot, payments: Payments) -> Iterator[Figure]:
    if lot.kind == SCHEDULED:
        return
    yield Figure("coupon", "fine", lot.coupon, "Yearly.")
    yield Figure("frequency", "count", lot.frequency, "Payments a year.")
    yield Figure("days_to_maturity", "count", lot.maturity_day, _DAYS)
    if lot.kind == AMORTIZING and isnan(lot.payment):
        level = "-PMT(coupon/frequency,ROWS([Payments!Days:]),par)"
        amount = payments.principal[0] + payments.interest[0]
        yield Figure("payment", "money", amount, "The level amount that clears it at maturity.", level)
    elif lot.kind == AMORTIZING:
        yield Figure("payment", "money", lot.payment, "The last pays all that is left.")
    if lot.call_day is not None:
        yield Figure(
            "days_to_call",
            "count",
            lot.call_day,
            "It may be called at the first month from then, and yearly after.",
        )
        yield Figure("call_price", "number", lot.call_price, "For 100 of par.")


def _rates(working: LotWorking, months: list[Column]) -> Iterator[Figure]:
    """The two rates are searched for, so each is a value, and a formula proves it."""
    holding, lot = working.holding, working.holding.lot
    if isnan(lot.accrued) and lot.kind != SCHEDULED:
        passed = "INDEX([Payments!Interest:],1)*(1-INDEX([Payments!Days:],1)*frequency/360)"
        yield Figure(
            "accrued", "money", holding.accrued, "The part of the next interest that has been earned.", passed
        )
    else:
        yield Figure("accrued", "money", holding.accrued)
    sums = {each.header: np.sum(each.values) for each in months}
    for rate, header, value in (("book_yield", "At book yield", "book"), ("spread", "At spread", "market")):
        total, price = sums[header], getattr(lot, f"{value}_value") + holding.accrued
        name = f"flows_at_{rate}"
        yield Figure(
            rate, "fine", getattr(holding, rate), "Continuous. It was searched for, and is proved below."
        )
        yield Figure(name, "money", total, "The value of the gridded flows.", f"SUM([Months!{header}:])")
        yield Figure(
            f"proof_of_{rate}",
            "money",
            round(total - price, 2) + 0.0,
            f"That, less the {value} value and the accrued interest. It should be 0.",
            f"ROUND({name}-{value}_value-accrued,2)",
        )
    life = "SUMPRODUCT([Payments!Days:],[Payments!Principal:])/SUM([Payments!Principal:])/360"
    yield Figure("average_life", "fine", holding.average_life, "The mean years to the principal.", life)
    duration = "SUMPRODUCT([Months!Month:],[Months!At spread:])/flows_at_spread/12"
    yield Figure(
        "duration", "fine", holding.duration, "The mean years to the flows, by market value.", duration
    )


def _payments(explanation: HoldingExplanation, lot: Lot, payments: Payments) -> list[Column]:
    days, principal, interest = payments
    due = ((close_of(explanation.date) + days) // 30 - 1970 * 12).astype("datetime64[M]").astype(str)
    if lot.kind == SCHEDULED:
        share = "The lot's share of the schedule, by par."
        terms = [
            Column("Days", "count", days, _DAYS),
            Column("Interest", "money", interest, share),
            Column("Principal", "money", principal, share),
        ]
    else:
        early = "MIN([Owed],payment-[Interest])" if lot.kind == AMORTIZING else "0"
        first = "MOD(days_to_maturity,360/frequency)"
        owed = lot.par - np.cumsum(principal) + principal
        terms = [
            Column("Days", "count", days, _DAYS, "[Days@-1]+360/frequency", first),
            Column("Owed", "money", owed, "Before the payment.", "[Owed@-1]-[Principal@-1]", "par"),
            Column("Interest", "money", interest, "For a whole period.", "[Owed]*coupon/frequency"),
            Column("Principal", "money", principal, "", f"IF([Days]=days_to_maturity,[Owed],{early})"),
        ]
    paid, later = principal + interest, days % 30 / 30
    return [
        Column("Due in", "text", due, "The calendar month."),
        *terms,
        Column("Payment", "money", paid, "", "[Interest]+[Principal]"),
        Column("Month", "count", days // 30, "The last of the grid that is not after it.", "INT([Days]/30)"),
        Column(
            "To that month",
            "money",
            paid * (1 - later),
            "The nearer month gets more of it.",
            "[Payment]*(1-MOD([Days],30)/30)",
        ),
        Column("To the next", "money", paid * later, "The rest.", "[Payment]-[To that month]"),
    ]


def _fixed_months(explanation: HoldingExplanation, working: LotWorking) -> list[Column]:
    holding, months = working.holding, working.months["month"].to_numpy()
    halves, discounts = treasury_columns(explanation.tables.treasury, 0, "Month", months)
    shared = "SUMIF([Payments!Month:],[Month],[Payments!To that month:])"
    shared += "+SUMIF([Payments!Month:],[Month]-1,[Payments!To the next:])"
    return [
        Column("Flow", "money", holding.flows, "The payments, gridded.", shared),
        Column(
            "At book yield",
            "money",
            holding.flows * np.exp(-holding.book_yield * months / 12),
            "The flow's starting value.",
            "[Flow]*EXP(-book_yield*[Month]/12)",
        ),
        halves,
        discounts,
        Column(
            "At spread",
            "money",
            holding.flows * discounts.values * np.exp(-holding.spread * months / 12),
            "The flow's starting market value.",
            "[Flow]*[Treasury discount]*EXP(-spread*[Month]/12)",
        ),
        Column(
            "Book value",
            "money",
            holding.book,
            "Of the flows after this month, so with accrued interest.",
            "([Book value@+1]+[Flow@+1])*EXP(-book_yield/12)",
        ),
    ]


def _floating_terms(working: LotWorking) -> list[Figure]:
    holding = working.holding
    return [
        Figure("spread", "fine", holding.lot.margin, "Its margin over the three-month yield."),
        Figure("days_to_maturity", "count", holding.lot.maturity_day, _DAYS),
        Figure("accrued", "money", holding.accrued, "It comes in at month 0."),
        Figure("average_life", "fine", holding.average_life, "In years.", "days_to_maturity/360"),
    ]


def _floating_months(working: LotWorking) -> list[Column]:
    holding, lot = working.holding, working.holding.lot
    price = "[Outstanding]*(1+({}/par-1)*(1-30*[Month]/MAX(days_to_maturity,1)))"
    to_par = "At a price that runs in a straight line to par."
    return [
        Column(
            "Outstanding",
            "money",
            outstanding(lot),
            "After this month.",
            "par*MEDIAN(0,days_to_maturity/30-[Month],1)",
        ),
        Column(
            "Flow",
            "money",
            holding.flows,
            "The principal and the margin. It also pays the scenario's three-month yield.",
            "[Outstanding@-1]*(1+spread/12)-[Outstanding]",
            "accrued+par-[Outstanding]",
        ),
        Column(
            "Market value",
            "money",
            floating_values(lot, lot.market_value),
            to_par,
            price.format("market_value"),
        ),
        Column("Book value", "money", holding.book, to_par, price.format("book_value")),
    ]


def _credit(explanation: HoldingExplanation, working: LotWorking) -> list[Figure]:
    credit, term = explanation.tables.credit, working.holding.term
    at, meaning = (
        (working.holding.lot.rating, min(term, LONGEST_TERM)),
        "From the table, at its rating and term.",
    )
    return [
        Figure("term", "count", term, "Its average life, rounded half up, and at least 1."),
        Figure("base_default_cost", "fine", credit.cost[at], meaning),
        Figure("current_spread", "fine", credit.current[at], meaning),
        Figure("long_term_spread", "fine", credit.long_term[at], meaning),
        Figure("expense", "fine", explanation.expense, "Yearly, of book value."),
    ]


def _costs(months: pd.DataFrame) -> list[Column]:
    widening = "MEDIAN(-base_default_cost,(current_spread-long_term_spread)/4,2*base_default_cost)"
    return [
        Column(
            "Default rate",
            "fine",
            months["default_rate"],
            "Yearly. It grades to the base cost by the fourth year.",
            f"base_default_cost+MAX(0,4-ROUNDUP([Month]/12,0))/3*{widening}",
        ),
        Column("Default cost", "money", months["default_cost"], "", "[Book value@-1]*[Default rate]/12"),
        Column("Expense", "money", months["expense"], "", "[Book value@-1]*expense/12"),
    ]


def _calls(working: LotWorking) -> list[Column]:
    if (lot := working.holding.lot).call_day is None:
        return []
    return [
        Column(
            "Value at coupon",
            "money",
            values_at(working.holding.flows, lot.frequency * log1p(lot.coupon / lot.frequency)),
            "Of the flows after this month.",
            "([Value at coupon@+1]+[Flow@+1])/(1+coupon/frequency)^(frequency/12)",
        ),
        Column(
            "Call price",
            "money",
            working.months["call_price"],
            "In the months of a possible call. It is called if a scenario's market value is higher.",
            "[Value at coupon]+par*(call_price/100-1)",
        ),
    ]
