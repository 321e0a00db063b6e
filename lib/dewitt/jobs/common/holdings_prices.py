"""Judge each holding's two values by the rates that they imply, and its rating by the credit tables."""

from collections.abc import Sequence
from math import inf, isfinite, nan
from typing import NamedTuple

import numpy as np

from dewitt.assets.credit import Credit
from dewitt.assets.holding import FLOATING, Holding
from dewitt.core.arrays import Floats, Ints
from dewitt.core.findings import Code
from dewitt.finance.curve import Curve
from dewitt.finance.months import gridded, years_to
from dewitt.records.batch import Batch
from dewitt.records.holdings.checks import LONGEST_YEARS
from dewitt.records.holdings.likely import says_with_accrued
from dewitt.records.holdings.ratings import rating_of

_LOWEST_INVESTMENT_GRADE = rating_of("Baa3")
_LEAST_OF_PAR = 0.01
"""No rate is too high for a distressed bond, as long as it is worth this much."""
_LARGEST_EXPONENT = 600
"""A rate times a term. A little beyond it, a discount factor is too small for a float."""


class _Band(NamedTuple):
    """Continuous rates, and how far a value may lie beyond those that they give.

    Without that allowance, a few cents on paper that matures in days would be a wild rate.
    """

    low: float
    high: float
    allowance: float


_POSSIBLE = _Band(-0.10, 0.30, 0.05)
_USUAL_YIELD, _USUAL_SPREAD = _Band(-0.01, 0.20, 0.01), _Band(-0.02, 0.08, 0.01)
_USUAL_HIGH_YIELD_SPREAD = _USUAL_SPREAD._replace(high=0.20)


class _Priced(NamedTuple):
    flows: Floats
    value: float
    rate: float
    """That at which the flows have the value, where it is known."""

    def fits(self, band: _Band) -> bool:
        if band.low <= self.rate <= band.high and len(self.flows) > 1:
            return True
        most = self.flows @ np.exp(-band.low * years_to(self.flows))
        least = self.flows @ np.exp(-band.high * years_to(self.flows)) if band.high < inf else 0.0
        return bool(least * (1 - band.allowance) <= self.value <= most * (1 + band.allowance))


def check_prices(batch: Batch, rows: Ints, holdings: Sequence[Holding], treasury: Curve) -> None:
    """The holdings are those of these rows, and none is cash or the IMR."""
    discounts = treasury.discount(np.arange(12 * LONGEST_YEARS + 2) / 12)
    for column, rate in (("book_value", "book yield"), ("market_value", "spread")):
        verdicts = np.full(len(batch.raw), "", object)
        verdicts[rows] = [_verdict(each, discounts if rate == "spread" else None) for each in holdings]
        batch.reject(
            verdicts == "none",
            column,
            f"is so low that no {rate} gives it; check its units, or schedule what a defaulted holding will recover",
        )
        batch.reject(
            verdicts == "absurd",
            column,
            f"gives an absurd {rate}, below {_POSSIBLE.low:.0%} or above {_POSSIBLE.high:.0%}; check that it is the "
            "whole lot's value and no price, and check the par, coupon, maturity_date and rating",
        )
        batch.flag(
            Code.ODD_HOLDING,
            verdicts == "odd",
            f"had a {column} that gives an unusual {rate}, which the test takes to be earned in full; "
            "check the value, the coupon and the rating",
        )


def _verdict(holding: Holding, discounts: Floats | None) -> str:
    """On the market value where there are Treasury `discounts`, and otherwise on the book value."""
    lot, flows = holding.lot, holding.flows
    is_high_yield = lot.rating > _LOWEST_INVESTMENT_GRADE
    usual = _USUAL_HIGH_YIELD_SPREAD if is_high_yield else _USUAL_SPREAD
    value = lot.book_value if discounts is None else lot.market_value
    if lot.kind == FLOATING:
        # Its coupons follow the market, so only its gap from par implies a rate.
        priced = _Priced(gridded(np.array([lot.maturity_day]), np.array([lot.par])), value, nan)
    elif discounts is None:
        priced, usual = _Priced(flows, value + holding.accrued, holding.book_yield), _USUAL_YIELD
    else:
        priced = _Priced(flows * discounts[: len(flows)], value + holding.accrued, holding.spread)
    if lot.kind != FLOATING and not isfinite(priced.rate):
        return "none"
    may_be_distressed = is_high_yield and value >= _LEAST_OF_PAR * lot.par
    possible = _POSSIBLE._replace(high=inf) if may_be_distressed else _POSSIBLE
    if not priced.fits(possible) or priced.rate * (len(flows) - 1) / 12 > _LARGEST_EXPONENT:
        return "absurd"
    return "" if priced.fits(usual) else "odd"


def check_ratings(batch: Batch, invested: np.ndarray, credit: Credit) -> None:
    for key, table in (("spreads", credit.current + credit.long_term), ("default_costs", credit.cost)):
        is_lacking = batch.records["rating"].isin(np.flatnonzero(np.isnan(table).any(axis=1)))
        batch.reject(invested & is_lacking, "rating", f"is not in assets.{key}; add it there, or correct it")


def check_accrued(batch: Batch, rows: Ints, holdings: Sequence[Holding], is_included: bool | None) -> None:
    """A `price` shows whether the market values have accrued interest in them. So may their header."""
    figures = np.full((3, len(batch.raw)), nan)
    figures[:, rows] = np.reshape(
        [(each.lot.par, each.lot.market_value, each.accrued) for each in holdings], (-1, 3)
    ).T
    par, market, accrued = figures
    gap = market - par * batch.records["price"].to_numpy() / 100
    # A price in cents is out by up to 0.005% of par, so less accrued interest than four times that shows nothing.
    is_accrued = (accrued > 0.0002 * par) & (np.abs((-gap if is_included else gap) - accrued) < accrued / 3)
    remedy = f"[assets]\nmarket_value_includes_accrued = {'false' if is_included else 'true'}"
    what = "has no accrued interest in it" if is_included else "includes accrued interest"
    batch.flag(Code.HOLDING_IN_DOUBT, is_accrued, f"had a price which shows that market_value {what}", remedy)
    batch.flag(
        Code.ODD_HOLDING,
        ~is_accrued & (np.abs(gap) > 0.02 * market),
        "had a market_value over 2% from par times price; check that par is the balance outstanding",
    )
    if is_included is None:
        places = [(file.headers, file.places.get("market_value")) for file in batch.files]
        says = [at is not None and says_with_accrued(headers[at]) for headers, at in places]
        batch.flag(
            Code.HOLDING_IN_DOUBT,
            np.array(says, bool)[batch.file_of] & (accrued > 0) & ~is_accrued,
            "had a market_value whose header suggests that it includes accrued interest",
            f"{remedy}   # or false",
        )
