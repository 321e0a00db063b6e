"""Made-up companies for the plain program, and the same as the product's model takes them."""

from datetime import date, timedelta
from math import exp
from random import Random

import numpy as np

from dewitt.assets.credit import TREASURY, credit_of
from dewitt.assets.holding import Lot, Payments, holding_of
from dewitt.assets.model import Segment, projections
from dewitt.assets.portfolio import portfolio_of
from dewitt.assets.strategy import Purchase, strategy_of
from dewitt.assets.treasury import treasury_curve
from dewitt.finance.rate_paths import RatePath
from tests import plain_assets as plain
from tests.oracle import close, number

RATINGS = {"treasury": TREASURY, "Aa2": 3, "Baa2": 9, "B2": 15}
KINDS = ("bond", "callable", "amortizing", "floating", "scheduled", "cash", "imr")
SPREADS = {
    ("Aa2", "current"): {1: 0.003, 10: 0.006, 30: 0.005},
    ("Baa2", "current"): {2: 0.008, 7: 0.03},
    ("Baa2", "long_term"): {1: 0.014, 20: 0.019},
    ("B2", "current"): {5: 0.03},
    ("B2", "long_term"): {3: 0.045, 8: 0.06},
}
DEFAULTS = {
    "Aa2": {1: 0.00002, 10: 0.0001},
    "Baa2": {1: 0.0008, 4: 0.001, 10: 0.002},
    "B2": {1: 0.02, 10: 0.03},
}
TREASURY_CURVE = {0.25: 0.037, 1: 0.036, 2: 0.036, 5: 0.038, 10: 0.043, 20: 0.049, 30: 0.049}


def holding(draw: Random, kind, on, longest):
    """One of the `KINDS`, which matures within `longest` years. Its prices are those of believable yields."""
    par = round(draw.uniform(5e4, 2e5), 2)
    if kind in ("cash", "imr"):
        return {"kind": kind, "book_value": round(par * draw.uniform(-0.1 if kind == "imr" else 0, 0.1), 2)}
    days = draw.randint(1, 365 * longest) if draw.random() < 0.9 else draw.choice([1, 2, 31, 32, 366])
    maturity, coupon = on + timedelta(days), draw.choice([0.0, 0.02, 0.045, 0.06, 0.08])
    row = {"kind": "bond" if kind == "callable" else kind, "par": par, "rating": draw.choice(list(RATINGS))}
    for name in ("book_value", "market_value"):
        row[name] = round(par * exp(draw.uniform(-0.02, 0.02) * min((days - 1) / 365, 8)), 2)
    if kind == "scheduled":
        dates = {on + timedelta(draw.randint(1, days)) for _ in range(5)} | {maturity + timedelta(400)}
        return row | {"schedule": [(day, round(par / len(dates), 2), round(par / 100, 2)) for day in dates]}
    row["maturity_date"] = maturity
    if kind == "floating":
        return row | {"margin": draw.choice([0.0, 0.015]), "accrued": round(par * draw.uniform(0, 0.005), 2)}
    row |= {"coupon": coupon, "frequency": draw.choice([1, 2, 2, 2, 4, 12])}
    if kind == "callable":
        call = on + timedelta(draw.randint(-400, days))
        row |= {"call_date": call, "call_price": draw.choice([100, 100, 102.5])}
    if kind == "amortizing" and draw.random() < 0.5:
        row["payment"] = round(par * (coupon + draw.choice([0.01, 0.4])) / row["frequency"], 2)
    return row


def scenario(draw: Random, start, months):
    """Its level wanders, often below 0, and its slope does too, so that the curve often turns over."""
    level, slope, drift, curves = 0.0, 0.0, draw.uniform(-0.0008, 0.0008), []
    for _ in range(months + 1):
        curves.append({term: rate + level + slope * exp(-term / 2) for term, rate in start.items()})
        level = min(max(level + drift + draw.gauss(0, 0.003), -0.055), 0.06)
        slope = 0.97 * slope + draw.gauss(0, 0.008)
    return curves


def company(seed):
    """A small segment with every kind of holding, and a scenario."""
    draw = Random(seed)
    on = draw.choice([date(2026, 12, 31), date(2027, 2, 28), date(2026, 8, 17)])
    holdings = [holding(draw, kind, on, draw.choice([4, 12])) for kind in (*KINDS, "callable")]
    months, ratings = draw.randint(30, 130), list(RATINGS)
    outgo = [draw.uniform(0.5, 1.5) * (1 + 20 * (draw.random() < 0.03)) for _ in range(months)]
    scale = sum(row["book_value"] for row in holdings) * draw.uniform(0.8, 1.5) / sum(outgo)
    buy = [
        {"term": draw.choice([1, 3, 7, 30]), "rating": draw.choice(ratings), "share": share}
        for share in draw.choice([[1.0], [0.6, 0.4], [0.5, 0.25, 0.25]])
    ]
    made = plain.Company(
        on,
        holdings,
        [scale * each for each in outgo],
        TREASURY_CURVE,
        SPREADS,
        DEFAULTS,
        buy,
        years=draw.randint(1, 9),
        shortfall=draw.choice(["sell", "borrow"]),
        borrow_spread=draw.choice([0.0, 0.01]),
        expense=draw.choice([0.0, 0.0015]),
    )
    terms = draw.choice([list(TREASURY_CURVE), [1, 5, 10], [0.25, 2]])
    return made, scenario(draw, {term: TREASURY_CURVE[term] for term in terms}, draw.randint(20, 120))


def path_of(curves):
    return RatePath(
        "drawn", np.array(list(curves[0]), float), np.array([[*each.values()] for each in curves])
    )


def holdings_of(company):
    treasury, now, holdings = treasury_curve(path_of([company.treasury])), close(company.on), []
    for row in company.holdings:
        columns, schedules = {"kind": "bond"} | row, {}
        if schedule := sorted(columns.pop("schedule", [])):
            days, principal, interest = zip(*schedule, strict=True)
            amounts = np.array([principal, interest]) / row["par"]
            schedules["A"] = Payments(np.array([number(day) - now for day in days]), *amounts)
        for name in {"maturity_date", "call_date"} & columns.keys():
            columns[name.replace("date", "day")] = number(columns.pop(name)) - now
        columns.setdefault("frequency", 12 if columns["kind"] == "amortizing" else 2)
        columns["rating"] = RATINGS[row.get("rating", "treasury")]
        holdings.append(holding_of(Lot("A", "all", "all", **columns), treasury, schedules))
    return holdings


def model_of(company):
    """The product's segment and strategy."""
    current, long_term = (
        {RATINGS[rating]: table for (rating, column), table in company.spreads.items() if column == wanted}
        for wanted in ("current", "long_term")
    )
    credit = credit_of(
        current, long_term, {RATINGS[rating]: each for rating, each in company.defaults.items()}
    )
    buy = [Purchase(line["term"], RATINGS[line["rating"]], line["share"]) for line in company.buy]
    strategy = strategy_of(buy, credit, company.shortfall == "sell", company.borrow_spread, company.expense)
    return Segment(portfolio_of(holdings_of(company), credit), np.array(company.outgo, float)), strategy


def projection_of(company, curves):
    segment, strategy = model_of(company)
    return next(projections([segment], strategy, path_of(curves), company.years))
