"""Replace a published result: never a signed one without a reason, and always with a record of it."""

from datetime import date
from typing import Any

from dewitt.core.errors import ConfigError
from dewitt.files.locations import name_of, parent_of, shown
from dewitt.files.manifests import manifest_at
from dewitt.results.signatures import (
    refuse_while_signing,
    signature_in_force,
    signatures_of,
)
from dewitt.results.superseding import SUPERSEDED, archive_of, versions_in


def refuse_if_signed(target: str, day: date, restate: str | None) -> None:
    output = parent_of(parent_of(target))
    if not restate and manifest_at(target) and (signature := signature_in_force(output, day)):
        raise ConfigError(
            f"{day} was signed by {signature.by} on {signature.at[:10]}, so {shown(target)} is not replaced. "
            f'To restate it, give --date {day} --restate "REASON". To redo another date alone, give its --date.'
        )


def how_to_redo(output: str, day: date) -> str:
    """The options that replace a date's result, and will not be refused."""
    return f"--date {day} " + ('--restate "REASON"' if signature_in_force(output, day) else "--overwrite")


def what_it_replaces(target: str, day: date, restate: str | None) -> dict[str, Any]:
    """For the manifest of the result that is about to be published at `target`, while its work folder is there."""
    refuse_while_signing(parent_of(parent_of(target)), day)
    refuse_if_signed(target, day, restate)
    if (old := manifest_at(target)) is None:
        return {}
    version = max(versions_in(archive_of(target)), default=0) + 1
    is_signed = any(each.covers(old) for each in signatures_of(parent_of(parent_of(target)), day))
    about = {
        "created": old["created"],
        "version": version,
        "signed": is_signed,
        "reason": restate or "overwritten",
    }
    return {"replaces": about | {"path": f"{SUPERSEDED}/{name_of(parent_of(target))}/{day}/{version}"}}
