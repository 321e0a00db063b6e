"""A config's `[close]`."""

from pydantic import Field

from dewitt.files.fields import Text
from dewitt.files.toml import Section


class CloseSettings(Section):
    statement: Text | None = Field(
        default=None, description="The basis of the exhibits. By default, the first that is no tax basis."
    )
    adjustments: Text | None = Field(
        default=None, description="A file of [adjustments](close.md#adjustments)."
    )
    payments: Text | None = Field(
        default=None,
        description="A file of the benefits really paid: `period_end`, `entity`, `block` and `amount`.",
    )
    accounts: Text | None = Field(
        default=None, description="A file of the journal's accounts: `basis`, `item`, `debit` and `credit`."
    )
