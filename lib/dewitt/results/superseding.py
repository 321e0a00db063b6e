"""Keep a result that has been replaced, in `OUTPUT/superseded/JOB/DATE/N/`.

The new manifest says under `replaces` which version the old one becomes. So whoever finds the old folder set
aside, this run or the one after a crash, does the same with it.
"""

from collections.abc import Mapping
from typing import Any

from dewitt.files import store
from dewitt.files.locations import is_object, join, name_of, parent_of
from dewitt.files.manifests import MANIFEST, PRUNED, manifest_at

SUPERSEDED = "superseded"
_NOTE = b"This result was replaced before it was signed, so its Parquet files were not kept.\n"


def archive_of(target: str) -> str:
    job_folder = parent_of(target)
    return join(parent_of(job_folder), SUPERSEDED, name_of(job_folder), name_of(target))


def versions_in(archive: str) -> dict[int, str]:
    numbered = (entry for entry in store.children(archive) if entry.name.isdecimal() and entry.is_folder)
    return dict(sorted((int(entry.name), entry.location) for entry in numbered))


def replacing(old: Mapping[str, Any], target: str) -> Mapping[str, Any] | None:
    """What the result at `target` says of the one with that manifest, if it replaces it."""
    said = (manifest_at(target) or {}).get("replaces")
    return said if said and said["created"] == old.get("created") else None


def supersede(old: str, target: str, said: Mapping[str, Any]) -> None:
    """Move the old folder to its place. On an object store it is copied, and the caller deletes it."""
    kept, manifest = join(archive_of(target), said["version"]), manifest_at(old) or {}
    if not said["signed"] and manifest.get("parquet"):
        store.write(join(old, PRUNED), _NOTE)
        for table in manifest["parquet"]:
            store.delete(join(old, table))
    if is_object(old):
        for path in sorted(store.sizes_under(old), key=lambda path: path == MANIFEST):
            store.copy(join(old, path), join(kept, path))
    else:
        store.make_folder(parent_of(kept))
        store.move(old, kept)
