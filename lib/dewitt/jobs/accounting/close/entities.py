"""Sums by entity, even from a result that was published with none. Its records then take theirs from the extracts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.config.loading import Config
from dewitt.config.settings import ALL
from dewitt.jobs.common.job import in_money, open_amounts
from dewitt.jobs.common.totals import Sums, Totals
from dewitt.records.batch import Batch, labels
from dewitt.records.conform import conform
from dewitt.records.ids import id_numbers, in_id_order
from dewitt.records.layout import Layout
from dewitt.results.result import Result, has_entities
from dewitt.sources.source import Source

Step = Callable[[Sequence[Layout], pa.Table, Totals], None]
Join = Callable[[Step, Sequence[Source]], Totals]
"""Runs a step on an engine, with all the rows of a contract in one batch."""


@dataclass(frozen=True)
class ByEntity(Sums):
    pass


def sums_by_entity(result: Result, config: Config, join: Join) -> pd.DataFrame:
    """As `amount`: a valuation's reserves by basis, entity and block, or a roll-forward's figures by line too."""
    is_valuation, entity = result.job == "valuation", config.settings.entity
    table, figure = ("reserves", "reserve") if is_valuation else ("movements", "amount")
    keys = ["basis", "entity", "block", *([] if is_valuation else ["line"])]
    if not entity or has_entities(result):
        summary = result.table().rename(columns={figure: "amount"})
        return summed(summary if entity else summary.assign(entity=ALL), keys)
    dates = (
        [result.date] if is_valuation else [date.fromisoformat(result.manifest["opening_date"]), result.date]
    )
    request = config.request([], [entity])
    extracts = [replace(config, deaths=None).open(config.extract(day), request) for day in dates]
    stored = [name for name in keys if name != "entity"]
    rows = open_amounts(result, table, stored, figure)
    totals = join(partial(_add_by_entity, entity, keys), [*extracts, rows])
    return in_money(ByEntity(tuple(keys)).table(totals, ["amount"]), "amount")


def summed(table: pd.DataFrame, keys: Sequence[str], figure: str = "amount") -> pd.DataFrame:
    return table.groupby(list(keys), as_index=False, sort=False)[figure].sum()


def _add_by_entity(
    column: str, keys: list[str], layouts: Sequence[Layout], raw: pa.Table, totals: Totals
) -> None:
    """In a roll-forward, a record has its opening entity until it arrives in the closing extract."""
    raw = in_id_order(raw)
    numbers, sides = id_numbers(raw), raw["_side"].to_numpy()
    entities = np.full((len(layouts), numbers[-1] + 1), None)
    for side, layout in enumerate(layouts):
        batch = Batch(raw.filter(sides == side), layout)
        conform(batch)
        entities[side, numbers[sides == side]] = labels(batch.records[column]).to_numpy(object)
    rows, own = raw.filter(sides == len(layouts)), numbers[sides == len(layouts)]
    opening, closing = (
        pd.Series(entities[at, own]).combine_first(pd.Series(entities[-1 - at, own])).fillna("unknown")
        for at in (0, -1)
    )
    columns = {name: rows[f"_its_{name}"].cast(pa.string()) for name in keys if name != "entity"}
    if "line" not in columns:
        ByEntity(tuple(keys)).add(
            totals, columns | {"entity": pa.array(closing, pa.string()), "amount": rows["_cents"]}
        )
        return
    is_closing, cents = columns["line"].to_numpy() == "closing", rows["_cents"].to_numpy()
    moved = np.where(is_closing & (opening != closing), cents, 0)
    changes = {**columns, "line": pa.repeat("data_changes", len(rows))}
    for labelled, entity, amounts in (
        (columns, closing.where(is_closing, opening), cents),
        (changes, opening, -moved),
        (changes, closing, moved),
    ):
        ByEntity(tuple(keys)).add(
            totals, labelled | {"entity": pa.array(entity, pa.string()), "amount": amounts}
        )
