"""A config's `[pricing]`: what is to be priced, and for what return. Its assumptions are those of `[projection]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dewitt.files.fields import ColumnName, Number, Text, Whole
from dewitt.files.toml import Section
from dewitt.records.inforce.columns import COLUMNS, IDS, STANDARD
from dewitt.records.inforce.settings import SystemSettings
from dewitt.records.settings import Cell, ReadingSettings

_Age = Annotated[Whole, Field(ge=0, le=110)]


class OptionSettings(Section):
    """One kind of annuity on a rate sheet."""

    frequency: Literal[1, 2, 4, 12] = Field(default=12, description="Payments a year.")
    first_payment_months: Whole | None = Field(
        default=None, ge=0, le=1200, description="From the sale to the first payment. By default, one period."
    )
    certain_months: Whole = Field(default=0, ge=0, le=1200, description="The guarantee.")
    cola_rate: Number = Field(default=0.0, ge=0, le=0.25, description="The yearly rise.")
    survivor_fraction: Number = Field(
        default=0.0, ge=0, le=1, description="Paid after the annuitant's death, to a spouse of the other sex."
    )
    husband_older_by: Whole = Field(default=0, ge=-30, le=30, description="In whole years.")
    columns: dict[ColumnName, Cell] = Field(
        default={}, description="Any other in-force columns that the rules choose by, such as `product`."
    )

    @model_validator(mode="after")
    def _only_labels(self) -> Self:
        if terms := sorted(self.columns.keys() & STANDARD.keys() - {"product", "block", "jumbo"}):
            raise ValueError(
                f"columns has {terms[0]}, which would change the annuity that the sheet describes; remove it. "
                "Use the option's own keys, or price a model point"
            )
        return self


class RateSheetSettings(Section):
    from_age: _Age = Field(description="The youngest age at the sale.")
    to_age: _Age = Field(description="The oldest.")
    every: Whole = Field(default=1, ge=1, le=110, description="The years between ages.")
    premium: Number = Field(default=100_000, ge=1, le=1e11, description="That of one contract.")
    option: dict[Text, OptionSettings] = Field(
        default={"life": OptionSettings()}, min_length=1, max_length=50
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.from_age > self.to_age:
            raise ValueError("from_age is above to_age; swap them")
        return self


class CensusSettings(SystemSettings):
    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.path or self.table):
            raise ValueError("it has no path or table; give it one")
        for key in ("deaths", "control_totals"):
            if getattr(self, key):
                raise ValueError(f"{key} is not applied to a census, which is priced as it stands; remove it")
        return self


class _Pricing(Section):
    target_return: Number = Field(
        gt=-0.5, le=1, description="The yearly return on distributable earnings, such as 0.10."
    )
    path: Text | None = Field(default=None, description="A file of model points, as for new business.")
    by: ColumnName | None = Field(
        default=None,
        description="A column whose values each get one premium. By default, each contract is priced alone.",
    )
    census: CensusSettings | None = Field(
        default=None, description="[A plan's census](pricing.md), with the keys of `[inforce]`."
    )
    rate_sheet: RateSheetSettings | None = None

    @model_validator(mode="after")
    def _has_something_to_price(self) -> Self:
        if self.path and self.census:
            raise ValueError("path and census are both given; keep one")
        if not (self.path or self.census or self.rate_sheet):
            raise ValueError(
                "there is nothing to price; give a path, [pricing.census] or [pricing.rate_sheet]"
            )
        if self.by and not (self.path or self.census):
            raise ValueError("by names a column, and there is no path or census; remove it")
        return self


class PricingSettings(ReadingSettings, _Pricing):
    known, ids = COLUMNS, IDS

    @property
    def layout(self) -> dict[str, object]:
        """The keys that were given for reading the model points."""
        return {
            key: getattr(self, key) for key in ReadingSettings.model_fields if key in self.model_fields_set
        }

    @model_validator(mode="after")
    def _has_points_to_read(self) -> Self:
        if self.layout and not self.path:
            raise ValueError(
                f"{min(self.layout)} is for the model points at path; a census has its own, in [pricing.census]"
            )
        return self
