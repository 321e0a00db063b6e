"""A cash-flow test's opinion beside the books. The close's control and the report both hold one against the other."""

from decimal import Decimal

import pandas as pd

from dewitt.results.result import Result
from dewitt.results.schemas import ZERO


def tested_basis(test: Result) -> str:
    return str(test.manifest["adequacy"]["reserve"])


def least_adjustments(opinion: pd.DataFrame) -> dict[str, Decimal]:
    """By entity: the additional reserve or, as a negative amount, what the reserve has to spare."""
    return dict(zip(opinion["entity"], opinion["needed"] - opinion["reserve"], strict=True))


def retained_by_entity(reserves: pd.DataFrame, ceded: pd.DataFrame | None, basis: str) -> pd.Series:
    """The test leaves out the share of every treaty, even one for which the books take no credit."""
    gross = reserves[reserves["basis"] == basis].groupby("entity")["reserve"].sum()
    if ceded is None:
        return gross
    return gross.sub(ceded[ceded["basis"] == basis].groupby("entity")["ceded"].sum(), fill_value=ZERO)


def adjustments_by_entity(balances: pd.DataFrame, basis: str) -> dict[str, Decimal]:
    return balances[balances["basis"] == basis].groupby("entity")["adjustments"].sum().to_dict()
