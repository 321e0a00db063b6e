"""A published result's findings, as today's config settles them. A draft is looked into after it is made."""

from dewitt.config.guesses import unconfirmed
from dewitt.config.settings import AcceptSettings, Settings, parse_settings
from dewitt.core.findings import Code, Finding, finding, judged
from dewitt.files import store
from dewitt.files.configs import ConfigFile
from dewitt.records.inforce.settings import section_of
from dewitt.results.result import Result, stored_inputs
from dewitt.results.signatures import Signature


def no_control_totals(source: str = "") -> Finding:
    """With no `source`, it is of the whole book."""
    whose, section = f" of {source}" if source else "", section_of(source)
    return finding(
        Code.NO_CONTROL_TOTALS,
        f"No control totals show that the extract{whose} is whole. Name a file of the administration system's own "
        f"counts and sums as {section}.control_totals.",
        remedy=f'[{section}]\ncontrol_totals = "controls.csv"   # with the columns as_of, records and payment',
    )


def findings_today(
    result: Result, config: ConfigFile, settings: Settings, signature: Signature | None = None
) -> list[Finding]:
    """What a `signature` accepted stays accepted, though it may since have left the config."""
    sources = settings.at(result.date).inforce.sources_at(result.date).values()
    dropping = {each.deaths for each in sources if each.deaths and each.drops_dead}
    names = [*dropping, "the file of deaths"] if dropping else []
    findings = [
        each
        for each in result.findings
        if each.code != Code.NOT_CONFIRMED.name
        and not (
            each.code == Code.DEATHS_UNMATCHED.name
            and any(f" in {name} is " in each.message for name in names)
        )
    ]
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


def stored_settings(result: Result) -> Settings:
    """Those of the config that it was made with."""
    path, copies = stored_inputs(result)
    return parse_settings(store.read(copies[path], "config"), path)
