"""The income that a premium buys, for each option, sex and age."""

from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pandas as pd

from dewitt.config.pricing_settings import OptionSettings, RateSheetSettings
from dewitt.core.calendar import add_months, as_dates
from dewitt.core.errors import ConfigError, suggest
from dewitt.core.findings import Finding
from dewitt.core.money import from_cents
from dewitt.files.toml import spelt_key
from dewitt.jobs.common.classify import findings_at
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.rejects import rejects_at
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.projection.pricing.cases import Terms, run_offs
from dewitt.jobs.projection.pricing.census import CENSUS, bought, day_of_sale
from dewitt.jobs.projection.pricing.premiums import flows_of, refuse_unreached, solved
from dewitt.records.inforce.columns import COLUMNS
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from dewitt.sources.file import in_memory
from dewitt.sources.reader import open_files, read_whole

_NAME, _TRIAL_PAYMENT = "pricing.rate_sheet", 1000


def _record(name: str, option: OptionSettings, sex: str, age: int, sale: date) -> dict[str, object]:
    """Of a life whose birthday is the day of sale."""

    def after(months: int) -> str:
        return str(add_months(as_dates([sale]), months)[0])[:10]

    wait = 12 // option.frequency if option.first_payment_months is None else option.first_payment_months
    younger_by = option.husband_older_by * (1 if sex == "M" else -1)
    spouse = {
        "joint_sex": "F" if sex == "M" else "M",
        "joint_birth_date": after(12 * (younger_by - age)),
        "survivor_fraction": option.survivor_fraction,
    }
    return {
        "contract_id": f"{name}, {sex} {age}",
        "issue_date": str(sale),
        "start_date": after(wait),
        "payment": _TRIAL_PAYMENT,
        "sex": sex,
        "birth_date": after(-12 * age),
        **option.model_dump(include={"frequency", "certain_months", "cola_rate"}),
        **(spouse if option.survivor_fraction else {}),
        **option.columns,
    }


def rate_sheet(
    sheet: RateSheetSettings, terms: Terms, sold: InforceRequest
) -> tuple[pd.DataFrame, list[Finding]]:
    _refuse_unused_columns(sheet, sold)
    on, ages = terms.shape.start, range(sheet.from_age, sheet.to_age + 1, sheet.every)
    keys = list(product(sheet.option, "MF", ages))
    records = pd.DataFrame(
        _record(name, sheet.option[name], sex, age, day_of_sale(on)) for name, sex, age in keys
    )
    names = list(records["contract_id"])
    records["contract_id"] = records.index
    records = records.reindex(
        columns=list(dict.fromkeys([*records, *sold.named_in, *filter(None, [sold.entity])]))
    )
    settings = InforceSettings(path=_NAME, payment_after_death="full", decimal_mark=".")
    request = replace(sold, settings=settings, kind=CENSUS)
    raw, source = read_whole(
        open_files(_NAME, [in_memory(_NAME, records.to_csv(index=False).encode())], request, on)
    )
    valued = bought(raw, source.reading, terms.bases, "contract_id", totals := Totals())
    for reject in rejects_at(totals, on, False, of=CENSUS).itertuples():
        raise ConfigError(
            f"{_NAME} cannot price {names[int(reject.contract_id)]}: {reject.reason} "
            f'An option gives what the rules choose by in its columns, as in columns = {{ product = "individual" }}.'
        )

    payments: list[list[np.ndarray]] = [[] for _ in terms.shape.scenarios]
    for cases in run_offs(terms, pd.Series(names), valued.parts, valued.assumptions, np.ones(len(names))):
        for scenario, found in enumerate(payments):
            # The premium is a fixed part, for the upkeep of the record, and a part in proportion to the payment.
            flows = flows_of(cases, terms, scenario)
            fixed, trial = (solved(flows.times(scale), terms, scenario).premium for scale in (0, 1))
            scales = (sheet.premium - fixed) / (trial - fixed)
            if not scenario:
                _refuse_no_income(cases.names, (fixed >= sheet.premium), sheet.premium)
                refuse_unreached(
                    np.array(cases.names)[
                        (trial <= fixed) | ~solved(flows.times(scales), terms, 0).is_reached
                    ],
                    terms,
                )
            found.append(np.floor(100 * _TRIAL_PAYMENT * scales.clip(0)).astype(np.int64))
    rows = pd.DataFrame(keys, columns=["option", "sex", "age"]).assign(
        premium=from_cents(round(100 * sheet.premium))
    )
    table = pd.DataFrame({"scenario": terms.shape.scenarios}).merge(rows, "cross")
    table["payment"] = np.concatenate([each for found in payments for each in found])
    table["frequency"] = [sheet.option[name].frequency for name in table["option"]]
    table["annual_income"] = table["payment"] * table["frequency"]
    return in_money(table, "payment", "annual_income"), findings_at(totals, source.layouts, terms.bases)


def _refuse_unused_columns(sheet: RateSheetSettings, sold: InforceRequest) -> None:
    """A misspelt column would leave the real one empty, and another rule would be chosen."""
    known = {*COLUMNS, *sold.columns, *sold.used_elsewhere}
    for name, option in sheet.option.items():
        for column in sorted(option.columns.keys() - known):
            raise ConfigError(
                f"{_NAME}.option.{spelt_key(name)}.columns.{column} is for a column that nothing uses. "
                f"{suggest(column, sorted(known))}"
            )


def _refuse_no_income(names: list[str], is_spent: np.ndarray, premium: float) -> None:
    if is_spent.any():
        raise ConfigError(
            f"A premium of {premium:,.2f} does not cover the expenses of {names[is_spent.argmax()]}, and buys no "
            f"income. Raise {_NAME}.premium."
        )
