"""Each job's result at a glance."""

from collections.abc import Iterator, Mapping

from dewitt.cli.terminal import say, show_table, warn
from dewitt.core.errors import listed
from dewitt.core.findings import Finding, unsettled
from dewitt.files.locations import join, shown
from dewitt.jobs.registry import JOBS
from dewitt.reporting import (
    asset_views,
    basis_changes,
    close_views,
    gaap_views,
    office_views,
    price_views,
    profit_views,
    rbc_views,
    views,
    vm22_views,
)
from dewitt.reporting.display import View
from dewitt.results.posting import what_to_post
from dewitt.results.result import Result

_MOST_ROWS = 40
_ENGINES = {"spark": "on Spark", "local": "in this process"}


def show_view(view: View, most: int | None = _MOST_ROWS) -> None:
    rows = view.spelt()
    if most and len(rows) > most:
        rows[most - 2 : -1] = [[f"({len(rows) - most + 1:,} more)", *[""] * (len(view.columns) - 1)]]
    if rows:
        show_table(view.headers, rows, view.title, view.total)
        if view.note:
            say(view.note, "dim")


def show_counts(counts: Mapping[str, int], words: Mapping[str, str] = {}) -> None:
    say(
        ", ".join(f"{count:,} {words.get(state, state.replace('_', ' '))}" for state, count in counts.items())
    )


def show_finding(finding: Finding) -> None:
    """Any lines of config come after the code, so that they can be copied as they stand."""
    sentence, gap, lines = finding.message.partition("\n")
    warn(f"{sentence} [{finding.code}]{gap}{lines}{gap}", finding.kind.capitalize())


def show_report(report: Result) -> None:
    workbooks = [name for name in report.about.files if name.endswith(".xlsx")]
    for each in report.about.obstacles:
        warn(each, "In the way")
    say(f"{report.about.status}.")
    say(f"Workbooks: {listed(workbooks)}, beside the report")
    say(f"Report: {shown(join(report.path, 'report.html'))}", "bold green")


def show_updated(report: Result) -> None:
    say(f"Updated {shown(join(report.path, 'report.html'))}. {report.about.status}.")


def show_result(result: Result, warned: set[str]) -> None:
    """A finding that an earlier result of the same command gave is not repeated."""
    about = result.about
    for view in _views_of(result):
        show_view(view, 12 if result.job == "pricing" else _MOST_ROWS)
    say()
    if result.job == "diff":
        say(f"Inputs that differ: {listed(about.inputs_that_differ, 30) or 'none'}.")
    if result.counts:
        show_counts(
            result.counts, {"valued": "observed", "ended": "not exposed"} if result.job == "study" else {}
        )
    for each in result.findings:
        if each.message not in warned and not each.accepted:
            show_finding(each)
            warned.add(each.message)
    if result.job == "report":
        show_report(result)
        return
    if result.job == "close":
        show_controls(result)
    words = [f"Published {shown(result.path)}"]
    words += [" as a draft"] if result.job in JOBS and unsettled(result.findings) else []
    words += [f", with {listed(about.statements.values())}"] if about.statements else []
    words += [f", worked out {_ENGINES[about.engine]}"] if about.engine else []
    say("".join(words), "green")
    if any(name.startswith("quote-") for name in about.to_send):
        say("quote.xlsx has every case. If they are different buyers, send each only its own.")
    if about.to_send:
        say(f"To send out: {listed(about.to_send, 4)}. Every other file there is for the insurer alone.")


def show_controls(close: Result) -> None:
    passed = close.table("controls")["passed"] == "true"
    say(f"{passed.sum()} of {len(passed)} controls pass.")
    if "correction" in close.tables:
        say(what_to_post(close), "yellow")


def _views_of(result: Result) -> Iterator[View]:
    if result.job == "valuation":
        yield views.reserves_by(result, "block")
    elif result.job == "rollforward":
        yield views.movement(result)
        yield basis_changes.changes_of_basis(result)
        yield views.largest_movements(result, "largest", "Largest movements", 5)
        yield views.largest_movements(result, "exits_and_entries", "Exits, entries and rejects", 10)
        yield close_views.overpayments(result, 5)
    elif result.job == "projection":
        yield from (
            office_views.run_off(result, 10),
            office_views.adequacy(result),
            office_views.scenarios(result),
            office_views.risk(result),
            *([profit_views.by_block(result)] if "profit" in result.tables else []),
            *profit_views.in_short(result),
        )
    elif result.job == "pricing":
        yield from price_views.in_short(price_views.pricing_of(result))
    elif result.job == "simulation":
        yield from (office_views.distribution(result), office_views.trend_and_chance(result))
    elif result.job == "study":
        yield views.actual_to_expected(result, ("total", "sex"))
    elif result.job == "close":
        yield from (close_views.balances(result), rbc_views.charges(result))
    elif result.job == "adequacy":
        yield from (asset_views.scenarios(result), asset_views.opinion(result))
    elif result.job == "vm22":
        yield from (vm22_views.reserves(result), vm22_views.strategies(result))
        yield from [vm22_views.tests(result)] if vm22_views.has_tests(result) else []
        yield from (vm22_views.standard_projection(result), vm22_views.allocation(result))
    elif result.job == "movement":
        yield vm22_views.moved(result)
    elif result.job == "gaap":
        yield gaap_views.in_short(result)
    elif result.job == "diff":
        yield close_views.changes(result)
    elif result.job == "load":
        yield View(
            f"Loaded as of {result.date}",
            [("Block", "text"), ("Records", "count")],
            list(result.about.blocks.items()),
        )
    elif result.job in JOBS:
        yield from views.headlines(result)
