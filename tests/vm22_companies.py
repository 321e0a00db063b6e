"""Made-up companies with a VM-22 reserve, as files that both the product and the plain program read."""

from datetime import date, timedelta
from random import Random

import pandas as pd

from tests import companies, oracle
from tests.plain_assets import Holding
from tests.plain_vm22 import multiplied

OWNERS = [("east", "long"), ("east", "short"), ("west", "long")]
TREASURY = {term: rate for term, rate in companies.TREASURY_CURVE.items() if term <= 10}
CREDIT = {  # by term: the current spread, the long-term one, and the default cost
    "Aa2": {1: (0.003, 0.002, 0.00002), 10: (0.006, 0.007, 0.0001)},
    "A2": {1: (0.004, 0.005, 0.0001), 10: (0.008, 0.009, 0.0003)},
    "Baa2": {1: (0.004, 0.012, 0.0008), 4: (0.009, 0.013, 0.001), 10: (0.015, 0.014, 0.002)},
    "B2": {1: (0.03, 0.045, 0.01), 10: (0.05, 0.04, 0.02)},
}
BASES = """
[mortality.company]
table = "iam-2012-basic"
improvement = "scale-g2"
base_year = 2012
[basis.statutory]
mortality = "iar-2012"
interest = 0.05
[basis.prudent]
mortality = "company"
mortality_multiplier = 0.95
improvement_shift = 0.002
interest = 0.09
[basis.prescribed]
mortality = "company"
mortality_multiplier = 0.85
interest = 0.01
[basis.held]
vm22_of = "statutory"
[assets]
path = "holdings.csv"
schedules = "schedules.csv"
treasury = "treasury.csv"
spreads = "spreads.csv"
default_costs = "defaults.csv"
expense = 0.0012
"""


def record(draw: Random, on, is_short):
    """About two in three are issued from 2026. A short one is over within two years."""
    issue = on - timedelta(draw.choice([draw.randint(20, 200)] * 2 + [draw.randint(800, 3000)]))
    start = issue + timedelta(draw.choice([10, 30, 30, 30 if is_short else 4000]))
    form, frequency = draw.choice(["life", "life", "joint", "certain"]), draw.choice([1, 1, 4, 12])
    row = {"form": form, "issue_date": issue, "start_date": start, "frequency": frequency}
    row |= {"payment": round(draw.uniform(5e3, 4e4) / frequency, 2), "cola_rate": draw.choice([0, 0, 0.03])}
    if is_short or form == "certain":
        row["end_date"] = max(on, start) + timedelta(draw.randint(380, 700 if is_short else 9000))
    for prefix in ("", "joint_")[: ("certain", "life", "joint").index(form)]:
        row[f"{prefix}sex"] = draw.choice("MF")
        row[f"{prefix}birth_date"] = date(draw.randint(1938, 1965), draw.randint(1, 12), draw.randint(2, 28))
    if form == "joint":
        row["survivor_fraction"] = draw.choice([0.5, 1])
    if form != "certain" and not is_short:
        refund = {"refund": "cash", "refund_balance": round(8 * row["payment"] * frequency, 2)}
        refund |= {"survivor_fraction": 1} if form == "joint" else {}
        died = {"death_date": on - timedelta(draw.randint(0, 9))}
        row |= draw.choice([{}, {}, refund, {"certain_months": 180}, {"certain_months": 180} | died, died])
    return row


def holding(draw: Random, kind, on):
    """The job refuses absurd yields, which a holding that is soon repaid may be drawn with."""
    row = companies.holding(draw, kind, on, 9)
    if kind not in ("cash", "imr", "floating"):
        priced = Holding(row, on, TREASURY)
        if max(abs(priced.spread), abs(priced.book_yield - 0.04)) > 0.06:
            return holding(draw, kind, on)
    return row


def scenarios(draw: Random, count, years):
    rows = []
    for number in range(1, count + 1):
        curves = companies.scenario(draw, TREASURY, 12 * years)[::12]
        rows += [
            {"scenario": number, "year": year} | {term: round(rate, 5) for term, rate in curve.items()}
            for year, curve in enumerate(curves)
        ]
    return rows


def write_market(office):
    tables = [(rating, term, *each) for rating, by_term in CREDIT.items() for term, each in by_term.items()]
    credit = pd.DataFrame(tables, columns=["rating", "term", "current", "long_term", "cost"])
    write(office, "spreads", credit.drop(columns="cost"))
    write(office, "defaults", credit[["rating", "term", "cost"]])
    write(office, "treasury", [{"term": term, "rate": rate} for term, rate in TREASURY.items()])


def write(office, name, rows):
    office.write(f"{name}.csv", pd.DataFrame(rows, dtype=object).to_csv(index=False))


def write_company(office, seed):
    """Surrender values are near the formulaic reserves, so that floors bind on some scenarios and not on others."""
    draw = Random(seed)
    on = draw.choice([date(2026, 12, 31), date(2027, 6, 30)])
    method = ("stochastic", "stochastic", "deterministic", "stochastic", "excluded")[seed % 5]
    has_sixteen, years = method != "stochastic" or draw.random() < 0.2, draw.randint(1, 4)
    low, high = draw.choice([(0, 0), (0.3, 1.1), (0.7, 1.3), (0.95, 1.2)])
    records, holdings, schedules = [], [], []
    for entity, segment in OWNERS:
        owner, total = {"company": entity, "fund": segment}, 0.0
        for _ in range(draw.randint(3, 6)):
            row = record(draw, on, segment == "short") | owner | {"block": draw.choice("abc")}
            total += (reserve := oracle.reserve(row, "iar-2012", 0.05, on))
            if high and draw.random() < 0.9:
                row["surrender_value"] = round((reserve or 5000) * draw.uniform(low, high), 2)
            records.append({"contract_id": f"C{len(records)}"} | row)
        own = [holding(draw, kind, on) for kind in ("bond", *draw.sample(companies.KINDS, 4))]
        scale = total * draw.uniform(0.5, 1.2) / sum(row["book_value"] for row in own)
        for row in own:
            row = {"asset_id": f"A{len(holdings)}"} | owner | multiplied({"schedule": []} | row, scale)
            schedules += [(row["asset_id"], *each) for each in sorted(row.pop("schedule"))]
            holdings.append(
                {name: round(cell, 4) if isinstance(cell, float) else cell for name, cell in row.items()}
            )
    records.append(records[0] | {"contract_id": "unissued", "issue_date": (later := on + timedelta(5))})
    records[-1] |= {"start_date": later, "death_date": None}
    write_market(office)
    write(office, "inforce", records)
    write(office, "holdings", holdings)
    write(office, "schedules", pd.DataFrame(schedules, columns=["asset_id", "date", "principal", "interest"]))
    write(office, "scenarios", scenarios(draw, draw.choice([5, 7, 10]), years))
    write(office, "sixteen", scenarios(draw, 16, years))

    kinds = draw.sample(["coinsurance", "coinsurance", "modco", "funds_withheld"], 2)
    buy = ", ".join(
        f'{{ term = {draw.choice([2, 5, 10])}, rating = "{draw.choice(["treasury", "Baa2"])}", share = {share} }}'
        for share in draw.choice([[1.0], [0.6, 0.4]])
    )
    settings = [
        f'[treaty.one]\nkind = "{kinds[0]}"\nshare = 0.4\nwhere = {{ block = "a" }}',
        f'[treaty.two]\nkind = "{kinds[1]}"\nshare = 0.15',
        f'[strategy.company]\nbuy = [{buy}]\nshortfall = "{draw.choice(["sell", "borrow"])}"',
        '[vm22]\nformulaic = "statutory"\nexperience = "prudent"\nstrategy = "company"',
        f'method = "{method}"\nyears = {years}',
        "expenses = { per_record = 60, inflation = 0.02, of_benefits = 0.001 }",
        'scenarios = "scenarios.csv"' if method == "stochastic" else 'certified = "A. Actuary"',
        'exclusion_scenarios = "sixteen.csv"' * has_sixteen,
        'standard = "prescribed"' * (method != "excluded" and draw.random() < 0.7),
        "guardrail = { treasury = 0.3, A2 = 0.7 }" * (draw.random() < 0.3),
        "where = { issue_date_from = 2020-01-01 }" * (draw.random() < 0.2),
    ]
    top = 'entity = "company"\nsegment = "fund"'
    return office.set_up(rest=BASES + "\n".join(settings) + "\n", dates=on, top=top)
