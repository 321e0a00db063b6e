"""What the page shows below its first screen, section by section. The data workbook has the same tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

from dewitt.core.findings import Finding
from dewitt.jobs.registry import JOBS
from dewitt.reporting import (
    asset_charts,
    asset_views,
    basis_changes,
    charts,
    close_views,
    controls,
    gaap_views,
    ledger_views,
    office_views,
    price_views,
    profit_charts,
    profit_views,
    rbc_views,
    views,
    vm22_charts,
    vm22_views,
)
from dewitt.reporting.basis_words import basis_lines
from dewitt.reporting.charts import Chart, Waterfall
from dewitt.reporting.display import View, text_columns
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.price_views import Pricing
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.scenario_words import described, settings_of
from dewitt.results.result import Result
from dewitt.results.tables import heading_of

Row = tuple[Literal["shown", "folded"], list[View | Chart | Waterfall | str]]
"""Panels that are shown lie side by side, and text is a verdict. Tables that are folded each open at a click."""
Sections = dict[str, list[Row]]
_MOST_COLUMNS = 8


def sections_of(quarter: Quarter, findings: Sequence[Finding], style: HouseStyle) -> Sections:
    """By title. A job that has no section here is shown by the tables that it declares."""
    results, sections = quarter.latest | quarter.derived, dict[str, Iterable[Row]]()
    if valuation := results.pop("valuation", None):
        sections["Reserves"] = _reserves(valuation, quarter, style)
    if close := results.pop("close", None):
        sections["Balances"] = _balances(close, style)
    if rollforward := results.pop("rollforward", None):
        sections["Movement"] = _movement(rollforward)
    if gaap := results.pop("gaap", None):
        sections["GAAP"] = _gaap(gaap, quarter.close_of(gaap))
    results = {job: each for job, each in results.items() if job not in ("vm22", "movement")}
    if reserve := quarter.vm22:
        sections["VM-22"] = _vm22(reserve, quarter.movement_of(reserve), style)
    if test := results.pop("adequacy", None):
        sections["Assets"] = _assets(test, quarter, style)
    if projection := results.pop("projection", None):
        sections |= {"Projection": _projection(projection), "Profit": _profit(projection, style)}
    if quarter.pricing:
        sections["Pricing"] = _pricing(quarter.pricing)
    if simulation := results.pop("simulation", None):
        sections["Longevity"] = _longevity(simulation, quarter)
    if study := results.pop("study", None):
        sections["Mortality"] = _mortality(study)
    for job, result in results.items():
        sections[heading_of(JOBS[job].title)] = [("shown", [view]) for view in views.headlines(result)]
    if quarter.latest:
        sections["Controls"] = _controls(quarter, findings, style)
    return {title: rows for title, section in sections.items() if (rows := list(section))}


def _reserves(valuation: Result, quarter: Quarter, style: HouseStyle) -> Iterator[Row]:
    cohort = style.labels.get("cohort")
    yield (
        "shown",
        [
            View(
                "The bases", text_columns("Basis", "Assumptions"), list(basis_lines(valuation, style).items())
            )
        ],
    )
    for name in ("block", *views.extra_groups(valuation)):
        yield "shown", [views.reserves_by(valuation, name, style.labels.get(name))]
    yield "shown", [views.history(quarter.valuations)]
    yield "shown", [charts.by_cohort(valuation, cohort or "cohort"), views.side_by_side(valuation)]
    yield "folded", [views.reserves_by(valuation, "cohort", cohort)]


def _movement(rollforward: Result) -> Iterator[Row]:
    yield "shown", [charts.waterfall(rollforward)]
    yield "shown", [views.movement(rollforward)]
    yield "shown", [basis_changes.changes_of_basis(rollforward)]
    if "mortality_result" in rollforward.tables:
        yield "shown", [close_views.mortality_result(rollforward)]
    for table, most in (("largest", 10), ("exits_and_entries", 20)):
        title = views.declared("rollforward", table).title
        yield "shown", [views.largest_movements(rollforward, table, title, most)]
    yield "shown", [close_views.overpayments(rollforward, 10)]


def _gaap(gaap: Result, close: Result | None) -> Iterator[Row]:
    """The disclosure has a column for each block. Where a page has no room for them, it shows the total alone."""
    yield "shown", [gaap_views.bridge(gaap, close)]
    for view in gaap_views.disclosures(gaap):
        if len(view.columns) > _MOST_COLUMNS:
            columns, rows = [view.columns[0], view.columns[-1]], [[row[0], row[-1]] for row in view.rows]
            note = f"{view.note} company-statement.xlsx has each block."
            view = replace(view, columns=columns, rows=rows, note=note)
        yield "folded" if view.title.startswith(gaap_views.IN_THE_BOOKS) else "shown", [view]


def _vm22(result: Result, movement: Result | None, style: HouseStyle) -> Iterator[Row]:
    charted, headline = asset_charts.largest(result.table()), vm22_views.reserves(result)
    if len(charted) < len(result.table()):
        headline = replace(
            headline, note=f"{headline.note} Only the {len(charted)} largest entities have charts."
        )
    yield "shown", [vm22_views.verdict(result, style)]
    yield "shown", [headline]
    if vm22_views.method_of(result) == "stochastic":
        reserves, basis = vm22_views.scenario_reserves(result), vm22_views.formulaic_basis(result)
        for _, row in charted.iterrows():
            own = reserves[row["entity"]]
            yield (
                "shown",
                [vm22_charts.distribution(row, own, basis), vm22_charts.ranked_strategies(row, own)],
            )
    yield "shown", [vm22_views.strategies(result)]
    folded = [
        vm22_views.starting_assets(result),
        vm22_views.earned_rates(result),
        vm22_views.settings(result),
    ]
    if vm22_views.has_tests(result):
        yield "shown", [vm22_views.tests(result)]
        yield from _in_pairs([vm22_charts.sixteen(result, entity) for entity in charted["entity"]])
        folded.insert(0, vm22_views.sixteen(result))
    yield "shown", [vm22_views.standard_projection(result)]
    yield "shown", [vm22_views.allocation(result)]
    if movement:
        steps, title = (
            vm22_views.steps_by_entity(movement),
            f"Why it moved since {movement.about.opening_date}",
        )
        waterfalls = [
            charts.waterfall_of(f"{title}{asset_charts.of_entity(entity)}", steps[entity])
            for entity in charted["entity"]
            if entity in steps
        ]
        yield from _in_pairs(waterfalls)
        folded.insert(0, vm22_views.moved(movement))
    yield "folded", [*folded]


def _in_pairs(panels: Sequence[Chart | Waterfall]) -> Iterator[Row]:
    for first in range(0, len(panels), 2):
        yield "shown", [*panels[first : first + 2]]


def _assets(test: Result, quarter: Quarter, style: HouseStyle) -> Iterator[Row]:
    close = quarter.close_of(test)
    yield "shown", [asset_views.verdict(quarter, test, style)]
    yield "shown", [asset_views.opinion(test, close)]
    if close:
        yield "shown", [rbc_views.charges(close)]
    surpluses, flows = asset_charts.surpluses(test), asset_views.flows_by_year(test)
    for each in surpluses:
        chart = asset_charts.surplus_chart(each)
        if len(surpluses) < flows["entity"].nunique():
            chart = replace(
                chart, note=f"{chart.note} Only the {len(surpluses)} largest entities have charts."
            )
        yield "shown", [chart, asset_charts.flows_chart(flows, each.entity)]
    gaps = asset_views.key_rate_gaps(test)
    yield "shown", [asset_charts.gaps_chart(test, gaps), asset_views.described(test)]
    yield "shown", [asset_views.duration_gaps(test, gaps)]
    yield "shown", [asset_views.scenarios(test)]
    yield (
        "folded",
        [asset_views.segments(test), asset_charts.surplus_view(surpluses), asset_views.flows(flows)],
    )


def _projection(projection: Result) -> Iterator[Row]:
    yield "shown", [charts.run_off(projection), charts.comparison(projection)]
    yield "shown", [described(office_views.scenarios(projection), settings_of(projection))]
    yield "shown", [office_views.risk(projection)]
    if "key_rates" in projection.tables:
        yield "folded", [office_views.key_rates(projection)]
    yield "folded", [office_views.adequacy(projection), office_views.run_off(projection, 5)]


def _profit(projection: Result, style: HouseStyle) -> Iterator[Row]:
    if "profit" in projection.tables:
        years = {whose: profit_views.by_year(projection, whose) for whose in profit_views.shares(projection)}
        yield "shown", [profit_views.verdict(projection, style)]
        yield "shown", [described(profit_views.scenarios(projection), settings_of(projection))]
        yield from _in_pairs(list(profit_charts.earnings(projection, years, style)))
        yield "shown", [profit_views.by_block(projection)]
        yield "shown", [profit_views.returns(projection)]
        yield "folded", [profit_views.statement(projection, whose, rows) for whose, rows in years.items()]
    if "capital" in projection.tables:
        yield (
            "shown",
            [profit_charts.shock_capital(projection, style), profit_views.shock_capital(projection)],
        )


def _pricing(pricing: Pricing) -> Iterator[Row]:
    yield "shown", [price_views.verdict(pricing)]
    if "prices" in pricing.tables:
        yield "shown", [price_views.prices(pricing)]
        yield "shown", [price_views.build_up(pricing)]
        yield "shown", [described(price_views.scenarios(pricing), pricing.settings)]
    if "rate_sheet" in pricing.tables:
        yield "shown", [profit_charts.incomes(pricing), price_views.incomes(pricing)]
        yield "shown", [described(price_views.income_scenarios(pricing), pricing.settings)]


def _longevity(simulation: Result, quarter: Quarter) -> Iterator[Row]:
    valuation = quarter.results["valuation"].get(simulation.date)
    spread = charts.distribution(simulation, valuation, quarter.statement_basis)
    yield "shown", [spread, charts.trend_and_chance(simulation)]
    yield "shown", [office_views.distribution(simulation)]
    yield "shown", [office_views.trend_and_chance(simulation)]


def _balances(close: Result, style: HouseStyle) -> Iterator[Row]:
    for view in (
        close_views.balances(close),
        ledger_views.adjustments(close),
        *ledger_views.correction(close),
    ):
        yield "shown", [view]
    yield "folded", [close_views.controls(close, style)]


def _mortality(study: Result) -> Iterator[Row]:
    yield "shown", [charts.actual_to_expected(study, by) for by in ("age", "year")]
    yield "shown", [views.actual_to_expected(study, ["total", "sex"])]
    groups = ["block", "age", "year", *study.about.groups]
    yield (
        "folded",
        [views.actual_to_expected(study, groups, study.about.bases[0]), *ledger_views.reporting_lag(study)],
    )


def _controls(quarter: Quarter, findings: Sequence[Finding], style: HouseStyle) -> Iterator[Row]:
    latest, earlier = controls.findings(quarter, findings, style)
    yield "shown", [latest]
    yield "shown", [controls.counts(quarter)]
    yield "shown", [controls.rejects(quarter)]
    yield "folded", [earlier, controls.inputs(quarter), controls.versions(quarter)]
