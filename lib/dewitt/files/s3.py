"""S3, and any store that speaks its protocol. Credentials come from wherever the AWS tools find them."""

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

import pyarrow as pa
from pyarrow import fs

from dewitt.files.locations import Entry, join

_ENDPOINT = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
_REGION = ("AWS_REGION", "AWS_DEFAULT_REGION")


def address() -> dict[str, str]:
    """Which store this process talks to. Tasks are sent this, and never the credentials."""
    found = {names[0]: next(filter(None, map(os.environ.get, names)), "") for names in (_ENDPOINT, _REGION)}
    return {name: value for name, value in found.items() if value}


@cache
def _connected(bucket: str, endpoint: str | None, region: str | None) -> fs.S3FileSystem:
    region = region or ("us-east-1" if endpoint else fs.resolve_s3_region(bucket))
    return fs.S3FileSystem(endpoint_override=endpoint, region=region)


def _at(location: str) -> tuple[fs.S3FileSystem, str]:
    path, store = location.partition("://")[2].rstrip("/"), address()
    return _connected(path.partition("/")[0], store.get(_ENDPOINT[0]), store.get(_REGION[0])), path


def region_of(location: str) -> str:
    """The one that the environment names, or else the bucket's own."""
    return _at(location)[0].region


def _entry(location: str, found: fs.FileInfo) -> Entry:
    return Entry(location, found.type == fs.FileType.Directory, found.size or 0, (found.mtime_ns or 0) / 1e9)


class S3System:
    """A folder is only what the names of files have in common, so none is ever made, and only a file can move."""

    def status(self, location: str) -> Entry | None:
        system, path = _at(location)
        found = system.get_file_info(path)
        return None if found.type == fs.FileType.NotFound else _entry(location, found)

    def children(self, location: str) -> list[Entry]:
        system, path = _at(location)
        listed = system.get_file_info(fs.FileSelector(path, allow_not_found=True))
        return [_entry(join(location, each.base_name), each) for each in listed]

    def open(self, location: str) -> pa.NativeFile:
        system, path = _at(location)
        return system.open_input_file(path)

    def write(self, location: str, chunks: Iterable[bytes]) -> None:
        system, path = _at(location)
        with system.open_output_stream(path, compression=None) as stream:
            stream.writelines(chunks)

    def make_folder(self, location: str) -> None:
        pass

    def copy(self, source: str, target: str) -> None:
        system, path = _at(source)
        system.copy_file(path, _at(target)[1])

    def move(self, source: str, target: str) -> bool:
        if not self.status(source):
            return False
        self.replace(source, target)
        return True

    def replace(self, source: str, target: str) -> None:
        self.copy(source, target)
        self.delete(source)

    def delete(self, location: str) -> None:
        system, path = _at(location)
        if found := self.status(location):
            with suppress(FileNotFoundError):  # another run may be clearing it too
                (system.delete_dir if found.is_folder else system.delete_file)(path)
