"""One file of records, on a file system or already in memory."""

import re
import socket
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from zlib import error as ZlibError

import numpy as np
import pyarrow as pa

from dewitt.core.errors import DataError
from dewitt.files import store
from dewitt.files.limits import check_unpacking, unpacked_size
from dewitt.files.locations import Entry, is_local, join

ZIP_LIMIT = 500 * store.MEGABYTE
_CLUTTER = re.compile(r"(?i)\._.*|\.DS_Store|Thumbs\.db|_SUCCESS|readme.*|.*\.(md|pdf|docx?|log|crc)")


@dataclass(frozen=True)
class DataFile:
    name: str
    """As messages show it."""
    location: str
    """For a file in a zip, this goes on from the zip's own."""
    size: int
    folders: Mapping[str, str] = field(default_factory=dict)
    """The NAME=VALUE folders above it."""
    content: bytes | None = None
    kept: bytes | None = None
    """For Parquet of a Delta table: a bit for each row, set where it is read. None means every row."""
    modified: float | None = None
    """For a file on a disk: its time as the driver listed it, by which a task knows that it has the same file."""

    def keeps(self, first: int, rows: int) -> np.ndarray:
        """Whether each of so many rows is read."""
        if self.kept is None:
            return np.ones(rows, bool)
        bits = np.frombuffer(self.kept, np.uint8)[first // 8 : (first + rows + 7) // 8]
        return np.unpackbits(bits)[first % 8 :][:rows].astype(bool)

    @contextmanager
    def opened(self) -> Iterator[pa.NativeFile]:
        """Whatever goes wrong in reading it inside the block becomes an error that names it."""
        if self.modified is not None:
            self._require_same(self.modified)
        file = store.open_file(self.location) if self.content is None else pa.BufferReader(self.content)
        with file, damage_named(self.name):
            yield file

    def _require_same(self, modified: float) -> None:
        found = store.status(self.location)
        if found and found.size == self.size and _is_same_time(found.modified, modified):
            return
        raise DataError(
            f"{self.name} changed during the run, or {socket.gethostname()} has "
            f"{'another file' if found else 'no file'} of that name. Nothing was published. On a cluster, "
            "keep the extract where the driver and every executor reach the same copy."
        )


def _is_same_time(first: float, second: float) -> bool:
    """Some mounts keep only whole seconds."""
    return first == second or (int(first) == int(second) and not (first % 1 and second % 1))


def on_a_disk(entry: Entry) -> float | None:
    """A file's time, if its path could name another file on another machine."""
    return entry.modified if is_local(entry.location) else None


def in_memory(name: str, content: bytes) -> DataFile:
    return DataFile(name, "", len(content), content=content)


def unzipped(file: DataFile) -> tuple[list[DataFile], list[DataFile]]:
    """The files in a zip, and the clutter among them. A workbook is a zip too, and is given back as it is."""
    with file.opened() as stream, suppress(zipfile.BadZipFile), zipfile.ZipFile(stream) as archive:
        if not {"[Content_Types].xml", "mimetype", "xl/workbook.xml"} & set(archive.namelist()):
            members = [member for member in archive.infolist() if not member.is_dir()]
            check_unpacking(file.name, file.size, unpacked_size(archive))
            if unpacked_size(archive) > ZIP_LIMIT or any(each.flag_bits & 1 for each in members):
                raise DataError(
                    f"{file.name} has a password, or unpacks to over {ZIP_LIMIT // store.MEGABYTE} MB. "
                    "Unpack it, and give its folder as the path."
                )
            kept, clutter = list[DataFile](), list[DataFile]()
            for member in members:
                name, (*folders, base) = f"{file.name}/{member.filename}", member.filename.split("/")
                values = {**file.folders, **dict(each.split("=", 1) for each in folders if "=" in each)}
                location, content = (
                    join(file.location, member.filename),
                    archive.open(member).read(member.file_size),
                )
                (clutter if _CLUTTER.fullmatch(base) else kept).append(
                    DataFile(name, location, member.file_size, values, content)
                )
            if not kept:
                raise DataError(f"{file.name} holds no file of records. Export it again.")
            return kept, clutter
    return [file], []


@contextmanager
def damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, EOFError, UnicodeError, ZlibError) as error:
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise DataError(f"{name} is cut short or damaged ({reason}). Copy or export it again.") from error
