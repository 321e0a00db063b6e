"""The config's keys for the VM-22 reserve."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StringConstraints, field_validator, model_validator

from dewitt.config.office_settings import ExpenseSettings
from dewitt.config.scenario_settings import NEW_YORK, ScenarioSetting, file_settings
from dewitt.config.treaty_settings import Where
from dewitt.files.fields import Number, Rate, Text, Whole
from dewitt.files.toml import Section
from dewitt.records.holdings.ratings import Rating, rating_of

FIRST_ISSUE = "2026-01-01"
"""An earlier contract keeps its formulaic reserve."""
MANDATORY_FROM = "2029-01-01"
"""A contract that is issued from then must be under VM-22."""
MOST_MATERIALITY = 0.06
"""VM-22 section 7.C.1."""


def _each_rating_once(given: object) -> object:
    if isinstance(given, dict) and len(set(map(rating_of, given))) < len(given):
        raise ValueError("it spells one rating in two ways; give each once")
    return given


_Shares = Annotated[dict[Rating, Annotated[Number, Field(gt=0)]], BeforeValidator(_each_rating_once)]


class Vm22Settings(Section):
    formulaic: Text = Field(description="The basis that it stands in for.")
    where: Where = Field(
        default={"issue_date_from": [FIRST_ISSUE]},
        description="The records that it covers, matched as a treaty's are.",
    )
    method: Literal["stochastic", "deterministic", "excluded"] = Field(
        default="stochastic",
        description="`stochastic`; or `deterministic` or `excluded`, if its test passes.",
    )
    experience: Text = Field(
        description="The basis that says who dies, and inflation. Its interest is not used."
    )
    strategy: Text = Field(description="The name of a `[strategy]`.")
    scenarios: ScenarioSetting | None = Field(
        default=None, description="A file or a generator. The stochastic reserve needs it."
    )
    exclusion_scenarios: ScenarioSetting | None = Field(
        default=None,
        description="A file of the sixteen scenarios, numbered from 1. The other two methods need it.",
    )
    standard: Text | None = Field(
        default=None, description="A basis with the prescribed mortality, for the standard projection."
    )
    materiality: Rate = Field(
        default=MOST_MATERIALITY, description="An exclusion test passes below this. It may only be lowered."
    )
    certified: (
        Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)] | None
    ) = Field(default=None, description="The actuary who certifies the method, where its test fails.")
    guardrail: _Shares = Field(
        default={"treasury": 0.05, "Aa2": 0.15, "A2": 0.8},
        validate_default=True,
        description="The guardrail strategy's share of each rating.",
    )
    years: Whole | None = Field(
        default=None, ge=1, le=200, description="By default, to the end of the year of the last benefit."
    )
    expenses: ExpenseSettings = Field(
        default_factory=ExpenseSettings,
        description="A table of `per_record`, `inflation` and `of_benefits`, as in a projection.",
    )

    @property
    def bases(self) -> dict[str, str]:
        """The names of those that it reads, by their keys."""
        named = {"experience": self.experience, "formulaic": self.formulaic, "standard": self.standard}
        return {key: name for key, name in named.items() if name}

    @property
    def scenario_sets(self) -> dict[str, ScenarioSetting]:
        """Those that its method runs, by their keys."""
        named = {
            "scenarios": self.scenarios if self.method == "stochastic" else None,
            "exclusion_scenarios": self.exclusion_scenarios,
        }
        return {key: setting for key, setting in named.items() if setting}

    @field_validator("scenarios")
    @classmethod
    def _are_random(cls, setting: ScenarioSetting | None) -> ScenarioSetting | None:
        if setting in NEW_YORK:
            raise ValueError("New York's seven are no stochastic set; give a file or a generator")
        return setting

    @field_validator("exclusion_scenarios")
    @classmethod
    def _are_a_file(cls, setting: ScenarioSetting | None) -> ScenarioSetting | None:
        if setting and not file_settings(setting):
            raise ValueError("give the file of the NAIC's sixteen scenarios")
        return setting

    @field_validator("materiality")
    @classmethod
    def _is_allowed(cls, materiality: float) -> float:
        if not 0 < materiality <= MOST_MATERIALITY:
            raise ValueError(f"it must be above 0, and no more than the {MOST_MATERIALITY} that VM-22 allows")
        return materiality

    @model_validator(mode="after")
    def _fits_its_method(self) -> "Vm22Settings":
        needed = "scenarios" if self.method == "stochastic" else "exclusion_scenarios"
        if needed not in self.scenario_sets:
            raise ValueError(f'method = "{self.method}" needs {needed}; add it')
        if self.certified and self.method == "stochastic":
            raise ValueError("certified is set, and the stochastic reserve needs no test; remove it")
        if abs((total := sum(self.guardrail.values())) - 1) > 1e-6:
            raise ValueError(
                f"the shares of guardrail add up to {total:.8g}; make them add up to 1, and write 80% as 0.8"
            )
        if self.expenses.of_premium:
            raise ValueError("expenses.of_premium is set, and the reserve has no new business; remove it")
        return self
