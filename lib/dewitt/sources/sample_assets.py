"""Made-up assets for the synthetic book at its last two dates, with the yields and credit tables that price them."""

from datetime import date

import numpy as np
import pandas as pd

from dewitt.core.arrays import Floats
from dewitt.core.calendar import add_months, as_dates, close_of, day_number
from dewitt.sources.sample import QUARTER_ENDS, Draws, sample_extract
from dewitt.sources.sample_benefits import Mix

_ON = QUARTER_ENDS[-1]
_MARKETS = {QUARTER_ENDS[-2]: (-0.0015, 0.95), _ON: (0.0, 1.0)}
"""At each date that has holdings: what is added to every Treasury yield, and what multiplies the current spreads."""
_ASSETS, _LOTS, _ISSUERS = 240, 300, 150
_MOST_CONTRACTS = 50_000
"""The size of a larger book is judged from so many."""
_CASH, _IMR = 0.01, 0.006
"""As shares of an entity's reserve."""
_RESERVE_RATE = 0.036
"""It is low, so that the assets cover a statutory reserve with no reinsurance."""
_NOTE = "MADE UP: replace with your own"
_TREASURY = {0.25: 0.038, 1: 0.037, 2: 0.037, 5: 0.039, 10: 0.043, 20: 0.048, 30: 0.049}
_RATINGS = pd.DataFrame(
    [
        ("Aa2", 0.08, 0.0060, 0.0001),
        ("A1", 0.12, 0.0075, 0.0002),
        ("A2", 0.20, 0.0085, 0.0003),
        ("A3", 0.17, 0.0100, 0.0005),
        ("Baa1", 0.17, 0.0120, 0.0009),
        ("Baa2", 0.15, 0.0140, 0.0015),
        ("Baa3", 0.08, 0.0180, 0.0030),
        ("Ba2", 0.03, 0.0280, 0.0120),
    ],
    columns=["rating", "share_of_issuers", "spread", "cost"],
).set_index("rating")
"""The spread and the default cost are those of ten years."""
_SPREADS_BY_TERM, _COSTS_BY_TERM = {1: 0.5, 10: 1.0, 30: 1.2}, {1: 0.3, 5: 0.8, 10: 1.0}
_SINKING_YEARS = 5
"""A scheduled asset pays interest yearly, and repays its principal in so many equal parts."""


def sample_assets(contracts: int, seed: int, mix: Mix) -> dict[str, pd.DataFrame]:
    """By the name of each file. The holdings are by entity, if the book has them."""
    book = sample_extract(np.arange(min(contracts, _MOST_CONTRACTS)), seed, _ON, mix)
    reserves = pd.Series(_rough_reserves(book)).groupby(book.get("company", np.full(len(book), ""))).sum()
    files, totals, curves, spreads = {}, [], [], []
    usual = _by_term("spread", _SPREADS_BY_TERM)
    for on, (shift, factor) in _MARKETS.items():
        holdings = _holdings(reserves.clip(lower=1) * contracts / len(book), seed, on)
        is_scheduled = holdings["kind"] == "scheduled"
        scheduled = holdings[is_scheduled]
        holdings.loc[is_scheduled, ["coupon", "maturity_date"]] = None
        files[f"holdings/as_of={on}/holdings.csv"] = (
            holdings if "company" in book else holdings.drop(columns="company")
        )
        totals.append((on, len(holdings), round(holdings["book_value"].sum(), 2)))
        curves += [(on, term, round(rate + shift, 6), _NOTE) for term, rate in _TREASURY.items()]
        spreads += [
            (on, rating, term, round(factor * spread, 6), round(1.15 * spread, 6), _NOTE)
            for rating, term, spread in usual.itertuples(index=False)
        ]
    return files | {
        "holdings_controls.csv": pd.DataFrame(totals, columns=["as_of", "records", "book_value"]),
        "schedules.csv": _schedules(scheduled),
        "treasury.csv": pd.DataFrame(curves, columns=["valuation_date", "term", "rate", "note"]),
        "spreads.csv": pd.DataFrame(
            spreads, columns=["valuation_date", "rating", "term", "current", "long_term", "note"]
        ),
        "default_costs.csv": _by_term("cost", _COSTS_BY_TERM).assign(note=_NOTE),
    }


def _rough_reserves(book: pd.DataFrame) -> Floats:
    """Each contract's payments for as long as they are likely to last."""

    def years_to(column: str) -> Floats:
        return np.where(book[column].notna(), (day_number(book[column]) - close_of(_ON)) / 360, np.nan)

    def life_left(prefix: str) -> Floats:
        years = 7 * np.log1p(np.exp((88 + years_to(f"{prefix}birth_date")) / 7))
        return np.where(book[f"{prefix}death_date"].isna(), years, np.nan)

    start, step = years_to("start_date"), 1 / book["frequency"].to_numpy()
    certain = np.fmax(start + book["certain_months"].astype(float) / 12, years_to("certain_end_date"))
    end = np.fmax.reduce([life_left(""), life_left("joint_"), certain])
    end, start = np.fmin(end, years_to("end_date") + step), np.maximum(start, 0)
    force = _RESERVE_RATE - book["cola_rate"].fillna(0.025).to_numpy()
    annuity = -np.expm1(-force * np.fmax(end - start, 0)) / force
    return book["payment"].to_numpy() / step * annuity * np.exp(-_RESERVE_RATE * start)


def _assets(seed: int) -> pd.DataFrame:
    """Each one's terms, with its average life and its spread at the last date."""
    draw = Draws(np.arange(_ASSETS), seed)
    names = ["bond", "callable", "treasury", "amortizing", "scheduled", "floating"]
    sort = np.array(names)[draw.pick(range(6), [0.6, 0.1, 0.06, 0.13, 0.07, 0.04])]
    is_treasury, is_floating, is_callable = (sort == each for each in ("treasury", "floating", "callable"))
    issuer = (_ISSUERS * draw.uniform()).astype(np.int64)
    of_issuers = Draws(np.arange(_ISSUERS), seed + 1).pick(range(8), _RATINGS["share_of_issuers"].tolist())
    ratings = _RATINGS.iloc[of_issuers[issuer]]
    years = np.where(sort == "bond", 1 + 34 * draw.uniform() ** 0.8, 12 + 18 * draw.uniform())
    years = np.where(is_floating | (ratings.index == "Ba2") & ~is_treasury, 5 + years / 6, years)
    months = (12 * years).astype(np.int64)
    life = months / 12 * np.where(sort == "amortizing", 0.6, 1) - (sort == "scheduled") * (
        _SINKING_YEARS // 2
    )
    spread = ratings["spread"].to_numpy() * _at(life, _SPREADS_BY_TERM) * draw.bell(1, 0.1) * ~is_treasury
    market_yield = _at(life, _TREASURY) + spread
    maturity = add_months(as_dates(_ON.replace(day=15)), months)
    return pd.DataFrame(
        {
            "asset_id": [f"A{number + 1:04}" for number in range(_ASSETS)],
            "issuer": np.where(is_treasury, "US Treasury", [f"Issuer {number + 1:03}" for number in issuer]),
            "kind": np.where(is_treasury | is_callable, "bond", sort),
            "rating": np.where(is_treasury, "treasury", ratings.index),
            "coupon": np.where(is_floating, np.nan, np.round(800 * draw.bell(market_yield, 0.006)) / 800),
            "margin": np.where(is_floating, spread.round(4), np.nan),
            "maturity_date": maturity,
            "call_date": np.where(is_callable, add_months(maturity, -(months // 24 * 12)), as_dates("NaT")),
            "call_price": np.where(is_callable, 101, np.nan),
            "life": life,
            "spread": spread,
        }
    )


def _holdings(reserves: pd.Series, seed: int, on: date) -> pd.DataFrame:
    """`reserves` are by entity. At the last date each holds that much at book value, after its IMR.

    At an earlier date it has the same lots, at that date's prices.
    """
    draw = Draws(np.arange(_LOTS), seed + 2)
    repeats = (_ASSETS * draw.uniform()[_ASSETS:]).astype(np.int64)
    lots = _assets(seed).iloc[np.sort(np.append(np.arange(_ASSETS), repeats))].reset_index(drop=True)
    lots["company"] = reserves.index[np.arange(_LOTS) % len(reserves)]
    # A lot was bought near par, and its market value has moved with yields since.
    book_yield = draw.bell(lots["coupon"].to_numpy(), 0.002)
    book_price = _price(lots, book_yield)
    size = pd.Series(np.exp(draw.bell(0, 0.4)))
    invested = lots["company"].map(reserves) * (1 - _CASH + _IMR)
    lots["par"] = 100 * np.ceil(
        invested * size / (size * book_price).groupby(lots["company"]).transform("sum") / 100
    )
    shift, factor = _MARKETS[on]
    lots["life"] += (close_of(_ON) - close_of(on)) / 360
    market_yield = _at(lots["life"].to_numpy(), _TREASURY) + shift + factor * lots["spread"].to_numpy()
    lots["book_value"] = (lots["par"] * _price(lots, book_yield)).round(2)
    lots["market_value"] = (lots["par"] * _price(lots, market_yield)).round(2)
    others = [
        {"asset_id": kind.upper(), "company": entity, "kind": kind, "book_value": np.ceil(share * reserve)}
        for kind, share in (("cash", _CASH), ("imr", _IMR))
        for entity, reserve in reserves.items()
    ]
    columns = "asset_id company kind issuer rating par book_value market_value coupon margin maturity_date"
    return pd.concat([lots, pd.DataFrame(others)], ignore_index=True)[
        [*columns.split(), "call_date", "call_price"]
    ]


def _price(lots: pd.DataFrame, rate: Floats) -> Floats:
    """For 1 of par, as if it were all repaid at its average life. A floating note is at par."""
    discount = (1 + rate / 2) ** (-2 * lots["life"].to_numpy())
    return np.nan_to_num(lots["coupon"].to_numpy() / rate * (1 - discount) + discount, nan=1.0).round(5)


def _schedules(lots: pd.DataFrame) -> pd.DataFrame:
    """The flows of all the lots of each asset together."""
    rows = []
    for (name, coupon, maturity), par in (
        lots.groupby(["asset_id", "coupon", "maturity_date"])["par"].sum().items()
    ):
        for left in range(maturity.year - _ON.year + 1, 0, -1):
            day = maturity.replace(year=maturity.year + 1 - left)
            owed = par * min(left / _SINKING_YEARS, 1)
            rows.append((name, day, par / _SINKING_YEARS * (left <= _SINKING_YEARS), round(owed * coupon, 2)))
    flows = pd.DataFrame(rows, columns=["asset_id", "date", "principal", "interest"])
    return flows[flows["date"] > pd.Timestamp(min(_MARKETS))]


def _by_term(column: str, factors: dict[int, float]) -> pd.DataFrame:
    rows = [
        (rating, term, round(figure * factor, 6))
        for rating, figure in _RATINGS[column].items()
        for term, factor in factors.items()
    ]
    return pd.DataFrame(rows, columns=["rating", "term", column])


def _at(terms: Floats, table: dict[float, float] | dict[int, float]) -> Floats:
    return np.interp(terms, list(table), list(table.values()))
