"""A whole quarter on one screen: the totals, what needs attention, and where the report is."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from dewitt.cli.progress import watching
from dewitt.cli.summaries import show_controls, show_counts, show_finding, show_report, show_view
from dewitt.cli.terminal import say
from dewitt.core.errors import counted, listed
from dewitt.core.findings import ranked, unsettled
from dewitt.files.locations import join, parent_of, shown
from dewitt.jobs.registry import JOBS
from dewitt.reporting import asset_views, basis_changes, close_views, rbc_views, views, vm22_views
from dewitt.results.result import Result, published

_MOST_ROWS, _MOST_FINDINGS = 12, 8


@contextmanager
def on_one_screen() -> Iterator[None]:
    """A run that stops halfway still says what it published, and what that found."""
    results: list[Result] = []
    try:
        with watching(results.append):
            yield
    finally:
        report = next((each for each in results if each.job not in JOBS), None)
        if report:
            _show_totals(report)
        _show_published([each for each in results if each is not report])
        _show_findings(results)
        if report:
            show_report(report)


def _output_of(result: Result) -> str:
    return parent_of(parent_of(result.path))


def _show_totals(report: Result) -> None:
    """Those of the report's last valuation, whether it was published now or before."""
    valuations, rollforwards, modelled, tests, closes = (
        published(join(_output_of(report), job))
        for job in ("valuation", "rollforward", "vm22", "adequacy", "close")
    )
    for day, valuation in valuations.items():
        if (name := f"valuation/{day}") in report.about.results:
            show_view(views.reserves_by(valuation, "block"), _MOST_ROWS)
            show_counts(valuation.counts)
            if day in rollforwards:
                show_view(basis_changes.changes_of_basis(rollforwards[day]), _MOST_ROWS)
            if day in modelled:
                show_view(replace(vm22_views.reserves(modelled[day]), note=""), _MOST_ROWS)
            if day in tests:
                show_view(asset_views.opinion(tests[day]), _MOST_ROWS)
            if day in closes and closes[day].about.results.get(name) == valuation.about.created:
                # With VM-22's table, the screen has room for the statement's basis alone.
                basis = closes[day].about.statement if day in modelled else None
                show_view(close_views.balances(closes[day], basis), _MOST_ROWS)
                if totals := rbc_views.totals(closes[day]):
                    say(f"Risk-based capital: {listed(totals, 4)}.")
                show_controls(closes[day])
    say()


def _show_published(results: Sequence[Result]) -> None:
    if results:
        jobs = [
            counted(count, JOBS[job].title) for job, count in Counter(each.job for each in results).items()
        ]
        drafts = sum(bool(unsettled(each.findings)) for each in results)
        outcome = f" {counted(drafts, 'result')} cannot be signed yet." if drafts else ""
        say(f"Published in {shown(_output_of(results[0]))}: {listed(jobs, len(jobs))}.{outcome}", "green")


def _show_findings(results: Sequence[Result]) -> None:
    findings = ranked((each for result in results for each in result.findings if not each.accepted), None)
    for each in findings[:_MOST_FINDINGS]:
        show_finding(each)
    if more := findings[_MOST_FINDINGS:]:
        kinds = [counted(count, kind) for kind, count in Counter(each.kind for each in more).items()]
        say(f"There are more: {listed(kinds)}. Each result's manifest lists its findings.", "yellow")
