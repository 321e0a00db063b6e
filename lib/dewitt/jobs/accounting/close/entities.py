"""Sums by entity of a result that was published without entities. Each record takes its entity from the extracts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.config.dated import Config
from dewitt.config.requests import request_for
from dewitt.core.arrays import Ints
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.published_amounts import open_amounts
from dewitt.jobs.common.totals import Sums, Totals
from dewitt.records.conform import conform
from dewitt.records.inforce.batch import InforceBatch, labels
from dewitt.records.inforce.ids import id_numbers, in_id_order
from dewitt.records.layout import Layout
from dewitt.results.result import Result
from dewitt.sources.source import Source

Step = Callable[[Sequence[Layout], pa.Table, Totals], None]
Join = Callable[[Step, Sequence[Source]], Totals]
"""Runs a step on an engine, with all the rows of a contract in one batch."""


@dataclass(frozen=True)
class ByEntity(Sums):
    pass


def sums_by_entity(result: Result, keys: list[str], figure: str, config: Config, join: Join) -> pd.DataFrame:
    """Add up a valuation's or a roll-forward's rows by these keys, as `amount`."""
    [table], column = result.about.parquet, str(config.settings.entity)
    readers = {day: replace(config.at(day), deaths={}) for day in result.about.dates}
    extracts = [
        each.open(config.extract(day), request_for(each, [], [column])) for day, each in readers.items()
    ]
    rows = open_amounts(result, table, [name for name in keys if name != "entity"], figure)
    key = ByEntity(tuple(keys))
    totals = join(partial(_add_by_entity, column, key), [*extracts, rows])
    return in_money(key.table(totals, ["amount"]), "amount")


def _add_by_entity(
    column: str, key: ByEntity, layouts: Sequence[Layout], raw: pa.Table, totals: Totals
) -> None:
    """`raw` has the rows of each extract, and as its last side those of the result."""
    raw = in_id_order(raw)
    numbers, sides = id_numbers(raw), raw["_side"].to_numpy()
    entities = np.full((len(layouts), numbers[-1] + 1), None)
    for side, layout in enumerate(layouts):
        batch = InforceBatch(raw.filter(sides == side), layout)
        conform(batch)
        entities[side, numbers[sides == side]] = labels(batch.records[column]).to_numpy(object)
    rows, records = raw.filter(sides == len(layouts)), numbers[sides == len(layouts)]
    first, last = pd.Series(entities[0, records]), pd.Series(entities[-1, records])
    opening, closing = (
        first.combine_first(last).fillna("unknown"),
        last.combine_first(first).fillna("unknown"),
    )
    columns = {name: rows[f"_its_{name}"].cast(pa.string()) for name in key.by if name != "entity"}
    cents = rows["_cents"].to_numpy()

    def add(entity: pd.Series, amounts: Ints, **changed: pa.Array) -> None:
        key.add(totals, columns | changed | {"entity": pa.array(entity, pa.string()), "amount": amounts})

    if "line" not in columns:
        add(closing, cents)
        return
    # A record keeps its opening entity until the close. Its closing reserve then moves on the line data_changes.
    is_closing = columns["line"].to_numpy() == "closing"
    moved, line = np.where(is_closing & (opening != closing), cents, 0), pa.repeat("data_changes", len(rows))
    add(closing.where(is_closing, opening), cents)
    add(opening, -moved, line=line)
    add(closing, moved, line=line)
