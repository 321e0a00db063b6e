"""A folder's manifest, and the files that it lists."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from hashlib import sha256
from typing import Any

from dewitt.files import store
from dewitt.files.locations import join, name_of

MANIFEST = "manifest.json"
HIDDEN_MANIFEST = "_manifest.json"
"""For a folder of Parquet, whose readers pass over such a name."""
MANIFESTS = (MANIFEST, HIDDEN_MANIFEST)
CLAIM = ".claim"
"""Lies in a folder that a run is filling."""
PUBLISHING = ".publishing-"
"""Starts the name of the mark that lies in a folder on an object store, while its files are replaced."""
PRUNED = "PRUNED.txt"
"""Lies in a superseded result whose Parquet was not kept."""
_OURS = re.compile(r"part-.*\.parquet|_SUCCESS")


def manifest_at(folder: str) -> dict[str, Any] | None:
    """The folder's manifest, if dewitt wrote one."""
    for name in MANIFESTS:
        if (found := store.status(join(folder, name))) and not found.is_folder:
            with suppress(ValueError, RecursionError):
                manifest = json.loads(store.read(found.location))
                if (
                    isinstance(manifest, dict)
                    and isinstance(manifest.get("versions"), dict)
                    and "dewitt" in manifest["versions"]
                ):
                    return manifest
    return None


def sha256_of(location: str) -> str:
    digest = sha256()
    with store.open_file(location) as stream:
        while piece := stream.read(8 * store.MEGABYTE):
            digest.update(piece)
    return digest.hexdigest()


def sizes_in(folder: str) -> dict[str, int]:
    """Of every file that has been written, by its path from the folder."""
    return {path: size for path, size in store.sizes_under(folder).items() if "/." not in f"/{path}"}


def list_files(folder: str, hashes: Mapping[str, str] | None = None) -> dict[str, dict[str, Any]]:
    """For a manifest. `hashes` has those that the tasks took as they wrote, by the file's name."""
    return {
        path: {"bytes": size, "sha256": (hashes or {}).get(name_of(path)) or sha256_of(join(folder, path))}
        for path, size in sizes_in(folder).items()
    }


def not_whole(folder: str, manifest: Mapping[str, Any], below: str = "") -> list[str]:
    """The listed files that are missing or of another size. `below` keeps to one file or folder."""
    listed = {
        path: about["bytes"]
        for path, about in manifest.get("files", {}).items()
        if not below or f"{path}/".startswith(f"{below}/")
    }
    if listed and store.status(join(folder, PRUNED)):
        listed = {
            path: size for path, size in listed.items() if path.split("/")[0] not in manifest["parquet"]
        }
    sizes = store.sizes_under(folder, below) if listed else {}
    # Tools that copy data often leave out Spark's mark of success, which holds nothing.
    return [path for path, size in listed.items() if sizes.get(path, 0) != size]


def added_by_user(folder: str, manifest: Mapping[str, Any], below: str = "") -> Iterator[str]:
    """The paths, from a result's folder, of whatever dewitt did not write there."""
    ours = {*manifest.get("contents", ()), *MANIFESTS, CLAIM, PRUNED}
    ours |= {f"inputs/{each['copy']}" for each in manifest.get("inputs", ())}
    for entry in store.children(join(folder, below) if below else folder):
        path = f"{below}/{entry.name}".lstrip("/")
        if entry.is_folder and path in ours:
            yield from added_by_user(folder, manifest, path)
        elif (
            path not in ours
            and not (below and _OURS.fullmatch(entry.name))
            and not entry.name.endswith(".crc")
        ):
            yield path
