"""What `[assets]` says of the files of Treasury yields, spreads and default costs."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from dewitt.bases.curve_settings import CurveSettings
from dewitt.files.fields import AS_LIST, Day, Text, day_of
from dewitt.files.toml import Section

Unit = Literal["basis_points", "percent", "decimal"]


def _dates(value: object) -> tuple[tuple[Day, Day], ...]:
    """The setting as pairs, so that the settings can be the key of a cache."""
    if not isinstance(value, dict):
        raise ValueError("give each valuation date the file's date for it, as in { 2028-12-31 = 2028-12-29 }")
    return tuple((day_of(ours), day_of(theirs)) for ours, theirs in value.items())


_Dates = Annotated[tuple[tuple[Day, Day], ...], PlainValidator(_dates)]


class TreasurySettings(CurveSettings):
    kind: Literal["spot", "par"] | None = "par"
    dates: _Dates = ()

    @model_validator(mode="after")
    def _is_par_yields(self) -> "TreasurySettings":
        if self.kind != "par":
            raise ValueError("the test needs par yields; name a file of those, and leave kind out")
        if self.beyond != "forward":
            raise ValueError(
                "beyond is set, and past its last term this curve is fixed by the test; remove it"
            )
        return self


class CreditFile(Section):
    path: Text
    unit: Unit | None = None
    dates: _Dates = ()
    day_first: bool | None = None


class SpreadsFile(CreditFile):
    kind: Literal["current", "long_term"] | None = None


def dates_key(file: TreasurySettings | CreditFile, *more: tuple[Day, Day]) -> dict[str, object]:
    """The file's `dates` as a remedy spells them, with more pairs. It is empty if there are none."""
    dates = {str(ours): theirs for ours, theirs in (*file.dates, *more)}
    return {"dates": dates} if dates else {}


def _named_by(key: str) -> BeforeValidator:
    def as_table(given: object) -> object:
        if not isinstance(given, str | dict | Section):
            raise ValueError(f'give a file\'s path, or a table such as {{ {key} = "FILE" }}')
        return {key: given} if isinstance(given, str) else given

    return BeforeValidator(as_table)


TreasurySetting = Annotated[
    TreasurySettings,
    _named_by("curve"),
    Field(
        description='A file of par yields, or `{ curve = "FILE" }` [with its options](credit.md#treasury-yields).'
    ),
]
SpreadsSetting = Annotated[
    list[Annotated[SpreadsFile, _named_by("path")]],
    Field(
        min_length=1,
        max_length=200,
        description="A file of [spreads](credit.md#spreads-and-default-costs) by rating and term, or a list of them.",
    ),
    AS_LIST,
]
DefaultCostsSetting = Annotated[
    list[Annotated[CreditFile, _named_by("path")]],
    Field(min_length=1, max_length=200, description="As `spreads`, for the yearly costs of default."),
    AS_LIST,
]
