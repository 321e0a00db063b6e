"""Tables, rates and annuity values. None of these starts Spark."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Unpack

import pandas as pd
from pydantic import Field

from dewitt.annuity import factors
from dewitt.annuity.terms import Terms, annuity_from
from dewitt.api.arguments import check_path, check_switch, check_texts
from dewitt.api.life_arguments import (
    MortalitySource,
    frame_of,
    life_of,
    lives_of,
    mortality_of,
    need_interest,
)
from dewitt.errors import ConfigError, listed
from dewitt.files import store
from dewitt.files.configs import ConfigSource
from dewitt.files.fields import Number, Rate, Text, Whole, Year
from dewitt.files.locations import resolve, shown
from dewitt.tables import soa
from dewitt.tables.catalogue import catalogue
from dewitt.tables.fields import Age, Ages, ExactAge, Many, Sex, Years, argument, optional
from dewitt.tables.frames import mortality_frame, table_frame
from dewitt.tables.lookup import Path, TableSource, find_mortality, find_table
from dewitt.tables.mortality import Mortality

if TYPE_CHECKING:
    from dewitt.building.recipe import BuiltTable
    from dewitt.building.trend_fit import FittedTrend

__all__ = [
    "annuity_factors",
    "annuity_value",
    "build_table",
    "commutation_columns",
    "compare_tables",
    "fit_trend",
    "get_mortality",
    "get_table",
    "life_expectancy",
    "list_tables",
    "mortality_rate",
]

_Radix = Annotated[Number, Field(gt=0, le=1e15)]
_Cohorts = Annotated[Whole, Field(ge=0, le=100)]
_Lives = Annotated[Whole, Field(ge=1, le=10**10)]


def list_tables(search: str | None = None) -> pd.DataFrame:
    """The built-in tables and scales, by name, with their sources.

    `search` keeps those that have all its words. With `dewitt[soa]`, it looks in the Society's collection too.
    """
    check_texts(search=search)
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


def get_table(
    table: MortalitySource,
    *,
    ages: Many | None = None,
    year: int | None = None,
    birth_year: int | None = None,
    config: ConfigSource | None = None,
) -> pd.DataFrame:
    """The rates of a table or a scale, by age, with a column for each sex.

    Mortality that improves gives the rates of `year`, of lives born in `birth_year`, or of its base year.
    """
    if year is not None and birth_year is not None:
        raise ConfigError("A table is for one year or for one year of birth. Give only one of them.")
    when = optional("year", Year, year), optional("birth_year", Year, birth_year)
    found = table if isinstance(table, Mortality) else find_table(table, config)
    frame = mortality_frame(found, *when) if isinstance(found, Mortality) else table_frame(found, *when)
    if ages is None:
        return frame
    wanted, held = argument("ages", Ages, ages), frame.index.get_level_values("age")
    if missing := [age for age in wanted if age not in held]:
        raise ConfigError(
            f"{found.name} has ages {held[0]} to {held[-1]}, and not {listed(missing)}. Choose others."
        )
    return frame[held.isin(wanted)]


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
    config: ConfigSource | None = None,
) -> Mortality:
    """A table with its improvement and adjustments, to hand to the other functions.

    The arguments are the keys of a config's `[mortality.NAME]`. With `config`, `table` may be such a name.
    """
    changes = {
        "improvement": improvement,
        "base_year": base_year,
        "multiplier": multiplier,
        "setback": setback,
        "project_to": project_to,
        "decimals": decimals,
        "sheet": sheet,
        "columns": columns,
        "before_start": before_start,
        "joint": joint,
        "select": select,
        "factors": factors,
    }
    return find_mortality(table, {key: value for key, value in changes.items() if value is not None}, config)


def mortality_rate(mortality: MortalitySource, sex: str, age: int, *, year: int | None = None) -> float:
    """The chance that a life who reaches `age` in `year` dies within a year."""
    return float(life_of(mortality, sex, argument("age", Age, age), year).rates()[0])


def life_expectancy(
    mortality: MortalitySource, sex: str, age: float, *, year: int | None = None, curtate: bool = False
) -> float:
    """The complete expectation of life or, if `curtate`, that of whole years."""
    check_switch("curtate", curtate)
    return factors.expectancy(life_of(mortality, sex, argument("age", ExactAge, age), year), curtate)


def annuity_value(
    mortality: MortalitySource,
    sex: str,
    age: float,
    interest: float | str,
    *,
    year: int | None = None,
    **terms: Unpack[Terms],
) -> float:
    """The present value of 1 a year: by default for life, yearly in advance.

    An age may have a fraction, and `year` is then that of the last birthday. A select table takes the life as
    selected at its age today, or `years_since_issue` before.
    """
    life = life_of(mortality, sex, argument("age", ExactAge, age), year)
    return factors.value(life, argument("interest", Rate, interest), annuity_from(terms))


def annuity_factors(
    mortality: MortalitySource,
    interest: float | str | None = None,
    *,
    sex: str | None = None,
    ages: Many | None = None,
    years: Many | None = None,
    **terms: Unpack[Terms],
) -> pd.DataFrame:
    """A row for each sex, year and age, with its life expectancy and, given `interest`, its annuity value."""
    annuity, rate = annuity_from(terms), optional("interest", Rate, interest)
    need_interest(rate, annuity)
    lives = lives_of(mortality_of(mortality), sex, ages, years)
    values = [{} if rate is None else {"annuity": factors.value(life, rate, annuity)} for life in lives]
    return frame_of(lives, values).assign(life_expectancy=[factors.expectancy(life) for life in lives])


def commutation_columns(
    mortality: MortalitySource,
    sex: str,
    interest: float | str,
    *,
    age: int | None = None,
    year: int | None = None,
    radix: float = 100_000,
) -> pd.DataFrame:
    """qx, lx, dx, Dx, Nx, Nx12, Cx and Mx, for lives who reach `age` (by default the first) in `year`."""
    life = life_of(mortality, sex, optional("age", Age, age), year)
    columns = factors.commutation(
        life, argument("interest", Rate, interest), argument("radix", _Radix, radix)
    )
    return pd.DataFrame(columns, pd.RangeIndex(life.age, life.age + len(columns["qx"]), name="age"))


def compare_tables(
    mortality: MortalitySource,
    base: MortalitySource,
    interest: float | str | None = None,
    *,
    sex: str | None = None,
    ages: Many | None = None,
    years: Many | None = None,
    base_interest: float | str | None = None,
    base_sex: str | None = None,
    lives: int | None = None,
    **terms: Unpack[Terms],
) -> pd.DataFrame:
    """Rates and, given `interest`, annuity values, over those of `base`, for each sex, year and age.

    `setback` is how far `base` must be set back to give the same annuity value. With `lives`, the margins are
    what must come off the rates of `base` to cover one and two standard deviations in a book of that size.
    """
    # SciPy is slow to load, and only comparing and building need it.
    from dewitt.building import comparison

    annuity, rate = annuity_from(terms), optional("interest", Rate, interest)
    need_interest(rate, annuity, base_interest=base_interest, lives=lives)
    base_rate = rate if base_interest is None else argument("base_interest", Rate, base_interest)
    base = mortality_of(base)
    base_sex = optional("base_sex", Sex, base_sex)
    lives = optional("lives", _Lives, lives)
    compared, rows = lives_of(mortality_of(mortality), sex, optional("ages", Ages, ages), years, base), []
    for life in compared:
        other = replace(life, mortality=base, sex=base_sex or life.sex)
        row = comparison.compare_rates(life, other, annuity)
        if rate is not None:
            row |= comparison.compare_annuities(life, other, rate, base_rate, annuity)
        if lives is not None:
            row |= comparison.random_variation(other, base_rate, annuity, lives)
        rows.append(row)
    return frame_of(compared, rows)


def build_table(recipe: Path) -> "BuiltTable":
    """Run a TOML recipe. The result's `rates` can be handed to `get_mortality`, or saved with `to_csv`."""
    from dewitt.building.recipe import run_recipe

    return run_recipe(recipe)


def fit_trend(
    data: Path, model: str, *, ages: Many | None = None, years: Many | None = None, clip_cohorts: int = 0
) -> "FittedTrend":
    """Fit `lee-carter` or `cbd` to a file of `year`, `age`, `deaths` and central `exposure`."""
    from dewitt.building import trend_data, trend_fit

    check_path("data", data)
    chosen = optional("ages", Ages, ages), optional("years", Years, years)
    model, clipped = argument("model", Text, model), argument("clip_cohorts", _Cohorts, clip_cohorts)
    content = store.read(resolve(data), "file of deaths and exposure", trend_data.DATA_LIMIT)
    return trend_fit.fit_trend(
        trend_data.parse_counts(content, shown(resolve(data)), *chosen), model, clipped
    )
