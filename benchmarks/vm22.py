"""The whole VM-22 job against the asset model's own benchmark and a valuation of the same records.

Every record is covered, and the job runs the guardrail, the exclusion tests and the standard projection.
All times are of the processor. To try it small: python -m benchmarks.vm22 RECORDS HOLDINGS SCENARIOS
"""

import os
import sys
from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks import assets, jobs
from benchmarks.targets import Target, show
from dewitt.finance.rate_paths import RatePath
from dewitt.results.result import read_result
from tests import companies, plain_assets
from tests.plain_vm22 import multiplied

FOLDER = jobs.WORK / "vm22"
BUY = ", ".join(
    "{{ term = {term}, rating = {rating!r}, share = {share} }}".format(**line) for line in assets.BUY
)
VM22 = f"""
[basis.prudent]
mortality = "iar-2012"
interest = 0.05
[basis.prescribed]
extends = "prudent"
mortality_multiplier = 0.9
[assets]
path = "{FOLDER}/holdings.csv"
schedules = "{FOLDER}/schedules.csv"
treasury = "{FOLDER}/treasury.csv"
spreads = "{FOLDER}/spreads.csv"
default_costs = "{FOLDER}/defaults.csv"
expense = 0.001
[strategy.company]
buy = [{BUY}]
[vm22]
formulaic = "statutory"
where = {{ issue_date_from = 1900-01-01 }}
experience = "prudent"
standard = "prescribed"
strategy = "company"
scenarios = "{FOLDER}/scenarios.csv"
exclusion_scenarios = "{FOLDER}/sixteen.csv"
years = {assets.YEARS}
expenses = {{ per_record = 50, inflation = 0.025 }}
"""


def seconds_of(command: str, records: int, rest: str) -> float:
    """Of the whole process, from starting Python to publishing."""
    book, before = jobs.book(records), os.times()
    jobs.job(command, book, rest, engine="local", PYTHONPATH=str(jobs.ROOT / "lib"))
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"{seconds:6.1f} s for dewitt {command} on {records:,} records")
    return seconds


def write(name: str, rows: object) -> None:
    pd.DataFrame(rows).to_csv(FOLDER / f"{name}.csv", index=False)


def write_assets(company: plain_assets.Company, reserve: float) -> None:
    """The holdings of the asset model's benchmark, made as large as the reserve. A2 is given the tables of Aa2."""
    by, holdings, schedules = reserve / assets.reserve_of(company), [], []
    for number, row in enumerate(company.holdings):
        if "payment" in row:  # a loan that is repaid quickly may be drawn with a yield that the job refuses
            row = row | dict.fromkeys(("book_value", "market_value"), row["par"])
        holdings.append(row := {"asset_id": f"A{number}"} | multiplied({"schedule": []} | row, by))
        schedules += [(row["asset_id"], *each) for each in sorted(row.pop("schedule"))]
    write("holdings", pd.DataFrame(holdings, dtype=object))
    write("schedules", pd.DataFrame(schedules, columns=["asset_id", "date", "principal", "interest"]))
    write("treasury", {"term": company.treasury.keys(), "rate": company.treasury.values()})
    credit = pd.DataFrame(
        {
            "rating": name,
            "term": term,
            "current": company.spread(rating, term, month=0),
            "long_term": company.spread(rating, term, month=36),
            "cost": plain_assets.straight_line(company.defaults[rating], term),
        }
        for name, rating in [*((each, each) for each in company.defaults), ("A2", "Aa2")]
        for term in range(1, 31)
    )
    write("spreads", credit.drop(columns="cost"))
    write("defaults", credit[["rating", "term", "cost"]])


def write_scenarios(name: str, paths: Sequence[RatePath]) -> None:
    rows = pd.DataFrame(np.vstack([each.yields for each in paths]).round(6), columns=paths[0].terms)
    rows.insert(0, "month", rows.index % len(paths[0].yields))
    rows.insert(0, "scenario", rows.index // len(paths[0].yields) + 1)
    write(name, rows)


def ratio_for(records: int, holdings: int, scenarios: int) -> float:
    FOLDER.mkdir(parents=True, exist_ok=True)
    paths = [companies.path_of(assets.curves_of(seed)) for seed in range(scenarios)]
    company = assets.company_with(holdings)
    _, model = assets.in_the_model(company, paths)
    valuation = seconds_of("value", records, jobs.STATUTORY)
    reserve = read_result(jobs.WORK / "out" / "valuation").table("summary")["reserve"].sum()
    write_assets(company, float(reserve))
    write_scenarios("scenarios", paths)
    write_scenarios("sixteen", paths[:16])
    return seconds_of("vm22", records, jobs.STATUTORY + VM22) / (3 * model + 5 * valuation)


def main(records: int = jobs.MILLION, holdings: int = 10_000, scenarios: int = 1000) -> None:
    ratio_for(1000, 200, 16)  # so that no time below is that of compiling
    ratio = ratio_for(records, holdings, scenarios)
    show([Target("VM-22 over three asset models and five valuations", ratio, most=1)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
