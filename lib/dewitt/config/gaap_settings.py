"""A config's `[gaap]`."""

from typing import Literal

from pydantic import Field

from dewitt.files.fields import ColumnNames, Number, Text
from dewitt.files.toml import Section


class GaapSettings(Section):
    locked: Text = Field(description="The basis that has each cohort's locked-in interest.")
    current: Text = Field(description="The same basis at current rates.")
    opening: Text = Field(description="A file of each cohort's deferred profit at the first date, or `none`.")
    cohort: Literal["year", "quarter"] = Field(
        default="year", description="The issue dates that one cohort spans."
    )
    cohort_by: ColumnNames = Field(
        default=[],
        max_length=10,
        description="More in-force columns that divide the cohorts, beside the entity and the block.",
    )
    claim_expense: Number = Field(
        default=0.0,
        ge=0,
        le=0.25,
        description="The cost of paying a benefit, as a share of it. 0.5% is 0.005.",
    )
