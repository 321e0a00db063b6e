"""Whether a result's files are still as they were written, or as they were signed."""

from collections.abc import Mapping

import pyarrow.parquet as pq

from dewitt.core.errors import Altered
from dewitt.files import store
from dewitt.files.locations import join, name_of, shown
from dewitt.files.manifests import MANIFEST, PRUNED, sha256_of
from dewitt.results.csv_files import csv_pieces
from dewitt.results.result import Result, parts_of
from dewitt.results.schemas import cents_of
from dewitt.results.signatures import (
    Signature,
)
from dewitt.results.writing import Draft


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
        and result.about.tables.keys() == draft.tables.keys()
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
        raise Altered(f"{signature.date} is not as {signature.by} signed it.{lines}\nRestore it from a copy.")
