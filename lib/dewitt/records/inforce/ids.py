"""Ids: finding those that repeat, and bringing the rows of a contract together."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.core.compiled import compiled
from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.raw import buffers_of, ids_in

_LOWER_CASE = 0x20


def record_ids(raw: pa.Table) -> pa.ChunkedArray:
    """Contract and benefit as one text, which is null where there is no contract id."""
    contracts, benefits = (ids_in(raw, view) for view in RAW_IDS)
    if benefits.null_count == len(benefits):
        return contracts
    return pc.coalesce(pc.binary_join_element_wise(contracts, benefits, "\0"), contracts)


def repeated_ids(raw: pa.Table) -> tuple[pa.Array, np.ndarray]:
    """The `record_ids` that are there more than once, and the rows whose id nearly matches another.

    Hashes find the candidates, and the ids confirm them.
    """
    ids, near = record_ids(raw), np.zeros(len(raw), bool)
    rows = np.flatnonzero(_shares_a_hash(ids) & ids.is_valid().to_numpy())
    if not len(rows):
        return pa.array([], pa.string()), near
    candidates = pa.table({"id": ids.take(rows), "loose": loose_ids(ids.take(rows))})
    spellings = candidates.group_by("loose", use_threads=False).aggregate([("id", "count_distinct")])
    alike = spellings["loose"].filter(pc.greater(spellings["id_count_distinct"], 1))
    near[rows] = pc.is_in(candidates["loose"], alike.combine_chunks()).to_numpy()
    counts = candidates["id"].value_counts()
    return counts.field("values").filter(pc.greater(counts.field("counts"), 1)), near


def loose_ids(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """The ids without what a spreadsheet or a typist may change: leading zeros, and case."""
    return pc.ascii_ltrim(pc.ascii_lower(ids), "0")


def may_share_a_contract(raw: pa.Table) -> np.ndarray:
    """Every row whose contract id is also another's, or nearly, and very seldom one more."""
    return _shares_a_hash(ids_in(raw, RAW_IDS[0]))


def _shares_a_hash(ids: pa.ChunkedArray) -> np.ndarray:
    hashes = _hashes(ids)
    in_order = np.sort(hashes)
    shared = in_order[1:][in_order[1:] == in_order[:-1]]
    return pd.Series(hashes).isin(shared).to_numpy() if len(shared) else np.zeros(len(ids), bool)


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


def contract_numbers(raw: pa.Table) -> np.ndarray | None:
    """For rows in any order, a number from 0 up that a contract's rows share. None if no sound contract has two."""
    contracts, benefits = (ids_in(raw, view) for view in RAW_IDS)
    if benefits.null_count == len(benefits):
        return None
    coded = contracts.fill_null("").combine_chunks().dictionary_encode()
    return coded.indices.to_numpy().astype(np.int64) if len(coded.dictionary) < len(raw) else None


def greatest_of(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each row, the greatest value in its group. Groups are numbered from 0 up."""
    greatest = np.empty(groups.max(initial=0) + 1, values.dtype)
    greatest[groups] = values
    np.maximum.at(greatest, groups, values)
    return greatest[groups]


def _hashes(ids: pa.ChunkedArray) -> np.ndarray:
    parts = (_hash_each(letters, starts) for letters, starts in buffers_of(ids.fill_null("")))
    return np.concatenate([np.zeros(0, np.uint64), *parts])


@compiled
def _hash_each(letters: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """FNV-1a, with one more mixing step so that ids in sequence spread evenly. Ids that nearly match hash alike."""
    hashes = np.empty(len(starts) - 1, np.uint64)
    for row in range(len(hashes)):
        bits = np.uint64(0xCBF29CE484222325)
        first = starts[row]
        while first < starts[row + 1] and letters[first] == ord("0"):
            first += 1
        for place in range(first, starts[row + 1]):
            bits = (bits ^ np.uint64(letters[place] | _LOWER_CASE)) * np.uint64(0x100000001B3)
        hashes[row] = (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return hashes
