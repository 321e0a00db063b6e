"""`dewitt tables`: list, show, compare, build and fit."""

import warnings
from inspect import signature
from typing import Annotated

import typer

from dewitt.cli import table_options as option
from dewitt.cli.table_options import given
from dewitt.cli.table_output import (
    check_targets,
    csv_of,
    four_figures,
    put_frame,
    refuse_overwriting,
    refuse_replacing_config,
    save,
    save_chart,
    show_findings,
    show_frame,
)
from dewitt.cli.terminal import say, show_table

app = typer.Typer(
    no_args_is_help=True, help="Look at, compare and build mortality tables, and fit trends. Needs no Spark."
)

_FORMATS = {
    **dict.fromkeys(["male", "female", "rate", "base_rate"], ".6f"),
    **dict.fromkeys(["annuity", "base_annuity"], ".4f"),
    **dict.fromkeys(["rate_ratio", "annuity_ratio", "actual_to_expected"], ".3f"),
    **dict.fromkeys(["exposure", "deaths", "expected_deaths", "standard_deviation"], ",.1f"),
    **dict.fromkeys(["margin_1sd", "margin_2sd"], ".1%"),
    "setback": "z.2f",
}


@app.command("list")
def list_built_in(
    search: Annotated[
        str | None,
        typer.Option(
            metavar="WORDS", help="Only those with all these words, in the Society's collection too."
        ),
    ] = None,
    csv: option.Csv = False,
) -> None:
    """The built-in tables and scales. With --csv, their sources too."""
    from dewitt.api.tables import list_tables
    from dewitt.tables.soa import collection

    tables = list_tables(search).reset_index()
    if search is not None and collection() is None:
        warnings.warn(
            "Only the built-in tables were searched. For the Society's, install dewitt[soa].", stacklevel=1
        )
    if tables.empty and not csv:
        say(f"No table has all of: {search}")
        return
    put_frame(tables if csv else tables.drop(columns="source"), {}, "", csv, None)


@app.command()
def show(
    context: typer.Context,
    table: option.Name,
    ages: option.Ages = None,
    year: option.Year = None,
    birth_year: option.BirthYear = None,
    config: option.Config = None,
    sheet: option.Sheet = None,
    columns: option.Columns = None,
    improvement: option.Improvement = None,
    base_year: option.BaseYear = None,
    multiplier: option.Multiplier = None,
    setback: option.Setback = None,
    project_to: option.ProjectTo = None,
    decimals: option.Decimals = None,
    close_at: option.CloseAt = None,
    improvement_sign: option.ImprovementSign = None,
    improvement_columns: option.MoreColumns = None,
    csv: option.Csv = False,
    to: option.To = None,
    chart: option.Chart = None,
) -> None:
    """The rates of a table or a scale."""
    from dewitt.api.tables import get_mortality, get_table

    check_targets(to, chart)
    refuse_overwriting(to, [table, improvement], config)
    settings = given(context, signature(get_mortality).parameters)
    # A scale is no mortality, so only a table that is to be adjusted is made into one.
    if settings.keys() - {"table", "config", "sheet", "columns"}:
        settings = {"table": get_mortality(**settings)}
    rates = get_table(**settings, ages=ages, year=year, birth_year=birth_year)
    title, latest = rates.attrs["title"], rates
    if "year" in rates.index.names:
        last = rates.index.get_level_values("year").max()
        latest = rates.xs(last, level="year")
        title += f"\nRates for {last} and later. Choose a year with --year, or get them all with --csv."
    source = f"\nSource: {rates.attrs['source']}" if rates.attrs["source"] else ""
    put_frame((rates if csv or to else latest).reset_index(), _FORMATS, title + source, csv, to)
    if chart:
        from dewitt.reporting.table_charts import rates_chart

        heading = rates.attrs["title"] + ("" if latest is rates else f"\nRates for {last} and later")
        save_chart(chart, rates_chart(latest, heading, rates.attrs["kind"]))


@app.command()
def compare(
    context: typer.Context,
    table: option.Name,
    base: Annotated[str, typer.Argument(metavar="BASE", help="What it is divided by, named alike.")],
    interest: option.Interest = None,
    base_interest: Annotated[str | None, typer.Option(metavar="RATE", help="Another rate for BASE.")] = None,
    sex: option.Sex = None,
    base_sex: Annotated[str | None, typer.Option(help="Compare with this sex of BASE.")] = None,
    ages: option.Ages = None,
    years: option.Years = None,
    lives: Annotated[
        int | None, typer.Option(help="Add the margin that BASE needs for random variation in so many lives.")
    ] = None,
    frequency: option.Frequency = None,
    timing: option.Timing = None,
    fractional: option.Fractional = None,
    deferred_years: option.DeferredYears = None,
    certain_years: option.CertainYears = None,
    config: option.Config = None,
    csv: option.Csv = False,
    to: option.To = None,
    chart: option.Chart = None,
) -> None:
    """Ratios of rates and, with --interest, of annuity values, and the equivalent age setback."""
    from dewitt.annuity.terms import Terms, annuity_from
    from dewitt.api.tables import compare_tables, get_mortality

    check_targets(to, chart)
    refuse_overwriting(to, [table, base], config)
    terms = given(context, Terms.__annotations__)
    first, second = (get_mortality(name, config=config) for name in (table, base))
    others = given(context, ("sex", "ages", "years", "base_interest", "base_sex", "lives"))
    frame = compare_tables(first, second, interest, **others, **terms)
    title = f"{table} against {base}" + (f" ({base_sex})" if base_sex else "")
    title += f" at {base_interest}" if base_interest else ""
    title += f"\n{annuity_from(terms).describe(interest)}" if interest else ""
    put_frame(frame, _FORMATS, title, csv, to)
    if chart:
        from dewitt.reporting.table_charts import comparison_chart

        save_chart(chart, comparison_chart(frame, title))


@app.command()
def build(
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="A TOML file of steps.")],
    to: Annotated[str | None, typer.Option(metavar="FILE.csv", help="Write the table here.")] = None,
    chart: option.Chart = None,
) -> None:
    """Run a recipe, and print its tests of fit and smoothness."""
    from dewitt.api.tables import build_table

    check_targets(to, chart)
    built = build_table(recipe)
    refuse_overwriting(to, [*built.inputs, recipe])
    say(f"{built.title}: ages {built.rates.index[0]} to {built.rates.index[-1]}", "bold")
    if not built.actual_to_expected.empty:
        show_frame(built.actual_to_expected, _FORMATS, "Actual to expected")
    for title, figures in (("Fitted parameters", built.parameters), ("Tests", built.tests)):
        rows = [
            [name.replace("_", " "), *map(four_figures, values)] for name, *values in figures.itertuples()
        ]
        if rows:
            show_table(["", *figures.columns], rows, title)
    show_findings(built.findings)
    if to:
        save(to, csv_of(built.rates.reset_index()).encode())
    else:
        say("\nNo table was written. Give --to FILE.csv to keep it.")
    if chart:
        from dewitt.reporting.table_charts import rates_chart

        save_chart(chart, rates_chart(built.rates, built.title, built.kind, built.experience))


@app.command()
def fit(
    data: Annotated[
        str, typer.Argument(metavar="DATA", help="A file of year, age, deaths and central exposure.")
    ],
    model: Annotated[str, typer.Option(metavar="NAME", help="lee-carter or cbd.", show_default=False)],
    ages: Annotated[str | None, typer.Option(metavar="A-B", help="By default, all in the file.")] = None,
    years: Annotated[str | None, typer.Option(metavar="A-B", help="By default, all in the file.")] = None,
    clip_cohorts: Annotated[
        int, typer.Option(metavar="N", help="Give no weight to the N oldest and N youngest years of birth.")
    ] = 0,
    to: Annotated[str | None, typer.Option(metavar="MODEL.toml", help="Write the model here.")] = None,
    chart: option.Chart = None,
) -> None:
    """Fit a model of the trend in mortality, for dewitt simulate."""
    from dewitt.api.tables import fit_trend

    check_targets(to, chart, ".toml")
    refuse_replacing_config(to)
    fitted = fit_trend(data, model, ages=ages, years=years, clip_cohorts=clip_cohorts)
    say(fitted.title, "bold")
    say(
        f"{len(fitted.cells):,} cells, {fitted.parameters} parameters, log-likelihood {fitted.log_likelihood:.2f}"
    )
    say(f"AIC {fitted.aic:.2f}\nBIC {fitted.bic:.2f}")
    rows = [
        [name, *map(four_figures, (drift, *fitted.covariance[name]))] for name, drift in fitted.drift.items()
    ]
    show_table(["", "drift", *(f"covariance with {name}" for name in fitted.by_year)], rows, "Yearly steps")
    show_findings(fitted.findings)
    if to:
        save(to, fitted.to_toml().encode())
    else:
        say("\nNo model was written. Give --to MODEL.toml to keep it.")
    if chart:
        from dewitt.reporting.trend_chart import trend_chart

        save_chart(chart, trend_chart(fitted))
