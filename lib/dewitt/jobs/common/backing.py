"""Whether each segment's holdings and its records belong together."""

from collections.abc import Iterator, Mapping

from dewitt.assets.portfolio import Portfolio
from dewitt.config.settings import ALL
from dewitt.core.errors import DataError
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.holdings import Holdings, by_owner
from dewitt.jobs.common.outgo import IncomeOf, Owner, name_of
from dewitt.jobs.common.totals import Totals


def refuse_nothing_held(owner: Owner, portfolio: Portfolio) -> None:
    if portfolio.starting_value and portfolio.held <= 0:
        raise DataError(
            f"{name_of(owner)} holds {portfolio.starting_value:,.2f}, and its IMR is {portfolio.imr:,.2f}, so "
            "nothing is left to back its reserve. Check its holdings, and the sign of its IMR."
        )


def running_out(owner: Owner, scenario: str) -> DataError:
    return DataError(
        f"{name_of(owner)} runs out on scenario {scenario}, however much it starts "
        "with, since what the strategy buys loses more than it earns. Check the default costs of its ratings, "
        "assets.expense, and that scenario's rates."
    )


def mismatches(
    backed: Mapping[Owner, tuple[float, Portfolio]], holdings: Holdings, totals: Totals, job: str
) -> Iterator[Finding]:
    """`backed` has each segment's reserve and its assets. At stake is the income of the records concerned."""
    incomes = {(key.entity, key.segment): totals[key] for key in totals.keys(IncomeOf)}
    spelling = "Check that the in-force and the holdings spell it alike."
    for owner, (reserve, portfolio) in backed.items():
        # A segment that is wholly ceded has no reserve, and needs no holdings to back one.
        if reserve and not portfolio.starting_value:
            message = (
                f"{name_of(owner)} has a reserve of {reserve:,.2f} and no assets, so it would be tested on cash. "
                f"{'Check the file of holdings.' if owner == (ALL, ALL) else spelling}"
            )
            yield finding(Code.NO_HOLDINGS, message, cents=incomes[owner])
        elif reserve - portfolio.held > 0.005:
            message = (
                f"{name_of(owner)} holds {portfolio.held:,.2f}, which is less than its reserve of {reserve:,.2f}. "
                f"The {job} took the rest to be cash. Assign it more assets, or accept that."
            )
            yield finding(Code.HOLDINGS_SHORT, message, cents=incomes[owner])
    for owner, idle in sorted(by_owner(holdings.each).items()):
        if owner not in incomes:
            message = (
                f"{name_of(owner)} holds {sum(each.starting_value for each in idle):,.2f} and has no record in "
                f"force, so it was left out of the {job}. {spelling}"
            )
            # They may have been meant for any segment of their entity, or for any at all if that is unknown too.
            of_entity = [cents for (entity, _), cents in incomes.items() if entity == owner[0]]
            yield finding(Code.IDLE_HOLDINGS, message, cents=sum(of_entity or incomes.values()))
