"""The config's keys for the model office: the projection, the simulation and the study."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator

from dewitt.core.errors import listed
from dewitt.files.fields import (
    ColumnNames,
    Day,
    Names,
    Number,
    Rate,
    Text,
    Whole,
)
from dewitt.files.toml import Section
from dewitt.records.inforce.columns import COLUMNS, IDS
from dewitt.records.inforce.settings import InforceSettings
from dewitt.records.settings import ReadingSettings


class _Sales(Section):
    path: Text = Field(
        description="A year's sales, as model points in the in-force layout. A `count` column weights them."
    )
    years: Whole = Field(ge=1, le=100, description="For how many years they are sold.")
    growth: Number = Field(default=0.0, gt=-1, le=1, description="The yearly growth of sales.")


class NewBusinessSettings(ReadingSettings, _Sales):
    known, ids = COLUMNS, IDS

    def for_reading(self, **more: object) -> InforceSettings:
        """The settings of an in-force that is laid out as the sales are."""
        keys = {key: getattr(self, key) for key in ("path", *ReadingSettings.model_fields)}
        return InforceSettings(payment_after_death="full").model_copy(update=keys | more)


class ExpenseSettings(Section):
    per_record: Number = Field(
        default=0.0, ge=0, le=1e6, description="The yearly cost of a record, at the start."
    )
    inflation: Rate = Field(default=0.0, description="The yearly rise in that cost.")
    of_benefits: Rate = Field(default=0.0, description="A share of each benefit.")
    of_premium: Rate = Field(default=0.0, description="A share of each premium.")

    @model_validator(mode="after")
    def _are_costs(self) -> "ExpenseSettings":
        if min(self.of_benefits, self.of_premium) < 0:
            raise ValueError("a share cannot be negative")
        return self


class ProfitSettings(Section):
    reserve: Text = Field(description="The one of the projection's `reserves` that is held.")
    earned: Rate = Field(description="The yearly return on the assets behind it.")
    discount: Rate = Field(description="The rate for the present value of profits.")
    expenses: ExpenseSettings = ExpenseSettings()
    tax: Number = Field(default=0.0, description="The rate of tax on profit. A loss earns relief at once.")
    tax_reserve_share: Number = Field(default=1.0, description="The tax reserve, as a share of the reserve.")
    capital: Number = Field(default=0.0, description="The capital that is held, as a share of the reserve.")

    @field_validator("tax", "tax_reserve_share", "capital")
    @classmethod
    def _is_a_share(cls, share: float, about: ValidationInfo) -> float:
        may_be_whole = about.field_name == "tax_reserve_share"
        if not (0 <= share < 1 or (may_be_whole and share == 1)):
            raise ValueError(f"give a share from 0 to {'1' if may_be_whole else 'under 1'}; write 5% as 0.05")
        return share


class CapitalSettings(Section):
    base: Text = Field(description="One of the projection's `reserves`.")
    shocked: Text = Field(description="Another. The capital is what it needs beyond the base.")
    cost: Rate = Field(default=0.06, description="The yearly cost of holding capital.")
    interest: Rate = Field(description="The rate that discounts that cost.")

    @model_validator(mode="after")
    def _is_a_shock(self) -> "CapitalSettings":
        if self.base == self.shocked:
            raise ValueError("base and shocked are the same basis; name one with the shock")
        if self.cost < 0:
            raise ValueError("cost cannot be negative")
        return self


class ProjectionSettings(Section):
    experience: Text = Field(description="The basis that says who dies, and discounts the benefits.")
    reserves: Names = Field(default=[], description="The bases of the future reserves.")
    years: Whole | None = Field(
        default=None, ge=1, le=200, description="How far to go. By default, until nothing is left."
    )
    step: Literal["year", "quarter", "month"] = Field(
        default="year", description="`year`, `quarter` or `month`."
    )
    lapse_before_start: Rate = Field(
        default=0.0, description="The yearly rate at which deferred records leave with nothing."
    )
    new_business: NewBusinessSettings | None = None
    profit: ProfitSettings | None = None
    capital: CapitalSettings | None = None

    @property
    def reserve_bases(self) -> list[str]:
        return self.reserves or [self.experience]

    @model_validator(mode="after")
    def _lapses_leave(self) -> "ProjectionSettings":
        if self.lapse_before_start < 0:
            raise ValueError("lapse_before_start cannot be negative")
        return self

    @model_validator(mode="after")
    def _reserves_are_projected(self) -> "ProjectionSettings":
        named = {"profit.reserve": self.profit.reserve} if self.profit else {}
        if self.capital:
            named |= {"capital.base": self.capital.base, "capital.shocked": self.capital.shocked}
        for key, name in named.items():
            if name not in self.reserve_bases:
                raise ValueError(
                    f"{key} names '{name}', and the projection's reserves are {listed(self.reserve_bases)}; "
                    "name one of those, or add it to reserves"
                )
        return self


class SimulationSettings(Section):
    basis: Text = Field(
        description="The basis whose mortality is made uncertain, and whose interest discounts."
    )
    model: Text | None = Field(
        default=None, description="A file with a [trend model](simulation.md#the-model-file)."
    )
    paths: Whole = Field(default=1000, ge=1, le=100_000, description="How many, up to 100,000.")
    seed: Whole = Field(default=1, ge=0, lt=2**63, description="The same seed gives the same paths.")
    random_deaths: bool = Field(
        default=False, description="Whether each life draws its time of death on each path."
    )


class StudySettings(Section):
    opens: Day = Field(alias="from", description="The first day observed.")
    to: Day = Field(description="The last day observed.")
    bases: Names = Field(default=[], description="The bases of the expected deaths. By default, all.")
    group_by: ColumnNames = Field(
        default=[], description="More columns for the summary: `duration`, or any in-force column."
    )
    confidence: Number = Field(
        default=0.95, ge=0.5, lt=1, description="The level of the confidence intervals."
    )

    @model_validator(mode="after")
    def _in_order(self) -> "StudySettings":
        if self.opens > self.to:
            raise ValueError("from is after to; swap them")
        return self
