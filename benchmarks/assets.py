"""The asset model against the plain program of the tests, and how its time grows. The answers must be equal.

All times are of the processor, on one core.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from itertools import cycle, islice
from random import Random
from time import process_time
from typing import NamedTuple, TypeVar

import numpy as np

from benchmarks.targets import Target, show
from dewitt.finance.rate_paths import RatePath
from dewitt.jobs.adequacy.company import Company
from dewitt.jobs.adequacy.outcomes import Outcomes, outcomes_on
from dewitt.jobs.common.outgo import Liability
from tests import companies, plain_assets

YEARS, ON = 100, date(2026, 12, 31)
KINDS = ("callable",) * 4 + ("bond",) * 12 + ("amortizing", "amortizing", "floating", "scheduled")
BUY = [{"term": 10, "rating": "Aa2", "share": 0.6}, {"term": 30, "rating": "Baa2", "share": 0.4}]
Answer = TypeVar("Answer")


class Paths(NamedTuple):
    each: Sequence[RatePath]

    def read(self, months: int) -> Iterator[RatePath]:
        return iter(self.each)


def timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    began = process_time()
    return work(), process_time() - began


def company_with(size: int) -> plain_assets.Company:
    """Holdings of up to 30 years, against an outgo that dwindles for a century. It sells when cash is short."""
    draw = Random(size)
    holdings = [companies.holding(draw, kind, ON, 30) for kind in islice(cycle(KINDS), size)]
    years = np.arange(12 * YEARS + 1) / 12
    outgo = np.exp(-((years / 25) ** 1.5))
    outgo *= sum(each["book_value"] for each in holdings) / (outgo * 1.04**-years).sum()
    tables = companies.TREASURY_CURVE, companies.SPREADS, companies.DEFAULTS
    return plain_assets.Company(ON, holdings, outgo.tolist(), *tables, BUY, YEARS, expense=0.001)


def curves_of(seed: int) -> list[dict[float, float]]:
    return companies.scenario(Random(seed), companies.TREASURY_CURVE, 12 * YEARS)


def reserve_of(company: plain_assets.Company) -> float:
    return sum(each["book_value"] for each in company.holdings)


def in_the_model(company: plain_assets.Company, paths: Sequence[RatePath]) -> tuple[Outcomes, float]:
    """From the holdings' columns to all that a task gives back."""

    def work() -> Outcomes:
        segment, strategy = companies.model_of(company)
        liability = Liability(segment.outgo, 0 * segment.outgo, np.array([reserve_of(company)]), np.zeros(1))
        return outcomes_on(Company([("all", "all")], [segment], [liability], strategy, YEARS), Paths(paths))

    outcomes, seconds = timed(work)
    print(f"{seconds:6.1f} s for {len(company.holdings):,} holdings on {len(paths):,} scenarios")
    return outcomes, seconds


def in_the_plain_program(company: plain_assets.Company, paths: Sequence[RatePath]) -> float:
    """The seconds for each holding on each scenario, from the first scenario.

    What is done once, and what does not grow with the holdings, is left out. So scaling this understates the time.
    """
    curves, reserve = curves_of(0), reserve_of(company)
    trial = plain_assets.Trial(company, curves)
    discounts = [plain_assets.discounting(curve) for curve in curves]
    _, of_lives = timed(lambda: [list(each.life(curves, discounts)) for each in trial.holdings])
    answers = trial.needed(), trial.run(reserve).ending_surplus
    outcomes, _ = in_the_model(company, paths[:1])
    np.testing.assert_allclose((outcomes.needed.item(), outcomes.ending_surplus.item()), answers, rtol=1e-8)
    return of_lives / len(company.holdings)


def main() -> None:
    paths = [companies.path_of(curves_of(seed)) for seed in range(1000)]
    plain = in_the_plain_program(company_with(200), paths) * 10_000 * len(paths)
    print(f"{plain:,.0f} s for the plain program, scaled to 10,000 holdings on 1,000 scenarios")
    book = company_with(10_000)
    whole, fewer_holdings = in_the_model(book, paths)[1], in_the_model(company_with(1000), paths)[1]
    fewer_paths, few_paths = in_the_model(book, paths[:100])[1], in_the_model(book, paths[:20])[1]
    more_holdings = in_the_model(company_with(100_000), paths[:20])[1]
    show(
        [
            Target("asset model's speed over the plain program", plain / whole, least=50),
            Target("10,000 holdings over 1,000, on 1,000 scenarios", whole / fewer_holdings, most=11),
            Target("100,000 holdings over 10,000, on 20 scenarios", more_holdings / few_paths, most=11),
            Target("1,000 scenarios over 100, on 10,000 holdings", whole / fewer_paths, most=11),
        ]
    )


if __name__ == "__main__":
    main()
