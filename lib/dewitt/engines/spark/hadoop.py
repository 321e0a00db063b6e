"""Any file system that Hadoop knows, reached through Spark's JVM with the cluster's credentials."""

import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import pyarrow as pa

from dewitt.core.errors import ConfigError
from dewitt.engines.spark.failures import cause_of
from dewitt.engines.spark.launch import is_set_up_for_objects
from dewitt.engines.spark.session import current_session, is_on_connect, spark_was_asked_for
from dewitt.files.locations import Entry, is_object, join, name_of
from dewitt.files.systems import OBJECTS, System

_PIECE = 8 << 20


def system_for(location: str) -> System:
    """An object store goes through Hadoop if the cluster is set up for it, since the credentials may be there alone."""
    return (
        OBJECTS if is_object(location) and not _hadoop_knows(location.partition(":")[0]) else HadoopSystem()
    )


def _hadoop_knows(scheme: str) -> bool:
    if is_on_connect() or not (spark_was_asked_for() or is_set_up_for_objects()):
        return False
    return _has_class_for(current_session(), scheme)


@lru_cache(maxsize=4)
def _has_class_for(spark: Any, scheme: str) -> bool:
    from py4j.protocol import Py4JError

    try:
        spark._jvm.org.apache.hadoop.fs.FileSystem.getFileSystemClass(scheme, _settings_of(spark))
    except Py4JError:
        return False
    return True


def _settings_of(spark: Any) -> Any:
    return spark._jsparkSession.sessionState().newHadoopConf()


def _classic_session(location: str) -> Any:
    if is_on_connect():
        raise ConfigError(
            f"{location} is on a file system that only a classic Spark session reaches, and this one is Spark "
            "Connect. Use a catalogue table, S3, Azure Blob Storage, or a path on this machine."
        )
    return current_session()


@contextmanager
def _at(location: str) -> Iterator[tuple[Any, Any]]:
    """Hadoop's file system and path for a location. What Java raises in the block becomes an OSError."""
    spark = _classic_session(location)
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        path = spark._jvm.org.apache.hadoop.fs.Path(location)
        yield path.getFileSystem(_settings_of(spark)), path
    except (Py4JError, PySparkException) as error:
        raise OSError(cause_of(error)) from error


class _Reader(io.RawIOBase):
    def __init__(self, location: str, size: int) -> None:
        self._location, self._size, self._place = location, size, 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._place

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def read(self, size: int = -1) -> bytes:
        left = max(self._size - self._place, 0)
        size = left if size < 0 else min(size, left)
        with _at(self._location) as (system, path):
            # Java 8's own streams cannot read a given number of bytes.
            read = _classic_session(self._location)._jvm.org.apache.commons.io.IOUtils.toByteArray
            stream = system.open(path)
            try:
                stream.seek(self._place)
                content = b"".join(read(stream, min(_PIECE, size - done)) for done in range(0, size, _PIECE))
            finally:
                stream.close()
        self._place += len(content)
        return content


def _entry(location: str, found: Any) -> Entry:
    return Entry(location, found.isDirectory(), found.getLen(), found.getModificationTime() / 1000)


class HadoopSystem:
    def status(self, location: str) -> Entry | None:
        with _at(location) as (system, path):
            return _entry(location, system.getFileStatus(path)) if system.exists(path) else None

    def children(self, location: str) -> list[Entry]:
        with _at(location) as (system, path):
            return [
                _entry(join(location, each.getPath().getName()), each) for each in system.listStatus(path)
            ]

    def open(self, location: str) -> pa.NativeFile:
        with _at(location) as (system, path):
            return pa.PythonFile(_Reader(location, system.getFileStatus(path).getLen()), "r")

    def write(self, location: str, chunks: Iterable[bytes]) -> None:
        with _at(location) as (system, path):
            stream = system.create(path, True)
            try:
                for chunk in chunks:
                    for done in range(0, len(chunk), _PIECE):
                        stream.write(bytearray(chunk[done : done + _PIECE]))
            finally:
                stream.close()

    def make_folder(self, location: str) -> None:
        with _at(location) as (system, path):
            system.mkdirs(path)

    def copy(self, source: str, target: str) -> None:
        with _at(source) as (system, path), _at(target) as (_, new_path):
            tools = _classic_session(source)._jvm.org.apache.hadoop.fs.FileUtil
            tools.copy(system, path, system, new_path, False, True, system.getConf())

    def move(self, source: str, target: str) -> bool:
        with _at(source) as (system, path), _at(target) as (_, new_path):
            if not system.exists(path) or not system.rename(path, new_path):
                return False
            # Onto a folder that appeared meanwhile, Hadoop nests the source inside it and reports success.
            nested = new_path.suffix(f"/{name_of(source)}")
            if system.exists(nested):
                system.rename(nested, path)
                return False
            return True

    def replace(self, source: str, target: str) -> None:
        self.delete(target)
        if not self.move(source, target):
            raise OSError("the file system refused a rename")

    def delete(self, location: str) -> None:
        with _at(location) as (system, path):
            if system.exists(path):
                system.delete(path, True)
