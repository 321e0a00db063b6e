"""The cash-flow test: whether the assets behind the reserves will pay the benefits."""

from dewitt.jobs.kind import JobKind, Total
from dewitt.results.tables import REJECTS, Table

MOVEMENTS = (
    "income",
    "gains",
    "default_costs",
    "investment_expenses",
    "loan_interest",
    "benefits",
    "expenses",
)
"""The first two add to net assets, and the others take from them."""

KIND = JobKind(
    name="adequacy",
    command="adequacy",
    title="cash-flow test",
    summary="The cash-flow test: whether the assets will pay the benefits, on each scenario of interest.",
    package=__name__,
    sections=("adequacy", "assets", "strategy", "segment"),
    after=("rollforward",),
    has_dated_terms=True,
    total=Total("opinion", "additional_reserve"),
    tables=(
        Table(
            "opinion",
            "The additional reserve",
            "entity reserve:money worst_scenario additional_reserve:money needed:money",
            headline=(),
        ),
        Table(
            "summary",
            "Each segment on each scenario",
            "entity segment scenario reserve:money needed:money ending_surplus:money present_value:money "
            "lowest_surplus:money",
        ),
        Table(
            "years",
            "Assets and surplus by year",
            "entity segment scenario year:ordinal book_value:money market_value:money borrowed:money reserve:money "
            f"surplus:money opening_net_assets:money {' '.join(f'{name}:money' for name in MOVEMENTS)} "
            "paid_early:money",
        ),
        Table(
            "segments",
            "What each segment starts with",
            "entity segment reserve:money held:money imr:money share:percent cash_added:money asset_duration:number "
            "outgo_duration:number",
        ),
        Table(
            "matching",
            "Assets against outgo",
            "entity segment year:ordinal assets:money outgo:money asset_duration:number outgo_duration:number",
        ),
        Table(
            "outgo",
            "Each segment's outgo by month, not rounded",
            "entity segment month:ordinal benefits:unrounded_money expenses:unrounded_money reserve:unrounded_money",
        ),
        Table(
            "holdings",
            "Holdings",
            "asset_id entity segment accrued:money book_yield:rate spread:rate average_life:number duration:number "
            "kind rating issuer par:money book_value:money market_value:money",
        ),
        REJECTS,
    ),
)
