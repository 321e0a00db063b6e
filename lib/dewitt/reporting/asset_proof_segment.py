"""The workbook of a segment on a scenario: what its two starts share, and the figures that were published."""

from collections.abc import Iterator

import numpy as np

from dewitt.assets.credit import GRADED_YEARS
from dewitt.assets.run_off import NOT_CALLED
from dewitt.core.findings import messages_of
from dewitt.finance.months import up_to
from dewitt.jobs.explain.segment import SegmentExplanation, SegmentWorking
from dewitt.reporting.asset_proof import (
    Column,
    Figure,
    Part,
    Sheet,
    asset_workbook,
    treasury_columns,
    treasury_sheet,
)
from dewitt.reporting.asset_proof_months import month_column, start_part

_MONTHLY = "(1+({})/2)^(1/6)-1"


def segment_workbook(explanation: SegmentExplanation) -> bytes:
    working = explanation.working
    shared = [_rates(working), _holdings(working), *_calls(working), _outgo(working), *_later_outgo(working)]
    parts = [
        Part("The test", _results(explanation), [_years(explanation)]),
        start_part(working.projection, "reserve", working.reserve, working.from_reserve),
        start_part(working.projection, "needed", working.needed, working.from_needed),
        Part("Both starts", list(_inputs(working)), shared),
    ]
    return asset_workbook(explanation.title, [*explanation.answer, *messages_of(explanation.findings)], parts)


def _results(explanation: SegmentExplanation) -> list[Figure]:
    working, projection = explanation.working, explanation.working.projection
    surplus, published = projection.ending_surplus(working.from_reserve), explanation.figures["published"]
    margins = explanation.years["net_assets_from_needed"] * projection.discounts[12::12]
    least = min(margins.min(), projection.ending_surplus(working.from_needed) * projection.discounts[-1])
    figures = [
        Figure("reserve", "money", working.reserve, "Retained, and not rounded."),
        Figure("ending_surplus", "money", surplus, "From the reserve.", "surplus_from_reserve"),
        Figure(
            "present_value",
            "money",
            surplus * projection.discounts[-1],
            "Of that surplus.",
            "discounted_surplus_from_reserve",
        ),
        Figure(
            "lowest_surplus",
            "money",
            explanation.years["surplus"].min(),
            "At a year's end.",
            "MIN([Years!Surplus:])",
        ),
        Figure("needed", "money", working.needed, "It was searched for, and is proved below."),
        Figure(
            "proof_of_needed",
            "money",
            round(least, 2) + 0.0,
            "From that start, the least present value of any year's net assets and of the ending surplus. "
            "It should be 0, unless nothing is needed.",
            "ROUND(MIN(MIN([Years!Their present value:]),discounted_surplus_from_needed),2)",
        ),
    ]
    return [each._replace(published=published.get(each.name)) for each in figures]


def _inputs(working: SegmentWorking) -> Iterator[Figure]:
    projection, portfolio, strategy = (
        working.projection,
        working.projection.portfolio,
        working.projection.strategy,
    )
    last = len(projection.outgo) - 1
    yield Figure("holdings", "money", portfolio.starting_value, "At book value, with accrued interest.")
    yield Figure("imr", "money", portfolio.imr, "The interest maintenance reserve.")
    yield Figure("held", "money", portfolio.held, "", "holdings-imr")
    yield Figure("expense", "fine", strategy.expense, "Yearly, of book value.")
    yield Figure(
        "shortfall", "text", "sell" if strategy.sells else "borrow", "What is done when cash is short."
    )
    yield Figure("borrow_spread", "fine", strategy.borrow_spread)
    for line, (share, months) in enumerate(zip(strategy.shares, strategy.months, strict=True), 1):
        yield Figure(
            f"share_of_line_{line}", "fine", share, f"Of spare cash. It buys bonds of {months // 12} years."
        )
    yield Figure("last_month", "count", last)
    total = "SUM([Later outgo!Value:])" if len(working.outgo) > last + 1 else "0"
    yield Figure("later_outgo", "money", projection.later_outgo, "Its value at that month.", total)


def _years(explanation: SegmentExplanation) -> Sheet:
    years, discounts = explanation.years, explanation.working.projection.discounts[12::12]
    needed, binds = (
        years["net_assets_from_needed"],
        np.where(years["year"] == explanation.binding_year, "Binds", ""),
    )

    def at_its_end(column: str) -> str:
        return f"INDEX([{column}:],12*[Year]+1)"

    balances = [
        Column(header, "money", years[name], meaning, f"ROUND({at_its_end(f'{sheet}!{header}')},2)")
        for header, name, sheet, meaning in (
            ("Book value", "book_value", "Months from reserve", "From the reserve."),
            ("Loan", "borrowed", "Months from reserve", "From the reserve."),
            ("Reserve", "reserve", "Outgo", "As projected."),
        )
    ]
    columns = [
        Column("Year", "count", years["year"], "The balances are at its end."),
        *balances,
        Column("Surplus", "money", years["surplus"], "", "[Book value]-[Loan]-[Reserve]"),
        Column(
            "Net assets from needed",
            "money",
            needed,
            "None may be below 0.",
            at_its_end("Months from needed!Net assets"),
        ),
        Column(
            "Their present value",
            "money",
            needed * discounts,
            "",
            f"[Net assets from needed]*{at_its_end('Rates!Discount')}",
        ),
    ]
    if explanation.binding_year:
        columns.append(
            Column("Needed", "text", binds, "Marks the year that would have a deficit with any less.")
        )
    return Sheet("Years", "The surplus at each year's end, and where the amount needed binds", columns)


def _rates(working: SegmentWorking) -> Sheet:
    path, projection = working.path, working.projection
    strategy, market, months = projection.strategy, projection.market, np.arange(len(projection.outgo))
    headers = [f"Treasury {term:g}" for term in path.terms]

    def par_yield(term: float) -> str:
        [below], [above], [weight] = path.places_of([term])
        lower, upper = f"[{headers[below]}]", f"[{headers[above]}]"
        return f"{lower}+{weight:.15f}*({upper}-{lower})" if weight else lower

    columns = [month_column(projection)]
    for header, given in zip(headers, path.yields.T, strict=True):
        columns.append(Column(header, "fine", given, "The scenario's par yield at so many years."))
    columns.append(Column("Three-month yield", "fine", market.short_rates, "", par_yield(0.25)))
    priced_in, charged_in = (np.clip(each // 12, 0, GRADED_YEARS - 1) for each in (months, months - 1))
    mean = np.zeros(len(months))
    for place, term in enumerate(strategy.months // 12):
        line, spreads = place + 1, strategy.spreads[place, priced_in, term]
        mean = mean + strategy.shares[place] * (yields := path.par_yields([term])[:, 0] + spreads)
        columns += [
            Column(
                f"Spread {line}",
                "fine",
                spreads,
                "At the line's rating and term, graded to its long-term level.",
            ),
            Column(
                f"Yield {line}", "fine", yields, "Of a bond bought now.", f"{par_yield(term)}+[Spread {line}]"
            ),
            Column(
                f"Coupon {line}",
                "fine",
                market.coupons[:, place],
                "Monthly.",
                _MONTHLY.format(f"[Yield {line}]"),
            ),
            Column(
                f"Default rate {line}",
                "fine",
                strategy.default_costs[place, charged_in],
                "Yearly, and graded likewise.",
            ),
        ]
    by_share = "+".join(f"share_of_line_{line}*[Yield {line}]" for line in range(1, len(strategy.months) + 1))
    loan = _MONTHLY.format("MAX([New-money rate],[Three-month yield])+borrow_spread")
    discount = "[Discount@-1]/(1+[New-money rate@-1]/2)^(1/6)"
    columns += [
        Column("New-money rate", "fine", mean, "The mean yield of what is bought.", by_share),
        Column("Loan rate", "fine", market.loan_rates, "Monthly, for a loan taken now.", loan),
        Column(
            "Discount", "fine", projection.discounts, "To the start, at the new-money rates.", discount, "1"
        ),
    ]
    return Sheet("Rates", "The scenario's yields, and those of each line of the strategy", columns)


def _holdings(working: SegmentWorking) -> Sheet:
    holdings = working.projection.holdings
    columns = [
        month_column(working.projection),
        Column("Flows", "money", holdings.flows, "With this scenario's calls and floating interest."),
        Column("Default costs", "money", holdings.default_costs, "On the book values of the month before."),
        Column("Book value", "money", holdings.book, "After the month's flows."),
        Column("Market value", "money", holdings.market, "At each holding's spread, on the month's curve."),
    ]
    return Sheet("Holdings", "All the segment's starting holdings, if none is sold", columns)


def _calls(working: SegmentWorking) -> list[Sheet]:
    bonds, called_at = working.projection.portfolio.callables, working.projection.holdings.called_at
    ids = [each.lot.asset_id for each in working.holdings if each.lot.call_day is not None]
    called = [bond for bond in np.argsort(called_at, kind="stable") if called_at[bond] != NOT_CALLED]
    places = bonds.bounds[called] + called_at[called]
    columns = [
        Column(
            "Month",
            "count",
            called_at[called],
            "The first at which its market value is above its call price.",
        ),
        Column("Asset", "text", [ids[bond] for bond in called], "One lot."),
        Column(
            "Call price", "money", bonds.prices[places], "For the whole lot. It is among the holdings' flows."
        ),
        Column("Book value", "money", bonds.book[places], "Just before the call."),
    ]
    return [Sheet("Calls", "The bonds that this scenario calls", columns)] if called else []


def _outgo(working: SegmentWorking) -> Sheet:
    last = len(working.projection.outgo) - 1
    benefits, expenses, reserves = (
        up_to(last, working.outgo[name].to_numpy()) for name in ("benefits", "expenses", "reserve")
    )
    columns = [
        month_column(working.projection),
        Column("Benefits", "money", benefits, "Expected, and net of reinsurance."),
        Column("Expenses", "money", expenses, "Of the contracts."),
        Column("Outgo", "money", working.projection.outgo, "", "[Benefits]+[Expenses]"),
        Column(
            "Reserve",
            "money",
            np.where(np.arange(last + 1) % 12, np.nan, reserves),
            "Retained, at each year's end.",
        ),
    ]
    return Sheet("Outgo", "The outgo, as it was published", columns)


def _later_outgo(working: SegmentWorking) -> list[Sheet]:
    last = len(working.projection.outgo) - 1
    if not len(later := working.outgo[last + 1 :]):
        return []
    ahead = np.arange(1, len(later) + 1)
    halves, discounts = treasury_columns(working.path, last, "Months on", ahead)
    values = (later["benefits"] + later["expenses"]) * discounts.values
    columns = [
        Column("Months on", "count", ahead, "From the last month."),
        Column("Benefits", "money", later["benefits"], "As published."),
        Column("Expenses", "money", later["expenses"], "As published."),
        halves,
        discounts,
        Column("Value", "money", values, "At the last month.", "([Benefits]+[Expenses])*[Treasury discount]"),
    ]
    return [
        Sheet("Later outgo", "The outgo after the last month", columns),
        treasury_sheet(working.path, last, "The Treasury curve of the last month"),
    ]
