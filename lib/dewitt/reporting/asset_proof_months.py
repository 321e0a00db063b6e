"""A segment's months from one starting amount, in live formulas: its cash, its trades and the bonds that it buys."""

import numpy as np

from dewitt.assets.model import Projection
from dewitt.assets.reinvestment import Ledger
from dewitt.core.arrays import Floats
from dewitt.reporting.asset_proof import Column, Figure, Part, Sheet

_STARTS = {"reserve": "reserve", "needed": "amount needed"}


def month_column(projection: Projection) -> Column:
    return Column("Month", "count", np.arange(len(projection.outgo)), "From the valuation date.")


def start_part(projection: Projection, name: str, amount: float, ledger: Ledger) -> Part:
    """`name` is that of the figure with the amount."""
    start, surplus = projection.start_with(amount), projection.ending_surplus(ledger)
    market, loan = (f"INDEX([Months!{header}:],last_month+1)" for header in ("Market value", "Loan"))
    figures = [
        Figure("start", "money", amount, "", name),
        Figure(
            "share",
            "fine",
            start.share,
            "The part of every holding that is taken.",
            "IF(held>0,MIN(1,start/held),1)",
        ),
        Figure(
            "cash_added", "money", start.cash, "What the start has beyond the holdings.", "MAX(start-held,0)"
        ),
        Figure("market_value", "money", ledger.market_value[-1], "At the last month.", market),
        Figure("loan", "money", ledger.borrowed[-1], "At the last month.", loan),
        Figure("surplus", "money", surplus, "The ending surplus.", "market_value-loan-later_outgo"),
        Figure(
            "discounted_surplus",
            "money",
            surplus * projection.discounts[-1],
            "To the start, at the new-money rates.",
            "surplus*INDEX([Rates!Discount:],last_month+1)",
        ),
    ]
    # The ledger has balances after trades. The formulas also need those before, which follow from them.
    share = np.append(start.share, ledger.share[:-1])
    worth = ledger.market_value + ledger.sold - ledger.bought
    kept = 1 - np.divide(ledger.sold, worth, out=np.zeros(len(worth)), where=ledger.sold > 0)
    bonds = _bonds(projection, ledger.bought, kept, worth - share * projection.holdings.market)
    sheets = [
        Sheet(
            "Months",
            f"Month by month, from the {_STARTS[name]}",
            _months(projection, ledger, share, kept, bonds),
        ),
        Sheet("Bonds", f"The bonds that are bought, from the {_STARTS[name]}", bonds),
    ]
    return Part(f"From the {_STARTS[name]}", figures, sheets, f"from {name}")


def _months(
    projection: Projection, ledger: Ledger, share: Floats, kept: Floats, bonds: list[Column]
) -> list[Column]:
    cash = ledger.bought - ledger.sold - ledger.borrowed
    par = next(each.values for each in bonds if each.header == "Par before trades")
    spare = "[Asset flows]-[Default costs]-[Investment expenses]-[Outgo]"
    sale = "MIN(MAX(-[Cash],0),[Market value before trades])" if projection.strategy.sells else "0"

    def money(header: str, values: Floats, meaning: str, formula: str, opening: str = "") -> Column:
        return Column(header, "money", values, meaning, formula, opening)

    return [
        month_column(projection),
        Column(
            "Share held",
            "fine",
            share,
            "Of the starting holdings, before trades.",
            "[Share held@-1]*[Part kept@-1]",
            "share",
        ),
        money(
            "Asset flows",
            ledger.asset_flows,
            "Of the holdings and the bonds bought.",
            "[Share held]*[Holdings!Flows]+[Bonds!Flows]",
        ),
        money(
            "Default costs",
            ledger.default_costs,
            "Of the holdings and the bonds bought.",
            "[Share held]*[Holdings!Default costs]+[Bonds!Default costs]",
        ),
        money("Investment expenses", ledger.investment_expenses, "", "[Book value@-1]*expense/12"),
        money("Outgo", projection.outgo, "Benefits and expenses.", "[Outgo!Outgo]"),
        money("Loan interest", ledger.loan_interest, "", "[Loan@-1]*[Rates!Loan rate@-1]"),
        money(
            "Cash",
            cash,
            "Spare, or short, once the loan is repaid.",
            f"{spare}-[Loan@-1]-[Loan interest]",
            f"cash_added+{spare}",
        ),
        money(
            "Book value before trades",
            share * projection.holdings.book + par,
            "",
            "[Share held]*[Holdings!Book value]+[Bonds!Par before trades]",
        ),
        money(
            "Market value before trades",
            ledger.market_value + ledger.sold - ledger.bought,
            "",
            "[Share held]*[Holdings!Market value]+[Bonds!Par before trades]*[Bonds!Price]",
        ),
        money("Bought", ledger.bought, "At par.", "MAX([Cash],0)"),
        money("Sold", ledger.sold, "At market value, unless the strategy is to borrow.", sale),
        Column(
            "Part kept",
            "fine",
            kept,
            "Of everything held.",
            "IF([Sold]>0,1-[Sold]/[Market value before trades],1)",
        ),
        money("Loan", ledger.borrowed, "What is still short.", "MAX(-[Cash],0)-[Sold]"),
        money("Market value", ledger.market_value, "", "[Market value before trades]-[Sold]+[Bought]"),
        money("Book value", ledger.book_value, "", "[Book value before trades]*[Part kept]+[Bought]"),
        money("Net assets", ledger.book_value - ledger.borrowed, "", "[Book value]-[Loan]"),
    ]


def _bonds(projection: Projection, bought: Floats, kept: Floats, worth: Floats) -> list[Column]:
    """`worth` is their market value before each month's trades."""
    strategy, size, so_far = projection.strategy, len(bought), np.cumprod(kept, dtype=np.float64)
    # What each purchase would have had to be at the start, for the sales before it to leave that much.
    units = np.divide(bought, so_far, out=np.zeros(size), where=bought > 0)
    graded_year = np.clip((np.arange(size) - 1) // 12, 0, strategy.default_costs.shape[1] - 1)
    by_line, (flows, defaults, before) = [], np.zeros((3, size))
    for place, (term, share) in enumerate(zip(strategy.months, strategy.shares, strict=True)):
        line, rates = place + 1, projection.market.coupons[:, place]
        par, coupons = (
            share * so_far * np.convolve(each, np.ones(term))[:size] for each in (units, units * rates)
        )
        matured = share * _later(units, term) * _later(so_far, 1)
        flows += _later(coupons, 1) + matured
        defaults += _later(par, 1) * strategy.default_costs[place, graded_year] / 12
        before += _later(par, 1) - matured
        new, then = f"share_of_line_{line}*[Months!Bought]", f"[Months!Bought@-{term}]"
        by_line += [
            Column(
                f"Matured {line}",
                "money",
                np.where(np.arange(size) < term, np.nan, matured),
                f"What is unsold of the purchase of {term} months before.",
                f"IF({then}>0,share_of_line_{line}*{then}*[Kept so far@-1]/[Kept so far@-{term}],0)",
            ),
            Column(
                f"Par {line}",
                "money",
                par,
                "After trades.",
                f"([Par {line}@-1]-[Matured {line}])*[Months!Part kept]+{new}",
            ),
            Column(
                f"Next coupons {line}",
                "money",
                coupons,
                "What that par pays next month.",
                f"([Next coupons {line}@-1]-[Matured {line}]*[Rates!Coupon {line}@-{term}])*[Months!Part kept]"
                f"+{new}*[Rates!Coupon {line}]",
            ),
        ]

    def total(header: str, values: Floats, of_line: str) -> Column:
        formula = "+".join(of_line.format(line) for line in range(1, len(strategy.months) + 1))
        return Column(header, "money", values, "Of every line of the strategy.", formula)

    return [
        month_column(projection),
        total("Flows", flows, "[Next coupons {0}@-1]+[Matured {0}]"),
        total("Default costs", defaults, "[Par {0}@-1]*[Rates!Default rate {0}]/12"),
        total("Par before trades", before, "[Par {0}@-1]-[Matured {0}]"),
        Column(
            "Price",
            "fine",
            np.divide(worth, before, out=np.ones(size), where=before > 0.005),
            "For 1 of that par. Each bond is valued at this month's yield and spread for its term left. "
            "It does not follow a change to another cell.",
        ),
        Column(
            "Kept so far",
            "fine",
            so_far,
            "The product of the parts kept.",
            "[Kept so far@-1]*[Months!Part kept]",
            "[Months!Part kept]",
        ),
        *by_line,
    ]


def _later(values: Floats, months: int) -> Floats:
    return np.append(np.zeros(months), values)[: len(values)]
