"""What a config says of a curve's file."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import PlainValidator, model_validator

from dewitt.bases.curve_terms import years_in
from dewitt.files.fields import Text
from dewitt.files.toml import Section


def _columns(value: object) -> tuple[tuple[str, str], ...]:
    """The setting as pairs, so that the settings can be the key of a cache."""
    example = (
        'write { term = "A", rate = "B" }, or for terms that run across { date = "A", 6m = "B", 1y = "C" }'
    )
    if not isinstance(value, Mapping) or not all(isinstance(each, str) and each for each in value.values()):
        raise ValueError(example)
    roles = set(value) - {"date"}
    if not ("rate" in roles and roles <= {"term", "rate"}) and not (roles and all(map(years_in, roles))):
        raise ValueError(example)
    return tuple(value.items())


class CurveOptions(Section):
    sheet: Text | None = None
    column: Text | None = None
    columns: Annotated[tuple[tuple[str, str], ...], PlainValidator(_columns)] = ()
    kind: Literal["spot", "par"] | None = None
    percent: bool | None = None
    compounding: Literal["annual", "semiannual", "continuous"] | None = None
    beyond: Literal["forward", "spot"] = "forward"
    terms: Literal["years", "months"] | None = None
    first_term: Literal[0, 1] | None = None
    day_first: bool | None = None

    @model_validator(mode="after")
    def _agree(self) -> "CurveOptions":
        if self.kind == "par" and self.compounding not in (None, "semiannual"):
            raise ValueError("par yields are taken as semiannual; leave compounding out, or give spot rates")
        if self.column and self.columns:
            raise ValueError("give column or columns, and not both")
        return self

    @property
    def given(self) -> dict[str, object]:
        """The keys that differ from their defaults."""
        changed = {key: value for key, value in self if value != type(self).model_fields[key].default}
        return changed | ({"columns": dict(self.columns)} if self.columns else {})

    @property
    def named(self) -> dict[str, str]:
        """A header or a letter for any of term, rate and date, or for each term that runs across."""
        return {"rate": self.column} if self.column else dict(self.columns)


class CurveSettings(CurveOptions):
    curve: Text
