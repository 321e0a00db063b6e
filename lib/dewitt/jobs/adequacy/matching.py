"""How well each segment's starting assets match its outgo, if today's curve stands and nothing is bought or sold."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dewitt.assets.portfolio import Portfolio
from dewitt.assets.run_off import NOT_CALLED, RunOff, run_off
from dewitt.assets.treasury import discount_matrix, treasury_curve
from dewitt.core.arrays import Floats
from dewitt.finance.cash_flows import CashFlows
from dewitt.finance.durations import KEY_TERMS, durations
from dewitt.finance.months import by_year, up_to, years_to
from dewitt.jobs.adequacy.company import Assets, Company
from dewitt.jobs.adequacy.tables import money_of


def matching_tables(company: Company, assets: Assets) -> dict[str, pd.DataFrame]:
    months = max(len(each.portfolio.flows) for each in company.segments)
    path, curve = assets.tables.treasury.up_to(months), treasury_curve(assets.tables.treasury)
    discounts, segments, by_years = discount_matrix(path, months), [], []
    for owner, (portfolio, outgo), liability in zip(
        company.owners, company.segments, company.liabilities, strict=True
    ):
        reserve = float(liability.reserves[0])
        holdings = run_off(portfolio, discounts, path.par_yields([0.25])[:, 0])
        share, cash = portfolio.share_for(reserve), max(reserve - portfolio.held, 0.0)
        flows, at_spreads = share * holdings.flows, share * _at_spreads(portfolio, holdings)
        flows[0], at_spreads[0] = flows[0] + cash, at_spreads[0] + cash
        of_assets, of_outgo = (
            durations(CashFlows(years_to(each), each), curve) for each in (at_spreads, outgo)
        )
        names = dict(zip(("entity", "segment"), owner, strict=True))
        amounts = {"reserve": reserve, "held": portfolio.held, "imr": portfolio.imr}
        segments.append(
            names
            | {name: money_of(amount) for name, amount in amounts.items()}
            | {"share": round(share, 8), "cash_added": money_of(cash)}
            | {"asset_duration": of_assets.modified.round(6), "outgo_duration": of_outgo.modified.round(6)}
        )
        by_years.append(_by_year(names, flows, outgo, [of_assets.key_rates, of_outgo.key_rates]))
    return {"segments": pd.DataFrame(segments), "matching": pd.concat(by_years, ignore_index=True)}


def _at_spreads(portfolio: Portfolio, holdings: RunOff) -> Floats:
    """The flows, less their spreads, so that the Treasury curve gives their value. Floating notes count as cash."""
    flows, bonds = portfolio.at_spreads[:, 0].copy(), portfolio.callables
    flows[0] = holdings.flows[0] + portfolio.floating_market[0]
    for bond, (spread, called_at) in enumerate(zip(bonds.spreads, holdings.called_at, strict=True)):
        low, high = bonds.bounds[bond : bond + 2]
        paid = bonds.flows[low : high if called_at == NOT_CALLED else low + called_at + 1].copy()
        paid[-1] += 0.0 if called_at == NOT_CALLED else bonds.prices[low + called_at]
        flows[1 : len(paid)] += (paid * np.exp(-spread * years_to(paid)))[1:]
    return flows


def _by_year(
    names: dict[str, str], assets: Floats, outgo: Floats, key_rates: Sequence[Floats]
) -> pd.DataFrame:
    """The rows of the key terms also have the durations."""
    last = max(
        12 * KEY_TERMS[-1],
        *(np.flatnonzero(np.abs(each) >= 0.005).max(initial=0) for each in (assets, outgo)),
    )
    sums = {"assets": by_year(up_to(last, assets)), "outgo": by_year(up_to(last, outgo))}
    years = pd.RangeIndex(1, len(sums["assets"]) + 1)
    at_terms = (pd.Series(each.round(6), KEY_TERMS) for each in key_rates)
    columns = {name: list(map(money_of, amounts)) for name, amounts in sums.items()}
    durations_by_name = dict(zip(("asset_duration", "outgo_duration"), at_terms, strict=True))
    return pd.DataFrame({**names, "year": years, **columns, **durations_by_name}, years)
