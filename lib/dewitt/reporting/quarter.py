"""The published results that make up a report, and what in them needs attention."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date as Date
from decimal import Decimal

from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Accept, Code, Finding, finding, for_manifest, judged
from dewitt.files.configs import ConfigFile
from dewitt.files.locations import join, shown
from dewitt.jobs.common.settling import findings_today
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.office_views import with_sales
from dewitt.results.history import refuse_if_changed
from dewitt.results.result import Result, input_hashes, published
from dewitt.results.schemas import ZERO
from dewitt.results.signatures import Signature, signature_in_force, signatures_of
from dewitt.results.ties import line_total, rounding_allowed, ties

JOBS = {
    "valuation": "valuation",
    "rollforward": "roll-forward",
    "projection": "projection",
    "simulation": "simulation",
    "study": "study",
}


@dataclass(frozen=True)
class Quarter:
    date: Date
    results: dict[str, dict[Date, Result]]
    """By job, everything that is published up to that date."""
    signatures: dict[Date, Signature]
    """Those that stand."""
    was_signed: bool
    """Whether this date has ever been signed."""
    statement_basis: str

    @property
    def valuations(self) -> list[Result]:
        return list(self.results["valuation"].values())

    @property
    def rollforwards(self) -> dict[Date, Result]:
        return self.results["rollforward"]

    @property
    def latest(self) -> dict[str, Result]:
        """By job, leaving out those that have not been run."""
        return {job: own[max(own)] for job in JOBS if (own := self.results[job])}

    @property
    def close(self) -> Result | None:
        """That of the latest valuation, as is the next."""
        return self.results["close"].get(self.valuations[-1].date) if self.valuations else None

    @property
    def gaap(self) -> Result | None:
        return self.results["gaap"].get(self.valuations[-1].date) if self.valuations else None

    def close_of(self, valuation: Result) -> Result | None:
        """Its close, unless that was made from a valuation which has been replaced."""
        close, name = self.results["close"].get(valuation.date), f"valuation/{valuation.date}"
        return (
            close if close and close.manifest["results"].get(name) == valuation.manifest["created"] else None
        )

    @property
    def annual_income(self) -> Decimal | None:
        """Of the book in force at the latest valuation."""
        if (valuation := self.latest.get("valuation")) is None:
            return None
        summary = valuation.table()
        return sum(summary.loc[summary["basis"] == valuation.manifest["bases"][0], "annual_income"], ZERO)

    @property
    def is_signed(self) -> bool:
        return self.date in self.signatures

    @property
    def status(self) -> str:
        if (signature := self.signatures.get(self.date)) is None:
            return "Draft: restated since it was signed" if self.was_signed else "Draft: not signed"
        later = [
            JOBS[job]
            for job, each in self.latest.items()
            if each.date == self.date and not signature.covers(each.manifest)
        ]
        return f"Signed by {signature.by} on {signature.at[:10]}" + (
            f", but for the {listed(later)}" if later else ""
        )

    def labelled(self, style: HouseStyle) -> "Quarter":
        results = {
            job: {day: style.labelled(each) for day, each in own.items()} for job, own in self.results.items()
        }
        return replace(
            self,
            results=results,
            statement_basis=style.labels.get(self.statement_basis, self.statement_basis),
        )


def gather(config: ConfigFile, settings: Settings, output: str, up_to: Date | None) -> Quarter:
    """Each result's findings are as today's config settles them. A signed date that has been altered is an error."""
    results = {
        job: {day: result for day, result in published(join(output, job)).items() if day <= (up_to or day)}
        for job in (*JOBS, "close", "gaap")
    }
    if not (days := [day for job in JOBS for day in results[job]]):
        raise ConfigError(
            f"Nothing is published in {shown(output)}{f' up to {up_to}' if up_to else ''}. "
            "Run dewitt value or dewitt run first."
        )
    dates = {*settings.valuation_dates, *(day for own in results.values() for day in own)}
    standing = (signature_in_force(output, day) for day in sorted(dates) if day <= (up_to or day))
    signatures = {each.date: each for each in standing if each}
    for day, signature in signatures.items():
        at_the_date = {job: own.get(day) for job, own in results.items()}
        refuse_if_changed(signature, at_the_date, is_quick=day != max(days))

    def settled(result: Result) -> Result:
        findings = findings_today(result, config, settings, signatures.get(result.date))
        return replace(result, manifest=result.manifest | for_manifest(findings))

    results = {job: {day: settled(each) for day, each in own.items()} for job, own in results.items()}
    valued = results["valuation"]
    bases = valued[max(valued)].manifest["bases"] if valued else [""]
    taxes = [name for name, basis in settings.basis.items() if basis.tax_of]
    basis = min(bases, key=lambda name: (name != settings.statement_basis, name in taxes))
    return Quarter(max(days), results, signatures, bool(signatures_of(output, max(days))), basis)


def attention(quarter: Quarter, stale: list[Finding], accept: Accept) -> list[Finding]:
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
    if projection := quarter.latest.get("projection"):
        table = projection.table("adequacy").dropna(subset="first_shortfall")
        for row in table[table["scenario"] == "base"].itertuples():
            when = "already" if row.first_shortfall == projection.date else f"from {row.first_shortfall}"
            message = (
                f"The reserve on {row.basis} falls short of that on {projection.manifest['experience']} "
                f"{when}{with_sales(projection)}."
            )
            notes.append(finding(Code.SHORTFALL, message))
    results = filter(None, [quarter.close, quarter.gaap, *quarter.latest.values()])
    return judged(notes, quarter.date, accept) + [each for result in results for each in result.findings]


def _fingerprints(result: Result) -> dict[str, str]:
    return input_hashes(result) | {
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
    summary, bases = rollforward.table(), rollforward.manifest["bases"]
    opening = Date.fromisoformat(rollforward.manifest["opening_date"])
    for line, day in (("opening", opening), ("closing", rollforward.date)):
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
