"""Find, compare, build and fit mortality tables. None of these starts Spark."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Unpack

import pandas as pd
from pydantic import Field, SkipValidation

from dewitt.annuity.terms import Terms, annuity_from
from dewitt.api.arguments import ConfigSource, PathLike, Text, public
from dewitt.api.life_arguments import (
    Ages,
    Interest,
    MortalitySource,
    Years,
    frame_of,
    lives_of,
    mortality_of,
    need_interest,
)
from dewitt.core.errors import ConfigError, listed
from dewitt.files import store
from dewitt.files.fields import Whole, Year
from dewitt.files.locations import resolve, shown
from dewitt.files.other_sheets import split_sheet
from dewitt.tables import soa
from dewitt.tables.catalogue import catalogue
from dewitt.tables.fields import Sex
from dewitt.tables.frames import mortality_frame, table_frame
from dewitt.tables.lookup import TableSource, find_mortality, find_table
from dewitt.tables.mortality import Mortality

if TYPE_CHECKING:  # `building` loads SciPy, which is slow, so each function that needs it imports it
    from dewitt.building.recipe import BuiltTable
    from dewitt.building.trend_fit import FittedTrend

Cohorts = Annotated[Whole, Field(ge=0, le=100)]
Lives = Annotated[Whole, Field(ge=1, le=10**10)]


@public
def list_tables(search: Text | None = None) -> pd.DataFrame:
    """List the built-in tables and scales by name, with their sources.

    Args:
        search: Keeps those that have all these words. With `dewitt[soa]`, it looks in the Society's collection too.

    Example:
        >>> import dewitt
        >>> dewitt.list_tables().loc["annuity-2000", "title"]
        'Annuity 2000 Mortality Table'
    """
    rows = catalogue()
    columns, whole = list(rows[0]), ["base_year"]
    if search is not None:
        rows = [
            *(row for row in rows if soa.has_words(f"{row['name']} {row['title']}", search)),
            *soa.search(search),
        ]
        whole += ["first_age", "last_age"]
    return (
        pd.DataFrame(rows, columns=columns)
        .astype(dict.fromkeys(whole, "Int64"))
        .set_index("name")
        .sort_index()
    )


@public
def get_table(
    table: MortalitySource,
    *,
    ages: Ages | None = None,
    year: Year | None = None,
    birth_year: Year | None = None,
    sheet: Text | None = None,
    columns: SkipValidation[str | Mapping[str, str] | None] = None,
    config: ConfigSource | None = None,
) -> pd.DataFrame:
    """Give the rates of a table or a scale by age, with a column for each sex.

    Args:
        table: A built-in name, a file, a DataFrame, or what `get_mortality` gives.
        ages: One age, a list, or text such as `55-85:5`. By default, all.
        year: For mortality that improves, the calendar year of the rates. By default, its base year.
        birth_year: In place of `year`, gives the rates that people born in that year meet.
        sheet, columns: Where the rates are in the file, if that is not plain.
        config: A config. `table` may then name one of its `[mortality.NAME]` sections.

    Example:
        >>> import dewitt
        >>> dewitt.get_table("annuity-2000", ages=65).loc[65].to_dict()
        {'male': 0.00994, 'female': 0.00625}
    """
    if year is not None and birth_year is not None:
        raise ConfigError("A table is for one year or for one year of birth. Give only one of them.")
    when = year, birth_year
    where = {key: value for key, value in (("sheet", sheet), ("columns", columns)) if value is not None}
    if where and isinstance(table, Mortality):
        raise ConfigError(f"{table.name} is read already. Give its sheet and columns to get_mortality.")
    found = table if isinstance(table, Mortality) else find_table(table, where, config)
    frame = mortality_frame(found, *when) if isinstance(found, Mortality) else table_frame(found, *when)
    if ages is None:
        return frame
    held = frame.index.get_level_values("age")
    if missing := [age for age in ages if age not in held]:
        raise ConfigError(
            f"{found.name} has ages {held[0]} to {held[-1]}, and not {listed(missing)}. Choose others."
        )
    return frame[held.isin(ages)]


def get_mortality(
    table: TableSource,
    improvement: TableSource | None = None,
    *,
    base_year: int | None = None,
    multiplier: float | str | Mapping[str, float] | None = None,
    setback: int | Mapping[str, int] | None = None,
    project_to: int | None = None,
    decimals: int | None = None,
    sheet: str | None = None,
    columns: str | Mapping[str, str] | None = None,
    before_start: TableSource | None = None,
    joint: TableSource | None = None,
    select: TableSource | None = None,
    factors: TableSource | None = None,
    close_at: int | Mapping[str, int] | None = None,
    improvement_sign: str | None = None,
    improvement_columns: str | Mapping[str, str] | None = None,
    before_start_columns: str | Mapping[str, str] | None = None,
    joint_columns: str | Mapping[str, str] | None = None,
    select_columns: str | Mapping[str, str] | None = None,
    factors_columns: str | Mapping[str, str] | None = None,
    config: ConfigSource | None = None,
) -> Mortality:
    """Put a table together with its improvement and adjustments, to hand to the other functions.

    Args:
        table: A built-in name, a file or a DataFrame.
        improvement: A scale of yearly improvement, named in the same ways.
        base_year: The year of the table's rates. A scale needs it.
        multiplier: Scales every rate. It may be a dict with `male` and `female`, as may the next.
        setback: The years by which lives are taken to be younger.
        project_to: Improves the rates to this year only, which gives a static table.
        decimals: The places to which improved rates are rounded.
        sheet, columns: Where the rates are in the table's file, if that is not plain.
        before_start: The table until payments start.
        joint: The table of a joint annuitant.
        select: Rates by the age at issue and the years since.
        factors: Multiples of the rates, by age and contract year.
        close_at: The age at which the rate is 1, for a table that ends below 1.
        improvement_sign: `positive` or `negative`: the sign with which the scale writes a fall in mortality.
        improvement_columns, before_start_columns, joint_columns, select_columns, factors_columns: As `columns`,
            for each of those files.
        config: A config. `table` may then name one of its `[mortality.NAME]` sections.

    Example:
        >>> import dewitt
        >>> mortality = dewitt.get_mortality("iam-2012-basic", "scale-g2", base_year=2012, multiplier=0.95)
        >>> round(dewitt.mortality_rate(mortality, "F", 70, year=2030), 6)
        0.007569
    """
    # The other arguments are keys of `[mortality.NAME]`, and are checked as those are.
    changes = {
        key: value for key, value in locals().items() if value is not None and key not in ("table", "config")
    }
    return find_mortality(table, changes, config)


@public
def compare_tables(
    mortality: MortalitySource,
    base: MortalitySource,
    interest: Interest | None = None,
    *,
    sex: Sex | None = None,
    ages: Ages | None = None,
    years: Years | None = None,
    base_interest: Interest | None = None,
    base_sex: Sex | None = None,
    lives: Lives | None = None,
    **terms: Unpack[Terms],
) -> pd.DataFrame:
    """Set the rates of one mortality, and its annuity values, against those of another.

    Args:
        mortality, base: Each is named as `table` is in `get_table`. Ratios are the first over the second.
        interest: The yearly rate. Without it, only the rates of death are compared.
        sex, ages, years: As for `annuity_factors`.
        base_interest, base_sex: Another rate, or the other sex, for `base`.
        lives: Adds the margins that must come off the rates of `base` to cover one and two standard deviations
            in a book of this many lives.
        terms: As for `annuity_value`.

    Returns:
        A row for each sex, year and age. Its `setback` is how far `base` must be set back to give the same value.

    Example:
        >>> import dewitt
        >>> table = dewitt.compare_tables("annuity-2000", "iam-1983", 0.05, sex="M", ages=65)
        >>> table["annuity_ratio"].round(3).tolist()
        [1.057]
    """
    from dewitt.building import comparison

    annuity, base = annuity_from(terms), mortality_of(base)
    need_interest(interest, annuity, base_interest=base_interest, lives=lives)
    compared, rows = lives_of(mortality_of(mortality), sex, ages, years, base), []
    for life in compared:
        other = replace(life, mortality=base, sex=base_sex or life.sex)
        row = comparison.compare_rates(life, other, annuity)
        if interest is not None:
            base_rate = interest if base_interest is None else base_interest
            row |= comparison.compare_annuities(life, other, interest, base_rate, annuity)
            if lives is not None:
                row |= comparison.random_variation(other, base_rate, annuity, lives)
        rows.append(row)
    return frame_of(compared, rows)


@public
def build_table(recipe: PathLike) -> BuiltTable:
    """Build a table by running the steps of a recipe.

    Args:
        recipe: The path of its TOML file.

    Returns:
        A `BuiltTable`, whose `rates` can be handed to `get_mortality`, or saved with `to_csv`.

    Example:
        >>> import dewitt
        >>> dewitt.build_table("conf/tables/gam-1983.toml").rates.loc[65].to_dict()
        {'male': 0.015592, 'female': 0.007064}
    """
    from dewitt.building.recipe import run_recipe

    return run_recipe(recipe)


@public
def fit_trend(
    data: PathLike,
    model: Text,
    *,
    ages: Ages | None = None,
    years: Years | None = None,
    clip_cohorts: Cohorts = 0,
) -> FittedTrend:
    """Fit a model of how mortality moves over the years, for a simulation to use.

    Args:
        data: The path of a file with the columns `year`, `age`, `deaths` and central `exposure`.
        model: `lee-carter`, or `cbd` for Cairns-Blake-Dowd.
        ages, years: Those to fit, as in `55-89`. By default, all in the file.
        clip_cohorts: Gives no weight to so many of the oldest years of birth, and as many of the youngest.

    Example:
        >>> import dewitt
        >>> fit = dewitt.fit_trend("examples/made-up-deaths.csv", "lee-carter")
        >>> round(fit.aic), fit.drift.round(2).to_dict()
        (7140, {'k': -0.51})
    """
    from dewitt.building import trend_data, trend_fit

    file, sheet = split_sheet(resolve(data))
    content = store.read(file, "file of deaths and exposure", trend_data.DATA_LIMIT)
    name = shown(file) + (f"#{sheet}" if sheet else "")
    return trend_fit.fit_trend(trend_data.parse_counts(content, name, ages, years), model, clip_cohorts)
