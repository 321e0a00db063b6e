"""The file operations on every other file system, through Spark's JVM."""

from collections.abc import Iterable
from typing import Any

from dewitt.spark.session import current_session
from dewitt.storage.locations import Entry, join, name_of

_PIECE = 8 << 20


def _open(location: str) -> tuple[Any, Any]:
    spark: Any = current_session()
    path = spark._jvm.org.apache.hadoop.fs.Path(location)
    return path.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf()), path


def _entry(location: str, found: Any) -> Entry:
    return Entry(location, found.isDirectory(), found.getLen(), found.getModificationTime() / 1000)


def status(location: str) -> Entry | None:
    system, path = _open(location)
    return _entry(location, system.getFileStatus(path)) if system.exists(path) else None


def children(location: str) -> list[Entry]:
    system, path = _open(location)
    return [_entry(join(location, found.getPath().getName()), found) for found in system.listStatus(path)]


def read(location: str, start: int, length: int) -> bytes:
    system, path = _open(location)
    stream = system.open(path)
    try:
        stream.seek(start)
        return b"".join(stream.readNBytes(min(_PIECE, length - done)) for done in range(0, length, _PIECE))
    finally:
        stream.close()


def write(location: str, chunks: Iterable[bytes]) -> None:
    system, path = _open(location)
    stream = system.create(path, True)
    try:
        for chunk in chunks:
            for done in range(0, len(chunk), _PIECE):
                stream.write(bytearray(chunk[done : done + _PIECE]))
    finally:
        stream.close()


def move(source: str, target: str) -> bool:
    system, path = _open(source)
    if not system.exists(path) or not system.rename(path, _open(target)[1]):
        return False
    # Onto a folder that appeared meanwhile, Hadoop nests the source inside it and reports success.
    nested = _open(join(target, name_of(source)))[1]
    if system.exists(nested):
        system.rename(nested, path)
        return False
    return True


def replace(source: str, target: str) -> None:
    delete(target)
    if not move(source, target):
        raise OSError("the file system refused a rename")


def delete(location: str) -> None:
    system, path = _open(location)
    if system.exists(path):
        system.delete(path, True)
