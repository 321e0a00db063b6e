"""The config's keys for a basis, and for a scenario on one."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, model_validator

from dewitt.bases.shocks import Shocks
from dewitt.files.fields import (
    Day,
    Rate,
    Text,
    rate_of,
)
from dewitt.files.text import name_for


def one_source(value: dict[str, Any], *kinds: str) -> dict[str, str]:
    if (
        len(value) != 1
        or not set(value) <= set(kinds)
        or not all(isinstance(v, str) and v for v in value.values())
    ):
        raise ValueError("give just one of " + ", ".join(f'{{ {kind} = "..." }}' for kind in kinds))
    return {"column": name_for(value["column"])} if "column" in value else value


def _mortality(value: Any) -> str | dict[str, Any]:
    if isinstance(value, str) or (isinstance(value, dict) and "rules" in value and "column" not in value):
        return value
    return one_source(value if isinstance(value, dict) else {}, "rules", "column")


def _interest(value: Any) -> float | dict[str, Any]:
    if isinstance(value, dict) and (
        "curve" in value or "segments" in value or ("rules" in value and "column" not in value)
    ):
        return value
    return (
        one_source(value, "rules", "column", "curve", "segments")
        if isinstance(value, dict)
        else rate_of(value)
    )


_Interest = Annotated[float | dict[str, Any], PlainValidator(_interest)]


class BasisSettings(Shocks):
    first: Day | None = Field(
        default=None, alias="from", description="For a basis that is added later, its first valuation date."
    )
    extends: Text | None = Field(
        default=None, description="Another basis, whose keys stand unless they are given here."
    )
    mortality: Annotated[str | dict[str, Any], PlainValidator(_mortality)] | None = Field(
        default=None,
        description='A built-in name or a `[mortality.NAME]`, `{ rules = "FILE" }` or `{ column = "NAME" }`.',
    )
    interest: _Interest | None = Field(
        default=None,
        description='A rate, `{ rules = "FILE" }`, `{ column = "NAME" }`, `{ segments = [A, B, C] }`, or '
        '`{ curve = "FILE" }` [with its options](bases.md#curves).',
    )
    inflation: Rate | None = Field(
        default=None, description="The yearly rise in prices. Needed for records with `cola_indexed`."
    )
    age_basis: Literal["exact", "nearest", "last"] = Field(
        default="exact", description="`exact`, or the age `nearest` or `last` birthday at issue."
    )
    fractional: Literal["udd", "woolhouse"] = Field(
        default="udd", description="`udd` values each payment; `woolhouse` is the textbook approximation."
    )
    tax_of: Text | None = Field(
        default=None,
        description="Makes this the [tax reserve](close.md#tax) of another basis. It takes only `cap`.",
    )
    cap: Text | None = Field(
        default=None, description="The basis that caps a tax reserve. By default, `tax_of`."
    )
    vm22_of: Text | None = Field(
        default=None,
        description="Makes this [the VM-22 reserve](vm22-basis.md) for the records that `[vm22]` covers, "
        "and that basis for the rest.",
    )

    @model_validator(mode="after")
    def _stands_alone(self) -> "BasisSettings":
        if self.vm22_of and (others := sorted(self.model_fields_set - {"vm22_of", "first"})):
            raise ValueError(
                f"a basis with vm22_of has no {others[0]} of its own; remove that key, or in a change, unset it"
            )
        if self.tax_of and (others := sorted(self.model_fields_set - {"tax_of", "cap", "first"})):
            raise ValueError(
                f"a tax basis has no {others[0]} of its own; give it to the basis that tax_of names"
            )
        if self.cap and not self.tax_of:
            raise ValueError("cap is for a tax basis; give tax_of too")
        return self


class ScenarioSettings(Shocks):
    interest: _Interest | None = Field(
        default=None,
        description="Replaces the interest of the experience basis, and is spelt as a basis's is.",
    )
