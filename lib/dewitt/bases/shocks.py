"""Shocks to a basis, as a config gives them."""

from pydantic import Field

from dewitt.files.fields import Number, Rate
from dewitt.files.toml import Section


class Shocks(Section):
    mortality_multiplier: Number = Field(default=1.0, gt=0, le=20, description="Scales every rate of death.")
    improvement_shift: Rate = Field(
        default=0.0, description="Added to the scale in the years after the valuation date's."
    )
    interest_shift: Rate = Field(default=0.0, description="Added to the rate, or to every spot rate.")
    inflation_shift: Rate = Field(default=0.0, description="Added to `inflation`.")
