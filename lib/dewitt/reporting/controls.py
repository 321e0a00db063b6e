"""The tables that let an auditor check a report: counts, rejects, findings, inputs and versions."""

import re
from dataclasses import replace

import pandas as pd

from dewitt.files.locations import name_of
from dewitt.jobs.registry import JOBS
from dewitt.reporting.display import Cell, View, text_columns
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


def findings(quarter: Quarter) -> View:
    """A finding that several results share is listed once."""
    rows: dict[str, list[Cell]] = {}
    for result in (*_results(quarter), *quarter.derived.values()):
        for each in result.findings:
            source = f"{JOBS[result.job].title} {result.date}"
            reason = each.reason or ("Yes" if each.accepted else "")
            cells: list[Cell] = [each.message, "", each.code, each.kind, each.count, each.at_stake, reason]
            row = rows.setdefault(each.message, cells)
            row[1] = f"{row[1]}, {source}" if row[1] else source
    words = text_columns("Finding", "From", "Code", "Kind")
    columns = [*words, ("Count", "count"), ("Income at stake", "money"), ("Accepted", "text")]
    return View("Findings", columns, list(rows.values()), is_exact=True)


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
