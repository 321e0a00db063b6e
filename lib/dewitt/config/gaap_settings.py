"""A config's `[gaap]`."""

from pydantic import Field

from dewitt.files.fields import Text
from dewitt.files.toml import Section


class GaapSettings(Section):
    locked: Text = Field(description="The basis that has each cohort's locked-in interest.")
    current: Text = Field(description="The same basis at current rates.")
    opening: Text = Field(description="A file of each cohort's deferred profit at the first date, or `none`.")
