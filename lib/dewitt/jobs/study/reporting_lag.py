"""How soon deaths reached the extracts.

Each extract is asked how many of the deaths of its last month it knew, how many of the month before, and so on.
The last extract of the study's period says how many there were. Later ones play no part, so the answer never changes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.annuity.contracts import is_word
from dewitt.core.arrays import Ints
from dewitt.core.calendar import NEVER, close_of, day_number
from dewitt.jobs.common.totals import Count, Sums, Totals
from dewitt.records.conform import conform
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.inforce.deaths import DEATH_DATES, deaths_on_file
from dewitt.records.inforce.ids import id_numbers
from dewitt.records.layout import Layout
from dewitt.records.raw import ids_in


class DeadAndGone(Count):
    """Deaths whose record a later extract has dropped."""


class OnlyOnFile(Count):
    """Deaths that a file of deaths has, while the last extract shows the life alive."""


@dataclass(frozen=True)
class Reported(Sums):
    """Deaths, by the months from them to an earlier extract and to the last one.

    A death is `early` if it came before the first extract that holds its record.
    """

    by: tuple[str, ...] = ("months", "months_to_last", "early")


def count_reporting(
    raw: pa.Table, layouts: Sequence[Layout], opens: date, filed: frozenset[str], totals: Totals
) -> None:
    """`raw` is `in_id_order`, and `layouts` are those of the extracts up to the study's end."""
    if len(layouts) < 2 or not len(raw := _with_a_death(raw, len(layouts), filed)):
        return
    lives, last = _lives(raw, layouts), len(layouts) - 1
    closes = np.array([close_of(each.as_of) for each in layouts])
    # A record that had gone before the death says nothing of when that was known.
    lives = lives[lives["death"] < closes[np.minimum(lives["last_held"] + 1, last)]]
    totals.add(DeadAndGone(), int((lives["last_held"] < last).sum()))
    people = (
        lives[lives["death"] >= day_number(opens)]
        .groupby(["contract", "person", "death"], as_index=False)[["first_held", "last_alive"]]
        .min()
    )
    totals.add(OnlyOnFile(), int((people["last_alive"] == last).sum()))
    for side in range(last):
        seen = people[(people["last_alive"] < last) & (people["first_held"] <= side)]
        death = seen["death"].to_numpy()
        columns = {
            "months": _months(closes[side] - death),
            "months_to_last": _months(closes[last] - death),
            "early": death < closes[seen["first_held"]],
            "seen": np.ones(len(seen), np.int64),
            "known": (seen["last_alive"].to_numpy() < side).astype(np.int64),
        }
        counts = (columns["months"] > 0) & (columns["months"] < columns["months_to_last"])
        Reported().add(totals, {name: cells[counts] for name, cells in columns.items()})


def _months(days: Ints) -> Ints:
    """Month 1 is the 30 days that end with an extract's own."""
    return (days + 29) // 30


def _with_a_death(raw: pa.Table, sides: int, filed: frozenset[str]) -> pa.Table:
    """Only these records are worth reading in every extract."""
    has_one = pc.is_in(ids_in(raw, RAW_IDS[0]), pa.array(list(filed), pa.string())).to_numpy()
    for view in raw.column_names:
        if view.partition("__")[0] in DEATH_DATES:
            has_one = has_one | raw[view].is_valid().to_numpy()
    keys = id_numbers(raw)
    return raw.filter(np.isin(keys, keys[has_one]) & (raw["_side"].to_numpy() < sides))


def _lives(raw: pa.Table, layouts: Sequence[Layout]) -> pd.DataFrame:
    """Each life of each record, as the last extract that holds it has it, with the extracts that first and last do.

    `last_alive` is the last extract that holds it with no date of death, or -1.
    """
    rows = pd.concat(_sightings(raw, layouts), ignore_index=True)
    groups = rows.groupby(["record", "role"])
    latest = rows.assign(
        first_held=groups["side"].transform("min"), last_alive=groups["alive_in"].transform("max")
    )
    latest = latest[rows["side"] == groups["side"].transform("max")]
    return latest[latest["has_life"]].rename(columns={"side": "last_held"})


def _sightings(raw: pa.Table, layouts: Sequence[Layout]) -> Iterator[pd.DataFrame]:
    keys, contracts, sides = id_numbers(raw), id_numbers(raw, RAW_IDS[:1]), raw["_side"].to_numpy()
    for side in np.unique(sides).tolist():
        rows, layout = sides == side, layouts[side]
        conform(batch := InforceBatch(raw.filter(rows), layout))
        records, deaths = batch.records, batch.layout.request.deaths
        on_file = deaths_on_file(records, deaths) if deaths else records
        for prefix, name in zip(("", "joint_"), DEATH_DATES, strict=True):
            stated, born = day_number(records[name]), day_number(records[f"{prefix}birth_date"])
            lacks = is_word(records, "form", "certain") | (is_word(records, "form", "life") & bool(prefix))
            yield pd.DataFrame(
                {
                    "record": keys[rows],
                    "role": prefix,
                    "side": side,
                    "contract": contracts[rows],
                    "person": 2 * born + is_word(records, f"{prefix}sex", "F"),
                    "has_life": (born < NEVER) & ~lacks,
                    "death": np.where(stated < NEVER, stated, day_number(on_file[name])),
                    "alive_in": np.where(stated < NEVER, -1, side),
                }
            )


def lag_table(totals: Totals) -> pd.DataFrame:
    """The last extract too lacks some recent deaths. So its count is grossed up, from the oldest month down."""
    cells = Reported().table(totals, ["seen", "known"])
    if totals[DeadAndGone()]:
        # Of the early deaths, those that were reported promptly may have been dropped already.
        cells = cells[~cells["early"].astype(bool)]
    rows, share_known = [], dict[int, float]()
    for months in range(max(cells["months"], default=0), 0, -1):
        own = cells[cells["months"] == months]
        pairs = zip(own["seen"], own["months_to_last"], strict=True)
        deaths, known = sum(seen / share_known.get(age, 1.0) for seen, age in pairs), int(own["known"].sum())
        if known:
            share_known[months] = known / deaths
        share = round(1 - known / deaths, 6) if deaths else np.nan
        rows.append((months, round(float(deaths), 4), known, share, int(own["seen"].sum())))
    return pd.DataFrame(rows[::-1], columns=["months", "deaths", "known", "share_unknown", "seen"])
