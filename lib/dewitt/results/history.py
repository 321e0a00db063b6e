"""Every version of every result, and whether its files are still as they were written."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from dewitt.core.errors import ConfigError, DataError, DewittError
from dewitt.files import store
from dewitt.files.locations import join, name_of, parent_of, shown
from dewitt.files.manifests import MANIFEST, PRUNED, manifest_at, sha256_of
from dewitt.results.csv_files import csv_pieces
from dewitt.results.result import Result, opened, parts_of, published
from dewitt.results.schemas import cents_of
from dewitt.results.siblings import SIBLING
from dewitt.results.signatures import (
    SIGNATURES,
    Signature,
    refuse_while_signing,
    signature_in_force,
    signatures_of,
)
from dewitt.results.superseding import SUPERSEDED, archive_of, versions_in
from dewitt.results.writing import Draft

JOBS = ("valuation", "rollforward", "projection", "simulation", "study", "gaap", "close")
"""Those whose results are signed, and are kept when they are replaced."""
UNCHECKED = "unchecked: it is from before hashes were kept"


def refuse_if_signed(target: str, day: date, restate: str | None) -> None:
    output = parent_of(parent_of(target))
    if not restate and manifest_at(target) and (signature := signature_in_force(output, day)):
        raise ConfigError(
            f"{day} was signed by {signature.by} on {signature.at[:10]}, so {shown(target)} is not replaced. "
            f'To restate it, give --date {day} --restate "REASON". To redo another date alone, give its --date.'
        )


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


@dataclass(frozen=True)
class Version:
    result: Result
    number: int
    is_current: bool
    signature: Signature | None


def versions(output: str, jobs: Sequence[str]) -> Iterator[Version]:
    """By date and job, oldest first. One that a run set aside just before it died is among them."""
    found: dict[tuple[date, int], dict[str, Result]] = {}
    current = {job: published(join(output, job)) for job in jobs}
    for place, job in enumerate(jobs):
        archives = store.children(join(output, SUPERSEDED, job))
        folders = [folder for each in archives for folder in versions_in(each.location).values()]
        aside = [(each, SIBLING.fullmatch(each.name)) for each in store.children(join(output, job))]
        folders += [each.location for each, name in aside if name and name["kind"] == "old"]
        for result in (*filter(None, map(opened, folders)), *current[job].values()):
            found.setdefault((result.date, place), {})[result.about.created] = result
    for (day, place), by_time in sorted(found.items()):
        signatures = signatures_of(output, day)
        for number, result in enumerate(by_time.values(), 1):
            signature = next((each for each in reversed(signatures) if each.covers(result.manifest)), None)
            yield Version(result, number, result == current[jobs[place]].get(day), signature)


def totals_by_basis(result: Result) -> dict[str, Decimal]:
    """The reserve; for a close, the net balance."""
    if result.job not in ("valuation", "rollforward", "close"):
        return {}
    table = result.table("balances" if result.job == "close" else "summary")
    table = table[table["line"] == "closing"] if result.job == "rollforward" else table
    figure = {"valuation": "reserve", "rollforward": "amount", "close": "net"}[result.job]
    return table.groupby("basis", sort=False)[figure].sum().to_dict()


def history_table(output: str, jobs: Sequence[str]) -> pd.DataFrame:
    """A row for each version and basis."""
    rows = []
    for version in versions(output, jobs):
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
        totals: Mapping[str, Decimal | None] = totals_by_basis(result) or {"": None}
        rows += [
            about | {"basis": basis, "total": total, "path": result.path} for basis, total in totals.items()
        ]
    columns = [
        "date",
        "job",
        "version",
        "status",
        "created",
        "reason",
        "signed_by",
        "signed_at",
        "signature_stands",
    ]
    return pd.DataFrame(rows, columns=[*columns, "basis", "total", "path"])


def differences(
    result: Result, signature: Signature | None = None, is_quick: bool = False
) -> list[str] | None:
    """How its files differ from their hashes. None for a result that has none. `is_quick` hashes no Parquet."""
    signed = signature.results[result.job] if signature else {}
    if not (listed := result.manifest.get("files") or signed.get("files")):
        return None
    held, found = store.sizes_under(result.path), []
    tables = tuple(f"{table}/" for table in result.about.parquet)
    if signed and sha256_of(join(result.path, MANIFEST)) != signed["sha256"]:
        found.append(f"{shown(join(result.path, MANIFEST))} has changed since it was signed")
    for path, about in listed.items():
        name = shown(join(result.path, path))
        if path not in held:
            is_pruned = PRUNED in held and path.startswith(tables) and not signed
            found += [f"{name} is missing"] if about["bytes"] and not is_pruned else []
        elif held[path] != about["bytes"] or (
            not (is_quick and path.startswith(tables))
            and sha256_of(join(result.path, path)) != about["sha256"]
        ):
            found.append(f"{name} has changed")
    # Spark would read any file that lies among a table's own.
    added = (
        path
        for path in held.keys() - listed.keys()
        if path.startswith(tables) and not store.is_hidden(name_of(path))
    )
    return found + [f"{shown(join(result.path, path))} was added" for path in sorted(added)]


def is_as_published(draft: Draft, result: Result) -> bool:
    """Whether publishing the draft would change nothing."""
    return (
        differences(result) == []
        and all(result.manifest.get(key) == value for key, value in draft.details.items())
        and all(
            store.read(join(result.path, f"{name}.csv")) == b"".join(csv_pieces(table))
            for name, table in draft.tables.items()
        )
    )


def adds_up(result: Result) -> bool:
    """For a result that has no hashes: whether its records add up to its summary."""
    if result.job not in ("valuation", "rollforward"):
        return False
    table, figure = ("reserves", "reserve") if result.job == "valuation" else ("movements", "amount")
    cents = 0
    for part in parts_of(result, table):
        with store.open_file(part.location) as stream:
            cents += int(cents_of(pq.read_table(stream, columns=[figure])[0]).sum())
    return cents == 100 * sum(result.table()[figure])


def refuse_if_changed(signature: Signature, results: Mapping[str, Result | None], is_quick: bool) -> None:
    """`results` are those that are published for its date, by job."""
    faults = []
    for job in signature.results:
        result = results.get(job)
        faults += differences(result, signature, is_quick) or [] if result else [f"Its {job} is missing"]
    if faults:
        lines = "".join(f"\n  {fault}." for fault in faults[:10])
        raise DataError(
            f"{signature.date} is not as {signature.by} signed it.{lines}\nRestore it from a copy."
        )


def verification(output: str, jobs: Sequence[str]) -> Iterator[tuple[str, list[str] | None]]:
    """Each result's folder and its `differences`. A signed result that is nowhere is a difference too."""
    try:
        every = list(versions(output, jobs))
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
