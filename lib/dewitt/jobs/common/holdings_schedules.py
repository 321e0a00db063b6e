"""Join the scheduled holdings to their flows."""

from collections.abc import Mapping
from datetime import date
from math import fsum

import numpy as np
import pandas as pd

from dewitt.assets.holding import SCHEDULED, Payments
from dewitt.core.arrays import Ints
from dewitt.core.calendar import close_of, day_number
from dewitt.core.findings import Code
from dewitt.records.batch import Batch
from dewitt.records.holdings.checks import of_kind

_PAR_TOLERANCE = 0.001


def days_after(on: date, dates: pd.Series) -> Ints:
    """From the close of a date. Never below 0, as the 31st would be from the close of the 30th."""
    return np.maximum(day_number(dates.to_numpy()) - close_of(on), 0)


def schedules_for(holdings: Batch, flows: Batch | None) -> dict[str, Payments]:
    """For 1 of par, by asset. A lot is rejected if its flows cannot serve, and flagged if they are in doubt."""
    ids, is_scheduled = holdings.records["asset_id"].astype(object), of_kind(holdings, [SCHEDULED])
    if flows is None:
        holdings.reject(
            is_scheduled, "kind", "is scheduled, and there are no schedules; give assets.schedules"
        )
        return {}
    whole = _to_come(flows)
    lots = holdings.records["par"][is_scheduled].groupby(ids[is_scheduled])
    pars, principal = lots.agg(fsum).to_dict(), {name: each.principal.sum() for name, each in whole.items()}
    # An asset with a faulty flow would only be blamed again for what the others lack.
    faulty = set(flows.records["asset_id"][flows.rejected].dropna())
    is_judged = is_scheduled & ids.notna() & ~ids.isin(faulty)
    repaid, par = ids.map(principal).astype(float), ids.map(pars).astype(float)
    has_none = f"has no flows after {holdings.on} in the schedules; add them, under the same id"
    holdings.reject(is_judged & repaid.isna(), "asset_id", has_none)
    no_life = "has no principal in the schedules, and so no average life; give part of its flows as principal"
    holdings.reject(is_judged & repaid.eq(0), "asset_id", no_life)
    holdings.flag(
        Code.HOLDING_IN_DOUBT,
        is_judged & ((repaid - par).abs() > _PAR_TOLERANCE * par),
        f"had a schedule whose principal after that date is over {_PAR_TOLERANCE:.1%} from the par of the asset's "
        "lots; check that it is for those lots together, and is of that date",
    )
    holdings.flag(
        Code.HOLDING_IN_DOUBT,
        ~is_scheduled & repaid.notna(),
        "had flows in the schedules, which only the kind scheduled uses; correct the kind, or remove the flows",
    )
    flows.flag(
        Code.ODD_HOLDING,
        flows.records["asset_id"].isin(list(whole.keys() - set(ids))) & _is_to_come(flows),
        "had an asset_id that no holding has, and would not be used; add the holding, or remove its flows",
    )
    return {
        name: Payments(each.days, each.principal / pars[name], each.interest / pars[name])
        for name, each in whole.items()
        if pars.get(name, 0) > 0 and principal[name] > 0 and name not in faulty
    }


def _is_to_come(flows: Batch) -> pd.Series:
    return flows.records["date"] > pd.Timestamp(flows.on)


def _to_come(flows: Batch) -> Mapping[str, Payments]:
    """Each asset's, in an order that the file's rows do not decide."""
    rows = flows.records[_is_to_come(flows) & ~flows.rejected].fillna({"principal": 0.0, "interest": 0.0})
    rows = rows[rows["principal"] + rows["interest"] > 0].sort_values(["date", "principal", "interest"])
    columns = days_after(flows.on, rows["date"]), rows["principal"].to_numpy(), rows["interest"].to_numpy()
    places = rows.groupby("asset_id").indices
    return {name: Payments(*(each[places[name]] for each in columns)) for name in sorted(places)}
