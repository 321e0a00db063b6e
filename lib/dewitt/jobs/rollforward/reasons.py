"""Why a basis changed in a period, in the words of the config's own changes."""

from collections.abc import Iterator
from datetime import date

from dewitt.config.dated import DatedConfig
from dewitt.files.changes import Change
from dewitt.results.lines import STEPS

_STEP_OF = {
    **dict.fromkeys(("mortality", "mortality_multiplier", "improvement_shift"), "mortality"),
    **dict.fromkeys(("interest", "interest_shift"), "interest"),
}
"""Any other key of a basis is in the step `other`."""


def reasons_for(config: DatedConfig, basis: str, opening: date, closing: date) -> dict[str, str]:
    """By step. The config is that of the closing date."""
    found: dict[str, dict[str, None]] = {step: {} for step in STEPS.values()}
    for change in config.settings.changes:
        for step in _steps_of(change, config, basis) if opening < change.first <= closing else ():
            found[step][change.reason] = None
    if config.bases[basis].shocks.improvement_shift and opening.year != closing.year:
        found["mortality"]["The improvement shift starts again each year"] = None
    return {step: "; ".join(reasons) for step, reasons in found.items() if reasons}


def _steps_of(change: Change, config: DatedConfig, basis: str) -> Iterator[str]:
    kind, name = change.section[0], change.section[-1]
    if kind == "mortality" and name.lower() in config.bases[basis].tables:
        yield "mortality"
    if kind == "inforce" and "deferred" in change.keys:
        yield "other"
    if kind == "basis":
        # A change reaches a basis that extends it, but for the keys that are given again on the way.
        keys, heir = set(change.keys), config.settings.basis[basis]
        while basis != name and (parent := heir.extends or heir.vm22_of):
            keys -= heir.model_fields_set - {"extends"}
            basis, heir = parent, config.settings.basis[parent]
        if basis == name:
            is_another = keys & {"extends", "vm22_of"}
            yield from STEPS.values() if is_another else (_STEP_OF.get(key, "other") for key in keys)
