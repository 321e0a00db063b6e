"""`dewitt factors`: annuity values, life expectancies and commutation columns."""

from inspect import signature
from typing import Annotated

import typer

from dewitt.cli import table_options as option
from dewitt.cli.table_options import given
from dewitt.cli.table_output import check_targets, put_frame, refuse_overwriting
from dewitt.core.errors import ConfigError

_FORMATS = {"annuity": ".4f", "life_expectancy": ".2f", "qx": ".6f"} | dict.fromkeys(
    ["lx", "dx", "Dx", "Nx", "Nx12", "Cx", "Mx"], ",.4f"
)


def factors(
    context: typer.Context,
    table: option.Name,
    interest: option.Interest = None,
    sex: option.Sex = None,
    ages: option.Ages = None,
    years: option.Years = None,
    frequency: option.Frequency = None,
    timing: option.Timing = None,
    fractional: option.Fractional = None,
    deferred_years: option.DeferredYears = None,
    certain_years: option.CertainYears = None,
    term_years: option.TermYears = None,
    select_years: option.SelectYears = None,
    select_factor: option.SelectFactor = None,
    years_since_issue: option.YearsSinceIssue = None,
    survivor_fraction: option.SurvivorFraction = None,
    annuitant_fraction: option.AnnuitantFraction = None,
    joint_sex: option.JointSex = None,
    joint_age: option.JointAge = None,
    joint_age_difference: option.JointAgeDifference = None,
    commutation: Annotated[
        bool, typer.Option("--commutation", help="Give commutation columns, from --age to the table's end.")
    ] = False,
    radix: Annotated[float | None, typer.Option(help="Their first lx. By default, 100,000.")] = None,
    config: option.Config = None,
    sheet: option.Sheet = None,
    columns: option.Columns = None,
    improvement: option.Improvement = None,
    base_year: option.BaseYear = None,
    multiplier: option.Multiplier = None,
    setback: option.Setback = None,
    project_to: option.ProjectTo = None,
    decimals: option.Decimals = None,
    before_start: option.BeforeStart = None,
    joint: option.Joint = None,
    select: option.Select = None,
    factors: option.Factors = None,
    close_at: option.CloseAt = None,
    improvement_sign: option.ImprovementSign = None,
    improvement_columns: option.MoreColumns = None,
    before_start_columns: option.MoreColumns = None,
    joint_columns: option.MoreColumns = None,
    select_columns: option.MoreColumns = None,
    factors_columns: option.MoreColumns = None,
    csv: option.Csv = False,
    to: option.To = None,
) -> None:
    """Annuity values, life expectancies and commutation columns. Needs no Spark."""
    from dewitt.annuity.terms import Terms, annuity_from
    from dewitt.api.lives import annuity_factors, commutation_columns
    from dewitt.api.tables import get_mortality
    from dewitt.files.fields import rate_of
    from dewitt.tables.frames import describe
    from dewitt.tables.rates import SEX_WORDS

    check_targets(to)
    refuse_overwriting(to, [table, improvement, before_start, joint, select, factors], config)
    mortality = get_mortality(**given(context, signature(get_mortality).parameters))
    terms = given(context, Terms.__annotations__)
    title = describe(mortality)
    if not commutation:
        if radix is not None:
            raise ConfigError("--radix is for commutation columns. Add --commutation, or leave it out.")
        frame = annuity_factors(mortality, interest, sex=sex, ages=ages, years=years, **terms)
        title += f"\n{annuity_from(terms).describe(interest)}" if interest else ""
    elif terms:
        raise ConfigError(
            f"--{next(iter(terms)).replace('_', '-')} has no effect on --commutation. Leave it out."
        )
    elif interest is None or sex is None:
        raise ConfigError("--commutation needs --interest and --sex. Give both.")
    else:
        start = {
            name.removesuffix("s"): value
            for name, value in given(context, ("ages", "years", "radix")).items()
        }
        frame = commutation_columns(mortality, sex, interest, **start).reset_index()
        title += f"\nCommutation columns, {SEX_WORDS[sex.strip().lower()]}, at {100 * rate_of(interest):g}%"
    put_frame(frame, _FORMATS, title, csv, to)
