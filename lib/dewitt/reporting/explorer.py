"""The figures that a reader of the page filters and drills into. `templates/explore.js` shows them.

Each date is packed on its own, as compressed JSON with money in whole cents.
"""

import base64
import gzip
import json
from typing import Any

import pandas as pd

from dewitt.reporting.position import BALANCES, KEYS, in_cents, owned, position
from dewitt.reporting.quarter import Quarter
from dewitt.results.result import Result

MOST_BYTES = 3_500_000
"""Of the dates that keep their cohorts. With the rest of the page, that stays under 5 MB for 100 blocks."""
_NOT_KEPT = "(all cohorts)"


def packed_dates(quarter: Quarter) -> list[str]:
    """Oldest first. Where they would not all fit, the oldest are added up over their cohorts."""
    packs: list[str] = []
    has_cohorts = True
    for valuation in reversed(quarter.valuations):
        table = position(quarter, valuation)
        if has_cohorts:
            pack = _pack(quarter, valuation, table, has_cohorts)
            has_cohorts = len(pack) + sum(map(len, packs)) <= MOST_BYTES
        packs.append(
            pack if has_cohorts else _pack(quarter, valuation, table.assign(cohort=_NOT_KEPT), False)
        )
    return packs[::-1]


def _pack(quarter: Quarter, valuation: Result, table: pd.DataFrame, has_cohorts: bool) -> str:
    sums = table.groupby(["basis", *KEYS])[["records", *BALANCES]].sum()
    places = sums.index.droplevel("basis").unique().sort_values()
    by_basis = {
        basis: own.droplevel("basis").reindex(places, fill_value=0) for basis, own in sums.groupby("basis")
    }
    content = {
        "date": str(valuation.date),
        "status": "Signed" if valuation.date in quarter.signatures else "Draft",
        "hasCohorts": has_cohorts,
        "keys": {key: places.get_level_values(key).tolist() for key in KEYS},
        "records": next((own["records"].tolist() for own in by_basis.values()), []),
        "bases": [
            [basis, {name: own[name].tolist() for name in BALANCES if own[name].any()}]
            for basis, own in by_basis.items()
        ],
        "movement": _movement(quarter.rollforwards.get(valuation.date)),
    }
    return base64.b64encode(
        gzip.compress(json.dumps(content, separators=(",", ":")).encode(), 6, mtime=0)
    ).decode()


def _movement(rollforward: Result | None) -> dict[str, Any] | None:
    if rollforward is None:
        return None
    table = owned(rollforward.table(), rollforward)
    table = table.assign(amount=in_cents(table["amount"])).query("amount != 0")
    columns = table[["basis", "entity", "block", "line", "amount"]].to_dict("list")
    return {"from": rollforward.manifest["opening_date"], **columns}
