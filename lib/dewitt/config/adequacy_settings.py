"""The config's keys for a strategy of investment, and for the cash-flow test."""

from typing import Literal

from pydantic import Field, model_validator

from dewitt.config.office_settings import ExpenseSettings
from dewitt.config.scenario_settings import ScenarioSetting
from dewitt.files.fields import Number, Rate, Text, Whole
from dewitt.files.toml import Section
from dewitt.records.holdings.ratings import Rating


class PurchaseSettings(Section):
    term: Whole = Field(ge=1, le=100, description="In whole years.")
    rating: Rating = Field(description="As a holding's is spelt.")
    share: Number = Field(gt=0, description="Of the cash. The shares add up to 1.")


class StrategySettings(Section):
    buy: list[PurchaseSettings] = Field(
        min_length=1, max_length=100, description="The bonds that spare cash buys."
    )
    shortfall: Literal["sell", "borrow"] = Field(
        default="sell", description="`sell` part of everything held, or `borrow`."
    )
    borrow_spread: Rate = Field(
        default=0.0,
        description="What a loan costs over the new-money rate, or the three-month yield if higher.",
    )

    @model_validator(mode="after")
    def _spends_it_all(self) -> "StrategySettings":
        if abs((total := sum(line.share for line in self.buy)) - 1) > 1e-6:
            raise ValueError(
                f"the shares of buy add up to {total:.8g}; make them add up to 1, and write 60% as 0.6"
            )
        if self.borrow_spread < 0:
            raise ValueError("borrow_spread cannot be negative")
        return self


class AdequacySettings(Section):
    experience: Text = Field(
        description="The basis that says who dies, and inflation. Its interest is not used."
    )
    reserve: Text = Field(description="The basis that is tested.")
    strategy: Text = Field(description="The name of a `[strategy]`.")
    scenarios: ScenarioSetting = Field(
        default="ny7", description="`ny7`, `ny7-modified`, a file or a generator."
    )
    years: Whole | None = Field(
        default=None, ge=1, le=200, description="By default, to the end of the year of the last benefit."
    )
    expenses: ExpenseSettings = Field(
        default_factory=ExpenseSettings,
        description="A table of `per_record`, `inflation` and `of_benefits`, as in a projection.",
    )

    @model_validator(mode="after")
    def _sells_nothing(self) -> "AdequacySettings":
        if self.expenses.of_premium:
            raise ValueError("expenses.of_premium is set, and the test has no new business; remove it")
        return self
