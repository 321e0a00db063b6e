"""The published results that make up a report, and what in them needs attention."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from dewitt.errors import ConfigError, listed
from dewitt.files.locations import join, shown
from dewitt.findings import Code, Finding, finding
from dewitt.jobs.rollforward.rounding import unexplained_by_basis
from dewitt.reporting.office_views import with_sales
from dewitt.reporting.views import line_totals, totals_of
from dewitt.results.result import Result, published

JOBS = {
    "valuation": "valuation",
    "rollforward": "roll-forward",
    "projection": "projection",
    "simulation": "simulation",
    "study": "study",
}


@dataclass(frozen=True)
class Quarter:
    date: date
    valuations: list[Result]
    latest: dict[str, Result]
    """By job, leaving out those that have not been run."""
    close: Result | None = None
    """That of the latest valuation, as is the next."""
    gaap: Result | None = None


def gather(output: str, up_to: date | None) -> Quarter:
    found = {
        job: [result for day, result in published(join(output, job)).items() if day <= (up_to or day)]
        for job in JOBS
    }
    latest = {job: results[-1] for job, results in found.items() if results}
    if not latest:
        raise ConfigError(
            f"Nothing is published in {shown(output)}{f' up to {up_to}' if up_to else ''}. "
            "Run dewitt value or dewitt run first."
        )
    valuation = latest.get("valuation")
    close, gaap = (
        published(join(output, job)).get(valuation.date) if valuation else None for job in ("close", "gaap")
    )
    return Quarter(max(result.date for result in latest.values()), found["valuation"], latest, close, gaap)


def attention(quarter: Quarter, stale: list[Finding]) -> list[Finding]:
    """Results that all match today's inputs match each other, however their configs have grown."""
    apart = _different_inputs(quarter) if stale else ()
    notes = [
        *stale,
        *(finding(Code.STALE_RESULT, text) for text in apart),
        *_broken_ties(quarter),
    ]
    for job, result in quarter.latest.items():
        if result.date != quarter.date and job != "study":
            message = f"The latest {JOBS[job]} is of {result.date}, and this report is of {quarter.date}."
            notes.append(finding(Code.OLDER_RESULT, message))
    if close := quarter.close:
        read = close.manifest["results"]
        if any(
            read.get(f"{job}/{close.date}") != each.manifest["created"]
            for job, each in quarter.latest.items()
            if each.date == close.date
        ):
            message = f"The close of {close.date} is older than that date's results. Run dewitt close."
            notes.append(finding(Code.STALE_RESULT, message))
        notes += close.findings
    notes += quarter.gaap.findings if quarter.gaap else []
    notes += [each for result in quarter.latest.values() for each in result.findings]
    if projection := quarter.latest.get("projection"):
        table = projection.table("adequacy").dropna(subset="first_shortfall")
        for row in table[table["scenario"] == "base"].itertuples():
            when = "already" if row.first_shortfall == projection.date else f"from {row.first_shortfall}"
            message = (
                f"The reserve on {row.basis} falls short of that on {projection.manifest['experience']} "
                f"{when}{with_sales(projection)}."
            )
            notes.append(finding(Code.SHORTFALL, message))
    return notes


def _fingerprints(result: Result) -> dict[str, str]:
    inputs = {
        "the config" if each["role"] == "config" else each["path"]: each["sha256"]
        for each in result.manifest["inputs"]
    }
    return inputs | {
        f"the extract of {each['as_of']}": each["sha256"] for each in result.manifest["extracts"]
    }


def _different_inputs(quarter: Quarter) -> Iterator[str]:
    (first_job, first), *others = quarter.latest.items()
    own = _fingerprints(first)
    for job, result in others:
        if changed := [
            name for name, digest in _fingerprints(result).items() if own.get(name, digest) != digest
        ]:
            yield (
                f"The {JOBS[job]} and the {JOBS[first_job]} came from different inputs: "
                f"{listed(changed)} changed between them. Run the older again with --overwrite."
            )


def _broken_ties(quarter: Quarter) -> Iterator[Finding]:
    rollforward = quarter.latest.get("rollforward")
    if rollforward is None:
        return
    lines = line_totals(rollforward)
    valuations = {str(each.date): each for each in quarter.valuations}
    for line, day in (("opening", rollforward.manifest["opening_date"]), ("closing", str(rollforward.date))):
        totals = totals_of(valuations[day]) if day in valuations else {}
        if apart := [
            name for name in lines if totals.get(name, lines.at[line, name]) != lines.at[line, name]
        ]:
            message = f"The roll-forward's {line} does not tie to the valuation of {day} on {listed(apart)}."
            yield finding(Code.BROKEN_TIE, message)
    for name, _, allowed in unexplained_by_basis(rollforward):
        if abs(amount := lines.at["unexplained", name]) > allowed:
            yield finding(
                Code.UNEXPLAINED,
                f"On {name}, {amount:,.2f} of the movement is unexplained. That is more than rounding: "
                "Woolhouse's rule and lives past the table cause it.",
            )
