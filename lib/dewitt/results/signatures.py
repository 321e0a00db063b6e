"""Signatures: who signed a date, when, and the hash of each of its results. They lie in `OUTPUT/signatures/DATE/`.

A signature is never changed or removed. It stops counting once one of its results has been replaced.

Signing and replacing never overlap. A signer writes a mark beside the signatures, and then looks for other marks
and for the work folders of runs. A run makes its work folder, and then looks for marks and signatures. So the two
cannot both miss each other, even on different machines.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from typing import Any

from filelock import Timeout

from dewitt.core.errors import AlreadyPublished, DataError
from dewitt.core.findings import Finding
from dewitt.files import store
from dewitt.files.locations import join, name_of, shown
from dewitt.files.manifests import MANIFEST, added_by_user, list_files, manifest_at, sha256_of
from dewitt.results.folders import lock_of, whole_folders
from dewitt.results.result import Result
from dewitt.results.siblings import is_this_machines, new_token, siblings_of
from dewitt.version import __version__

SIGNATURES = "signatures"
_MARK = ".signing-"


@dataclass(frozen=True)
class Signature:
    """`results` has, by job, when each was `created`, the `sha256` of its manifest, and that of each of its `files`."""

    date: date
    by: str
    at: str
    results: Mapping[str, Mapping[str, Any]]
    accepted: Sequence[Mapping[str, Any]] = ()
    """The `code`, `date`, `count`, `reason` and `message` of each stop and review that was accepted."""

    def covers(self, manifest: Mapping[str, Any]) -> bool:
        return self.results.get(manifest["job"], {}).get("created") == manifest["created"]


def signatures_of(output: str, day: date | str) -> list[Signature]:
    """Oldest first."""
    found = []
    for entry in store.children(join(output, SIGNATURES, day)):
        if entry.name.endswith(".json") and not store.is_hidden(entry.name):
            try:
                stored = json.loads(store.read(entry.location))
                on, accepted = date.fromisoformat(stored["date"]), tuple(stored.get("accepted", ()))
                found.append(Signature(on, stored["by"], stored["at"], dict(stored["results"]), accepted))
            except (ValueError, LookupError, TypeError) as error:
                raise DataError(f"The signature {shown(entry.location)} is damaged. Restore it.") from error
    return sorted(found, key=lambda each: each.at)


def dates_ever_signed(output: str) -> list[date]:
    folders = (entry.name for entry in store.children(join(output, SIGNATURES)) if entry.is_folder)
    return sorted({each.date for name in folders for each in signatures_of(output, name)})


def signature_in_force(output: str, day: date) -> Signature | None:
    """The latest whose results have not been replaced since. One that has gone missing has not been replaced."""

    def stands(signature: Signature, job: str) -> bool:
        folder = whole_folders(join(output, job)).get(str(day))
        manifest = manifest_at(folder) if folder else None
        return manifest is None or signature.covers(manifest)

    standing = [each for each in signatures_of(output, day) if all(stands(each, job) for job in each.results)]
    return standing[-1] if standing else None


def _marks(folder: str) -> list[str]:
    return [entry.location for entry in store.children(folder) if entry.name.startswith(_MARK)]


def _clear_dead_marks(folder: str) -> None:
    """The caller holds the folder's lock, so a mark of this machine's was left by a signer that died."""
    for mark in _marks(folder):
        if is_this_machines(name_of(mark).removeprefix(_MARK)):
            store.delete(mark)


def _busy(day: date, doing: str, sign: str) -> DataError:
    return DataError(
        f"Another run is {doing} {day}, so this one changed nothing. Let it finish. "
        f"If it has died, delete {shown(sign)}."
    )


def refuse_while_signing(output: str, day: date) -> None:
    if _marks(folder := join(output, SIGNATURES, day)):
        with suppress(Timeout), lock_of(folder):
            _clear_dead_marks(folder)
    for mark in _marks(folder):
        raise _busy(day, "signing", mark)


@contextmanager
def _turn_to_sign(output: str, day: date, results: list[Result]) -> Iterator[None]:
    folder = join(output, SIGNATURES, day)
    mark = join(folder, _MARK + new_token())
    with lock_of(folder).acquire(timeout=-1):
        _clear_dead_marks(folder)
        store.write(mark, b"")
        try:
            for other in set(_marks(folder)) - {mark}:
                raise _busy(day, "signing", other)
            for each in results:
                for work in siblings_of(join(output, each.job, day), "work"):
                    raise _busy(day, "publishing", work)
            yield
        finally:
            store.delete(mark)


def refuse_second_signature(output: str, day: date) -> None:
    if signature := signature_in_force(output, day):
        raise AlreadyPublished(f"{day} was already signed by {signature.by} on {signature.at[:10]}.")


def write_signature(
    output: str, day: date, by: str, results: list[Result], accepted: list[Finding]
) -> Signature:
    """The `results` are those whose controls have passed. One from before hashes were kept is hashed now."""
    signed = {
        result.job: {
            "created": result.about.created,
            "sha256": sha256_of(join(result.path, MANIFEST)),
            "files": result.manifest.get("files") or _files_of(result),
        }
        for result in results
    }
    keys = ("code", "count", "reason", "message")
    reasons = tuple({key: getattr(each, key) for key in keys} | {"date": str(each.date)} for each in accepted)
    with _turn_to_sign(output, day, results):
        refuse_second_signature(output, day)
        for result in results:
            if manifest_at(result.path) != result.manifest:
                raise DataError(
                    f"{shown(result.path)} was replaced while it was being checked, so {day} is not signed. "
                    "Look at the new figures, and sign again."
                )
        now = datetime.now(UTC)
        signature = Signature(day, by, now.isoformat(timespec="milliseconds"), signed, reasons)
        content = json.dumps(asdict(signature) | {"dewitt": __version__}, indent=2, default=str) + "\n"
        store.write_whole(join(output, SIGNATURES, day, f"{now:%Y%m%dT%H%M%S%f}.json"), content.encode())
    return signature


def _files_of(result: Result) -> dict[str, dict[str, Any]]:
    added = tuple(f"{path}/" for path in added_by_user(result.path, result.manifest))
    return {
        path: about for path, about in list_files(result.path).items() if not f"{path}/".startswith(added)
    }
