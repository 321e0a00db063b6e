"""The figures that a reader of the page filters and drills into. `templates/explore.js` shows them.

Each date is packed separately, as compressed JSON with money in whole cents.
"""

import base64
import gzip
import json

import pandas as pd

from dewitt.reporting.position import balance_rows
from dewitt.reporting.quarter import Quarter
from dewitt.results.balances import BALANCES, KEYS, totals, with_entity
from dewitt.results.result import Result

FILTERS = ["entity", "block", "cohort"]
MOST_BYTES = 3_500_000
"""Of the dates that keep their cohorts. With the rest of the page, that stays under 5 MB for 100 blocks."""
_NOT_KEPT = "(all cohorts)"


def packed_dates(quarter: Quarter) -> list[str]:
    """Oldest first. Where they would not all fit, the oldest are added up over their cohorts."""
    packs: list[str] = []
    has_cohorts = True
    for valuation in reversed(quarter.valuations):
        parts = [*balance_rows(quarter, valuation), with_entity(valuation)[[*KEYS, "cohort", "records"]]]
        if has_cohorts:
            pack = _pack(quarter, valuation, parts, has_cohorts)
            has_cohorts = len(pack) + sum(map(len, packs)) <= MOST_BYTES
        if not has_cohorts:
            pack = _pack(quarter, valuation, [part.assign(cohort=_NOT_KEPT) for part in parts], has_cohorts)
        packs.append(pack)
    return packs[::-1]


def _cents(amounts: pd.Series) -> list[int]:
    return [int(100 * amount) for amount in amounts]


def _pack(quarter: Quarter, valuation: Result, parts: list[pd.DataFrame], has_cohorts: bool) -> str:
    sums = totals(parts, ["basis", *FILTERS], ["records", *BALANCES]).set_index(FILTERS)
    places = sums.index.unique().sort_values()
    by_basis = {
        basis: rows.drop(columns="basis").reindex(places, fill_value=0)
        for basis, rows in sums.groupby("basis")
    }
    content = {
        "date": str(valuation.date),
        "status": "Signed" if valuation.date in quarter.signatures else "Draft",
        "hasCohorts": has_cohorts,
        "keys": {key: places.get_level_values(key).tolist() for key in FILTERS},
        "records": next((list(map(int, rows["records"])) for rows in by_basis.values()), []),
        "bases": [
            [basis, {name: _cents(rows[name]) for name in BALANCES if any(rows[name])}]
            for basis, rows in by_basis.items()
        ],
        "movement": _movement(quarter.results["rollforward"].get(valuation.date)),
    }
    text = json.dumps(content, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _movement(rollforward: Result | None) -> dict[str, object] | None:
    if rollforward is None:
        return None
    table = with_entity(rollforward).query("amount != 0")
    columns = table[[*KEYS, "line"]].to_dict("list") | {"amount": _cents(table["amount"])}
    return {"from": str(rollforward.about.opening_date), **columns}
