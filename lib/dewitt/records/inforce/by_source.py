"""Part a batch whose rows come from several systems, so that a job sees one layout for each date."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.inforce.settings import MOST_SOURCES
from dewitt.records.layout import FILES_A_SOURCE, Layout
from dewitt.records.raw import ids_in

_ABSENT = MOST_SOURCES


def by_source(raw: pa.Table, sides: Sequence[Sequence[Layout]]) -> Iterator[tuple[pa.Table, list[Layout]]]:
    """`sides` has, for each date that the job reads, the layout of each of its sources.

    In a batch of whole contracts, a contract's rows stay together, though it may be in another source at each date.
    Rows of a published result go with their contract.
    """
    if all(len(layouts) == 1 for layouts in sides):
        yield raw, [layouts[0] for layouts in sides]
        return
    # A batch may hold nothing but rows of a published result, which come from no file of the book.
    files = raw["_file"].fill_null(0).to_numpy() if "_file" in raw.column_names else np.zeros(len(raw), int)
    numbers = files // FILES_A_SOURCE
    if "_side" in raw.column_names:
        contracts, held, overlaps = _sources_of_contracts(raw, numbers, sides)
    else:
        contracts, held, overlaps = numbers, np.arange(MOST_SOURCES)[None], [{}]
    groups = np.zeros(held.shape[1], np.int64)
    for of_side in held:
        groups = pd.factorize(groups * (_ABSENT + 1) + of_side)[0]
    of_rows = groups[contracts]
    for group in (present := np.flatnonzero(np.bincount(of_rows))):
        rows = of_rows == group
        layouts = map(_layout, sides, held[:, contracts[rows.argmax()]], overlaps)
        yield raw if len(present) == 1 else raw.filter(rows), list(layouts)


def _layout(layouts: Sequence[Layout], number: int, overlaps: dict[str, str]) -> Layout:
    """Where that source is not in the book at this date, there are no rows to read, and any layout will do."""
    layout = next((each for each in layouts if each.request.source_number == number), layouts[0])
    return replace(layout, overlaps=overlaps) if overlaps else layout


def _sources_of_contracts(
    raw: pa.Table, numbers: np.ndarray, sides: Sequence[Sequence[Layout]]
) -> tuple[np.ndarray, np.ndarray, list[dict[str, str]]]:
    """Each row's contract, each contract's source at each date, and at each date the ids that two sources have."""
    coded = ids_in(raw, RAW_IDS[0]).fill_null("").combine_chunks().dictionary_encode()
    contracts, count = coded.indices.to_numpy().astype(np.int64), len(coded.dictionary)
    side_of, held, overlaps = raw["_side"].to_numpy(), np.full((len(sides), count), _ABSENT), []
    for side, layouts in enumerate(sides):
        rows = np.flatnonzero(side_of == side)
        np.minimum.at(held[side], contracts[rows], numbers[rows])
        strays = rows[numbers[rows] != held[side, contracts[rows]]]
        names = {each.request.source_number: each.request.source for each in layouts}
        found: dict[str, list[str]] = {}
        for contract, number in sorted(
            {*zip(contracts[strays].tolist(), numbers[strays].tolist(), strict=True)}
        ):
            found.setdefault(coded.dictionary[contract].as_py(), [names[held[side, contract]]]).append(
                names[number]
            )
        overlaps.append({name: " and ".join(sources) for name, sources in found.items() if name})
        # A row of a second source cannot be read with the first, so it joins a stand-in that is always in its own.
        contracts[strays] = count + numbers[strays]
    held = np.where(held == _ABSENT, held.min(axis=0), held)
    return contracts, np.hstack([held, np.tile(np.arange(MOST_SOURCES), (len(sides), 1))]), overlaps
