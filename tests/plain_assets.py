"""The cash-flow test, written out month by month, holding by holding and bought bond by bought bond.

It shares no code with the product. A holding is a dict of its columns, with dates as dates and, if it is scheduled,
its own `schedule` of (date, principal, interest). A curve is a dict of par yields by term, and a scenario is a
list of curves by month. Flows on the grid are dicts by month.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import pairwise
from math import ceil, exp, floor, log

from scipy.optimize import brentq

from tests.oracle import close, number

NOTHING = 1e-30
"""The discount factor from the first half year at which the bootstrap gives none above 0."""


def straight_line(table, x):
    """Reads a dict in a straight line between its keys, and flat outside them."""
    points = sorted(table.items())
    if x <= points[0][0]:
        return points[0][1]
    for (x0, y0), (x1, y1) in pairwise(points):
        if x <= x1:
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return points[-1][1]


def gridded(flows):
    """`flows` are pairs of the days from the close and an amount."""
    months = defaultdict(float)
    for days, amount in flows:
        k, f = int(days // 30), days % 30 / 30
        months[k] += (1 - f) * amount
        if f:
            months[k + 1] += f * amount
    return dict(months)


def monthly(semiannual):
    return (1 + semiannual / 2) ** (1 / 6) - 1


def discounting(curve):
    """The discount factor for a count of months. Each half year is a par bond, and the last forward rate goes on."""
    factors = [1.0]
    for half in range(1, max(1, floor(2 * max(curve))) + 1):
        coupon = straight_line(curve, half / 2) / 2
        factor = (1 - coupon * sum(factors[1:])) / (1 + coupon)
        factors.append(factor if min(factor, factors[-1]) > NOTHING else NOTHING)

    @cache
    def discount(months):
        half = min(months // 6, len(factors) - 2)
        return factors[half] * (factors[half + 1] / factors[half]) ** (months / 6 - half)

    return discount


def value(flows, month, rate=0.0, discount=lambda months: 1.0):
    """The value at a month of the flows after it, at a continuous rate on top of some discount factors."""
    return sum(
        amount * discount(k - month) * exp(-rate * (k - month) / 12)
        for k, amount in flows.items()
        if k > month
    )


def rate_for(flows, price, discount=lambda months: 1.0):
    """The continuous rate at which the starting value, which has month 0's flows too, is `price`."""
    if max(flows) == 0:
        return 0.0
    return brentq(lambda rate: flows.get(0, 0) + value(flows, 0, rate, discount) - price, -3, 3, xtol=1e-15)


@dataclass
class Company:
    """One segment. `spreads` has dicts by term under (rating, "current" or "long_term"), and `defaults` by rating."""

    on: date
    holdings: list
    outgo: list
    treasury: dict
    spreads: dict
    defaults: dict
    buy: list
    years: int
    shortfall: str = "sell"
    borrow_spread: float = 0.0
    expense: float = 0.0
    net_spread_adjustment: float = 0.0

    def grading(self, rating, term, year):
        """`g`, the current spread and the long-term one."""
        current = self.spreads[rating, "current"]
        long_term = self.spreads.get((rating, "long_term"), current)
        return max(0, (4 - year) / 3), straight_line(current, term), straight_line(long_term, term)

    def spread(self, rating, term, month):
        if rating == "treasury":
            return 0.0
        g, current, long_term = self.grading(rating, term, month // 12 + 1)
        return long_term + g * (current - long_term)

    def default_cost(self, rating, term, month):
        if rating == "treasury":
            return 0.0
        g, current, long_term = self.grading(rating, term, ceil(month / 12))
        cost = straight_line(self.defaults[rating], term)
        return cost + g * min(max((current - long_term) / 4, -cost), 2 * cost)

    def holding_cost(self, rating, term, month):
        """The default cost of a starting holding, which under VM-22 takes the net spread adjustment too."""
        if rating == "treasury":
            return 0.0
        g, _, _ = self.grading(rating, term, ceil(month / 12))
        return self.default_cost(rating, term, month) + g * self.net_spread_adjustment

    def new_yield(self, line, curve, month):
        return straight_line(curve, line["term"]) + self.spread(line["rating"], line["term"], month)

    def new_money(self, curve, month):
        return sum(line["share"] * self.new_yield(line, curve, month) for line in self.buy)


class Holding:
    """A bond, a loan, a floating note or a scheduled asset, as it stands at the start."""

    def __init__(self, row, on, treasury):
        self.row, self.kind, self.now = row, row.get("kind", "bond"), close(on)
        self.frequency = row.get("frequency", 12 if self.kind == "amortizing" else 2)
        self.payments = getattr(self, f"{self.kind}_payments")(on)
        self.flows = gridded((days, principal + interest) for days, principal, interest in self.payments)
        days, _, interest = self.payments[0]
        has_coupons = self.kind in ("bond", "amortizing")
        self.accrued = row.get("accrued", interest * (1 - days * self.frequency / 360) if has_coupons else 0)
        self.average_life = sum(days / 360 * principal for days, principal, _ in self.payments) / sum(
            principal for _, principal, _ in self.payments
        )
        self.term = max(1, floor(self.average_life + 0.5))
        if self.kind != "floating":
            discount, price = discounting(treasury), row["market_value"] + self.accrued
            self.book_yield = rate_for(self.flows, row["book_value"] + self.accrued)
            self.spread = rate_for(self.flows, price, discount)
            timed = {k: amount * k / 12 for k, amount in self.flows.items()}
            self.duration = value(timed, 0, self.spread, discount) / price

    def coupon_days(self):
        return list(range(number(self.row["maturity_date"]) - self.now, -1, -360 // self.frequency))[::-1]

    def bond_payments(self, on):
        par, days = self.row["par"], self.coupon_days()
        return [(day, par * (day == days[-1]), par * self.row["coupon"] / self.frequency) for day in days]

    def amortizing_payments(self, on):
        balance, days, rate = self.row["par"], self.coupon_days(), self.row["coupon"] / self.frequency
        payment = self.row.get("payment") or balance / sum((1 + rate) ** -(k + 1) for k in range(len(days)))
        payments = []
        for day in days:
            interest = balance * rate
            principal = balance if day == days[-1] else min(payment - interest, balance)
            payments.append((day, principal, interest))
            balance -= principal
        return payments

    def scheduled_payments(self, on):
        return [(number(day) - self.now, *paid) for day, *paid in sorted(self.row["schedule"]) if day > on]

    def floating_payments(self, on):
        return [(number(self.row["maturity_date"]) - self.now, self.row["par"], 0.0)]

    def life(self, scenario, discounts):
        """For each month, what the whole holding pays, its income, the gain on a call, and its two values."""
        if self.kind == "floating":
            yield from self.floating_life(scenario)
            return
        row, book, is_called = self.row, 0.0, False
        first_call = max(1, ceil((number(row["call_date"]) - self.now) / 30)) if "call_date" in row else None
        for month, discount in enumerate(discounts):
            if is_called:
                yield Position()
                continue
            paid, income = self.flows.get(month, 0.0), book * (exp(self.book_yield / 12) - 1)
            if month == max(self.flows) == 0:  # no yield can earn the difference in no time
                income = paid - row["book_value"] - self.accrued
            book, market = (
                value(self.flows, month, self.book_yield),
                value(self.flows, month, self.spread, discount),
            )
            if first_call and first_call <= month < max(self.flows) and (month - first_call) % 12 == 0:
                own_coupon = self.frequency * log(1 + row["coupon"] / self.frequency)
                price = value(self.flows, month, own_coupon) + row["par"] * (
                    row.get("call_price", 100) / 100 - 1
                )
                if is_called := market > price:
                    yield Position(paid + price, income, gain=price - book)
                    continue
            yield Position(paid, income, 0.0, book, market)

    def floating_life(self, scenario):
        row, outstanding, months = self.row, self.row["par"], self.payments[0][0] / 30

        def price(name, month):
            passed = min(1, month / months) if months else month > 0
            return row[name] / row["par"] * (1 - passed) + passed

        for month in range(len(scenario)):
            principal = self.flows.get(month, 0.0)
            if month == 0:
                interest, accretion = 0.0, 0.0
            else:
                interest = outstanding * (straight_line(scenario[month - 1], 0.25) + row["margin"]) / 12
                accretion = outstanding * (price("book_value", month) - price("book_value", month - 1))
            income = interest + accretion + principal * (1 - price("book_value", month))
            outstanding -= principal
            values = (outstanding * price(name, month) for name in ("book_value", "market_value"))
            yield Position(principal + (interest if month else self.accrued), income, 0.0, *values)


@dataclass
class Position:
    paid: float = 0.0
    income: float = 0.0
    gain: float = 0.0
    book: float = 0.0
    market: float = 0.0


@dataclass
class Bought:
    line: dict
    par: float
    coupon: float
    matures: int


@dataclass
class Month:
    """What moved in a month, and where it stood after step 3. `income` is net of the loan's interest."""

    income: float = 0.0
    gains: float = 0.0
    costs: float = 0.0
    outgo: float = 0.0
    book: float = 0.0
    market: float = 0.0
    loan: float = 0.0
    is_loan_at_floor: bool = False

    @property
    def net_assets(self):
        return self.book - self.loan


@dataclass
class Outcome:
    months: list = field(default_factory=list)
    ending_surplus: float = 0.0

    @property
    def least_net_assets(self):
        return min(month.net_assets for month in self.months[12::12])

    @property
    def margin(self):
        return min(self.ending_surplus, self.least_net_assets)


class Trial:
    """A segment on one scenario, whose last curve stands for ever."""

    def __init__(self, company, scenario):
        self.company, self.last = company, 12 * company.years
        self.scenario = [scenario[min(month, len(scenario) - 1)] for month in range(self.last + 1)]
        discounts = [discounting(curve) for curve in self.scenario]
        self.last_discount = discounts[-1]
        self.default_cost, self.holding_cost = cache(company.default_cost), cache(company.holding_cost)
        self.prices = cache(self.prices)

        def total(kind):
            return sum(row["book_value"] for row in company.holdings if row.get("kind") == kind)

        rows = [row for row in company.holdings if row.get("kind") not in ("cash", "imr")]
        self.holdings = [Holding(row, company.on, company.treasury) for row in rows]
        self.lives = [list(holding.life(self.scenario, discounts)) for holding in self.holdings]
        self.cash = total("cash")
        self.held = (
            sum(each.row["book_value"] + each.accrued for each in self.holdings) + self.cash - total("imr")
        )

    @property
    def later_outgo(self):
        return value(dict(enumerate(self.company.outgo)), self.last, 0.0, self.last_discount)

    def prices(self, rating, left, month):
        """Of 1 a month for `left` months, and of 1 at their end."""
        spread = self.company.spread(rating, ceil(left / 12), month)
        rate = monthly(straight_line(self.scenario[month], left / 12) + spread)
        annuity = (1 - (1 + rate) ** -left) / rate if abs(rate) > 1e-12 else left
        return annuity, (1 + rate) ** -left

    def market_value(self, bond, month):
        annuity, principal = self.prices(bond.line["rating"], bond.matures - month, month)
        return bond.par * (bond.coupon * annuity + principal)

    def run(self, start):
        company, outcome = self.company, Outcome()
        share = 1.0 if start >= self.held else start / self.held
        cash, bought, loan, loan_rate = share * self.cash + start - share * self.held, [], 0.0, 0.0
        for m, curve in enumerate(self.scenario):
            month = Month(outgo=company.outgo[m] if m < len(company.outgo) else 0.0)

            # 1. The month's flows, costs and outgo, and the loan.
            for holding, life in zip(self.holdings, self.lives, strict=True):
                cash += share * life[m].paid
                month.income += share * life[m].income
                month.gains += share * life[m].gain
                if m:
                    cost = self.holding_cost(holding.row["rating"], holding.term, m) + company.expense
                    month.costs += share * life[m - 1].book * cost / 12
            for bond in bought:
                cash += bond.par * (bond.coupon + (bond.matures == m))
                month.income += bond.par * bond.coupon
                cost = self.default_cost(bond.line["rating"], bond.line["term"], m) + company.expense
                month.costs += bond.par * cost / 12
            bought = [bond for bond in bought if bond.matures > m]
            cash -= month.costs + month.outgo + loan * (1 + loan_rate)
            month.income -= loan * loan_rate

            # 2. Cash that is left buys bonds.
            for line in company.buy if cash > 0 else ():
                coupon = monthly(company.new_yield(line, curve, m))
                bought.append(Bought(line, cash * line["share"], coupon, m + 12 * line["term"]))

            # 3. Cash that is short comes from a sale, and then from a loan.
            loan, cash = max(-cash, 0.0), 0.0
            is_selling = loan > 0 and company.shortfall == "sell"
            month.book = share * sum(life[m].book for life in self.lives) + sum(bond.par for bond in bought)
            if is_selling or m % 12 == 0:
                month.market = share * sum(life[m].market for life in self.lives)
                month.market += sum(self.market_value(bond, m) for bond in bought)
            if is_selling and month.market > 0:
                sold = min(1.0, loan / month.market)
                loan = max(loan - month.market, 0.0)
                month.gains += sold * (month.market - month.book)
                share, month.book, month.market = (
                    (1 - sold) * share,
                    (1 - sold) * month.book,
                    (1 - sold) * month.market,
                )
                for bond in bought:
                    bond.par *= 1 - sold
            new_money, three_months = company.new_money(curve, m), straight_line(curve, 0.25)
            loan_rate = monthly(max(new_money, three_months) + company.borrow_spread)
            month.loan, month.is_loan_at_floor = loan, loan > 0 and three_months > new_money
            outcome.months.append(month)
        outcome.ending_surplus = month.market - loan - self.later_outgo
        return outcome

    def needed(self, near=0.0):
        """Where the lesser of the ending surplus and the least net assets passes through 0. `near` saves time."""

        @cache
        def margin(start):
            return self.run(start).margin

        if near and margin(0.93 * near) < 0 < margin(1.07 * near):
            return brentq(margin, 0.93 * near, 1.07 * near, xtol=1e-5)
        if margin(0.0) >= 0:
            return 0.0
        enough = sum(self.company.outgo) + 1
        while margin(enough) < 0:
            enough *= 2
        return brentq(margin, 0.0, enough, xtol=1e-6)

    def present_value(self, amount):
        for month in range(self.last):
            amount /= 1 + monthly(self.company.new_money(self.scenario[month], month))
        return amount
