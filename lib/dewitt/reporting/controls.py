"""The tables that let an auditor check a report: counts, rejects, findings, inputs and versions."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from dewitt.core.codes import KINDS
from dewitt.core.findings import Finding
from dewitt.files.locations import name_of
from dewitt.jobs.registry import JOBS
from dewitt.reporting.display import Cell, View, text_columns
from dewitt.reporting.finding_words import finding_in_words
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.views import rejects_by_reason
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO
from dewitt.results.tables import heading_of

_COUNTS = ("read", "valued", "ended", "not_yet_issued", "rejected")


def _results(quarter: Quarter) -> list[Result]:
    return [*quarter.valuations, *(result for job, result in quarter.latest.items() if job != "valuation")]


def _rejects_of(result: Result) -> pd.DataFrame:
    none = pd.DataFrame(columns=["reason", "annual_income"])
    return result.table("rejects") if "rejects" in result.tables else none


def counts(quarter: Quarter) -> View:
    rows = []
    for each in _results(quarter):
        income = sum(_rejects_of(each)["annual_income"].dropna(), ZERO)
        rows.append([heading_of(JOBS[each.job].title), each.date, *map(each.counts.get, _COUNTS), income])
    states = [(heading_of(name), "count") for name in _COUNTS]
    columns = [("Job", "text"), ("Date", "date"), *states, ("Income rejected", "money")]
    return View("Every record is accounted for", columns, rows, is_exact=True)


def rejects(quarter: Quarter) -> View:
    """Counts by reason. No cell of a record is quoted, not even its id, which a broken row may have displaced."""
    result = next(iter(quarter.latest.values()))
    table = _rejects_of(result)
    reasons = table["reason"].astype(str).str.replace(r", with .*", ".", regex=True, flags=re.DOTALL)
    view = rejects_by_reason(table.assign(reason=reasons), f"Rejects at {result.date}")
    return replace(view, note="The result's rejects.csv has each record.")


def findings(quarter: Quarter, of_report: Sequence[Finding], style: HouseStyle) -> Iterator[View]:
    """Those of the latest date, and then those of earlier ones. One that several results share is listed once."""
    sources: dict[str, dict[str, None]] = {}
    found: dict[str, tuple[Finding, Cell]] = {}
    for result in (*reversed(_results(quarter)), *quarter.derived.values()):
        for each in result.findings:
            found.setdefault(each.message, (each, _at_stake(each, result, quarter)))
            sources.setdefault(each.message, {})[JOBS[result.job].title] = None
    found |= {each.message: (each, None) for each in of_report if each.message not in found}
    latest: list[list[Cell]] = []
    earlier: list[list[Cell]] = []
    for each, at_stake in sorted(
        found.values(), key=lambda pair: (pair[0].accepted, KINDS.index(pair[0].kind))
    ):
        source = heading_of(", ".join(reversed(sources.get(each.message, ["report"]))))
        reason = each.reason or ("Yes, with no reason" if each.accepted else "")
        row = [each.kind.capitalize(), finding_in_words(each, style), at_stake, reason, source, each.code]
        (earlier if (each.date or quarter.valued_at) < quarter.valued_at else latest).append(row)
    columns = [
        *text_columns("Kind", "Finding"),
        ("Income at stake", "money"),
        *text_columns("Accepted", "From", "Code"),
    ]
    note = (
        "The income at stake is a year's full payments on the records that a finding could change. "
        "Findings overlap, so it is not to be added up."
    )
    yield View("Findings", columns, latest, note=note)
    yield View("Findings of earlier dates", columns, earlier, note=note)


def _at_stake(finding: Finding, result: Result, quarter: Quarter) -> Cell:
    """A result of 1.1.0 did not keep its book's income, which is at stake where the records cannot be told."""
    books = (result.about.book_income, quarter.annual_income)
    is_whole = finding.at_stake and finding.at_stake >= min(filter(None, books), default=finding.at_stake)
    return "Whole book" if is_whole else finding.at_stake or None


def inputs(quarter: Quarter) -> View:
    users: dict[tuple[str, str, str], list[str]] = {}
    for job, result in quarter.latest.items():
        files = [(each.path, each.role, each.sha256) for each in result.about.inputs]
        files += [
            (name_of(each.path), f"{source} extract of {each.as_of}".lstrip(), each.sha256)
            for book in result.about.extracts
            for source, each in (book.sources or {"": book}).items()
        ]
        for file in dict.fromkeys(files):
            users.setdefault(file, []).append(JOBS[job].title)
    rows = [[path, role, digest[:16], ", ".join(jobs)] for (path, role, digest), jobs in users.items()]
    return View("Inputs", text_columns("Input", "Role", "SHA-256 begins", "Used by"), rows)


def versions(quarter: Quarter) -> View:
    rows = []
    for job, result in quarter.latest.items():
        packages = ", ".join(f"{name} {version}" for name, version in result.about.versions.items())
        rows.append([heading_of(JOBS[job].title), result.about.created[:16].replace("T", " "), packages])
    return View("Versions", text_columns("Job", "Run at (UTC)", "Versions"), rows)
