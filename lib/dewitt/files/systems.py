"""File systems. pyarrow reaches this machine's disks and the object stores, and Spark reaches any other."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Protocol

import pyarrow as pa
from pyarrow.fs import FileType, LocalFileSystem

from dewitt.files.locations import Entry, is_local, is_object, join, parent_of
from dewitt.files.objects import ObjectSystem


class System(Protocol):
    """Each operation raises OSError when it fails."""

    def status(self, location: str) -> Entry | None: ...

    def children(self, location: str) -> list[Entry]: ...

    def open(self, location: str) -> pa.NativeFile: ...

    def write(self, location: str, chunks: Iterable[bytes]) -> None: ...

    def make_folder(self, location: str) -> None: ...

    def copy(self, source: str, target: str) -> None: ...

    def move(self, source: str, target: str) -> bool:
        """Rename. False means that the source has gone, or that the target has appeared."""

    def replace(self, source: str, target: str) -> None: ...

    def delete(self, location: str) -> None: ...


class LocalSystem:
    """Paths go to pyarrow as bytes, since a file's name need not be UTF-8."""

    _arrow = LocalFileSystem()

    def status(self, location: str) -> Entry | None:
        found = self._arrow.get_file_info(os.fsencode(location))
        if found.type == FileType.NotFound:
            return None
        return Entry(location, found.type == FileType.Directory, found.size or 0, found.mtime_ns / 1e9)

    def children(self, location: str) -> list[Entry]:
        # pyarrow's own listing leaves out a broken link. Listed, it fails when read, and no records go missing.
        paths = [join(location, name) for name in os.listdir(location)]
        return [self.status(path) or Entry(path, False, 0, 0) for path in paths]

    def open(self, location: str) -> pa.NativeFile:
        return self._arrow.open_input_file(os.fsencode(location))

    def write(self, location: str, chunks: Iterable[bytes]) -> None:
        self.make_folder(parent_of(location))
        with open(location, "wb") as file:
            file.writelines(chunks)
            # The bytes must be on the disk before a rename publishes them, and pyarrow has no call for that.
            file.flush()
            os.fsync(file.fileno())

    def make_folder(self, location: str) -> None:
        self._arrow.create_dir(os.fsencode(location))

    def copy(self, source: str, target: str) -> None:
        with open(source, "rb") as file:
            self.write(target, file)

    def move(self, source: str, target: str) -> bool:
        try:
            self.replace(source, target)
        except OSError:
            if self.status(target) or not self.status(source):
                return False
            raise
        return True

    def replace(self, source: str, target: str) -> None:
        self._arrow.move(os.fsencode(source), os.fsencode(target))

    def delete(self, location: str) -> None:
        if os.path.isdir(location) and not os.path.islink(location):
            # A late task may still be writing there. The next run clears what it leaves.
            with suppress(OSError):
                self._arrow.delete_dir(os.fsencode(location))
        elif os.path.lexists(location):
            os.remove(location)


LOCAL, OBJECTS = LocalSystem(), ObjectSystem()
_for_urls: list[Callable[[str], System]] = [lambda location: OBJECTS]


def reach_urls_with(choose: Callable[[str], System]) -> None:
    """Only a driver calls this. The one kind of URL that a task opens for itself is an object store's."""
    _for_urls[:] = [choose]


def system_of(location: str) -> System:
    return LOCAL if is_local(location) else _for_urls[0](location)


def is_direct(location: str) -> bool:
    """Whether Python reaches it with no help from Spark's JVM."""
    return is_local(location) or (is_object(location) and system_of(location) is OBJECTS)
