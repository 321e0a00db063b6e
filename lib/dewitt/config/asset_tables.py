"""The Treasury curve and the credit tables of a date. TEMPORARY: plain pandas, to be replaced."""

import io
from typing import NamedTuple

import pandas as pd

from dewitt.assets.credit import Credit, credit_of
from dewitt.config.dated import DatedConfig
from dewitt.core.findings import InputAudit
from dewitt.finance.rate_paths import RatePath, level
from dewitt.records.holdings.ratings import rating_of


class AssetTables(NamedTuple):
    treasury: RatePath
    """The date's par yields, as a path on which they stand for ever."""
    credit: Credit
    audits: list[InputAudit]


def asset_tables(config: DatedConfig, on) -> AssetTables:
    def read(path):
        path = path[0].path if isinstance(path, list) else getattr(path, "curve", path)
        return pd.read_csv(io.BytesIO(config.inputs.read(path, "x", 10**7)))

    def table(rows, column):
        return {rating_of(r): dict(zip(g["term"], g[column])) for r, g in rows.groupby("rating")}

    s = config.settings.assets
    t, sp, d = read(s.treasury), read(s.spreads), read(s.default_costs)
    credit = credit_of(table(sp, "current"), table(sp, "long_term"), table(d, "cost"))
    return AssetTables(level(t["term"].to_numpy(float), t["rate"].to_numpy(float)), credit, [])
