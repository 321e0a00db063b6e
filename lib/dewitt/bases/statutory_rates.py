"""US statutory interest as rules: by the Standard Valuation Law's formula, and from VM-V's published rates."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import ROUND_HALF_DOWN, Decimal
from typing import NamedTuple

import pandas as pd

from dewitt.bases.rate_tables import BUCKETS, QUARTER_POINT, BondYear, PublishedRate, percent, quarter_name
from dewitt.core.errors import ConfigError, listed

WEIGHTS = {
    "up_to_5": Decimal("0.80"),
    "up_to_10": Decimal("0.75"),
    "up_to_20": Decimal("0.65"),
    "over_20": Decimal("0.45"),
}
"""By `deferral_band`, for annuities with no cash settlement. An immediate annuity is in the first."""
FOR_SALES = "Assumed for projected sales"
_BASE = Decimal("0.03")


class Rule(NamedTuple):
    """A row of the rules file."""

    issue_date_from: date | None = None
    issue_date_to: date | None = None
    premium_date_from: date | None = None
    premium_date_to: date | None = None
    deferral_band: str | None = None
    rate_bucket: str | None = None
    jumbo: str | None = None
    is_projected_sale: str | None = None
    interest: float | None = None
    note: str | None = None


def rules_by_formula(year: BondYear, vm_v_from: int) -> Iterator[Rule]:
    """A premium that is determined once VM-V applies is left to VM-V, even under an older contract."""
    issued = Rule(date(year.year, 1, 1), date(year.year, 12, 31), premium_date_to=date(vm_v_from - 1, 12, 31))
    if year.is_fixed:
        yield issued._replace(interest=float(year.rate), note=f"Fixed rate for {year.year}. {year.source}")
        return
    for band, weight in WEIGHTS.items():
        exact = _BASE + weight * (year.rate - _BASE)
        # The law gives a maximum, so at a tie only the lower rate is allowed on either reading of it.
        rate = (exact / QUARTER_POINT).to_integral_value(ROUND_HALF_DOWN) * QUARTER_POINT
        rounding = (
            "a tie that is rounded down" if exact - rate == QUARTER_POINT / 2 else "to the nearer 0.25%"
        )
        working = f"3% + {weight} x ({percent(year.rate)} - 3%) = {percent(exact)}, {rounding}"
        note = f"Standard Valuation Law for {year.year}: {working}. {year.source}"
        yield issued._replace(deferral_band=band, interest=float(rate), note=note)


def published_rule(each: PublishedRate, vm_v_from: int) -> Rule:
    """A rate from before VM-V applies serves only a contract that was priced then, and issued under VM-V."""
    return Rule(
        issue_date_from=date(vm_v_from, 1, 1) if each.first.year < vm_v_from else None,
        premium_date_from=each.first,
        premium_date_to=each.last,
        rate_bucket=each.bucket,
        jumbo=str(each.is_jumbo).lower(),
        interest=float(each.rate),
        note=f"VM-V {'jumbo ' * each.is_jumbo}rate for {each.name}. {each.source}",
    )


def rules_for_sales(rates: Sequence[PublishedRate]) -> list[Rule]:
    """The last quarter's rates, for a projection's later sales. No record in force can match them."""
    quarterly = [each for each in rates if not each.is_jumbo]
    if not quarterly:
        raise ConfigError(
            "The rates for projected sales are those of the last quarter. Give quarterly rates."
        )
    end = max(each.last for each in quarterly)
    return [
        Rule(
            premium_date_from=end + timedelta(1),
            rate_bucket=each.bucket,
            jumbo="false",
            is_projected_sale="true",
            interest=float(each.rate),
            note=f"{FOR_SALES}: the VM-V rate for {each.name}. {each.source}",
        )
        for each in quarterly
        if each.last == end
    ]


def statutory_rules(
    years: Sequence[BondYear], rates: Sequence[PublishedRate], vm_v_from: int, projected_sales: bool
) -> pd.DataFrame:
    """A contract from after the last rate matches no rule, and so never takes an old one."""
    rules = [rule for year in years if year.year < vm_v_from for rule in rules_by_formula(year, vm_v_from)]
    rules += [published_rule(each, vm_v_from) for each in rates]
    rules += rules_for_sales(rates) if projected_sales else []
    return pd.DataFrame(rules, columns=Rule._fields).dropna(axis="columns", how="all")


def left_out(years: Sequence[BondYear], rates: Sequence[PublishedRate], vm_v_from: int) -> Iterator[str]:
    """What has no rule, between the first rate and the last. Days are not listed, since few have a jumbo sale."""
    if late := [each.year for each in years if each.year >= vm_v_from]:
        yield f"The bond averages for {listed(late)} were not used, since VM-V applies from {vm_v_from}."
    given = {each.year for each in years if each.year < vm_v_from}
    end = vm_v_from if rates else max(given, default=0)
    missing = [str(year) for year in range(min(given, default=end), end) if year not in given]

    periods = {each.period: set[str]() for each in rates}
    for each in rates:
        periods[each.period].add(each.bucket)
    if starts := [each.first for each in rates if not each.is_jumbo]:
        first = min(*starts, date(vm_v_from, 1, 1)) if given else min(starts)
        quarters = map(quarter_name, pd.date_range(first, max(starts), freq="QS"))
        missing += [quarter for quarter in quarters if quarter not in periods]
    missing += [
        f"bucket {bucket} of {period}"
        for period in periods
        for bucket in BUCKETS
        if bucket not in periods[period]
    ]
    if missing:
        yield (
            f"There is no rate for {listed(missing, 40)}. None is guessed: a record that needs one will be rejected."
        )
