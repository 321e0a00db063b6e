"""What the page shows below its first screen, section by section. The data workbook has the same tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from dewitt.reporting import charts, close_views, controls, gaap_views, office_views, views
from dewitt.reporting.charts import Chart, Waterfall
from dewitt.reporting.display import View
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.quarter import Quarter

Row = tuple[Literal["shown", "folded"], list[View | Chart | Waterfall]]
"""One panel, or two side by side. A table that is folded opens at a click."""
Sections = dict[str, list[Row]]
_MOST_COLUMNS = 8


def sections_of(quarter: Quarter, style: HouseStyle) -> Sections:
    """By title, leaving out those that have nothing to show."""
    sections = {
        "Reserves": _reserves(quarter, style),
        "Balances": _balances(quarter),
        "Movement": _movement(quarter),
        "GAAP": _gaap(quarter),
        "Projection": _projection(quarter),
        "Profit": _profit(quarter),
        "Longevity": _longevity(quarter),
        "Mortality": _mortality(quarter),
        "Controls": _controls(quarter),
    }
    return {title: rows for title, section in sections.items() if (rows := list(section))}


def _reserves(quarter: Quarter, style: HouseStyle) -> Iterator[Row]:
    if valuation := quarter.latest.get("valuation"):
        cohort = style.labels.get("cohort")
        for name in ("block", *views.extra_groups(valuation)):
            yield "shown", [views.reserves_by(valuation, name, style.labels.get(name))]
        yield "shown", [views.history(quarter.valuations)]
        yield "shown", [charts.by_cohort(valuation, cohort or "cohort"), views.side_by_side(valuation)]
        yield "folded", [views.reserves_by(valuation, "cohort", cohort)]


def _balances(quarter: Quarter) -> Iterator[Row]:
    if close := quarter.close:
        yield "shown", [close_views.balances(close)]
        yield "folded", [close_views.controls(close)]


def _movement(quarter: Quarter) -> Iterator[Row]:
    if rollforward := quarter.latest.get("rollforward"):
        yield "shown", [charts.waterfall(rollforward)]
        yield "shown", [views.movement(rollforward)]
        if "mortality_result" in rollforward.tables:
            yield "shown", [close_views.mortality_result(rollforward)]
        yield "shown", [views.largest_movements(rollforward, "largest", "Largest movements", 10)]
        yield (
            "shown",
            [views.largest_movements(rollforward, "exits_and_entries", "Exits, entries and rejects", 20)],
        )


def _gaap(quarter: Quarter) -> Iterator[Row]:
    """The disclosure has a column for each block. Where a page has no room for them, it shows the total alone."""
    for view in gaap_views.disclosures(quarter.gaap) if quarter.gaap else ():
        if len(view.columns) > _MOST_COLUMNS:
            columns, rows = [view.columns[0], view.columns[-1]], [[row[0], row[-1]] for row in view.rows]
            note = f"{view.note} company-statement.xlsx has each block."
            view = replace(view, columns=columns, rows=rows, note=note)
        yield "shown", [view]


def _projection(quarter: Quarter) -> Iterator[Row]:
    if projection := quarter.latest.get("projection"):
        yield "shown", [charts.run_off(projection), charts.comparison(projection)]
        yield "shown", [office_views.scenarios(projection), office_views.risk(projection)]
        if "key_rates" in projection.tables:
            yield "folded", [office_views.key_rates(projection)]
        yield "folded", [office_views.adequacy(projection)]
        yield "folded", [office_views.run_off(projection, 5)]


def _profit(quarter: Quarter) -> Iterator[Row]:
    projection = quarter.latest.get("projection")
    if projection and "profit" in projection.tables:
        yield "shown", [charts.profit(projection), office_views.profit_summary(projection)]
        yield "folded", [office_views.profit(projection)]
    if projection and "capital" in projection.tables:
        yield "shown", [office_views.capital(projection)]


def _longevity(quarter: Quarter) -> Iterator[Row]:
    if simulation := quarter.latest.get("simulation"):
        valuation = quarter.results["valuation"].get(simulation.date)
        spread = charts.distribution(simulation, valuation, quarter.statement_basis)
        yield "shown", [spread, charts.trend_and_chance(simulation)]
        yield "shown", [office_views.distribution(simulation)]
        yield "shown", [office_views.trend_and_chance(simulation)]


def _mortality(quarter: Quarter) -> Iterator[Row]:
    if study := quarter.latest.get("study"):
        yield "shown", [charts.actual_to_expected(study, by) for by in ("age", "year")]
        yield "shown", [views.actual_to_expected(study, ["total", "sex"])]
        groups = ["block", "age", "year", *study.manifest["groups"]]
        yield "folded", [views.actual_to_expected(study, groups, study.manifest["bases"][0])]


def _controls(quarter: Quarter) -> Iterator[Row]:
    for view in (controls.counts, controls.rejects):
        yield "shown", [view(quarter)]
    for view in (controls.findings, controls.inputs, controls.versions):
        yield "folded", [view(quarter)]
