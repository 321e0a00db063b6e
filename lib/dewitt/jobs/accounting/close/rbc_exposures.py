"""What risk-based capital is charged on, from the published results: each entity's bonds, reserves and premiums."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from dewitt.config.rbc_settings import RbcSettings
from dewitt.core.errors import ConfigError, counted, listed, suggest
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.toml import spelt
from dewitt.jobs.accounting.close.books import Books
from dewitt.records.holdings.ratings import DESIGNATIONS, MOODYS
from dewitt.results.replacing import how_to_redo
from dewitt.results.schemas import ZERO

_DESIGNATION = dict(zip(MOODYS[1:], DESIGNATIONS[1:], strict=True))


class Exposure(NamedTuple):
    """One entity's. The reserves are net, and on the statement's basis."""

    bonds: Mapping[str, Decimal]
    """The book value by designation, Treasuries apart."""
    issuers: int
    life_annuities: Decimal
    """Exhibit 5 with its adjustments, less the structured settlements in it."""
    life_settlements: Decimal
    certain: Decimal
    premiums: Decimal


def exposures(books: Books, on: date, settings: RbcSettings, holdings: pd.DataFrame) -> dict[str, Exposure]:
    """By entity. `holdings` is the cash-flow test's table of them."""
    balances = books.balances(on)
    balances = balances[balances["basis"] == books.config.settings.statement_basis]
    net, reserves = balances.groupby("entity")["net"].sum(), _net_reserves(books, on, settings)
    if lacking := sorted(set(net.index[net != 0]) - set(holdings["entity"])):
        raise ConfigError(
            f"The cash-flow test of {on} has no holdings of {listed(lacking)}, so risk-based capital cannot charge "
            f"for its bonds. Give it holdings, if only a row of cash, and use dewitt adequacy with "
            f"{how_to_redo(books.config.output, on)}."
        )
    entities, bonds = sorted({*net.index, *holdings["entity"]}), _bonds(holdings)
    if isinstance(settings.unqualified_opinion, list):
        _check_entities("close.rbc.unqualified_opinion", settings.unqualified_opinion, entities, on)
    premiums, found = _premiums(books, on, settings, entities), {}
    for entity in entities:
        held, owed = bonds[bonds["entity"] == entity], reserves[reserves["entity"] == entity]
        is_certain = owed["kind"] == "certain"
        certain = sum(owed.loc[is_certain, "net"], ZERO)
        settlements = sum(owed.loc[~is_certain & (owed["product"] == "settlement"), "net"], ZERO)
        by_designation = held.groupby("designation")["book_value"].sum().to_dict()
        others = net.get(entity, ZERO) - certain - settlements
        found[entity] = Exposure(
            by_designation, _issuers(held), others, settlements, certain, premiums[entity]
        )
    return found


def _bonds(holdings: pd.DataFrame) -> pd.DataFrame:
    """Cash and the IMR have no rating. A holding with no book value adds no issuer."""
    bonds = holdings[~holdings["rating"].isin(["", MOODYS[0]]) & (holdings["book_value"] != 0)]
    return bonds.assign(
        designation=[_DESIGNATION[rating] for rating in bonds["rating"]],
        issuer=["".join(filter(str.isalnum, name.casefold())) for name in bonds["issuer"]],
    )


def _issuers(bonds: pd.DataFrame) -> int:
    """More issuers lower the charge, so a bond that names none is not taken for another."""
    return max(len(set(bonds["issuer"]) - {""}), 1)


def unnamed_issuers(holdings: pd.DataFrame, on: date) -> Iterator[Finding]:
    if count := int((_bonds(holdings)["issuer"] == "").sum()):
        yield finding(
            Code.NO_ISSUER,
            f"Risk-based capital at {on} has no issuer for {counted(count, 'holding')}, and counts only those that "
            "are named. So C-1 may be too high. Give the holdings the column issuer.",
            count,
        )


def _net_reserves(books: Books, on: date, settings: RbcSettings) -> pd.DataFrame:
    """The rows of the statement's exhibits, each with its `net` reserve and a known product."""
    valuation, basis = books.results["valuation"][on], books.config.settings.statement_basis
    if (
        rows := books.by_config_entity(valuation, "exhibit_detail")
    ) is None or basis not in valuation.about.bases:
        raise ConfigError(
            f"The valuation of {on} has no reserves on {basis} by entity and product, and risk-based capital needs "
            f"them. Use dewitt value with {how_to_redo(books.config.output, on)}."
        )
    rows = rows[rows["basis"] == basis]
    rows = rows.assign(net=rows["reserve"] - rows["ceded"])
    is_unknown = (rows["product"] == "unknown") & (rows["kind"] != "certain") & (rows["net"] != 0)
    if is_unknown.any() and not settings.unknown_product:
        raise ConfigError(
            f"At {on}, life annuities with a net reserve of {sum(rows.loc[is_unknown, 'net']):,} have no product, and "
            "risk-based capital charges more for a structured settlement. Give the in-force the column product, or "
            'write unknown_product = "individual" or "settlement" under [close.rbc].'
        )
    return rows.assign(product=rows["product"].mask(is_unknown, settings.unknown_product))


def _check_entities(setting: str, names: Collection[str], entities: Collection[str], on: date) -> None:
    for name in names:
        if name not in entities:
            raise ConfigError(
                f"{setting} names '{name}', which is no entity at {on}. {suggest(name, entities)}"
            )


def _premiums(books: Books, on: date, settings: RbcSettings, entities: list[str]) -> dict[str, Decimal]:
    given = settings.premiums.get(on)
    if given is None and (booked := _gaap_premiums(books, on, entities)):
        return booked
    if isinstance(given, float) and len(entities) == 1:
        given = {entities[0]: given}
    if isinstance(given, dict):
        _check_entities(f"close.rbc.premiums.{on}", given, entities, on)
        if len(given) == len(entities):
            return {name: Decimal(f"{amount:.2f}") for name, amount in given.items()}
    why = "the config does not give one amount for each entity"
    why += f", and no GAAP result has them from {on.year - 1}-12-31 on" if given is None else ""
    amounts = spelt(dict.fromkeys(entities, 0) if len(entities) > 1 else 0)
    raise ConfigError(
        f"Risk-based capital at {on} needs the year's premiums, and {why}. "
        f"Write these lines, with the premiums in place of 0:\n[close.rbc.premiums]\n{on} = {amounts}"
    )


def _gaap_premiums(books: Books, on: date, entities: list[str]) -> dict[str, Decimal] | None:
    """None unless GAAP has followed the whole year, by the same entities."""
    gaap, periods, last_year = books.results["gaap"].get(on), books.periods(on), date(on.year - 1, 12, 31)
    if not (gaap and periods and periods[0][0] == last_year and (gaap.about.first_date or on) <= last_year):
        return None
    rows = gaap.table("disclosure")
    if "premiums" not in rows or not set(rows.loc[rows["premiums"] != 0, "entity"]) <= set(entities):
        return None
    return {name: sum(rows.loc[rows["entity"] == name, "premiums"], ZERO) for name in entities}
