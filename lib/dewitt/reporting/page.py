"""report.html: one file that works offline, prints well, and shows its main figures with no scripts."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from importlib.resources import files as package_files
from itertools import accumulate
from typing import Any

from jinja2 import Environment, StrictUndefined

from dewitt.core.findings import Finding
from dewitt.reporting import charts, close_views, controls, gaap_views, office_views, position, views
from dewitt.reporting.display import View
from dewitt.reporting.explorer import packed_dates
from dewitt.reporting.house_style import EXACT, HouseStyle
from dewitt.reporting.quarter import JOBS, Quarter
from dewitt.results.lines import LINES
from dewitt.results.result import Result

_MOST_ROWS, _MOST_COLUMNS = 60, 8
_SCRIPTS = ("chart.js/chart.umd.min.js", "charts.js", "explore.js")
Parts = Iterator[tuple[str, Any]]
"""A section's parts by kind: a `table`, one that is `folded` away, a `pair` side by side, or the `waterfall`."""


@dataclass(frozen=True)
class Bar:
    """`left` and `width` are percentages of its track."""

    label: str
    amount: Decimal
    kind: str
    left: float
    width: float


def report_page(quarter: Quarter, findings: list[Finding], style: HouseStyle) -> bytes:
    def text_of(name: str) -> str:
        return (package_files("dewitt.reporting") / "templates" / name).read_text("utf-8")

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    sections = {title: parts for title, own in _sections(quarter, style).items() if (parts := list(own))}
    rollforward = quarter.latest.get("rollforward")
    template = environment.from_string(text_of("report.html"))
    return template.render(
        css=text_of("report.css"),
        scripts=list(map(text_of, _SCRIPTS)),
        style=style,
        exact=EXACT,
        quarter=quarter,
        headline=_headline(quarter),
        reasons=_reasons(rollforward) if rollforward else None,
        findings=[each for each in findings if not each.accepted],
        sections=sections,
        dates=packed_dates(quarter),
        settings={
            "units": style.units._asdict(),
            "lines": list(LINES.items()),
            "headings": {name: style.column(name) for name in position.KEYS},
            "bases": quarter.valuations[-1].manifest["bases"] if quarter.valuations else [],
        },
        not_run=[name for job, name in JOBS.items() if job not in quarter.latest],
        most_rows=_MOST_ROWS,
        asdict=asdict,
    ).encode()


def _headline(quarter: Quarter) -> dict[str, Any] | None:
    if not quarter.valuations:
        return None
    *earlier, last = quarter.valuations
    basis = last.manifest["bases"][0]
    balances = position.balances_by_basis(quarter, last).loc[basis].to_dict()
    before = views.totals_of(earlier[-1]).get(basis) if earlier else None
    return balances | {
        "basis": basis,
        "date": last.date,
        "before": before,
        "since": earlier[-1].date if earlier else None,
        "counts": last.counts,
        "income": views.reserves_by(last, "block").rows[-1][2],
    }


def _reasons(rollforward: Result) -> dict[str, Any]:
    """Rises go to the right of the middle, and falls to the left."""
    view = position.reasons(rollforward)
    largest = float(max(abs(amount) for _, amount in view.rows)) or 1.0
    bars = []
    for place, (label, amount) in enumerate(view.rows, 1):
        width = 50 * abs(float(amount)) / largest
        kind = "sum" if place == len(view.rows) else "up" if amount > 0 else "down"
        bars.append(Bar(label, amount, kind, 50 - width * (amount < 0), width))
    return {"title": view.title, "bars": bars}


def _sections(quarter: Quarter, style: HouseStyle) -> dict[str, Parts]:
    return {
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


def _tables(*each: View) -> Parts:
    return (("table", view) for view in each)


def _reserves(quarter: Quarter, style: HouseStyle) -> Parts:
    if valuation := quarter.latest.get("valuation"):
        for name in ("block", *views.extra_groups(valuation)):
            yield "table", views.reserves_by(valuation, name, style.labels.get(name))
        yield "table", views.history(quarter.valuations)
        yield (
            "pair",
            [
                charts.by_cohort(valuation, style.labels.get("cohort", "cohort")),
                views.side_by_side(valuation),
            ],
        )
        yield "folded", views.reserves_by(valuation, "cohort", style.labels.get("cohort"))


def _balances(quarter: Quarter) -> Parts:
    if close := quarter.close:
        yield "table", close_views.balances(close)
        yield "folded", close_views.controls(close)


def _movement(quarter: Quarter) -> Parts:
    if rollforward := quarter.latest.get("rollforward"):
        yield "waterfall", _waterfall(rollforward)
        yield "table", views.movement(rollforward)
        if "mortality_result" in rollforward.tables:
            yield "table", close_views.mortality_result(rollforward)
        yield "table", views.largest_movements(rollforward, "largest", "Largest movements", 10)
        yield (
            "table",
            views.largest_movements(rollforward, "exits_and_entries", "Exits, entries and rejects", 20),
        )


def _gaap(quarter: Quarter) -> Parts:
    """The disclosure has a column for each block, and a page has room for only a few."""
    for view in gaap_views.disclosures(quarter.gaap) if quarter.gaap else ():
        if len(view.columns) <= _MOST_COLUMNS:
            yield "table", view
        else:
            columns, rows = [view.columns[0], view.columns[-1]], [[row[0], row[-1]] for row in view.rows]
            yield (
                "table",
                replace(
                    view,
                    columns=columns,
                    rows=rows,
                    note=f"{view.note} company-statement.xlsx has each block.",
                ),
            )


def _projection(quarter: Quarter) -> Parts:
    if projection := quarter.latest.get("projection"):
        yield "pair", [charts.run_off(projection), charts.comparison(projection)]
        yield "pair", [office_views.scenarios(projection), office_views.risk(projection)]
        if "key_rates" in projection.tables:
            yield "folded", office_views.key_rates(projection)
        yield "folded", office_views.adequacy(projection)
        yield "folded", office_views.run_off(projection, 5)


def _profit(quarter: Quarter) -> Parts:
    projection = quarter.latest.get("projection")
    if projection and "profit" in projection.tables:
        yield "pair", [charts.profit(projection), office_views.profit_summary(projection)]
        yield "folded", office_views.profit(projection)
    if projection and "capital" in projection.tables:
        yield "table", office_views.capital(projection)


def _longevity(quarter: Quarter) -> Parts:
    if simulation := quarter.latest.get("simulation"):
        valuation = next((each for each in quarter.valuations if each.date == simulation.date), None)
        spread = charts.distribution(simulation, valuation, quarter.statement_basis)
        yield "pair", [spread, charts.trend_and_chance(simulation)]
        yield from _tables(office_views.distribution(simulation), office_views.trend_and_chance(simulation))


def _mortality(quarter: Quarter) -> Parts:
    if study := quarter.latest.get("study"):
        yield "pair", [charts.actual_to_expected(study, by) for by in ("age", "year")]
        yield "table", views.actual_to_expected(study, ["total", "sex"])
        groups = ["block", "age", "year", *study.manifest["groups"]]
        yield "folded", views.actual_to_expected(study, groups, study.manifest["bases"][0])


def _controls(quarter: Quarter) -> Parts:
    yield from _tables(controls.counts(quarter), controls.rejects(quarter))
    for each in (controls.warnings, controls.inputs, controls.versions):
        yield "folded", each(quarter)


def _waterfall(rollforward: Result) -> dict[str, Any]:
    """The track spans the movement alone, which would be lost beside the whole reserve."""
    basis = rollforward.manifest["bases"][0]
    lines = views.line_totals(rollforward)[basis]
    steps = {line: amount for line, amount in lines.iloc[1:-1].items() if amount}
    levels = [float(level) for level in accumulate(steps.values(), initial=lines["opening"])]
    span = max(levels) - min(levels) or 1.0
    low = min(levels) - span / 3

    def bar(line: str, kind: str, start: float, end: float) -> Bar:
        return Bar(
            LINES[line], lines[line], kind, 75 * (min(start, end) - low) / span, 75 * abs(end - start) / span
        )

    bars = [
        bar(line, "up" if amount > 0 else "down", *pair)
        for (line, amount), *pair in zip(steps.items(), levels, levels[1:], strict=False)
    ]
    return {
        "basis": basis,
        "bars": [bar("opening", "level", low, levels[0]), *bars, bar("closing", "level", low, levels[-1])],
    }
