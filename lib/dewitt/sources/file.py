"""One file of records, on a file system or already in memory."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from zlib import error as ZlibError

import pyarrow as pa

from dewitt.errors import DataError
from dewitt.files import store


@dataclass(frozen=True)
class DataFile:
    name: str
    """As messages show it."""
    location: str
    size: int
    folders: Mapping[str, str] = field(default_factory=dict)
    """The NAME=VALUE folders above it."""
    content: bytes | None = None

    @contextmanager
    def opened(self) -> Iterator[pa.NativeFile]:
        """Whatever goes wrong in reading it inside the block becomes an error that names it."""
        file = store.open_file(self.location) if self.content is None else pa.BufferReader(self.content)
        with file, damage_named(self.name):
            yield file


def in_memory(name: str, content: bytes) -> DataFile:
    return DataFile(name, "", len(content), content=content)


@contextmanager
def damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, EOFError, UnicodeError, ZlibError) as error:
        reason = str(error).strip().partition("\n")[0].rstrip(".")
        raise DataError(f"{name} is cut short or damaged ({reason}). Copy or export it again.") from error
