"""A config's `[inforce]`."""

from typing import Annotated, Literal

from pydantic import Field

from dewitt.files.fields import Number, Text, Whole
from dewitt.files.toml import Section
from dewitt.records.inforce.columns import COLUMNS, IDS
from dewitt.records.settings import ExtractSettings
from dewitt.tables.fields import Age


class DeferredSettings(Section):
    retirement: dict[Age, Annotated[Number, Field(ge=0, le=1)]] = Field(
        default={},
        description="For each age, the chance of starting then, if the pension has not started yet.",
    )
    married: Number | None = Field(
        default=None, ge=0, le=1, description="The chance that a single life has a spouse."
    )
    husband_older_by: Whole | None = Field(
        default=None, ge=-30, le=30, description="In whole years, for a spouse who is assumed."
    )


class InforceSettings(ExtractSettings):
    known, ids = COLUMNS, IDS

    payment_after_death: Literal["full", "reduced"] | None = Field(
        default=None,
        description="Whether `payment` shows the `full` amount or the `reduced` check. "
        "Needed once a death changes a joint record's amount.",
    )
    deaths: Text | None = Field(
        default=None,
        description="A file of `contract_id`, `death_date`, `joint_death_date` and, if need be, `benefit_id`.",
    )
    drops_dead: bool = Field(
        default=False,
        description="Whether the system drops a record at death, so that no extract has the dead.",
    )
    surrender_value_per: Literal["row", "contract"] | None = Field(
        default=None,
        description="Whether a `surrender_value` is its `row`'s or the whole `contract`'s. "
        "Needed once a value repeats on a contract's rows.",
    )
    deferred: DeferredSettings = DeferredSettings()
