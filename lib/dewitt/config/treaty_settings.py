"""The config's keys for a treaty of reinsurance."""

from math import prod
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from dewitt.config.basis_settings import one_source
from dewitt.files.fields import (
    Day,
    Text,
)
from dewitt.files.numbers import parse_number
from dewitt.files.toml import Section
from dewitt.records.settings import Cell

_MOST_COMBINATIONS = 10_000


def _share(value: Any) -> float | dict[str, str]:
    if isinstance(value, dict):
        return one_source(value, "column")
    value = parse_number(value.strip()) if isinstance(value, str) else value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError('give a share from 0 to 1, with 50% as 0.5, or { column = "NAME" }')
    return float(value)


def _filled(cell: str) -> str:
    if not cell.strip():
        raise ValueError("an empty value would match every record; give one, or remove the key")
    return cell


_Cells = Annotated[
    list[Annotated[Cell, AfterValidator(_filled)]],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    Field(min_length=1, max_length=1000),
]


def _few_enough(where: dict[str, list[str]]) -> dict[str, list[str]]:
    if (ways := prod(map(len, where.values()))) > _MOST_COMBINATIONS:
        raise ValueError(
            f"the lists of where make {ways:,} combinations, and the limit is {_MOST_COMBINATIONS:,}; "
            "mark those records in a column of the in-force"
        )
    return where


Where = Annotated[dict[Text, _Cells], AfterValidator(_few_enough)]


class TreatySettings(Section):
    kind: Literal["coinsurance", "funds_withheld", "modco"] = Field(
        description="`coinsurance` and `funds_withheld` take credit for what is ceded. `modco` takes none."
    )
    share: Annotated[float | dict[str, str], PlainValidator(_share)] = Field(
        description='From 0 to 1, or `{ column = "NAME" }`, in which an empty cell is 0.'
    )
    first: Day | None = Field(
        default=None, alias="from", description="The first valuation date that it covers."
    )
    to: Day | None = Field(default=None, description="The last.")
    where: Where = Field(
        default={},
        description="The records that it covers, matched as a rule is. A list means any of its values.",
    )
    gaap_locked: Text | None = Field(
        default=None,
        description="For GAAP, a basis that is locked in at the treaty's own date. By default, `gaap.locked`.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> "TreatySettings":
        if self.first and self.to and self.first > self.to:
            raise ValueError("from is after to; swap them")
        return self
