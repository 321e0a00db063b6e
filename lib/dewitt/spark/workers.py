"""The one way that dewitt's code runs on the workers: a pandas UDF over batches, with its inputs broadcast."""

from __future__ import annotations

import pickle
import zlib
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar
from uuid import uuid4

from dewitt.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from pyspark.sql import DataFrame

Shared = TypeVar("Shared")
_unpacked: dict[str, Any] = {}


def map_batches(
    frame: DataFrame,
    work: Callable[[Iterator[pd.DataFrame], Shared], Iterator[pd.DataFrame]],
    shared: Shared,
    schema: str,
    accumulator: Any = None,
) -> DataFrame:
    """Run `work`, a module's function, on each partition. What it returns at its end goes to `accumulator`."""
    packed = frame.sparkSession.sparkContext.broadcast(zlib.compress(pickle.dumps((work, shared)), 1))
    version, token = __version__, uuid4().hex

    # This travels by value and names nothing of dewitt's, so that it can speak where dewitt is absent or
    # differs.
    def on_worker(batches: Any) -> Any:
        try:
            import dewitt.version
        except ImportError as error:
            raise RuntimeError(
                "dewitt: The workers cannot import dewitt. Install it there, or pass its zip to --py-files."
            ) from error
        if dewitt.version.__version__ != version:
            raise RuntimeError(
                f"dewitt: The driver has dewitt {version} and the workers have "
                f"{dewitt.version.__version__}. Ship the same version to both."
            )
        from dewitt.spark.workers import unpack

        function, inputs = unpack(token, packed)
        ending = yield from function(batches, inputs)
        if accumulator is not None:
            accumulator.add(ending)

    return frame.mapInPandas(on_worker, schema)


def unpack(token: str, packed: Any) -> Any:
    """A worker keeps the inputs of its latest steps, which its next task will most likely need."""
    if token not in _unpacked:
        if len(_unpacked) > 1:
            del _unpacked[next(iter(_unpacked))]
        _unpacked[token] = pickle.loads(zlib.decompress(packed.value))
    return _unpacked[token]
