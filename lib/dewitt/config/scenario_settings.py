"""What a config says of the scenarios of interest."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from dewitt.core.errors import listed
from dewitt.files.fields import Names, Rate, Text, Whole
from dewitt.files.other_sheets import split_sheet
from dewitt.files.toml import Section

NEW_YORK = ("ny7", "ny7-modified")
MOST_SCENARIOS = 100_000
OF_THE_TEST = "adequacy.scenarios"


class GeneratorSettings(Section):
    generator: Literal["airg"] = Field(description="`airg`, the Academy's interest rate generator.")
    paths: Whole = Field(default=1000, ge=1, le=MOST_SCENARIOS, description="How many scenarios to make.")
    seed: Whole = Field(default=1, ge=0, lt=2**32, description="The same seed gives the same paths.")
    mean_reversion: Rate = Field(
        description="The 20-year yield to which the paths revert. The NAIC sets it each year."
    )

    @model_validator(mode="after")
    def _reverts_above_zero(self) -> "GeneratorSettings":
        if self.mean_reversion <= 0:
            raise ValueError("mean_reversion must be above 0")
        return self


class ScenarioFileSettings(Section):
    path: Text = Field(description="A CSV, Parquet or Excel file, a folder of them, or `as_of=DATE` folders.")
    columns: dict[str, Text] = Field(
        default={},
        description="The file's headers for `scenario`, for `month` or `year`, and for the par yields: "
        "one for each term, or a pattern as `terms`.",
    )
    percent: bool | None = Field(default=None, description="Whether 3 in the file means 3%.")
    paths: Whole | None = Field(
        default=None,
        ge=1,
        description="How many scenarios it must have. With this, their numbers may have gaps, as a chosen few do.",
    )
    sheet: Text | None = Field(default=None, description="Needed only where several sheets have scenarios.")
    ignore_files: Names = Field(
        default=[], description="Patterns, from `path`, of the files there that hold no scenarios."
    )
    _key: str = PrivateAttr(OF_THE_TEST)

    @property
    def key(self) -> str:
        """What a message calls this setting."""
        return self._key


def _of_its_kind(value: object) -> object:
    """Each kind of table is checked by itself, so that an error speaks of that kind alone."""
    if isinstance(value, GeneratorSettings | ScenarioFileSettings):
        return value
    if isinstance(value, str) and value.strip():
        if value.lower() == "airg":
            raise ValueError('write { generator = "airg", paths = 1000, seed = 1, mean_reversion = 0.0325 }')
        if value not in NEW_YORK and re.fullmatch(r"(?i)ny[-_ ]?7([-_ ]?mod[a-z]*)?", value):
            raise ValueError('write "ny7" or "ny7-modified"')
        return value
    if not isinstance(value, dict) or ("generator" in value) == ("path" in value):
        raise ValueError('give "ny7", "ny7-modified", a path, or a table with either a path or a generator')
    kind = GeneratorSettings if "generator" in value else ScenarioFileSettings
    if unknown := next((key for key in value if key not in kind.model_fields), None):
        raise ValueError(f"unknown key '{unknown}'; the keys are {listed(kind.model_fields)}")
    return kind.model_validate(value)


ScenarioSetting = Annotated[str | GeneratorSettings | ScenarioFileSettings, BeforeValidator(_of_its_kind)]


def file_settings(setting: ScenarioSetting, key: str = OF_THE_TEST) -> ScenarioFileSettings | None:
    """None for the scenarios that dewitt makes itself. `key` is where the config has the setting."""
    if isinstance(setting, GeneratorSettings) or setting in NEW_YORK:
        return None
    if isinstance(setting, str):
        path, sheet = split_sheet(setting)
        setting = ScenarioFileSettings(path=path, sheet=sheet)
    (file := setting.model_copy())._key = key
    return file
