"""A config's `[inforce]`."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from dewitt.files.fields import Day, Number, Text, Whole
from dewitt.files.toml import Section, spelt_key
from dewitt.records.inforce.columns import COLUMNS, IDS
from dewitt.records.kinds import SOURCE
from dewitt.records.settings import ExtractSettings
from dewitt.tables.fields import Age

MOST_SOURCES = 100
_MERGED = ("columns", "codes", "defaults", "percent")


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


class SystemSettings(ExtractSettings):
    """How one administration system's extracts are read."""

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


class SourceSettings(SystemSettings):
    first: Day | None = Field(
        default=None, alias="from", description="The first valuation date whose book has this source."
    )
    to: Day | None = Field(default=None, description="The last.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first and self.to and self.first > self.to:
            raise ValueError("from is after to; swap them")
        return self

    def covers(self, on: date) -> bool:
        return (self.first or on) <= on <= (self.to or on)


class InforceSettings(SystemSettings):
    source: dict[Annotated[Text, Field(max_length=60)], SourceSettings] = Field(
        default={}, max_length=MOST_SOURCES
    )

    @field_validator("source", mode="before")
    @classmethod
    def _sources_are_named(cls, given: object) -> object:
        if not isinstance(given, dict) or not all(
            isinstance(each, dict | SourceSettings) for each in given.values()
        ):
            raise ValueError("write each source under a heading with its name, as in [inforce.source.retail]")
        if len({name.lower() for name in given}) < len(given):
            raise ValueError(
                "two names differ only by case, which rules and control totals ignore; rename one"
            )
        return given

    @model_validator(mode="after")
    def _sources_fit(self) -> Self:
        for name, each in self.sources.items() if self.source else ():
            if not (each.path or each.table):
                raise ValueError(f"the source {name} has no path or table; give it one")
            if named := [key for key in _MERGED if SOURCE in getattr(each, key)]:
                raise ValueError(
                    f"{named[0]} has {SOURCE}, which is the column that holds each source's name; "
                    "give the extract's own column another name"
                )
        return self

    @property
    def sources(self) -> dict[str, SystemSettings]:
        """The settings of each, by its name. A book with no `[inforce.source]` has one, whose name is empty."""
        return {name: self.of(name) for name in self.source or [""]}

    def sources_at(self, on: date) -> dict[str, SystemSettings]:
        return {name: each for name, each in self.sources.items() if not name or self.source[name].covers(on)}

    def of(self, name: str) -> SystemSettings:
        """A source's keys, over those that serve every source. Tables of keys are joined, entry by entry."""
        if (source := self.source.get(name)) is None:
            return self
        keys = {
            key: getattr(self, key) for key in self.model_fields_set - source.model_fields_set - {"source"}
        }
        keys |= {"path": source.path, "table": source.table} if source.path or source.table else {}
        keys |= {key: getattr(self, key) | getattr(source, key) for key in _MERGED}
        deferred = {key: getattr(source.deferred, key) for key in source.deferred.model_fields_set}
        return source.model_copy(update=keys | {"deferred": self.deferred.model_copy(update=deferred)})

    def with_deferred_of(self, other: "InforceSettings") -> "InforceSettings":
        """These extracts, on the other's assumptions for deferred pensions."""
        sources = {
            name: each.model_copy(update={"deferred": other.of(name).deferred})
            for name, each in self.source.items()
        }
        return self.model_copy(update={"deferred": other.deferred, "source": sources})


def section_of(source: str) -> str:
    """The heading under which the config has a source's keys."""
    return f"inforce.source.{spelt_key(source)}" if source else "inforce"
