"""report.xlsx: the report's figures as numbers, with the statement exhibits."""

import io
from collections.abc import Iterator

from dewitt.reporting import close_views, controls, gaap_views, office_views, statement, views
from dewitt.reporting.display import View
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.sheets import book_in
from dewitt.results.result import Result

_KINDS = {"whole": "count", "money": "money", "date": "date", "number": "number", "text": "text"}


def report_workbook(quarter: Quarter, notes: list[str]) -> bytes:
    content = io.BytesIO()
    with book_in(content) as book:
        for name, view in _sheets(quarter, notes):
            if view.rows:
                book.add_view(name, view)
    return content.getvalue()


def _as_published(result: Result, table: str, title: str) -> View:
    columns = [
        (name.replace("_", " ").capitalize(), "percent" if name in ("ratio", "margin") else _KINDS[kind])
        for name, kind in result.about.tables[table].items()
    ]
    rows = result.table(table)
    return View(
        title, columns, rows.astype({"issue_year": str} if "issue_year" in rows else {}).to_numpy().tolist()
    )


def _sheets(quarter: Quarter, notes: list[str]) -> Iterator[tuple[str, View]]:
    if valuation := quarter.latest.get("valuation"):
        yield "Blocks", views.reserves_by(valuation, "block")
    yield "Attention", View("Needs attention", [("Note", "text")], [[note] for note in notes])
    if valuation:
        yield "Cohorts", views.reserves_by(valuation, "cohort")
        yield "Dates", views.history(quarter.valuations)
        yield "Bases", views.side_by_side(valuation)
        yield "Summary", _as_published(valuation, "summary", f"The valuation's summary at {valuation.date}")
        for place, basis in enumerate(valuation.about.bases, 1):
            for number in statement.EXHIBITS:
                yield f"Exhibit {number}, basis {place}", statement.company_exhibit(valuation, number, basis)
    if close := quarter.derived.get("close"):
        yield "Balances", _as_published(close, "balances", f"Balances at {close.date}")
        yield "Close controls", close_views.controls(close)
    if rollforward := quarter.latest.get("rollforward"):
        yield "Analysis of Increase", statement.analysis_of_increase(rollforward)
        yield "Movement", views.movement(rollforward)
        if "mortality_result" in rollforward.tables:
            yield "Mortality result", close_views.mortality_result(rollforward)
        yield "Movement by block", _as_published(rollforward, "summary", "The roll-forward's summary")
        yield "Largest movements", views.largest_movements(rollforward, "largest", "Largest movements", 100)
        yield (
            "Exits and entries",
            views.largest_movements(rollforward, "exits_and_entries", "Exits, entries and rejects", 100_000),
        )
    if gaap := quarter.derived.get("gaap"):
        yield from ((f"GAAP {number}", view) for number, view in enumerate(gaap_views.disclosures(gaap), 1))
        yield "GAAP cohorts", _as_published(gaap, "cohorts", f"US GAAP by cohort at {gaap.date}")
    if projection := quarter.latest.get("projection"):
        yield "Run-off", office_views.run_off(projection)
        yield "Adequacy", office_views.adequacy(projection)
        yield (
            "Comparison",
            _as_published(
                projection,
                "comparison",
                f"Each basis against the reserve on the experience{office_views.with_sales(projection)}",
            ),
        )
        yield "Scenarios", office_views.scenarios(projection)
        yield "Risk", office_views.risk(projection)
        if "key_rates" in projection.tables:
            yield "Key rates", office_views.key_rates(projection)
        if "profit" in projection.tables:
            yield "Profit", office_views.profit(projection)
            yield "Profit summary", office_views.profit_summary(projection)
        if "capital" in projection.tables:
            yield "Capital", office_views.capital(projection)
    if simulation := quarter.latest.get("simulation"):
        yield "Longevity risk", office_views.distribution(simulation)
        yield "Trend and chance", office_views.trend_and_chance(simulation)
    if study := quarter.latest.get("study"):
        yield (
            "Study",
            views.actual_to_expected(study, ["total", "sex", "block", "age", "year", *study.about.groups]),
        )
    for control in (controls.counts, controls.rejects, controls.findings, controls.inputs, controls.versions):
        yield control.__name__.capitalize(), control(quarter)
