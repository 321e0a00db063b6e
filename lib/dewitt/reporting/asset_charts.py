"""The charts of a cash-flow test. Its table of years may have millions of rows, so it is read in pieces."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dewitt.config.settings import ALL
from dewitt.core.arrays import Floats
from dewitt.reporting.asset_views import FEW_SCENARIOS
from dewitt.reporting.charts import Chart, series_of
from dewitt.reporting.display import View, money_columns, text_columns
from dewitt.results.result import Result, pieces_of

MOST_CHARTED = 6
"""Of the entities, and of the segments."""
_YEARS = "Years from the valuation date"
_BANDS = ((5, 95), (25, 75))


class Surplus(NamedTuple):
    """One entity's, with its segments added up."""

    entity: str
    reserve: float
    lines: Mapping[str, Floats]
    """By year from 1: each of a few scenarios, or else the median and the worst."""
    worst: str
    """The name of that line."""
    bands: Mapping[tuple[int, int], Floats]
    """By two percentiles, the surplus at each."""


def largest(rows: pd.DataFrame) -> pd.DataFrame:
    """Those with the largest reserves, in the order that they had."""
    return rows.loc[rows["reserve"].astype(float).nlargest(MOST_CHARTED).index.sort_values()]


def surpluses(test: Result) -> list[Surplus]:
    """Of the largest entities."""
    opinion, names = largest(test.table("opinion")), list(test.table("summary")["scenario"].unique())
    entities, scenarios = pd.Index(opinion["entity"]), pd.Index(names)
    sums = np.zeros((len(entities), len(scenarios), test.manifest["adequacy"]["years"]))
    for piece in pieces_of(test, "years", ["entity", "scenario", "year", "surplus", "paid_early"]):
        rows = piece[piece["entity"].isin(entities)]
        places = (
            entities.get_indexer(rows["entity"]),
            scenarios.get_indexer(rows["scenario"]),
            rows["year"] - 1,
        )
        np.add.at(sums, places, rows["surplus"].to_numpy(float) + rows["paid_early"].to_numpy(float))
    owners = opinion[["entity", "reserve", "worst_scenario"]].itertuples(index=False)
    return [
        _surplus(entity, float(reserve), worst, names, by_scenario)
        for (entity, reserve, worst), by_scenario in zip(owners, sums, strict=True)
    ]


def _surplus(entity: str, reserve: float, worst: str, names: Sequence[str], by_scenario: Floats) -> Surplus:
    label = f"Scenario {worst} (worst)"
    if len(names) <= FEW_SCENARIOS:
        labels = (label if name == worst else f"Scenario {name}" for name in names)
        return Surplus(entity, reserve, dict(zip(labels, by_scenario, strict=True)), label, {})
    lines = {"Median": np.median(by_scenario, axis=0), label: by_scenario[names.index(worst)].copy()}
    bands = {band: np.percentile(by_scenario, band, axis=0) for band in _BANDS}
    return Surplus(entity, reserve, lines, label, bands)


def of_entity(entity: str) -> str:
    return "" if entity == ALL else f": {entity}"


def surplus_chart(surplus: Surplus) -> Chart:
    """A surplus compounds for decades, so an even scale would flatten the early years and the bad scenarios."""
    years = range(1, len(surplus.lines[surplus.worst]) + 1)
    series = [
        series_of(name, "heavy" if name == surplus.worst else "line", years, amounts.round(2))
        for name, amounts in surplus.lines.items()
    ]
    series += [
        series_of(f"{low}% to {high}%", "band", years, zip(*bounds.round(2), strict=True))
        for (low, high), bounds in surplus.bands.items()
    ]
    note = (
        "Net assets at book value, less the reserve for the benefits that they have not yet paid. "
        "The worst scenario needs the most assets. The scale is logarithmic, except near zero."
    )
    options = {"fromYearZero": True, "evenWithin": 10 ** int(np.log10(max(surplus.reserve / 100, 1)))}
    title = f"Surplus through time{of_entity(surplus.entity)}"
    return Chart(title, series, (_YEARS, "Surplus"), x="year", note=note, options=options)


def surplus_view(each: Sequence[Surplus]) -> View:
    """The charts' figures, at a few of their years."""
    last = len(each[0].lines[each[0].worst])
    years, rows = sorted({min(year, last) for year in (1, 5, 10, 20, 30, last)}), []
    for entity, _, lines, _, bands in each:
        edges = {at: line for band, bounds in bands.items() for at, line in zip(band, bounds, strict=True)}
        named = {**lines, **{f"{at}th percentile": edges[at] for at in sorted(edges)}}
        rows += [
            [entity, name, *(round(line[year - 1], 2) for year in years)] for name, line in named.items()
        ]
    columns = [*text_columns("Entity", "Line"), *money_columns(*(f"Year {year}" for year in years))]
    return View("Surplus through time", columns, rows)


def flows_chart(by_year: pd.DataFrame, entity: str) -> Chart:
    """The last few dollars would stretch the axis by decades, so it stops where a thousandth is left."""
    rows = by_year[by_year["entity"] == entity]
    to_come = rows[["assets", "outgo"]].astype(float).abs().sum(axis=1)[::-1].cumsum()[::-1]
    shown = rows[to_come >= 1e-3 * to_come.max()]
    series = [
        series_of("From the assets", "bar", shown["year"], shown["assets"]),
        series_of("Outgo", "line", shown["year"], shown["outgo"]),
    ]
    note = "The starting assets' flows on today's curve, with nothing bought or sold."
    note += (
        f" Under 0.1% of the flows come after year {shown['year'].max()}." if len(shown) < len(rows) else ""
    )
    title, axes = f"Assets against outgo{of_entity(entity)}", (_YEARS, "Cash flow")
    return Chart(title, series, axes, x="year", note=note, options={"fromYearZero": True})


def gaps_chart(test: Result, gaps: pd.DataFrame) -> Chart:
    """`gaps` are those of `key_rate_gaps`."""
    segments = test.table("segments")
    owners = list(zip(*(largest(segments)[name] for name in ("entity", "segment")), strict=True))
    series = [
        series_of(", ".join(name for name in owner if name != ALL) or "The book", "bar", gaps.columns, row)
        for owner, row in gaps.reindex(owners).iterrows()
    ]
    note = f"The {len(owners)} largest segments." if len(owners) < len(segments) else ""
    return Chart(
        "Gaps in key-rate duration", series, ("Key term", "Assets less outgo (years)"), "number", note=note
    )
