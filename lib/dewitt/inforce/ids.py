"""Ids: finding those that repeat, and bringing the rows of a contract together."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.annuity.compiled import compiled
from dewitt.inforce.layout import RAW_IDS


def ids_in(raw: pa.Table, view: str) -> pa.ChunkedArray:
    return raw[view] if view in raw.column_names else pa.chunked_array([pa.nulls(len(raw), pa.string())])


def record_ids(raw: pa.Table) -> pa.ChunkedArray:
    """Contract and benefit as one text, which is null where there is no contract id."""
    contracts, benefits = (ids_in(raw, view) for view in RAW_IDS)
    if benefits.null_count == len(benefits):
        return contracts
    return pc.coalesce(pc.binary_join_element_wise(contracts, benefits, "\0"), contracts)


def repeated_ids(raw: pa.Table) -> pa.Array:
    """Those of `record_ids` that are there more than once. Hashes find the candidates, and the ids confirm them."""
    ids = record_ids(raw)
    hashes = _hashes(ids)
    in_order = np.sort(hashes)
    shared = in_order[1:][in_order[1:] == in_order[:-1]]
    if not len(shared):
        return pa.array([], pa.string())
    counts = ids.filter(np.isin(hashes, shared)).drop_null().value_counts()
    return counts.field("values").filter(pc.greater(counts.field("counts"), 1))


def by_bucket(raw: pa.Table, buckets: int) -> Iterator[tuple[int, pa.Table]]:
    """The rows dealt into buckets. A contract falls into the same one in any process."""
    if buckets == 1:
        yield 0, raw
        return
    numbers = ((_hashes(ids_in(raw, RAW_IDS[0])) >> np.uint64(32)) % np.uint64(buckets)).astype(np.uint16)
    dealt, sizes = raw.take(np.argsort(numbers, kind="stable")), np.bincount(numbers)
    for bucket, end in enumerate(np.cumsum(sizes).tolist()):
        if sizes[bucket]:
            yield bucket, dealt.slice(end - sizes[bucket], sizes[bucket])


def in_id_order(raw: pa.Table) -> pa.Table:
    return raw.sort_by([(view, "ascending") for view in (*RAW_IDS, "_side") if view in raw.column_names])


def id_numbers(raw: pa.Table, views: Sequence[str] = RAW_IDS) -> np.ndarray:
    """For rows `in_id_order`, a number from 0 up that the rows with the same ids share."""
    changes = np.zeros(len(raw), bool)
    for view in views:
        ids = ids_in(raw, view).fill_null("")
        changes[1:] |= pc.not_equal(ids[1:], ids[:-1]).to_numpy()
    return np.cumsum(changes)


def _hashes(ids: pa.ChunkedArray) -> np.ndarray:
    parts = [np.zeros(0, np.uint64)]
    for chunk in filter(len, ids.fill_null("").chunks):
        _, offsets, letters = chunk.buffers()
        starts = np.frombuffer(memoryview(offsets).toreadonly(), np.int32, len(chunk) + 1, 4 * chunk.offset)
        parts.append(_hash_each(np.frombuffer(memoryview(letters or b"").toreadonly(), np.uint8), starts))
    return np.concatenate(parts)


@compiled
def _hash_each(letters: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """FNV-1a, with one more mixing step so that ids in sequence spread evenly."""
    hashes = np.empty(len(starts) - 1, np.uint64)
    for row in range(len(hashes)):
        bits = np.uint64(0xCBF29CE484222325)
        for place in range(starts[row], starts[row + 1]):
            bits = (bits ^ np.uint64(letters[place])) * np.uint64(0x100000001B3)
        hashes[row] = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return hashes
