"""Crude rates, as a study writes them: deaths and central exposure, by sex and age."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Finding
from dewitt.files.fields import Text
from dewitt.files.sheets import read_sheet
from dewitt.files.toml import Section
from dewitt.tables.csv_format import sexes_of, whole_number
from dewitt.tables.fields import Ages
from dewitt.tables.rates import OLDEST_AGE, SEXES

_HEADERS = {
    "sex": ("gender",),
    "age": ("x", "attained age"),
    "exposure": ("central exposure",),
    "deaths": ("actual deaths",),
    "income_exposure": (),
    "income_deaths": (),
}


class ExperienceSettings(Section):
    path: Text
    by: Literal["lives", "income"] = "lives"
    ages: Ages | None = None


def parse_experience(
    data: bytes, settings: ExperienceSettings
) -> tuple[dict[str, pd.DataFrame], Sequence[Finding]]:
    """For each sex, `exposure`, `deaths` and `crude` by age, and any doubts about the file.

    The rows of one sex and age are added up.
    """
    sheet = read_sheet(data, settings.path, _HEADERS, ["deaths"], "[experience]\npath")
    amounts = [
        "exposure",
        "deaths",
        *(["income_exposure", "income_deaths"] if settings.by == "income" else []),
    ]
    if missing := [name for name in ("age", *amounts) if name not in sheet.columns]:
        raise ConfigError(
            f"{settings.path} has no column {listed(missing)}. Use the crude_rates.csv that a study writes."
        )
    if "basis" in sheet.columns and len({row.cells.get("basis") for row in sheet.rows}) > 1:
        raise ConfigError(
            f"{settings.path} has each death once for every basis. Use the study's crude_rates.csv."
        )
    sheet = sheet.with_formats(numbers=[name for name in sheet.columns if name not in ("sex", "age")])
    rows = []
    for row in sheet.rows:
        age = whole_number(sheet, row, "age")
        values = [sheet.number(row, name) for name in amounts]
        if not 0 <= age <= OLDEST_AGE:
            raise sheet.error(row, f"age is {age}. Correct it or, if this is a row of totals, delete it.")
        if not all(0 <= value < 1e15 for value in values):
            raise sheet.error(row, "an amount is negative or far too large. Correct it.")
        if settings.ages is None or age in settings.ages:
            rows += [(sex, age, *values) for sex in sexes_of(sheet, row, "deaths")]
    totals = pd.DataFrame(rows, columns=["sex", "age", *amounts]).groupby(["sex", "age"]).sum()
    exposed = totals[amounts[-2]] > 0
    if len(unseen := totals[~exposed & (totals[amounts[-1]] > 0)]):
        sex, age = unseen.index[0]
        raise ConfigError(f"{settings.path} has {sex} deaths at age {age} and no exposure. Correct it.")
    if (totals := totals[exposed]).empty:
        raise ConfigError(f"{settings.path} has no exposure at the ages wanted. Check the file and the ages.")
    force = totals[amounts[-1]] / totals[amounts[-2]]
    # Deaths by income are counted in lives of their age's average income, so tests of fit keep their scale.
    deaths = force * totals["exposure"] if settings.by == "income" else totals["deaths"]
    frame = pd.DataFrame({"exposure": totals["exposure"], "deaths": deaths, "crude": -np.expm1(-force)})
    return {sex: frame.loc[sex] for sex in SEXES if sex in frame.index}, sheet.audit(
        ["sex", "age", *amounts]
    ).findings
