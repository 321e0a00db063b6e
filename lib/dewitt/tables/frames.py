"""Tables and mortality as pandas objects, and in words."""

import numpy as np
import pandas as pd

from dewitt.core.errors import ConfigError
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES, Rates, Table


def series_of(rates: Rates) -> pd.Series:
    """The rates by age or, for a scale by age and year, by both."""
    if rates.first_year is None:
        return pd.Series(rates.values, pd.Index(rates.ages, name="age"), copy=True)
    years = rates.first_year + np.arange(rates.values.shape[1])
    return pd.Series(
        rates.values.flatten(), pd.MultiIndex.from_product([rates.ages, years], names=["age", "year"])
    )


def sexes_in(mortality: Mortality) -> list[str]:
    return mortality.sexes or list(SEXES)


def ages_in(mortality: Mortality, sex: str) -> range:
    return range(max(mortality.first_age(sex), 0), mortality.last_age(sex) + 1)


def table_frame(table: Table, year: int | None, birth_year: int | None) -> pd.DataFrame:
    """The rates as published. A year picks from a scale by age and year, whose end years go on for ever."""
    title, columns = table.title or table.name, {}
    by_year = {rates.first_year is not None for rates in table.rates.values()}
    if len(by_year) > 1:
        raise ConfigError(f"{table.name} is by age and year for one sex only. Show each file on its own.")
    for sex, rates in table.rates.items():
        if rates.first_year is not None and (year or birth_year):
            years = rates.ages + birth_year if birth_year else np.full_like(rates.ages, year)
            rates = Rates(rates.first_age, rates.in_years(years))
        columns[sex] = series_of(rates)
    if year or birth_year:
        title += _when(any(by_year), year, birth_year)
    return _frame(columns, title, table)


def mortality_frame(mortality: Mortality, year: int | None, birth_year: int | None) -> pd.DataFrame:
    """The rates that a valuation would use: in a year, for a generation, or else in the base year."""
    title, columns = describe(mortality), {}
    mortality.check_usable(sexes_in(mortality))
    if year or birth_year or mortality.is_generational:
        year = year or mortality.base_year
        title += _when(mortality.is_generational, year, birth_year)
    for sex in sexes_in(mortality):
        ages = np.array(ages_in(mortality, sex))
        rates = mortality.q(sex, ages, ages + birth_year if birth_year else year or 0)
        columns[sex] = series_of(Rates(int(ages[0]), rates))
    return _frame(columns, title, mortality.table)


def _when(varies: bool, year: int | None, birth_year: int | None) -> str:
    if not varies:
        return "\nThe rates are the same in every year"
    return f"\nRates for lives born in {birth_year}" if birth_year else f"\nRates for {year}"


def _frame(columns: dict[str, pd.Series], title: str, table: Table) -> pd.DataFrame:
    frame = pd.DataFrame(columns).sort_index()
    frame.attrs = {"title": title, "source": table.source, "kind": table.kind}
    return frame


def describe(mortality: Mortality) -> str:
    """As in 'gar-1994: gam-1994-static with scale-aa from 1994'."""
    words = mortality.table.name
    if mortality.improvement:
        words += f" with {mortality.improvement.name} from {mortality.base_year}"
    for key, table in mortality.tables.items():
        words += f", {key} {table.name}" if key not in ("table", "improvement") else ""
    if mortality.project_to:
        words += f" to {mortality.project_to}"
    for verb, (male, female), usual in (
        ("times", mortality.multiplier, 1),
        ("set back", mortality.setback, 0),
    ):
        if male != female:
            words += f", {verb} {male:g} (male) and {female:g} (female)"
        elif male != usual:
            words += f", {verb} {male:g}"
    return words if mortality.name.lower() == mortality.table.name.lower() else f"{mortality.name}: {words}"
