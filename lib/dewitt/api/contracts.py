"""The payments of one contract, with no Spark and no config."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import SkipValidation

from dewitt.api.arguments import Day, Text, of_type, public
from dewitt.api.life_arguments import MortalitySource, mortality_of
from dewitt.bases.basis import Basis
from dewitt.bases.choice import prepare_bases
from dewitt.config.basis_settings import BasisSettings
from dewitt.core.errors import ConfigError, DataError, suggest
from dewitt.core.findings import findings_in, stop_if_any
from dewitt.files.toml import validated
from dewitt.jobs.explain.explanation import explain_contract
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.columns import STANDARD
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from dewitt.sources.reader import open_record, read_whole
from dewitt.tables.catalogue import load_mortality
from dewitt.tables.rates import SEXES

Record = Annotated[Mapping[str, Any] | pd.Series, of_type(Mapping | pd.Series, "a dict of in-force columns")]


@public
def payment_schedule(
    record: Record,
    mortality: MortalitySource,
    interest: SkipValidation[float],
    date: Day,
    *,
    age_basis: Text = "exact",
    fractional: Text = "udd",
    inflation: SkipValidation[float | None] = None,
    deferred: SkipValidation[Mapping[str, Any] | None] = None,
) -> pd.DataFrame:
    """List the payments that one record has still to come, with their weights and discounts.

    Args:
        record: The in-force columns as they stand at `date`, with `payment` in full.
        mortality: A built-in name, or what `get_mortality` gives.
        interest: The yearly rate.
        date: The valuation date.
        age_basis, fractional, inflation: As the keys of a config's basis.
        deferred: The keys of a config's `[inforce.deferred]`.

    Returns:
        A row for each day on which something may be paid. The reserve is the sum of its column `value`.

    Example:
        >>> import dewitt
        >>> record = {"start_date": "2020-04-15", "payment": 1000, "frequency": 12, "sex": "M"}
        >>> payments = dewitt.payment_schedule(record | {"birth_date": "1956-08-09"}, "gar-1994", 0.05, "2026-12-31")
        >>> print(f"{payments['value'].sum():,.2f}")
        129,225.68
    """
    record = record.to_dict() if isinstance(record, pd.Series) else record
    if unknown := [str(name) for name in record if name not in STANDARD]:
        raise ConfigError(
            f"There is no in-force column named '{unknown[0]}'. {suggest(unknown[0], STANDARD)}"
        )
    table = load_mortality(mortality) if isinstance(mortality, str) else mortality_of(mortality)
    table.check_usable(table.sexes or SEXES)
    given = validated(
        BasisSettings,
        {"interest": interest, "age_basis": age_basis, "fractional": fractional, "inflation": inflation},
        "payment_schedule",
    )
    if not isinstance(given.interest, float):
        raise ConfigError(
            "payment_schedule takes interest as a rate, such as 0.05. For rules and curves, use explain."
        )
    basis = Basis(
        "given",
        "table",
        given.interest,
        {"table": table},
        given.age_basis,
        given.fractional,
        given,
        given.inflation,
    )

    reading = {"payment_after_death": "full", "deferred": {} if deferred is None else deferred}
    request = InforceRequest(
        validated(InforceSettings, reading, "payment_schedule"), needs_issue_date=basis.needs_issue_date
    )
    cells = dict.fromkeys(STANDARD) | {"contract_id": "1"} | dict(record)
    raw, source = read_whole(open_record("the record", cells, request, date))
    batch = checked(raw, source.reading, date)
    stop_if_any(findings := findings_in([*source.audits, batch.audit(), *table.audits]))
    for each in findings:
        warnings.warn(each.message, stacklevel=3)
    [benefit] = explain_contract(batch, prepare_bases([basis], date), basis.name).benefits
    if benefit.working is None:
        raise DataError(f"The record is {benefit.status} at {date}. {benefit.reason}")
    return benefit.working.payments
