"""Signatures: who signed a date, when, and the hash of each of its results. They lie in `OUTPUT/signatures/DATE/`.

A signature is never changed or removed. It stops counting once one of its results has been replaced.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from typing import Any

from dewitt.errors import DataError
from dewitt.files import store
from dewitt.files.locations import join, shown
from dewitt.files.manifests import MANIFEST, added_by_user, list_files, manifest_at, sha256_of
from dewitt.results.folders import whole_folders
from dewitt.results.result import Result
from dewitt.version import __version__

SIGNATURES = "signatures"


@dataclass(frozen=True)
class Signature:
    """`results` has, by job, when each was `created`, the `sha256` of its manifest, and that of each of its `files`."""

    date: date
    by: str
    at: str
    results: Mapping[str, Mapping[str, Any]]

    def covers(self, manifest: Mapping[str, Any]) -> bool:
        return self.results.get(manifest["job"], {}).get("created") == manifest["created"]


def signatures_of(output: str, day: date | str) -> list[Signature]:
    """Oldest first."""
    found = []
    for entry in store.children(join(output, SIGNATURES, day)):
        if entry.name.endswith(".json") and not store.is_hidden(entry.name):
            try:
                own = json.loads(store.read(entry.location))
                found.append(
                    Signature(date.fromisoformat(own["date"]), own["by"], own["at"], dict(own["results"]))
                )
            except (ValueError, LookupError, TypeError) as error:
                raise DataError(f"The signature {shown(entry.location)} is damaged. Restore it.") from error
    return sorted(found, key=lambda each: each.at)


def signature_in_force(output: str, day: date) -> Signature | None:
    """The latest whose results have not been replaced since. One that has gone missing has not been replaced."""

    def stands(signature: Signature, job: str) -> bool:
        folder = whole_folders(join(output, job)).get(str(day))
        manifest = manifest_at(folder) if folder else None
        return manifest is None or signature.covers(manifest)

    standing = [each for each in signatures_of(output, day) if all(stands(each, job) for job in each.results)]
    return standing[-1] if standing else None


def write_signature(output: str, day: date, by: str, results: list[Result]) -> Signature:
    """A result from before hashes were kept has its files hashed now."""
    signed = {
        result.job: {
            "created": result.manifest["created"],
            "sha256": sha256_of(join(result.path, MANIFEST)),
            "files": result.manifest.get("files") or _files_of(result),
        }
        for result in results
    }
    now = datetime.now(UTC)
    signature = Signature(day, by, now.isoformat(timespec="milliseconds"), signed)
    content = json.dumps(asdict(signature) | {"dewitt": __version__}, indent=2, default=str) + "\n"
    store.write_whole(join(output, SIGNATURES, day, f"{now:%Y%m%dT%H%M%S%f}.json"), content.encode())
    return signature


def _files_of(result: Result) -> dict[str, dict[str, Any]]:
    added = tuple(f"{path}/" for path in added_by_user(result.path, result.manifest))
    return {
        path: about for path, about in list_files(result.path).items() if not f"{path}/".startswith(added)
    }
