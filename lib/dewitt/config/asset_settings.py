"""The config's keys for the holdings, and for the files that price them."""

from pydantic import Field

from dewitt.files.fields import Rate, Text
from dewitt.records.settings import ExtractSettings


class AssetSettings(ExtractSettings):
    schedules: Text | None = Field(default=None, description="A file of the scheduled assets' flows.")
    treasury: Text = Field(description="A file of Treasury par yields.")
    spreads: Text = Field(description="A file of spreads by rating and term.")
    default_costs: Text = Field(description="A file of default costs by rating and term.")
    expense: Rate = Field(default=0.0, description="The yearly cost of investing, as a share of book value.")
