"""The ledger of a batch: counts and cents by line, for each record in each place that it has been."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.core.arrays import Ints
from dewitt.results.lines import LINES, MEMOS
from dewitt.results.schemas import as_words

Posting = tuple[Ints | int, Ints | int]
"""For each record: the change in the count of records in force, and the amount in cents."""
COLUMNS = {name: place for place, name in enumerate((*LINES, *MEMOS))}
Labels = Mapping[str, pd.Categorical]


@dataclass(frozen=True)
class Slots:
    """A slot is a record in a *place*: its entity, block, cohort and so on. One that changes place has two."""

    keys: Ints
    places: Ints
    labels: dict[str, pa.DictionaryArray]
    """Of each place."""

    def of(self, names: Sequence[str], slots: Ints) -> dict[str, pa.Array]:
        return {name: self.labels[name].take(self.places[slots]) for name in names}

    def merged(self, names: Sequence[str]) -> tuple[Ints, Ints]:
        """Where only these labels matter: each slot's number among the fewer slots, and one slot of each."""
        code = _combined([self.labels[name].indices.to_numpy() for name in names])
        numbers, _ = pd.factorize(self.keys * (code.max(initial=0) + 1) + code[self.places])
        return numbers, np.unique(numbers, return_index=True)[1]

    @cached_property
    def _in_order(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.places, kind="stable")
        return order, np.flatnonzero(np.diff(self.places[order], prepend=-1))

    def summed(self, figures: Ints) -> Ints:
        """Figures by slot and column, as sums by place and column."""
        order, firsts = self._in_order
        return np.add.reduceat(figures[order], firsts) if len(order) else figures


def _combined(codes: Sequence[np.ndarray]) -> Ints:
    """A number from 0 up for each combination."""
    combined = np.zeros(len(codes[0]), np.int64)
    for code in codes:
        combined = pd.factorize(combined * (int(code.max(initial=0)) + 1) + code)[0]
    return combined


def slots_for(legs: Sequence[tuple[Ints, Labels]]) -> tuple[Slots, list[Ints]]:
    """Each leg has some records' keys and their labels. Gives the slots, and those of each leg's records."""
    joined = {
        name: pd.api.types.union_categoricals([labels[name] for _, labels in legs]) for name in legs[0][1]
    }
    places = _combined([each.codes for each in joined.values()])
    firsts, width = np.unique(places, return_index=True)[1], places.max(initial=0) + 1
    numbers, pairs = pd.factorize(np.concatenate([keys for keys, _ in legs]) * width + places)
    labels = {name: as_words(each.codes[firsts], each.categories.tolist()) for name, each in joined.items()}
    ends = np.cumsum([len(keys) for keys, _ in legs])[:-1]
    return Slots(pairs // width, pairs % width, labels), np.split(numbers, ends)


class Ledger:
    def __init__(self, size: int) -> None:
        self.records, self.cents = np.zeros((2, size, len(COLUMNS)), np.int64)

    def post(self, line: str, slots: Ints, posting: Posting, weight: np.ndarray | int = 1) -> None:
        for figures, values in zip((self.records, self.cents), posting, strict=True):
            if np.ndim(values) or values:
                figures[slots, COLUMNS[line]] += values * weight

    def close(self) -> None:
        for figures in (self.records, self.cents):
            balance(figures)


def balance(figures: Ints) -> None:
    """Fill `unexplained` with whatever the other lines leave of the closing figure."""
    explained = figures[:, : COLUMNS["unexplained"]].sum(axis=1)
    explained += figures[:, COLUMNS["vm22_change"]] + figures[:, COLUMNS["cession_change"]]
    figures[:, COLUMNS["unexplained"]] = figures[:, COLUMNS["closing"]] - explained
