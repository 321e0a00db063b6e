"""What the user says of where a table's rates are in its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import PlainValidator

from dewitt.files.named_columns import NamedColumns
from dewitt.files.toml import spelt
from dewitt.tables.rates import SEXES

RATES = (*SEXES, "rate")
UNITS = ("decimal", "percent", "per_thousand", "lx")
_NOT_COLUMNS = ("unit", "male_code", "female_code")


@dataclass(frozen=True)
class Place:
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """A header or a letter by what the column holds, and perhaps the rates' unit and the codes of the sexes."""
    key: str = "table"
    """The setting that names the file."""
    heading: str = ""
    """The lines of config above that setting, for a remedy."""

    @property
    def is_given(self) -> bool:
        return bool(self.sheet or self.columns)

    @property
    def named(self) -> dict[str, str]:
        return {role: name for role, name in self.columns.items() if role not in _NOT_COLUMNS}

    @property
    def named_columns(self) -> NamedColumns:
        rates = [name for role, name in self.named.items() if role in RATES]
        return NamedColumns(rates, [name for role, name in self.named.items() if role.endswith("age")])

    @property
    def columns_key(self) -> str:
        return "columns" if self.key in ("table", "path") else f"{self.key}_columns"

    def advice(self, ages: str = 'age = "A"') -> str:
        return (
            f'Name the columns by header or by letter, as in {self.columns_key} = {{ {ages}, male = "B", '
            'female = "E" }.'
        )

    def remedy(self, line: str) -> str:
        return f"{self.heading}\n{line}".strip()

    def with_columns(self, columns: Mapping[str, str], comment: str = "") -> str:
        """The remedy that adds these to the columns."""
        line = f"{self.columns_key} = {spelt({**self.columns, **columns})}"
        return self.remedy(f"{line}   # {comment}" if comment else line)

    def with_sheets(self, file: str, sheets: Mapping[str, str | None]) -> str:
        """The remedy that names the sheet, or the sheet of each sex."""
        names = {sex: f"{file}#{sheet}" for sex, sheet in sheets.items()}
        if len(names) == 1 and self.columns_key == "columns":
            return self.remedy(f"sheet = {spelt(*sheets.values())}")
        return self.remedy(f"{self.key} = {spelt(names) if len(names) > 1 else spelt(*names.values())}")


def columns_of(*keys: str, units: tuple[str, ...] = UNITS) -> PlainValidator:
    """Checks a setting that names the columns of a file whose rates go by these `keys`."""
    known = (*keys, *RATES, "sex", *_NOT_COLUMNS)

    def checked(value: Any) -> dict[str, str]:
        columns = dict(value) if isinstance(value, Mapping) else {"rate": value}
        if not columns or not all(isinstance(each, str) and each for each in columns.values()):
            raise ValueError('give a header or a letter in quotes, or { male = "B", female = "E" }')
        if unknown := [key for key in columns if key not in known]:
            raise ValueError(f"it has no key {unknown[0]}; its keys are {', '.join(known)}")
        if "rate" in columns and columns.keys() & SEXES:
            raise ValueError("give rate for one column of rates, or else male and female")
        if columns.get("unit", units[0]) not in units:
            raise ValueError(f"its unit is one of {', '.join(units)}")
        return columns

    return PlainValidator(checked)
