"""A published result's money, record by record, as a source."""

from collections.abc import Mapping, Sequence
from functools import partial

import pyarrow as pa

from dewitt.records.inforce.columns import IDS, RAW_IDS
from dewitt.results.result import Result, parts_of
from dewitt.results.schemas import cents_of
from dewitt.sources.published import open_published
from dewitt.sources.source import Source


def open_amounts(result: Result, table: str, labels: Sequence[str], money: str) -> Source:
    """A result's Parquet as rows that can be matched with an extract's, by their ids.

    Each label comes as `_its_NAME`, which no in-force column can be, and the money as `_cents`.
    """
    return open_published(parts_of(result, table), [*IDS, *labels, money], partial(_as_raw, money))


def _as_raw(money: str, stored: Mapping[str, pa.ChunkedArray]) -> dict[str, pa.ChunkedArray]:
    views = dict(zip(IDS, RAW_IDS, strict=True))
    texts = {views.get(name, f"_its_{name}"): cells for name, cells in stored.items() if name != money}
    return texts | {"_cents": pa.array(cents_of(stored[money]))}
