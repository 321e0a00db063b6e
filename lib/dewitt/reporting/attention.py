"""What needs attention in a report's results, taken together."""

from collections.abc import Iterator

from dewitt.config.settings import ALL
from dewitt.core.errors import listed
from dewitt.core.findings import Accept, Code, Finding, finding, judged
from dewitt.jobs.registry import JOBS
from dewitt.reporting.office_views import with_sales
from dewitt.reporting.quarter import Quarter, was_made_from
from dewitt.results.opinion import least_adjustments
from dewitt.results.result import Result, input_hashes
from dewitt.results.ties import line_total, rounding_allowed, ties


def attention(quarter: Quarter, stale: list[Finding], accept: Accept) -> list[Finding]:
    """The findings about the quarter as a whole, and then those of its results."""
    # Results that all match today's inputs match each other, however their configs have grown.
    notes = [*stale, *(_different_inputs(quarter) if stale else ()), *_broken_ties(quarter)]
    for job, result in quarter.latest.items():
        if result.date != quarter.date and JOBS[job].reads != "every extract":
            message = (
                f"The latest {JOBS[job].title} is of {result.date}, and this report is of {quarter.date}."
            )
            notes.append(finding(Code.OLDER_RESULT, message))
    if close := quarter.derived.get("close"):
        same_date = [each for each in quarter.latest.values() if each.date == close.date]
        if close.date in quarter.signatures:  # a model that is added later leaves a signed close as it was
            same_date = [each for each in same_date if each.job not in ("adequacy", "vm22")]
        if not all(was_made_from(close, each) for each in same_date):
            message = f"The close of {close.date} is older than that date's results. Run dewitt close."
            notes.append(finding(Code.STALE_RESULT, message))
    if projection := quarter.latest.get("projection"):
        table = projection.table("adequacy").dropna(subset="first_shortfall")
        for row in table[table["scenario"] == "base"].itertuples():
            when = "already" if row.first_shortfall == projection.date else f"from {row.first_shortfall}"
            message = (
                f"The reserve on {row.basis} falls short of that on {projection.about.experience} "
                f"{when}{with_sales(projection)}."
            )
            notes.append(finding(Code.SHORTFALL, message))
    # Where a close was made from the test, its control says this.
    if (test := quarter.latest.get("adequacy")) and not quarter.close_of(test):
        least = least_adjustments(test.table("opinion"))
        for entity, amount in ((entity, amount) for entity, amount in least.items() if amount > 0):
            whose = "" if entity == ALL else f" for {entity}"
            message = (
                f"The cash-flow test of {test.date} asks for an additional reserve of {amount:,}{whose}, "
                "and no close has been held against it."
            )
            notes.append(finding(Code.SHORTFALL, message))
    results = [*reversed(quarter.derived.values()), *quarter.latest.values()]
    return judged(notes, quarter.date, accept) + [each for result in results for each in result.findings]


def _fingerprints(result: Result) -> dict[str, str]:
    return input_hashes(result) | {
        f"the extract of {each.as_of}": each.sha256 for each in result.about.extracts
    }


def _different_inputs(quarter: Quarter) -> Iterator[Finding]:
    first, *others = quarter.latest.values()
    hashes = _fingerprints(first)
    for result in others:
        pairs = _fingerprints(result).items()
        if changed := [name for name, digest in pairs if hashes.get(name, digest) != digest]:
            yield finding(
                Code.STALE_RESULT,
                f"The {JOBS[result.job].title} and the {JOBS[first.job].title} came from different inputs: "
                f"{listed(changed)} changed between them. Redo the older.",
            )


def _broken_ties(quarter: Quarter) -> Iterator[Finding]:
    if (rollforward := quarter.latest.get("rollforward")) is None:
        return
    summary, bases = rollforward.table(), rollforward.about.bases
    for line, day in zip(("opening", "closing"), rollforward.about.dates, strict=True):
        valuation = quarter.results["valuation"].get(day)
        if broken := [tie.basis for tie in ties(summary, line, bases, valuation) if tie.is_broken]:
            message = f"The roll-forward's {line} does not tie to the valuation of {day} on {listed(broken)}."
            yield finding(Code.BROKEN_TIE, message)
    for name in bases:
        if abs(amount := line_total(summary, "unexplained", name)) > rounding_allowed(rollforward):
            yield finding(
                Code.UNEXPLAINED,
                f"On {name}, {amount:,.2f} of the movement is unexplained. That is more than rounding: "
                "Woolhouse's rule and lives past the table cause it.",
            )
