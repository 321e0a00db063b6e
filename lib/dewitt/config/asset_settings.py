"""The config's keys for the holdings, and for the files that price them."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from dewitt.config.table_settings import DefaultCostsSetting, SpreadsSetting, TreasurySetting
from dewitt.files.fields import Day, Names, Rate, Text
from dewitt.files.text import key_for
from dewitt.records.holdings.columns import COLUMNS, SCHEDULE_COLUMNS
from dewitt.records.settings import ExtractSettings


class _FileSettings(ExtractSettings):
    """The driver reads these files whole, and they come from one system. So two keys of the in-force's are gone."""

    ids = ("asset_id",)
    table: ClassVar[None] = None  # type: ignore[misc]
    id_prefix: ClassVar[None] = None  # type: ignore[misc]

    path: Text = Field(
        description="A Parquet, CSV, text or Excel file, a folder of them, or `as_of=` folders."
    )
    ignore_columns: Names = Field(
        default=[], description="The headers of columns that have no bearing on the test, and are not read."
    )

    @model_validator(mode="before")
    @classmethod
    def _is_no_table(cls, given: object) -> object:
        if isinstance(given, dict) and "table" in given:
            raise ValueError(
                "table is set, and assets are not read from Spark's catalogue. "
                "Give path: the table's Delta folder, or a file of its rows"
            )
        return given


class ScheduleSettings(_FileSettings):
    known = SCHEDULE_COLUMNS
    as_of: ClassVar[None] = None  # type: ignore[misc]
    control_totals: ClassVar[None] = None  # type: ignore[misc]


class AssetSettings(_FileSettings):
    known = COLUMNS

    as_of: Day | None = Field(
        default=None,
        description="The date of holdings whose path and `as_of` column give none. "
        "Needed unless there is one valuation date.",
    )
    control_totals: Text | None = Field(
        default=None,
        description="A file of [control totals](holdings.md#control-totals), or `trailer` for the file's total row.",
    )
    market_value_includes_accrued: bool | None = Field(
        default=None,
        description="Whether accrued interest is to be taken off `market_value`. Needed where the file suggests it.",
    )
    schedules: Annotated[
        ScheduleSettings | None,
        BeforeValidator(lambda given: {"path": given} if isinstance(given, str) else given),
    ] = Field(
        default=None,
        description="The [scheduled flows](holdings.md#schedules): a path, or a table of `path` and its layout.",
    )
    treasury: TreasurySetting
    spreads: SpreadsSetting
    default_costs: DefaultCostsSetting
    expense: Rate = Field(default=0.0, description="The yearly cost of investing, as a share of book value.")

    @field_validator("columns")
    @classmethod
    def _keeps_the_market_value(cls, columns: dict[str, str]) -> dict[str, str]:
        """A header that is named for one column is no other's, but a market value may stand in for the book value."""
        header = columns.get("book_value", "")
        return {"market_value": header} | columns if key_for(header) == key_for("market_value") else columns

    @model_validator(mode="after")
    def _expense_is_a_cost(self) -> "AssetSettings":
        if self.expense < 0:
            raise ValueError("expense cannot be negative")
        return self
