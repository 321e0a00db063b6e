"""Every version of every result, with its totals, its signature, and whether its files are unchanged."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import pandas as pd

from dewitt.core.errors import DewittError
from dewitt.files import store
from dewitt.files.locations import join, shown
from dewitt.jobs.registry import JOBS
from dewitt.results.integrity import differences
from dewitt.results.result import Result, opened, published
from dewitt.results.siblings import SIBLING
from dewitt.results.signatures import (
    SIGNATURES,
    Signature,
    signature_in_force,
    signatures_of,
)
from dewitt.results.superseding import SUPERSEDED, versions_in

_COLUMNS = "date job version status created reason signed_by signed_at signature_stands basis total path"
UNCHECKED = "unchecked: it is from before hashes were kept"


@dataclass(frozen=True)
class Version:
    result: Result
    number: int
    is_current: bool
    signature: Signature | None


def versions(output: str) -> Iterator[Version]:
    """By date and job, oldest first. One that a run set aside just before it died is among them."""
    found: dict[tuple[date, int], dict[str, Result]] = {}
    current = {job: published(join(output, job)) for job in JOBS}
    for place, job in enumerate(JOBS):
        archives = store.children(join(output, SUPERSEDED, job))
        folders = [folder for each in archives for folder in versions_in(each.location).values()]
        aside = [(each, SIBLING.fullmatch(each.name)) for each in store.children(join(output, job))]
        folders += [each.location for each, name in aside if name and name["kind"] == "old"]
        for result in (*filter(None, map(opened, folders)), *current[job].values()):
            found.setdefault((result.date, place), {})[result.about.created] = result
    for (day, _), by_time in sorted(found.items()):
        signatures = signatures_of(output, day)
        for number, result in enumerate(by_time.values(), 1):
            signature = next((each for each in reversed(signatures) if each.covers(result.manifest)), None)
            yield Version(result, number, result == current[result.job].get(day), signature)


def _totals(result: Result) -> dict[str, Decimal]:
    if (total := JOBS[result.job].total) is None:
        return {}
    rows = result.table(total.table)
    rows = rows.query(total.where) if total.where else rows
    rows = rows if "basis" in rows else rows.assign(basis=result.about.bases[-1])
    return rows.groupby("basis", sort=False)[total.column].sum().to_dict()


def history_table(output: str) -> pd.DataFrame:
    """A row for each version and basis."""
    rows = []
    for version in versions(output):
        result, signature = version.result, version.signature
        about = {
            "date": result.date,
            "job": result.job,
            "version": version.number,
            "status": "current" if version.is_current else "superseded",
            "created": result.about.created,
            "reason": result.about.replaces.reason if result.about.replaces else "",
            "signed_by": signature.by if signature else "",
            "signed_at": signature.at if signature else "",
            "signature_stands": bool(signature) and signature == signature_in_force(output, result.date),
        }
        totals: Mapping[str, Decimal | None] = _totals(result) or {"": None}
        rows += [
            about | {"basis": basis, "total": total, "path": result.path} for basis, total in totals.items()
        ]
    return pd.DataFrame(rows, columns=_COLUMNS.split())


def verification(output: str) -> Iterator[tuple[str, list[str] | None]]:
    """Each result's folder and its `differences`. A signed result that is nowhere is a difference too."""
    try:
        every = list(versions(output))
        reports = published(join(output, "report")).values()
    except DewittError as error:
        yield output, [str(error).rstrip(".")]
        return
    yield from ((each.result.path, differences(each.result, each.signature)) for each in every)
    yield from ((each.path, differences(each)) for each in reports)
    for day in store.children(join(output, SIGNATURES)):
        for signature in signatures_of(output, day.name):
            for job in signature.results:
                if not any(
                    each.result.job == job and signature.covers(each.result.manifest) for each in every
                ):
                    folder = join(output, job, signature.date)
                    yield (
                        folder,
                        [f"{shown(folder)}, as {signature.by} signed it, is missing or has another manifest"],
                    )
