"""The tables that let an auditor check a report: counts, rejects, findings, inputs and versions."""

import re

from dewitt.files.locations import name_of
from dewitt.reporting.display import Cell, View, text_columns
from dewitt.reporting.quarter import JOBS, Quarter
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

_COUNTS = ("read", "valued", "ended", "not_yet_issued", "rejected")


def _results(quarter: Quarter) -> list[Result]:
    return [*quarter.valuations, *(result for job, result in quarter.latest.items() if job != "valuation")]


def counts(quarter: Quarter) -> View:
    rows = [
        [
            JOBS[each.job].capitalize(),
            each.date,
            *map(each.counts.get, _COUNTS),
            sum(each.table("rejects")["annual_income"].dropna(), ZERO),
        ]
        for each in _results(quarter)
    ]
    columns = [
        ("Job", "text"),
        ("Date", "date"),
        *((name.replace("_", " ").capitalize(), "count") for name in _COUNTS),
        ("Income rejected", "money"),
    ]
    return View("Every record is accounted for", columns, rows, is_exact=True)


def rejects(quarter: Quarter) -> View:
    """Counts by reason. No cell of a record is quoted, not even its id, which a broken row may have displaced."""
    result = next(iter(quarter.latest.values()))
    table = result.table("rejects").fillna({"annual_income": ZERO})
    reasons = table["reason"].astype(str).str.replace(r", with .*", ".", regex=True, flags=re.DOTALL)
    sums = table["annual_income"].groupby(reasons).agg(["size", "sum"]).sort_values("size", ascending=False)
    return View(
        f"Rejects at {result.date}",
        [("Reason", "text"), ("Records", "count"), ("Annual income", "money")],
        list(sums.itertuples(name=None)),
        note="The result's rejects.csv has each record.",
        is_exact=True,
    )


def findings(quarter: Quarter) -> View:
    rows: dict[str, list[Cell]] = {}
    for result in (*_results(quarter), *filter(None, [quarter.gaap, quarter.close])):
        for each in result.findings:
            source = f"{JOBS.get(result.job, result.job)} {result.date}"
            reason = each.reason or ("Yes" if each.accepted else "")
            row = rows.setdefault(
                each.message, [each.message, "", each.code, each.kind, each.count, each.at_stake, reason]
            )
            row[1] = f"{row[1]}, {source}" if row[1] else source
    words = text_columns("Finding", "From", "Code", "Kind")
    return View(
        "Findings",
        [*words, ("Count", "count"), ("Income at stake", "money"), ("Accepted", "text")],
        list(rows.values()),
        is_exact=True,
    )


def inputs(quarter: Quarter) -> View:
    users: dict[tuple[str, str, str], list[str]] = {}
    for job, result in quarter.latest.items():
        files = [(each["path"], each["role"], each["sha256"]) for each in result.manifest["inputs"]]
        files += [
            (name_of(each["path"]), f"extract of {each['as_of']}", each["sha256"])
            for each in result.manifest["extracts"]
        ]
        for file in dict.fromkeys(files):
            users.setdefault(file, []).append(JOBS[job])
    rows = [[path, role, digest[:16], ", ".join(jobs)] for (path, role, digest), jobs in users.items()]
    return View("Inputs", text_columns("Input", "Role", "SHA-256 begins", "Used by"), rows)


def versions(quarter: Quarter) -> View:
    rows = [
        [
            JOBS[job].capitalize(),
            result.manifest["created"][:16].replace("T", " "),
            ", ".join(f"{name} {version}" for name, version in result.manifest["versions"].items()),
        ]
        for job, result in quarter.latest.items()
    ]
    return View("Versions", text_columns("Job", "Run at (UTC)", "Versions"), rows)
