"""A config's `[close]`."""

from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from dewitt.config.rbc_settings import RbcSettings
from dewitt.files.fields import Day, Names, Text
from dewitt.files.numbers import parse_number
from dewitt.files.toml import Section

_MOST_MONTHS = 120


def _share(value: object) -> float:
    share = parse_number(value.strip()) if isinstance(value, str) else value
    if isinstance(share, bool) or not isinstance(share, int | float) or not 0 <= share <= 1:
        raise ValueError('write "observed", or a share from 0 to 1 for each month, as in [0.35, 0.10, 0.03]')
    return float(share)


def _lag(value: object) -> list[float] | str:
    if isinstance(value, str) and value.strip().lower() == "observed":
        return "observed"
    shares = value if isinstance(value, list) else [value]
    if not 1 <= len(shares) <= _MOST_MONTHS:
        raise ValueError(f"give a share for each month, for 1 to {_MOST_MONTHS} months")
    return list(map(_share, shares))


class UnreportedSettings(Section):
    lag: Annotated[list[float] | Literal["observed"], PlainValidator(_lag)] = Field(
        description="Of the deaths in the last month, the one before, and so on: the share not yet known. "
        "Or `observed`, for [the study's](studies.md#the-reporting-lag)."
    )
    bases: Names = Field(description="The bases that hold the estimate.")
    first: Day | None = Field(
        default=None, alias="from", description="The first valuation date that holds it. By default, all do."
    )


class CloseSettings(Section):
    statement: Text | None = Field(
        default=None, description="The basis of the exhibits. By default, the first that is no tax basis."
    )
    adjustments: Text | None = Field(
        default=None, description="A file of [adjustments](close.md#adjustments)."
    )
    payments: Text | None = Field(
        default=None,
        description="A file of the benefits really paid: `period_end`, `entity`, `block` and `amount`.",
    )
    accounts: Text | None = Field(
        default=None, description="A file of the journal's accounts: `basis`, `item`, `debit` and `credit`."
    )
    unreported: UnreportedSettings | None = Field(
        default=None,
        description="The estimate of [deaths not yet reported](close.md#deaths-not-yet-reported).",
    )
    tested_from: Day | None = Field(
        default=None,
        description="Dates before this need no [cash-flow test](close.md#the-cash-flow-test).",
    )
    rbc: RbcSettings | None = Field(default=None, description="Adds [risk-based capital](rbc.md).")
