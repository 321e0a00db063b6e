"""Capital as a shocked reserve less its base, and the margin that pays for holding it."""

import numpy as np
import pandas as pd

from dewitt.config.office_settings import CapitalSettings
from dewitt.finance.cash_flows import CashFlows, present_value
from dewitt.finance.curve import flat
from dewitt.jobs.common.job import in_money
from dewitt.jobs.projection.sums import Sums, Tables, as_cents, every_row


def capital_tables(sums: Sums, settings: CapitalSettings, businesses: list[str]) -> Tables:
    shape, dates = sums.shape, len(sums.ends)
    capital, stops = np.zeros((len(shape.scenarios), len(businesses), dates)), []
    for scenario in range(len(shape.scenarios)):
        figures, held = sums.figures(scenario, 0, dates), sums.still_held(scenario)
        more = figures[..., shape.place_of(settings.shocked)] - figures[..., shape.place_of(settings.base)]
        for place, business in enumerate(businesses):
            groups = (sums.groups["business"] == business).to_numpy()
            capital[scenario, place] = more[:, groups].sum(axis=1).clip(0)
            stops.append(sums.ends[-1] if held[groups].any() else None)
    h = shape.months / 12
    costs = CashFlows(h * np.arange(1, dates), settings.cost * h * capital[..., :-1])
    margins = present_value(costs, flat(settings.interest))
    keys = {"scenario": shape.scenarios, "business": businesses}
    by_date = every_row(keys | {"valuation_date": sums.ends}).assign(capital=as_cents(capital).ravel())
    margin = every_row(keys).assign(
        risk_margin=as_cents(margins).ravel(), stops_at=pd.Series(stops, dtype=object)
    )
    return {"capital": in_money(by_date, "capital"), "risk_margin": in_money(margin, "risk_margin")}
