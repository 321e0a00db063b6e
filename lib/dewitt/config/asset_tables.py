"""The Treasury curve and the credit tables of one date. Another date's figures are used only if the config says so."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from dewitt.assets.credit import TREASURY, ByRating, Credit, credit_of
from dewitt.config.asset_files import AssetFiles, Treasury, treasury_with
from dewitt.config.credit_tables import WORDS, CreditTable, Measure, setting_with
from dewitt.config.dated import DatedConfig
from dewitt.config.table_settings import CreditFile, dates_key
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, Finding, InputAudit, finding
from dewitt.finance.rate_paths import RatePath, level
from dewitt.records.holdings.ratings import MOODYS


class AssetTables(NamedTuple):
    treasury: RatePath
    """The date's par yields, as a path on which they stand for ever."""
    credit: Credit
    audits: list[InputAudit]


def asset_tables(config: DatedConfig, on: date) -> AssetTables:
    if (files := config.asset_files) is None:
        raise ConfigError(f"{config.name} has no [assets]. Add one, with the holdings and their tables.")
    terms, yields = np.array(sorted(_yields_at(files.treasury, on).items())).T.copy()
    chosen = {measure: _tables_at(files, measure, on) for measure in WORDS}
    current, long_term, cost = (_joined(tables, on) for tables in chosen.values())
    if long_term and (lacking := sorted(current.keys() - long_term.keys() - {TREASURY})):
        raise ConfigError(
            f"At {on}, {listed(MOODYS[each] for each in lacking)} would have current spreads and no long-term ones, "
            f"which {chosen['long_term'][0].where} gives for other ratings. Add theirs to assets.spreads."
        )
    audits = [
        files.treasury.audit,
        *dict.fromkeys(each.audit for tables in chosen.values() for each in tables),
    ]
    return AssetTables(level(terms, yields), credit_of(current, long_term, cost), audits)


def refuse_unpriced_purchases(config: DatedConfig, credit: Credit, on: date, strategy: str) -> None:
    ratings = [line.rating for line in config.settings.strategy[strategy].buy]
    refuse_unpriced(credit, ratings, f"strategy.{strategy} buys", on)


def refuse_unpriced(
    credit: Credit, ratings: Iterable[int], who: str, on: date, has_choice: bool = True
) -> None:
    """`who` begins the message."""
    for rating in ratings:
        for key, table in (("spreads", credit.current), ("default_costs", credit.cost)):
            if np.isnan(table[rating, 1]):
                held = [name for name, row in zip(MOODYS, table, strict=True) if not np.isnan(row[1])]
                instead = f", or buy one of {listed(held, 21)}" if has_choice else ""
                raise ConfigError(
                    f"{who} {MOODYS[rating]}, and assets.{key} has no such rating at {on}. Add it there{instead}."
                )


def undated_rates(config: DatedConfig, on: date, others: Sequence[date]) -> Iterator[Finding]:
    """Yields and current spreads move every day, so one undated file cannot serve the tests of other dates too."""
    files = config.asset_files
    assert files
    spreads = [each for each in _tables_at(files, "current", on) if each.first == date.min]
    for day in reversed(others):
        theirs = config.at(day).asset_files
        assert theirs
        is_shared = None in files.treasury.points and files.treasury.points == theirs.treasury.points
        names = [files.treasury.settings.curve] * is_shared
        names += [each.where for each in spreads if any(each in tables for _, tables in theirs.credit)]
        if names := list(dict.fromkeys(names)):
            message = (
                f"Nothing dates {listed(names)}, so the tests of {on} and {day} would have the same rates. "
                "Add a column valuation_date, with each date's rows, or name a new file in an [[assets.change]]."
            )
            yield finding(Code.RATES_NOT_DATED, message, len(names))
            return


def _yields_at(treasury: Treasury, on: date) -> dict[float, float]:
    file, points, _ = treasury
    day = dict(file.dates).get(on, on)
    if found := points.get(day) or points.get(None):
        return found
    nearest = min(filter(None, points), key=lambda each: abs(each - day))
    dates = dates_key(file, (on, nearest))
    raise ConfigError(
        f"{file.curve} has no curve for {day}. Add that date's rates. The nearest is of {nearest}: "
        f"if that one is meant, write {treasury_with(file, **dates)}."
    )


def _tables_at(files: AssetFiles, measure: Measure, on: date) -> list[CreditTable]:
    held = [(file, each) for file, tables in files.credit for each in tables if each.measure == measure]
    if found := [each for file, each in held if each.first <= dict(file.dates).get(on, on) <= each.last]:
        return found
    if held:
        raise _no_such_date(held, measure, on)
    if measure == "current":
        raise ConfigError("assets.spreads has long-term spreads alone. List a file of current ones too.")
    return []


def _no_such_date(held: Sequence[tuple[CreditFile, CreditTable]], measure: Measure, on: date) -> ConfigError:
    file, nearest = min(held, key=lambda pair: min(abs(pair[1].first - on), abs(pair[1].last - on)))
    day = min(max(on, nearest.first), nearest.last)
    dates = dates_key(file, (on, day))
    return ConfigError(
        f"There are no {WORDS[measure]} for {dict(file.dates).get(on, on)} in "
        f"{listed(dict.fromkeys(file.path for file, _ in held))}. Add that date's. The nearest are those of "
        f"{nearest.dates}: if those are meant, name their file as {setting_with(file, **dates)}."
    )


def _joined(tables: Sequence[CreditTable], on: date) -> ByRating:
    """Investment grade and below may come apart, and no rating may come twice."""
    owners: dict[int, CreditTable] = {}
    for table in tables:
        for rating in table.figures:
            if (other := owners.setdefault(rating, table)) is not table:
                raise ConfigError(
                    f"At {on}, {MOODYS[rating]} has {WORDS[table.measure]} both in {other.where} and in {table.where}. "
                    'Keep one, give each its date, or name one sheet, as in "FILE.xlsx#SHEET".'
                )
    return {rating: table.figures[rating] for rating, table in owners.items()}
