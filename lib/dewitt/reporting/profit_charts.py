"""The charts of profit, capital and prices."""

from collections.abc import Iterator, Mapping

import pandas as pd

from dewitt.reporting.charts import Chart, series_of, years_of
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.office_views import with_sales
from dewitt.reporting.price_views import SEXES, Pricing, base_of
from dewitt.reporting.profit_views import values_by_scenario
from dewitt.results.result import Result, pieces_of

_MOST_LINES = 8


def earnings(projection: Result, years: Mapping[str, pd.DataFrame], style: HouseStyle) -> Iterator[Chart]:
    """`years` has the base scenario by year: gross, and retained if that differs."""

    def lines(figure: str, title: str, axis: str, note: str = "") -> Chart:
        sums = {whose: rows.groupby("year")[figure].sum() for whose, rows in years.items()}
        series = [series_of(whose, "line", map(int, each.index), each) for whose, each in sums.items()]
        return Chart(f"{title}{with_sales(projection)}", series, ("Year", axis), x="year", note=note)

    yield _scenarios(projection, style)
    settings = projection.about.profit
    if settings.get("tax") or settings.get("capital") or len(years) > 1:
        note = "In the base: profit after tax, with what the capital earns and releases."
        yield lines("distributable", "Distributable earnings by year", "Earnings", note)
    if settings.get("tax"):
        yield lines("tax", "Tax by year", "Tax", "In the base. Below 0 is relief on a loss.")
    if settings.get("capital"):
        yield lines("capital", "Capital held beside the reserve", "Closing capital", "In the base.")


def _scenarios(projection: Result, style: HouseStyle) -> Chart:
    pieces = pieces_of(projection, "profit", ["scenario", "period_end", "profit"])
    sums = pd.concat(
        piece.groupby(["scenario", piece["period_end"].map(lambda day: day.year)])["profit"].sum()
        for piece in pieces
    )
    values = values_by_scenario(projection).astype(float)
    shown = {"base", *values.iloc[1:].nsmallest(_MOST_LINES - 1).index}
    series = []
    for name in values.index[values.index.isin(shown)]:
        profits = sums[name].groupby(level=0).sum()
        series.append(
            series_of(style.scenario(name), "heavy" if name == "base" else "line", profits.index, profits)
        )
    note = f"The base and the {len(shown) - 1} worst scenarios." if len(values) > len(shown) else ""
    title = f"Profit before tax under each scenario{with_sales(projection)}"
    return Chart(title, series, ("Year", "Gross profit"), x="year", note=note)


def shock_capital(projection: Result, style: HouseStyle) -> Chart:
    held = projection.table("capital").groupby(["scenario", "valuation_date"], sort=False)["capital"].sum()
    names = projection.about.scenarios
    series = [
        series_of(
            style.scenario(name),
            "heavy" if name == "base" else "line",
            years_of(held[name].index),
            held[name],
        )
        for name in names[:_MOST_LINES]
    ]
    note = f"The first {_MOST_LINES} scenarios." if names[_MOST_LINES:] else ""
    title = f"Capital against the shock{with_sales(projection)}"
    return Chart(title, series, ("Year", "Capital"), x="year", note=note, options={"fromZero": True})


def incomes(pricing: Pricing) -> Chart:
    rows = base_of(pricing.tables["rate_sheet"])
    series = [
        series_of(
            f"{option}, {SEXES[sex].lower()}",
            "line",
            map(str, each["age"]),
            each["annual_income"] / each["premium"],
        )
        for (option, sex), each in rows.groupby(["option", "sex"], sort=False)
    ]
    note = f"The first {_MOST_LINES // 2} options." if series[_MOST_LINES:] else ""
    axes = ("Age at the sale (years)", "Yearly income (% of the premium)")
    return Chart("The income that a premium buys", series[:_MOST_LINES], axes, "percent", note=note)
