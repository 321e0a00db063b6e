"""The page's charts. `templates/charts.js` draws a `Chart`, and a `Waterfall` needs no script."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import accumulate, pairwise

import numpy as np
import pandas as pd

from dewitt.reporting.office_views import variance_shares, with_sales
from dewitt.reporting.views import by_basis, line_totals
from dewitt.results.balances import gross_by_basis
from dewitt.results.lines import LINES
from dewitt.results.result import Result, pieces_of
from dewitt.results.tables import heading_of

_BINS = 40
Coordinate = str | float | Decimal | tuple[float, float] | None


@dataclass(frozen=True)
class Chart:
    title: str
    series: list[dict[str, object]]
    """Each has a `name`, a `kind` of line, heavy, bar, dot, range, band, mark or level, and `points` of x and y."""
    axes: tuple[str, str]
    """The titles of x and y. The page adds its units to one that is money."""
    y: str = "money"
    """Or percent, count or number."""
    x: str = "text"
    """Or year, money or percent."""
    note: str = ""
    options: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Bar:
    """`left` and `width` are percentages of its track."""

    label: str
    amount: Decimal
    kind: str
    left: float
    width: float


@dataclass(frozen=True)
class Waterfall:
    title: str
    bars: list[Bar]


def reasons(title: str, amounts: Mapping[str, Decimal]) -> Waterfall:
    """Rises go to the right of the middle, and falls to the left. The last amount is their sum."""
    largest = float(max(map(abs, amounts.values()))) or 1.0
    bars = []
    for place, (label, amount) in enumerate(amounts.items(), 1):
        width = 50 * abs(float(amount)) / largest
        kind = "sum" if place == len(amounts) else "up" if amount > 0 else "down"
        bars.append(Bar(label, amount, kind, 50 - width * (amount < 0), width))
    return Waterfall(title, bars)


def waterfall(rollforward: Result) -> Waterfall:
    basis = rollforward.about.bases[0]
    lines = line_totals(rollforward)[basis].rename(LINES)
    return waterfall_of(f"How the gross reserve on {basis} moved", lines.to_dict())


def waterfall_of(title: str, amounts: Mapping[str, Decimal]) -> Waterfall:
    """`amounts` are by label: the opening, the steps, and the closing.

    The track spans the movement alone, which would be lost beside the whole reserve.
    """
    opening, *between, closing = amounts
    steps = {label: amounts[label] for label in between if amounts[label]}
    levels = [float(level) for level in accumulate(steps.values(), initial=amounts[opening])]
    span = max(levels) - min(levels) or 1.0
    low = min(levels) - span / 3

    def bar(label: str, kind: str, start: float, end: float) -> Bar:
        left, width = min(start, end) - low, abs(end - start)
        return Bar(label, amounts[label], kind, 75 * left / span, 75 * width / span)

    bars = [bar(opening, "level", low, levels[0])]
    for label, (start, end) in zip(steps, pairwise(levels), strict=True):
        bars.append(bar(label, "up" if steps[label] > 0 else "down", start, end))
    return Waterfall(title, [*bars, bar(closing, "level", low, levels[-1])])


def series_of(name: str, kind: str, xs: Iterable[Coordinate], ys: Iterable[Coordinate]) -> dict[str, object]:
    def plain(value: Coordinate) -> object:
        if isinstance(value, tuple):
            return list(map(plain, value))
        if value is None or pd.isna(value):
            return None
        return value if isinstance(value, str) else round(float(value), 4)

    return {"name": name, "kind": kind, "points": [[plain(x), plain(y)] for x, y in zip(xs, ys, strict=True)]}


def by_cohort(valuation: Result, heading: str) -> Chart:
    lead = valuation.about.bases[0]
    reserves = by_basis(valuation.table(), "cohort", "reserve", [lead])[lead]
    cut = "The 200 largest." if len(reserves) > 200 else ""
    reserves = reserves.astype(float).nlargest(200).sort_index()
    series = [series_of(lead, "bar", reserves.index, reserves)]
    return Chart(f"Reserve on {lead}, by {heading}", series, (heading_of(heading), "Reserve"), note=cut)


def years_of(dates: Iterable[date]) -> list[float]:
    return [day.year + (day.month - 12) / 12 for day in dates]


def run_off(projection: Result) -> Chart:
    base = projection.table("comparison").query("scenario == 'base'")
    lines = {name: rows["reserve"] for name, rows in base.groupby("basis", sort=False)}
    lines[projection.about.experience] = base.drop_duplicates("valuation_date")["experience_reserve"]
    years = years_of(base["valuation_date"].unique())
    series = [series_of(name, "line", years, values) for name, values in lines.items()]
    title = f"Reserves as the book runs off{with_sales(projection)}"
    return Chart(title, series, ("Year", "Reserve"), x="year", options={"fromZero": True})


def comparison(projection: Result) -> Chart:
    base = projection.table("comparison").query("scenario == 'base'")
    # A ratio of the last few dollars says nothing, and would set the scale.
    base = base[base["experience_reserve"].astype(float) >= 1e-3 * float(base["experience_reserve"].max())]
    series = [
        series_of(name, "line", years_of(rows["valuation_date"]), rows["ratio"])
        for name, rows in base.groupby("basis", sort=False)
    ]
    title = f"Each basis over the reserve on {projection.about.experience}{with_sales(projection)}"
    return Chart(title, series, ("Year", "Ratio of the reserves"), "percent", "year")


def distribution(simulation: Result, valuation: Result | None, statutory: str) -> Chart:
    """`valuation` is that of the same date, whose reserve on the basis `statutory` is marked."""
    pieces = pieces_of(simulation, "values", ["path", "present_value"])
    by_path = pd.concat([piece.groupby("path")["present_value"].sum() for piece in pieces])
    values, total = by_path.groupby(level=0).sum().to_numpy(float), simulation.table().iloc[-1]
    counts, edges = np.histogram(values, _BINS)
    marks: dict[str, Decimal] = {"Best estimate": total["best_estimate"], "99.5%": total["p995"]}
    note = "No valuation of this date is published, so the reserve is not marked."
    if valuation and (reserve := gross_by_basis(valuation).get(statutory)) is not None:
        marks[f"Reserve on {statutory}"] = reserve
        dearer = (values > float(reserve)).sum()
        note = f"{dearer:,} of {len(values):,} paths cost more than the reserve on {statutory}."
    series = [series_of("Paths", "bar", (edges[1:] + edges[:-1]) / 2, counts)]
    series += [series_of(name, "mark", [at, at], [0, counts.max()]) for name, at in marks.items()]
    return Chart(
        "What the book may cost, in present value",
        series,
        ("Present value", "Number of paths"),
        "count",
        "money",
        note,
        {"binWidth": edges[1] - edges[0]},
    )


def trend_and_chance(simulation: Result) -> Chart:
    table = variance_shares(simulation).astype({"best_estimate": float})
    shown = pd.concat([table[:-1].nlargest(9, "best_estimate"), table[-1:]])
    series = [
        series_of(name.capitalize(), "bar", shown["block"], shown[name]) for name in ("trend", "chance")
    ]
    note = "The nine largest blocks." if len(shown) < len(table) else ""
    options = {"stacked": True, "toOne": True}
    return Chart(
        "Shares of the variance",
        series,
        ("Block", "Share of the variance"),
        "percent",
        note=note,
        options=options,
    )


def actual_to_expected(study: Result, by: str) -> Chart:
    table, lead = study.table("ratios"), study.about.bases[0]
    rows = table[(table["basis"] == lead) & (table["by"] == by)]
    rows = rows[rows["expected_deaths"] >= min(5, rows["expected_deaths"].median())].dropna(subset="ratio")
    bounds = zip(rows["low"], rows["high"], strict=True)
    series = [
        series_of("Actual to expected", "dot", rows["value"], rows["ratio"]),
        series_of(f"{study.about.confidence:.0%} interval", "range", rows["value"], bounds),
        series_of("As expected", "level", rows["value"], [1] * len(rows)),
    ]
    return Chart(
        f"Actual to expected on {lead}, by {by}",
        series,
        (heading_of(by), "Actual over expected deaths"),
        "percent",
        options={"fromZero": True},
    )
