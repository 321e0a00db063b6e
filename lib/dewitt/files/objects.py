"""Object stores, which pyarrow reaches with no help from Spark: S3, and Azure Blob Storage."""

from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import quote

import pyarrow as pa
from pyarrow import fs

from dewitt.files import azure, s3
from dewitt.files.locations import Entry, is_azure, join


def address() -> dict[str, str]:
    """The variables of the environment that say where the stores are."""
    return s3.address() | azure.address()


def remedy_for(location: str) -> str:
    return azure.REMEDY if is_azure(location) else s3.REMEDY


def for_deltalake(location: str) -> tuple[str, dict[str, str]]:
    """A table's URL and options."""
    scheme, options = azure.for_deltalake(location) if is_azure(location) else s3.for_deltalake(location)
    return f"{scheme}://{quote(_at(location)[1])}", options


def _at(location: str) -> tuple[fs.FileSystem, str]:
    return azure.at(location) if is_azure(location) else s3.at(location)


def _entry(location: str, found: fs.FileInfo) -> Entry:
    return Entry(location, found.type == fs.FileType.Directory, found.size or 0, (found.mtime_ns or 0) / 1e9)


class ObjectSystem:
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
