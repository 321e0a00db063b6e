"""report.html: one file that works offline and prints well."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from importlib.resources import files as package_files
from itertools import accumulate
from typing import Any

from jinja2 import Environment, StrictUndefined

from dewitt.reporting import charts, close_views, controls, gaap_views, office_views, views
from dewitt.reporting.display import compact
from dewitt.reporting.quarter import JOBS, Quarter
from dewitt.results.lines import LINES
from dewitt.results.result import Result

_MOST_ROWS = 60


@dataclass(frozen=True)
class Bar:
    """A step of the waterfall. `left` and `width` are percentages of its track."""

    label: str
    amount: Decimal
    kind: str
    left: float
    width: float


def report_page(quarter: Quarter, notes: list[str]) -> bytes:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    folder = package_files("dewitt.reporting") / "templates"
    template = environment.from_string((folder / "report.html").read_text("utf-8"))
    return template.render(
        style=(folder / "report.css").read_text("utf-8"),
        date=quarter.date,
        headline=_headline(quarter),
        notes=notes,
        sections=list(_sections(quarter)),
        not_run=[name for job, name in JOBS.items() if job not in quarter.latest],
        most_rows=_MOST_ROWS,
        compact=compact,
    ).encode()


def _headline(quarter: Quarter) -> dict[str, Any] | None:
    if not quarter.valuations:
        return None
    *earlier, last = quarter.valuations
    basis, total = next(iter(views.totals_of(last).items()))
    before = views.totals_of(earlier[-1]).get(basis) if earlier else None
    change = (
        None
        if before is None
        else {
            "amount": total - before,
            "share": (total - before) / before if before else None,
            "since": earlier[-1].date,
        }
    )
    return {
        "basis": basis,
        "date": last.date,
        "total": total,
        "change": change,
        "counts": last.counts,
        "income": views.reserves_by(last, "block").rows[-1][2],
    }


def _sections(quarter: Quarter) -> Iterator[tuple[str, list[tuple[str, Any]]]]:
    """Each section's parts, by kind: a table, a table that is folded away, a row of small things, or the waterfall."""
    if valuation := quarter.latest.get("valuation"):
        groups = views.extra_groups(valuation)
        yield (
            "Reserves",
            [
                ("table", views.reserves_by(valuation, "block")),
                *(("table", views.reserves_by(valuation, name)) for name in groups),
                ("table", views.history(quarter.valuations)),
                ("pair", [charts.by_cohort(valuation), views.side_by_side(valuation)]),
                ("folded", views.reserves_by(valuation, "cohort")),
            ],
        )
    if close := quarter.close:
        yield "Balances", [("table", close_views.balances(close)), ("folded", close_views.controls(close))]
    if rollforward := quarter.latest.get("rollforward"):
        results = (
            [close_views.mortality_result(rollforward)] if "mortality_result" in rollforward.tables else []
        )
        yield (
            "Movement",
            [
                ("waterfall", _waterfall(rollforward)),
                ("table", views.movement(rollforward)),
                *(("table", view) for view in results),
                ("table", views.largest_movements(rollforward, "largest", "Largest movements", 10)),
                (
                    "table",
                    views.largest_movements(
                        rollforward, "exits_and_entries", "Exits, entries and rejects", 20
                    ),
                ),
            ],
        )
    if gaap := quarter.gaap:
        yield "GAAP", [("table", view) for view in gaap_views.disclosures(gaap)]
    if projection := quarter.latest.get("projection"):
        yield (
            "Projection",
            [
                ("pair", [charts.run_off(projection), charts.comparison(projection)]),
                ("table", office_views.adequacy(projection)),
                ("pair", [office_views.scenarios(projection), office_views.risk(projection)]),
                ("folded", office_views.run_off(projection, 5)),
            ],
        )
    if study := quarter.latest.get("study"):
        yield (
            "Mortality",
            [
                ("pair", [charts.actual_to_expected(study, by) for by in ("age", "year")]),
                ("table", views.actual_to_expected(study, ["total", "sex"])),
                (
                    "folded",
                    views.actual_to_expected(
                        study, ["block", "age", "year", *study.manifest["groups"]], study.manifest["bases"][0]
                    ),
                ),
            ],
        )
    yield (
        "Controls",
        [
            ("table", each(quarter))
            for each in (
                controls.counts,
                controls.rejects,
                controls.warnings,
                controls.inputs,
                controls.versions,
            )
        ],
    )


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
