"""A config's `[close.rbc]`. Every factor is before tax, and is a default that the config can replace.

The factors for bonds are those of the NAIC's life formula from 2021. Those for interest and premiums come from a
secondary source. docs/rbc.md says more.
"""

from datetime import date
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, StrictBool, Tag

from dewitt.core.errors import listed
from dewitt.files.fields import Day, Names, Number, Text
from dewitt.files.toml import Section

# fmt: off
BOND_FACTORS = {
    "1.A": 0.00158, "1.B": 0.00271, "1.C": 0.00419, "1.D": 0.00523, "1.E": 0.00657, "1.F": 0.00816, "1.G": 0.01016,
    "2.A": 0.01261, "2.B": 0.01523, "2.C": 0.02168,
    "3.A": 0.03151, "3.B": 0.04537, "3.C": 0.06017,
    "4.A": 0.07386, "4.B": 0.09535, "4.C": 0.12428,
    "5.A": 0.16942, "5.B": 0.23798, "5.C": 0.30,
    "6": 0.30,
}
# fmt: on


def _at_most(limit: float) -> AfterValidator:
    def checked(factor: float) -> float:
        if not 0 <= factor <= limit:
            raise ValueError(
                f"this factor lies from 0 to {limit}; write 0.63% as 0.0063, or as text with its percent sign"
            )
        return factor

    return AfterValidator(checked)


_Factor = Annotated[Number, _at_most(0.1)]
_Amount = Annotated[Number, Field(ge=0, le=1e13)]


class LongevityTier(Section):
    over: _Amount
    factor: _Factor


class IssuerTier(Section):
    over: _Amount
    factor: Annotated[Number, Field(gt=0, le=10)]


def _rising(tiers: list[LongevityTier | IssuerTier]) -> list[LongevityTier | IssuerTier]:
    if not tiers or tiers[0].over or any(low.over >= high.over for low, high in pairwise(tiers)):
        raise ValueError("give the tiers in rising order of over, and the first with over = 0")
    return tiers


def _by_designation(given: object) -> object:
    """TOML reads the bare key 1.A as a table 1 with a key A."""
    if not isinstance(given, dict):
        return given
    pairs = [
        (f"{key}.{letter}".removesuffix(".").upper(), factor)
        for key, value in given.items()
        for letter, factor in (value if isinstance(value, dict) else {"": value}).items()
    ]
    for name, _ in pairs:
        if name not in BOND_FACTORS:
            raise ValueError(f"{name} is no designation; use {listed(BOND_FACTORS, len(BOND_FACTORS))}")
    if len(dict(pairs)) < len(pairs):
        raise ValueError("give each designation once")
    return dict(pairs)


_Premiums = Annotated[
    Annotated[_Amount, Tag("amount")] | Annotated[dict[Text, _Amount], Tag("by entity")],
    Discriminator(lambda value: "by entity" if isinstance(value, dict) else "amount"),
]
_Opinion = Annotated[
    Annotated[StrictBool, Tag("all")] | Annotated[Names, Tag("entities")],
    Discriminator(lambda value: "entities" if isinstance(value, list) else "all"),
]


class InterestFactors(Section):
    low: _Factor = Field(default=0.0095, description="For life annuities, but for structured settlements.")
    medium: _Factor = Field(default=0.019, description="For structured settlements and annuities certain.")
    low_unqualified: _Factor = Field(default=0.0063, description="`low`, with an unqualified opinion.")
    medium_unqualified: _Factor = Field(default=0.0127, description="`medium`, with an unqualified opinion.")


class RbcSettings(Section):
    first: Day | None = Field(
        default=None,
        alias="from",
        description="The first date that has it. By default, every tested date does.",
    )
    unqualified_opinion: _Opinion = Field(
        default=False,
        description="Whether the actuary's opinion is unqualified, or a list of the entities whose opinion is.",
    )
    premiums: dict[Day, _Premiums] = Field(
        default={},
        description="By valuation date, [the year's premiums](rbc.md#premiums) up to it: an amount, or one for each "
        "entity. By default, GAAP's.",
    )
    unknown_product: Literal["individual", "group", "settlement"] | None = Field(
        default=None,
        description="What a life annuity with no `product` counts as. By default it is an error.",
    )
    bonds: Annotated[dict[str, Annotated[Number, _at_most(1)]], BeforeValidator(_by_designation)] = Field(
        default={},
        description="C-1: by NAIC designation, the factors that replace [the defaults](rbc.md#factors).",
    )
    issuers: Annotated[list[IssuerTier], AfterValidator(_rising)] = Field(
        default_factory=lambda: [
            IssuerTier(over=over, factor=factor)
            for over, factor in ((0, 2.4), (50, 1.53), (100, 0.85), (500, 0.82))
        ],
        max_length=100,
        description="C-1: tiers of the number of issuers, each a table of `over` and `factor`.",
    )
    longevity: Annotated[list[LongevityTier], AfterValidator(_rising)] = Field(
        default_factory=lambda: [
            LongevityTier(over=over, factor=factor)
            for over, factor in ((0, 0.0171), (250e6, 0.0108), (500e6, 0.0095), (1e9, 0.0089))
        ],
        max_length=100,
        description="C-2: tiers of the life-contingent reserves, each a table of `over` and `factor`.",
    )
    interest: InterestFactors = InterestFactors()
    business: _Factor = Field(default=0.0253, description="C-4: the factor on premiums.")

    def covers(self, on: date) -> bool:
        return (self.first or on) <= on
