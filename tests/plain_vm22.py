"""The VM-22 reserve, written out record by record and scenario by scenario. It shares no code with the product.

It reads a config like tests/data/assets/vm22.toml, and knows only the settings and the forms that the
tests write there. Its amounts are not rounded, but for each record's formulaic reserve and what is ceded of it.
"""

import csv
import tomllib
from collections import defaultdict
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from itertools import accumulate, count, pairwise
from math import floor, sqrt
from operator import mul
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

from tests import oracle
from tests import plain_assets as plain

MONTHS = 12 * 125
GUARDRAIL = {"treasury": 0.05, "Aa2": 0.15, "A2": 0.80}
STRATEGIES, SHIFTS = ("company", "guardrail"), (-0.01, 0.0, 0.01)
SCALES = Path(__file__).parent.parent / "lib/dewitt/tables/data"


def rows_in(path):
    """Each is a dict of the cells that are filled, with dates as dates and numbers as numbers."""

    def typed(cell):
        for kind in (int, float, date.fromisoformat):
            try:
                return kind(cell)
            except ValueError:
                pass
        return cell

    rows = csv.DictReader(path.read_text().splitlines())
    return [{name: typed(cell) for name, cell in row.items() if cell} for row in rows]


def scenarios_in(path):
    """By number, a curve for each month."""
    given = defaultdict(lambda: defaultdict(dict))
    for row in rows_in(path):
        number, month = row.pop("scenario"), 12 * row.pop("year")
        for term, rate in row.items():
            given[number][float(term)][month] = rate
    return {
        number: [
            {term: plain.straight_line(rates, month) for term, rates in terms.items()}
            for month in range(max(terms[1.0]) + 1)
        ]
        for number, terms in given.items()
    }


def cents(amount):
    return floor(100 * amount + 0.5 + 1e-7) / 100


def matches(record, where):
    return all(
        record["issue_date"] >= wanted if name == "issue_date_from" else record[name] == wanted
        for name, wanted in where.items()
    )


@cache
def improved(table, improvement, base_year, multiplier, shift, year):
    """A table as the oracle takes one. `shift` is added to the scale in the years after `year`."""
    scale = {row["age"]: row for row in rows_in(SCALES / f"{improvement}.csv")}

    def rates(sex, born):
        found = []
        for age, q in enumerate(oracle.rates(table, sex, born)[:-1]):
            s = scale[age][{"M": "male", "F": "female"}[sex]] if age in scale else 0.0
            q *= (1 - s) ** (born + age - base_year) * ((1 - s - shift) / (1 - s)) ** max(
                0, born + age - year
            )
            found.append(min(1.0, multiplier * q))
        return [*found, 1.0]

    return rates


def on_the_grid(days):
    """In place of a discount factor, this makes the oracle's sum a list of amounts by month."""
    months = np.zeros(MONTHS + 1)
    for month, share in plain.gridded([(days, 1.0)]).items():
        months[min(month, MONTHS)] += share
    return months


def benefits_of(record, table, on):
    return np.zeros(MONTHS + 1) + oracle.reserve(record, table, on_the_grid, on)


def everyone_dies(sex, born):
    return [1.0] * 121


def depends_on_a_life(record, table, on):
    return (
        abs(oracle.reserve(record, table, 0.05, on) - oracle.reserve(record, everyone_dies, 0.05, on)) > 1e-9
    )


def in_force(record, table, on):
    """For each month, the chance that something is still to be paid."""
    [(_, record)] = oracle.parts(record, on, 0.0)
    now, start, form = oracle.close(on), oracle.number(record["start_date"]), record["form"]

    def life(prefix):
        if f"{prefix}birth_date" not in record or record.get(f"{prefix}death_date", date.max) <= on:
            return lambda day: 0.0
        return oracle.survival(table, record[f"{prefix}sex"], record[f"{prefix}birth_date"], now)

    px, py, payments = life(""), life("joint_"), 200 * record["frequency"]
    if "end_date" in record:
        payments = next(k for k in count() if oracle.pay_date(record, k) > record["end_date"])
    sure = min(payments, record["certain"] or (payments if form == "certain" else 0))

    def chance(day):
        if form == "certain" or record["guaranteed_from"] == "issue" or record.get("refund") == "cash":
            reaches = 1.0
        elif record.get("death_date", date.max) <= on:
            reaches = float(record["death_date"] >= record["start_date"])
        else:
            reaches = px(max(now, min(day, start)))
        if sure and day <= oracle.pay_day(record, sure - 1):
            return reaches
        return px(day) + (reaches - px(day)) * py(day) if day <= oracle.pay_day(record, payments - 1) else 0.0

    return np.array([chance(now + 30 * month) for month in range(MONTHS + 1)])


def expenses_of(records, benefits, per_record=0.0, inflation=0.0, of_benefits=0.0):
    middles, counts = (np.arange(MONTHS) + 0.5) / 12, (records[:-1] + records[1:]) / 2
    halves = per_record / 12 * (1 + inflation) ** middles * counts / 2
    return np.append(halves, 0) + np.append(0, halves) + of_benefits * benefits


def multiplied(row, by):
    amounts = ("par", "book_value", "market_value", "accrued", "payment")
    row = row | {name: by * row[name] for name in amounts if name in row}
    return row | {"schedule": [(day, by * paid, by * interest) for day, paid, interest in row["schedule"]]}


def net_spread_adjustment(company):
    rows = [row for row in company.holdings if row.get("rating", "treasury") != "treasury"]
    holdings = [plain.Holding(row, company.on, company.treasury) for row in rows]
    if not holdings:
        return 0.0
    weights = [(each.row["book_value"] + each.accrued) * min(3, each.term) for each in holdings]

    def net_spread(each):
        spread = each.row["margin"] if each.kind == "floating" else each.spread
        return spread - company.default_cost(each.row["rating"], each.term, 1) - company.expense

    term = floor(np.average([each.term for each in holdings], weights=weights) + 0.5 + 1e-12)
    current = plain.straight_line(company.spreads["Baa2", "current"], term)
    threshold = current - company.default_cost("Baa2", term, 1) - 0.001
    return max(0.0, np.average([net_spread(each) for each in holdings], weights=weights) - threshold)


def tail_of(amounts, part=0.3):
    """The weights of the largest `part` of a dict of amounts. They add up to 1."""
    size, ranked = part * len(amounts), sorted(amounts, key=amounts.get, reverse=True)
    return {name: min(1.0, size - place) / size for place, name in enumerate(ranked) if size - place > 1e-9}


def mean(amounts, weights):
    return sum(weight * amounts[name] for name, weight in weights.items())


def cte(amounts, part=0.3):
    return mean(amounts, tail_of(amounts, part))


def standard_error(reserves):
    tail, result = tail_of(reserves), cte(reserves)
    variance = mean({name: (each - result) ** 2 for name, each in reserves.items()}, tail)
    least = min(reserves[name] for name in tail)
    return sqrt((variance + 0.7 * (result - least) ** 2) / (0.3 * len(reserves)))


def earned_rates(trial, needed):
    """For each month from 1; and the month from which they are the forward rates of a Treasury curve."""
    months, rates = trial.run(needed).months, []
    for before, month in pairwise(months):
        if before.net_assets < needed / 1000 or not needed or month.net_assets + month.outgo < 0.01:
            break
        rates.append((month.net_assets + month.outgo) / before.net_assets - 1)
    earned, discount = len(rates), plain.discounting(trial.scenario[len(rates)])
    return rates + [discount(k) / discount(k + 1) - 1 for k in range(MONTHS - earned)], earned + 1


def discounts_of(rates):
    return np.array([1.0, *accumulate((1 / (1 + rate) for rate in rates), mul)])


def present_value(record, table, rates, on):
    """Each payment is discounted from its own day, with the month's rate for a part of a month."""
    discounts = discounts_of(rates)

    def discount(days):
        month = min(days // 30, MONTHS - 1)
        return discounts[month] / (1 + rates[month]) ** (days / 30 - month)

    return oracle.reserve(record, table, discount, on)


def shares_of(reserve, minimums, floors, are_living):
    """A shortfall comes from the records that depend on a life. What they cannot bear comes from the others."""
    if reserve >= sum(minimums):
        return [reserve * each / sum(minimums) for each in minimums]

    def cut(living, others):
        kept = [1 - (living if is_living else others) for is_living in are_living]
        return [max(least, share * each) for least, share, each in zip(floors, kept, minimums, strict=True)]

    if sum(cut(1, 0)) <= reserve:
        return cut(brentq(lambda part: sum(cut(part, 0)) - reserve, 0, 1, xtol=1e-15), 0)
    if sum(floors) < reserve - 1e-6:
        return cut(1, brentq(lambda part: sum(cut(1, part)) - reserve, 0, 1, xtol=1e-15))
    return floors


class Segment:
    """Its covered records, and its holdings as they would be with no coinsurance."""

    def __init__(self, book, records, holdings):
        self.book, self.trials, self.near = book, {}, 0.0
        self.records = [each for each in records if book.covers(each)]
        self.floor = sum(each.get("surrender_value", 0.0) for each in self.records)
        whole = sum(book.formulaic[each["contract_id"]] for each in records)
        ceded = sum(
            cents(treaty["share"] * book.formulaic[each["contract_id"]])
            for treaty in book.config.get("treaty", {}).values()
            for each in records
            if treaty["kind"] == "coinsurance" and matches(each, treaty.get("where", {}))
        )
        company = replace(
            book.company, holdings=[multiplied(row, whole / (whole - ceded)) for row in holdings]
        )
        self.company = replace(company, net_spread_adjustment=net_spread_adjustment(company))
        self.expected = cache(self.expected)

    def expected(self, table):
        """The records in force and the benefits, by month."""
        return [sum(of(each, table, self.book.on) for each in self.records) for of in (in_force, benefits_of)]

    def outgo(self, shift=0.0):
        records, benefits = self.expected(self.book.table("experience", shift))
        return benefits + expenses_of(records, benefits, **self.book.vm22.get("expenses", {}))

    def standard_outgo(self, rates):
        records, benefits = self.expected(self.book.table("standard"))
        outgo = benefits + expenses_of(records, benefits, 50 * 1.025 ** (self.book.on.year - 2015), 0.025)
        value = 0.0
        for month in range(MONTHS, 0, -1):
            value = (value + benefits[month]) / (1 + rates[month - 1])
            outgo[month] += 0.0007 / 12 * value
        return outgo

    def trial(self, scenario, strategy, outgo):
        """What the holdings do on a scenario is worked out once."""
        if id(scenario) not in self.trials:
            self.trials[id(scenario)] = plain.Trial(self.company, scenario)
        trial, buy = copy(self.trials[id(scenario)]), self.company.buy
        if strategy == "guardrail":
            mix = self.book.vm22.get("guardrail", GUARDRAIL).items()
            buy = [
                line | {"rating": name, "share": line["share"] * part} for line in buy for name, part in mix
            ]
        trial.company = replace(self.company, buy=buy, outgo=outgo.tolist())
        return trial


@dataclass
class Results:
    """Each table is a dict of rows by their keys, and `held` has every record's reserve."""

    scenarios: dict = field(default_factory=dict)
    summary: dict = field(default_factory=dict)
    exclusion: dict = field(default_factory=dict)
    tests: dict = field(default_factory=dict)
    allocation: dict = field(default_factory=dict)
    earned_rates: dict = field(default_factory=dict)
    held: dict = field(default_factory=dict)
    reached: set = field(default_factory=set)
    """The rules that made a difference."""


class Entity:
    def __init__(self, book, name, segments):
        self.book, self.name, self.segments = book, name, segments
        self.records = [record for each in segments.values() for record in each.records]
        self.floor = sum(each.floor for each in segments.values())

    def needed(self, scenarios, strategy, outgo):
        """By segment and then by scenario. `outgo` is by segment."""
        needed = defaultdict(dict)
        for name, each in self.segments.items():
            for number, curves in scenarios.items():
                needed[name][number] = each.near = each.trial(curves, strategy, outgo[name]).needed(each.near)
        return needed

    def outgo(self, shift=0.0):
        return {name: each.outgo(shift) for name, each in self.segments.items()}

    def totals(self, needed):
        return {
            number: sum(each[number] for each in needed.values()) for number in next(iter(needed.values()))
        }

    def reserves(self, needed):
        return {number: max(total, self.floor) for number, total in self.totals(needed).items()}

    def exclusion_tests(self, results):
        sixteen, outgo = self.book.sixteen, self.outgo()
        ninth = {each: self.needed({9: sixteen[9]}, each, outgo) for each in STRATEGIES}
        strategy = max(STRATEGIES, key=lambda each: self.reserves(ninth[each])[9])
        baseline, benefits, largest = self.reserves(ninth[strategy])[9], 0.0, {}
        for name, each in self.segments.items():
            rates, _ = earned_rates(each.trial(sixteen[9], strategy, outgo[name]), ninth[strategy][name][9])
            benefits += each.expected(self.book.table("experience"))[1] @ discounts_of(rates)
        for shift in SHIFTS:
            reserves = self.reserves(self.needed(sixteen, strategy, self.outgo(shift)))
            largest[shift] = max(reserves.values())
            for number, reserve in reserves.items():
                results.exclusion[self.name, number, shift] = {"reserve": reserve}
        for test, most in (("ratio", max(largest.values())), ("single_scenario", largest[0.0])):
            amounts = {"baseline": baseline, "largest": most, "benefits": benefits}
            results.tests[self.name, test] = amounts | {"ratio": (most - baseline) / benefits}

    def reserve(self, results):
        book, outgo = self.book, self.outgo()
        summary = {"formulaic": sum(book.formulaic[each["contract_id"]] for each in self.records)}
        results.summary[self.name,] = summary
        if book.method == "excluded":
            summary["reserve"] = summary["formulaic"]
            return
        scenarios = book.scenarios if book.method == "stochastic" else {12: book.sixteen[12]}
        runs = {each: self.needed(scenarios, each, outgo) for each in STRATEGIES}
        for strategy, needed in runs.items():
            summary[strategy] = cte(self.reserves(needed))
            for name, amounts in needed.items():
                for number, amount in amounts.items():
                    results.scenarios[self.name, name, strategy, number] = {"needed": amount}
        strategy = max(STRATEGIES, key=summary.get)
        needed, totals = runs[strategy], self.totals(runs[strategy])
        summary["reserve"] = summary[strategy]
        if book.method == "stochastic":
            summary["standard_error"] = standard_error(self.reserves(needed))
            summary["aggregation_benefit"] = sum(cte(each) for each in needed.values()) - cte(totals)
        rates = self.allocate(needed, scenarios, strategy, results)
        if "standard" in book.vm22:
            outgo = {name: each.standard_outgo(rates[name]) for name, each in self.segments.items()}
            standard = cte(self.reserves(self.needed(scenarios, strategy, outgo)))
            buffer = cte(totals) - cte(totals, 0.35)
            summary |= {"standard_projection": standard, "buffer": buffer}
            summary["additional_amount"] = max(0.0, standard - summary["reserve"] - buffer)
        floored = [totals[number] < self.floor for number in tail_of(totals)]
        results.reached.add(f"{strategy} stands")
        if any(floored):
            results.reached.add("floor on the whole tail" if all(floored) else "floor on part of the tail")

    def allocate(self, needed, scenarios, strategy, results):
        """Of scenarios that are level at the floor, those that need the most rank first. It gives the earned rates."""
        book, reserves, totals, earned = self.book, self.reserves(needed), self.totals(needed), {}
        result, tail, table = cte(reserves), tail_of(totals), book.table("experience")
        number = max((each for each in reserves if reserves[each] <= result + 1e-6), key=totals.get)
        means = {name: mean(amounts, tail) for name, amounts in needed.items()}

        def scaled(by):
            """No segment has less than its own surrender values."""
            return {name: max(by * means[name], each.floor) for name, each in self.segments.items()}

        by = result / cte(totals)
        if is_floored := sum(scaled(by).values()) > result + 1e-6:
            by = brentq(lambda by: sum(scaled(by).values()) - result - 1e-7, 0, by, xtol=1e-15)
        for name, each in self.segments.items():
            trial = each.trial(scenarios[number], strategy, each.outgo())
            earned[name], switch = earned_rates(trial, needed[name][number])
            values = [present_value(record, table, earned[name], book.on) for record in each.records]
            floors = [record.get("surrender_value", 0.0) for record in each.records]
            minimums = list(map(max, values, floors))
            are_living = [depends_on_a_life(record, table, book.on) for record in each.records]
            reserve = scaled(by)[name]
            shares = shares_of(reserve, minimums, floors, are_living)
            results.held |= {
                record["contract_id"]: share for record, share in zip(each.records, shares, strict=True)
            }
            results.allocation[self.name, name] = {
                "scenario": number,
                "present_value": sum(values),
                "reserve": reserve,
                "net_spread_adjustment": each.company.net_spread_adjustment,
            }
            results.earned_rates[self.name, name] = earned[name]
            rows = list(zip(shares, values, floors, are_living, strict=True))
            rules = {
                "switch at a thousandth": switch <= trial.last,
                "excess": reserve > sum(minimums),
                "shortfall": reserve < sum(minimums),
                "floor as the minimum": minimums != values,
                "shortfall stops at a floor": any(share == least < value for share, value, least, _ in rows),
                "shortfall past the living": any(
                    share < value and not lives for share, value, _, lives in rows
                ),
                "segment at its floor": is_floored,
                "net spread adjustment": each.company.net_spread_adjustment > 0,
            }
            results.reached |= {rule for rule, is_reached in rules.items() if is_reached}
        return earned


class Book:
    def __init__(self, path):
        folder = path.parent
        self.config = config = tomllib.loads(path.read_text())
        self.vm22, self.on, assets = config["vm22"], config["valuation_dates"][-1], config["assets"]
        self.method = self.vm22.get("method", "stochastic")
        self.scenarios, self.sixteen = (
            scenarios_in(folder / self.vm22[key]) if key in self.vm22 else None
            for key in ("scenarios", "exclusion_scenarios")
        )
        spreads, defaults, schedules = defaultdict(dict), defaultdict(dict), defaultdict(list)
        for row in rows_in(folder / assets["spreads"]):
            for column in {"current", "long_term"} & row.keys():
                spreads[row["rating"], column][row["term"]] = row[column]
        for row in rows_in(folder / assets["default_costs"]):
            defaults[row["rating"]][row["term"]] = row["cost"]
        for row in rows_in(folder / assets["schedules"]):
            schedules[row["asset_id"]].append((row["date"], row["principal"], row["interest"]))
        treasury = {row["term"]: row["rate"] for row in rows_in(folder / assets["treasury"])}
        self.company = plain.Company(
            *(self.on, [], [], treasury, dict(spreads), dict(defaults)),
            **config["strategy"][self.vm22["strategy"]],
            years=self.vm22["years"],
            expense=assets.get("expense", 0.0),
        )

        basis = config["basis"][self.vm22["formulaic"]]
        records = [
            each for each in rows_in(folder / config["inforce"]["path"]) if each["issue_date"] <= self.on
        ]
        self.formulaic = {
            each["contract_id"]: cents(oracle.reserve(each, basis["mortality"], basis["interest"], self.on))
            for each in records
        }
        self.formulaic = {name: reserve for name, reserve in self.formulaic.items() if reserve}
        records = [each for each in records if each["contract_id"] in self.formulaic]
        holdings = [
            row | {"schedule": schedules[row["asset_id"]]} for row in rows_in(folder / assets["path"])
        ]

        def owner(row):
            return tuple(row.get(config.get(key), "all") for key in ("entity", "segment"))

        segments = defaultdict(dict)
        for entity, name in sorted({owner(each) for each in records if self.covers(each)}):
            own = ([row for row in rows if owner(row) == (entity, name)] for rows in (records, holdings))
            segments[entity][name] = Segment(self, *own)
        self.entities = [Entity(self, name, each) for name, each in segments.items()]

    def covers(self, record):
        return matches(record, self.vm22.get("where", {"issue_date_from": date(2026, 1, 1)}))

    def table(self, role, shift=0.0):
        basis = self.config["basis"][self.vm22[role]]
        basis = self.config["basis"].get(basis.get("extends"), {}) | basis
        return improved(
            **self.config["mortality"][basis["mortality"]],
            multiplier=basis.get("mortality_multiplier", 1.0),
            shift=basis.get("improvement_shift", 0.0) + shift,
            year=self.on.year,
        )

    def results(self):
        results = Results(held=dict(self.formulaic))
        for entity in self.entities:
            if self.sixteen:
                entity.exclusion_tests(results)
            entity.reserve(results)
        return results
