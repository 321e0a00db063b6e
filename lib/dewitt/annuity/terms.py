"""The terms of an annuity of 1 a year."""

from collections.abc import Mapping
from typing import Any, Literal, TypedDict

from pydantic import Field, field_validator, model_validator

from dewitt.core.errors import counted
from dewitt.files.fields import Number, Whole, rate_of
from dewitt.files.toml import Section, validated
from dewitt.tables.fields import ExactAge, Sex
from dewitt.tables.rates import OLDEST_AGE

ONCE = 0
"""In an extract, the frequency of a single payment."""
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}
_JOINT_TERMS = {"annuitant_fraction", "joint_sex", "joint_age", "joint_age_difference"}


class Terms(TypedDict, total=False):
    """The fields of `Annuity`, as keyword arguments that a type checker can follow."""

    frequency: int
    timing: Literal["due", "arrears"]
    fractional: Literal["udd", "woolhouse"]
    deferred_years: int
    certain_years: int
    term_years: int
    select_years: int
    select_factor: float
    years_since_issue: int
    survivor_fraction: float
    annuitant_fraction: float
    joint_sex: str
    joint_age: float
    joint_age_difference: float


class Annuity(Section):
    frequency: Whole = 1
    timing: Literal["due", "arrears"] = "due"
    fractional: Literal["udd", "woolhouse"] = "udd"
    deferred_years: Whole = Field(0, ge=0, le=OLDEST_AGE)
    certain_years: Whole = Field(0, ge=0, le=OLDEST_AGE)
    term_years: Whole | None = Field(None, ge=1, le=OLDEST_AGE)
    select_years: Whole = Field(0, ge=0, le=OLDEST_AGE)
    select_factor: Number = Field(1.0, ge=0, le=20)
    years_since_issue: Whole = Field(0, ge=0, le=OLDEST_AGE)
    survivor_fraction: Number | None = Field(None, ge=0, le=1)
    annuitant_fraction: Number = Field(1.0, ge=0, le=3)
    joint_sex: Sex | None = None
    joint_age: ExactAge | None = None
    joint_age_difference: Number = Field(0, ge=-OLDEST_AGE, le=OLDEST_AGE)

    @field_validator("frequency")
    @classmethod
    def _usual_frequency(cls, frequency: int) -> int:
        if frequency not in _FREQUENCIES:
            raise ValueError("it should be 1, 2, 4 or 12")
        return frequency

    @model_validator(mode="after")
    def _consistent(self) -> "Annuity":
        named = self.model_fields_set
        if not self.is_joint and named & _JOINT_TERMS:
            raise ValueError(
                f"{min(named & _JOINT_TERMS)} is for a joint annuity; give survivor_fraction too"
            )
        if {"joint_age", "joint_age_difference"} <= named:
            raise ValueError("give joint_age or joint_age_difference, and not both")
        if ("select_years" in named) != ("select_factor" in named):
            raise ValueError("give select_years and select_factor together")
        if self.term_years is not None and self.certain_years > self.term_years:
            raise ValueError("certain_years is more than term_years; shorten it")
        return self

    @property
    def is_joint(self) -> bool:
        return self.survivor_fraction is not None

    def describe(self, interest: float | str) -> str:
        words = [
            f"1 a year at {100 * rate_of(interest):g}%",
            f"{_FREQUENCIES[self.frequency]} in {'advance' if self.timing == 'due' else 'arrears'}"
            + (f" ({self.fractional})" if self.frequency > 1 else ""),
            self.deferred_years and f"deferred {counted(self.deferred_years, 'year')}",
            self.certain_years and f"{counted(self.certain_years, 'year')} certain",
            self.term_years and f"for at most {counted(self.term_years, 'year')}",
            self.select_years
            and f"{self.select_factor:g} of the rates for {counted(self.select_years, 'year')}",
            self.years_since_issue and f"issued {counted(self.years_since_issue, 'year')} ago",
            self.is_joint and f"joint with {self.survivor_fraction:g} to the survivor",
        ]
        return ", ".join(str(part) for part in words if part)


def annuity_from(terms: Mapping[str, Any]) -> Annuity:
    return validated(
        Annuity, {name: value for name, value in terms.items() if value is not None}, "Wrong argument"
    )
