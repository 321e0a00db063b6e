"""Findings and controls in the page's own units and labels. They are stored as sentences, to the cent."""

import re
from dataclasses import replace
from decimal import Decimal

from dewitt.core.findings import Code, Finding
from dewitt.jobs.registry import JOBS
from dewitt.reporting.house_style import HouseStyle

_IN_THE_PAGES_UNITS = {
    *(Code.SUSPENDED, Code.REJECTS, Code.LARGE_RECORD, Code.UNEXPLAINED, Code.CUT_SHORT, Code.SHORTFALL),
    *(Code.NO_HOLDINGS, Code.HOLDINGS_SHORT, Code.IDLE_HOLDINGS, Code.METHOD_CERTIFIED, Code.COHORT_CHANGED),
    *(Code.NOT_APPROVED, Code.ADJUSTMENT_NOT_USED, Code.NOT_IN_JOURNAL),
}
_TO_THE_CENT = {Code.CONTROL_FAILED, Code.BROKEN_TIE}
"""These hold one figure against another, and may fail by a cent. No code outside the two sets quotes money."""
_AMOUNT = re.compile(r"(?<![\w.,/-])-?\d+(?:,\d{3})*\.\d\d(?![\w%/-]|\.\w)")
_LISTS_OF_IDS = re.compile(r"( See .*|(?<=than the rest: ).*(?=, up to ))")
_OTHER_BASES = re.compile(r"(, [\d,.]+ on [^,]+)+\.$")
_JOB = re.compile(rf"(?<=[Tt]he )({'|'.join(JOBS)})(?= of \d{{4}}-)")


def finding_in_words(finding: Finding, style: HouseStyle) -> str:
    """Any lines of config below the sentence stay as they must be typed."""
    sentence, gap, lines = finding.message.partition("\n")
    code, parts = Code[finding.code], _LISTS_OF_IDS.split(sentence)
    if code in _IN_THE_PAGES_UNITS | _TO_THE_CENT:
        amounts = {_amount(each) for part in parts[::2] for each in _AMOUNT.findall(part)}
        # Two amounts that differ must not be rounded to the same figure.
        exactly = code in _TO_THE_CENT or len(set(map(style.in_words, amounts))) < len(amounts)
        parts[::2] = [
            _AMOUNT.sub(lambda each: style.in_words(_amount(each[0]), exactly), part) for part in parts[::2]
        ]
    return with_labels("".join(parts), style) + gap + lines


def finding_in_brief(finding: Finding, style: HouseStyle) -> str:
    """Its sentences alone, with any reserve on the first basis and no other."""
    sentence, _, lines = finding.message.partition("\n")
    message = _OTHER_BASES.sub(".", sentence) + (" see Controls." if lines else "")
    return finding_in_words(replace(finding, message=message), style)


def _amount(text: str) -> Decimal:
    return Decimal(text.replace(",", ""))


def with_separators(figure: str) -> str:
    """What a control expected or found: a count, an amount, or words with amounts in them."""
    if figure.isdecimal():
        return f"{int(figure):,}"
    return _AMOUNT.sub(lambda each: f"{_amount(each[0]):,}", figure)


def with_labels(sentence: str, style: HouseStyle) -> str:
    """A sentence names a basis, or a list of them, after `on`, `of` or `against`."""
    sentence = _JOB.sub(lambda each: JOBS[each[0]].title, sentence)
    if not style.bases:
        return sentence
    basis = rf"(?:{'|'.join(map(re.escape, sorted(style.bases, key=len, reverse=True)))})(?![\w/-]|\.\w)"
    return re.sub(
        rf"\b([Oo]n|of|against) ({basis}(?:, {basis})*)",
        lambda each: f"{each[1]} {re.sub(basis, lambda name: style.basis(name[0]), each[2])}",
        sentence,
    )
