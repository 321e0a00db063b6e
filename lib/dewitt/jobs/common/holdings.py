"""The holdings of a date, read and checked. TEMPORARY: plain pandas, to be replaced."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from dewitt.assets.holding import Holding, Lot, Payments, holding_of
from dewitt.assets.treasury import treasury_curve
from dewitt.config.asset_tables import AssetTables
from dewitt.config.dated import DatedConfig
from dewitt.core.calendar import close_of, day_number
from dewitt.core.findings import Finding, InputAudit
from dewitt.records.holdings.ratings import rating_of
from dewitt.sources.source import Fingerprinted


class Holdings(NamedTuple):
    each: Sequence[Holding]
    """In an order that does not depend on that of the file's rows."""
    schedules: dict[str, Payments]
    """For 1 of par, by asset."""
    findings: Sequence[Finding] = ()
    audits: Sequence[InputAudit] = ()
    extract: Fingerprinted | None = None


def read_holdings(config: DatedConfig, on: date, tables: AssetTables) -> Holdings:
    s, close = config.settings.assets, close_of(on)
    rows = pd.read_csv(config.inputs.locate(s.path))
    day = lambda text: int(day_number(date.fromisoformat(text)) - close)
    schedules = {}
    for name, g in pd.read_csv(config.inputs.locate(s.schedules.path)).groupby("asset_id") if s.schedules else ():
        g, par = g[g["date"] > str(on)], rows.loc[rows["asset_id"] == name, "par"].sum()
        schedules[name] = Payments(
            np.array(list(map(day, g["date"]))),
            g["principal"].to_numpy() / par,
            g["interest"].to_numpy() / par,
        )
    lots = []
    for row in rows.to_dict("records"):
        row = {key: value for key, value in row.items() if pd.notna(value)}
        row["entity"], row["segment"] = (
            row.pop(config.settings.entity, "all"),
            row.pop(config.settings.segment, "all"),
        )
        row["rating"] = rating_of(row.get("rating", "treasury"))
        row["frequency"] = int(row.get("frequency", 12 if row["kind"] == "amortizing" else 2))
        for name in ("maturity", "call"):
            if f"{name}_date" in row:
                row[f"{name}_day"] = day(row.pop(f"{name}_date"))
        lots.append(Lot(**row))
    curve = treasury_curve(tables.treasury)
    return Holdings([holding_of(lot, curve, schedules) for lot in lots], schedules)
