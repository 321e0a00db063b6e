"""Capital as a shocked reserve less its base, and the margin that pays for holding it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dewitt.annuity.projection import EXPERIENCE_RESERVE, RESERVES
from dewitt.annuity.projection_sums import as_numbers
from dewitt.bases.basis import Basis
from dewitt.config.dated import DatedConfig
from dewitt.config.office_settings import CapitalSettings, ProjectionSettings
from dewitt.finance.cash_flows import CashFlows, present_value
from dewitt.finance.curve import flat
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.projection.sums import ShockedRunOff, Sums, Tables, as_cents, every_row


def shocked_by_scenario(config: DatedConfig, settings: ProjectionSettings) -> list[Basis]:
    """The capital's shocked basis under each scenario, or none if the scenarios do not reach it.

    A scenario restates the experience. Where that is the capital's base, the shock is then a shock to the new one.
    """
    if not settings.capital or settings.capital.base != settings.experience:
        return []
    base, shocked = config.bases[settings.capital.base], config.bases[settings.capital.shocked]
    found = []
    for name, scenario in config.settings.scenario.items():
        under = shocked.shocked(f"{shocked.name} under {name}", scenario)
        if scenario.interest is not None:
            if shocked.interest != base.interest:
                return []  # to replace the interest of both would undo the shock
            under = replace(under, interest=config.scenarios[name].interest)
        found.append(under)
    return found


def capital_tables(
    sums: Sums, settings: CapitalSettings, businesses: list[str], shocked: Totals | None
) -> Tables:
    """`shocked` has the run-offs on `shocked_by_scenario`, if there are any."""
    shape, dates = sums.shape, len(sums.ends)
    capital, stops = np.zeros((len(shape.scenarios), len(businesses), dates)), []
    for scenario in range(len(shape.scenarios)):
        figures, held = sums.figures(scenario, 0, dates), sums.still_held(scenario)
        more = figures[..., shape.place_of(settings.shocked)] - figures[..., shape.place_of(settings.base)]
        for place, business in enumerate(businesses):
            groups = (sums.groups["business"] == business).to_numpy()
            if shocked is None or not scenario:
                capital[scenario, place] = more[:, groups].sum(axis=1).clip(0)
            elif len(
                by_date := shocked[ShockedRunOff((shape.scenarios[scenario], business))].by_date[:dates]
            ):
                own = as_numbers(by_date[:, 0])
                capital[scenario, place, : len(own)] = (own[:, RESERVES] - own[:, EXPERIENCE_RESERVE]).clip(0)
            stops.append(sums.ends[-1] if held[groups].any() else None)
    h = shape.months / 12
    years, margins = h * np.arange(1, dates), np.zeros(capital.shape[:2])
    for scenario, shift in enumerate(shape.interest_shifts):
        costs = CashFlows(years, settings.cost * h * capital[scenario, :, :-1])
        margins[scenario] = present_value(costs, flat(settings.interest + (0 if shocked is None else shift)))
    keys = {"scenario": shape.scenarios, "business": businesses}
    by_date = every_row(keys | {"valuation_date": sums.ends}).assign(capital=as_cents(capital).ravel())
    margin = every_row(keys).assign(
        risk_margin=as_cents(margins).ravel(), stops_at=pd.Series(stops, dtype=object)
    )
    return {"capital": in_money(by_date, "capital"), "risk_margin": in_money(margin, "risk_margin")}
