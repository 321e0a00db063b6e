"""Spark Connect. Its client has no JVM, and shares no disk with the executors."""

from __future__ import annotations

import atexit
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from importlib.resources import files as package_files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit
from weakref import WeakSet

from dewitt.core.errors import ConfigError
from dewitt.engines.spark.failures import cause_of

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

SECONDS_TO_ANSWER = 15
_USUAL_PORT = 15002
_have_dewitt: WeakSet[SparkSession] = WeakSet()


def is_connect(spark: SparkSession) -> bool:
    return any(kind.__module__ == "pyspark.sql.connect.session" for kind in type(spark).__mro__)


def is_connect_url(master: str | None) -> bool:
    return bool(master and master.startswith("sc://"))


def without_secrets(master: str) -> str:
    """A server's URL may carry a token, which must reach no message."""
    if not is_connect_url(master):
        return master
    host = urlsplit(master).netloc.partition(";")[0]
    return f"sc://{host}" if host.rpartition(":")[2].isdigit() else f"sc://{host}:{_USUAL_PORT}"


def server_of(spark: Any) -> str:
    """The client makes its host public, but not its port."""
    return f"sc://{spark.client._builder.endpoint}"


def connect_to(url: str) -> SparkSession:
    try:
        import grpc
        from pyspark.sql import SparkSession
        from pyspark.sql.connect.client.core import DefaultChannelBuilder
    except ImportError as error:
        raise ConfigError(
            "Spark Connect needs the client of Spark 4. Install it with: pip install 'dewitt[connect]'"
        ) from error
    server = without_secrets(url)
    try:
        # Left to itself, Spark's client tries a server that is not there for ten minutes.
        with DefaultChannelBuilder(url).toChannel() as channel:
            grpc.channel_ready_future(channel).result(SECONDS_TO_ANSWER)
        return SparkSession.builder.remote(url).getOrCreate()
    except grpc.FutureTimeoutError:
        raise ConfigError(
            f"No Spark Connect server answers at {server}. Check the address, and that the server is running."
        ) from None
    except Exception as error:
        reason = cause_of(error).replace(url, server)
        raise ConfigError(f"Cannot connect to {server}: {reason}. Write it as sc://HOST:PORT.") from None


def cores_of(spark: SparkSession) -> int:
    if not is_connect(spark):
        return spark.sparkContext.defaultParallelism
    # Spark cuts a range into as many pieces as it has cores.
    pieces = spark.range(1 << 16).selectExpr("spark_partition_id() AS piece")
    return pieces.selectExpr("max(piece) + 1").collect()[0][0]


def ship_dewitt(spark: SparkSession) -> None:
    """Send the workers this copy of dewitt, if they have none. A client has no --py-files to do it with."""
    if spark in _have_dewitt:
        return

    def if_lacking(batches: Iterable[Any]) -> Iterator[Any]:
        from importlib.util import find_spec

        yield from (batch for batch in batches if find_spec("dewitt") is None)

    if spark.range(1, numPartitions=1).mapInArrow(if_lacking, "id long").collect():
        folder = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        with zipfile.ZipFile(Path(folder, "dewitt.zip"), "w", zipfile.ZIP_DEFLATED) as archive:
            _pack(package_files("dewitt"), "dewitt", archive)
        spark.addArtifacts(str(archive.filename), pyfile=True)
    _have_dewitt.add(spark)


def _pack(folder: Traversable, name: str, archive: zipfile.ZipFile) -> None:
    for each in folder.iterdir():
        if each.is_file():
            archive.writestr(f"{name}/{each.name}", each.read_bytes())
        elif each.name != "__pycache__":
            _pack(each, f"{name}/{each.name}", archive)
