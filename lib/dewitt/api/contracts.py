"""The payments of one contract, with no Spark and no config."""

from collections.abc import Mapping
from datetime import date as Date
from typing import Any

import pandas as pd

from dewitt.api.arguments import day_from
from dewitt.config.assignment import prepare_bases
from dewitt.config.bases import Basis
from dewitt.config.settings import BasisSettings
from dewitt.errors import ConfigError, DataError, suggest
from dewitt.inforce.checks import checked
from dewitt.inforce.columns import STANDARD
from dewitt.inforce.layout import Layout, Request
from dewitt.inforce.settings import InforceSettings
from dewitt.inforce.small_files import typed_rows
from dewitt.inforce.survey import settle_here
from dewitt.reading.toml import validated
from dewitt.runs.explanation import explain_batch
from dewitt.tables.catalogue import load_mortality
from dewitt.tables.mortality import Mortality


def payment_schedule(
    record: Mapping[str, Any],
    mortality: str | Mortality,
    interest: float,
    date: Date | str,
    *,
    age_basis: str = "exact",
    fractional: str = "udd",
) -> pd.DataFrame:
    """Each payment still to come, with its weights and discount. The reserve is the sum of `value`.

    `record` has the in-force columns as they stand at `date`, with `payment` in full.
    """
    if unknown := [name for name in record if name not in STANDARD]:
        raise ConfigError(
            f"There is no in-force column named '{unknown[0]}'. {suggest(unknown[0], STANDARD)}"
        )
    on = day_from(date)
    table = load_mortality(mortality) if isinstance(mortality, str) else mortality
    table.check_usable()
    given = validated(
        BasisSettings,
        {"interest": interest, "age_basis": age_basis, "fractional": fractional},
        "payment_schedule",
    )
    if not isinstance(given.interest, float):
        raise ConfigError(
            "payment_schedule takes interest as a rate, such as 0.05. For rules and curves, use explain."
        )
    basis = Basis(
        "given", "table", given.interest, {"table": table}, given.age_basis, given.fractional, given
    )

    request = Request(
        InforceSettings(path="the record", payment_after_death="full"), needs_issue_date=age_basis != "exact"
    )
    cells = dict.fromkeys(STANDARD) | {"contract_id": "1"} | dict(record)
    raw, source = typed_rows(list(cells), [list(cells.values())], "the record", request)
    [benefit] = explain_batch(
        checked(raw, Layout(request, settle_here(raw, source, request), on), on),
        prepare_bases([basis], on),
        basis.name,
    )
    if benefit.working is None:
        raise DataError(f"The record is {benefit.status} at {on}. {benefit.reason}")
    return benefit.working.payments
