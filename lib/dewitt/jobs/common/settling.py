"""A published result's findings, as today's config settles them. A draft is looked into after it is made."""

from dewitt.config.guesses import unconfirmed
from dewitt.config.settings import AcceptSettings, Settings
from dewitt.core.findings import Code, Finding, finding, judged
from dewitt.files.configs import ConfigFile
from dewitt.results.result import Result
from dewitt.results.signatures import Signature


def no_control_totals() -> Finding:
    return finding(
        Code.NO_CONTROL_TOTALS,
        "No control totals show that the extract is whole. Name a file of the administration system's own "
        "counts and sums as inforce.control_totals.",
        remedy='[inforce]\ncontrol_totals = "controls.csv"   # with the columns as_of, records and payment',
    )


def findings_today(
    result: Result, config: ConfigFile, settings: Settings, signature: Signature | None = None
) -> list[Finding]:
    """What a `signature` accepted stays accepted, though it may since have left the config."""
    settled = {
        Code.NOT_CONFIRMED.name,
        *([Code.DEATHS_UNMATCHED.name] if settings.inforce.drops_dead else []),
    }
    findings = [each for each in result.findings if each.code not in settled]
    if result.job == "valuation" and not signature:
        findings += unconfirmed(config)
        findings += [no_control_totals()] if result.about.controls is None else []
    signed = [
        AcceptSettings(**{key: each[key] for key in AcceptSettings.model_fields})
        if each["reason"]
        else each["code"]
        for each in (signature.accepted if signature else ())
    ]
    return judged(findings, result.date, [*signed, *settings.accept])
