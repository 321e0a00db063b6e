"""Where the holdings and their schedules are kept, and which of them serve each date. It loads no Numba."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError
from dewitt.files.locations import resolve
from dewitt.files.other_sheets import split_sheet
from dewitt.records.holdings.kinds import HOLDINGS, SCHEDULES
from dewitt.records.kinds import AS_OF
from dewitt.records.layout import Request
from dewitt.sources.dating import date_in_rows
from dewitt.sources.extracts import FileExtract, with_date_in_doubt
from dewitt.sources.inforce import Inforce


def holdings_at(settings: Settings, folder: str, others: Collection[str]) -> Inforce:
    """`settings` are those of a date, and have `[assets]`. `folder` and `others` are as `Extracts` has them."""
    assets = settings.assets
    assert assets
    paths = (assets.schedules and assets.schedules.path, split_sheet(assets.control_totals or "")[0])
    beside = [resolve(path, folder) for path in paths if path]
    return Inforce(assets, folder, settings.valuation_dates, [*others, *beside], HOLDINGS)


def dates_of_holdings(settings: Settings, folder: str, others: Collection[str]) -> list[date]:
    """The valuation dates that have holdings of their own. Holdings that are absent or undated are an error."""
    found, seen = [], dict[str, Collection[date]]()
    for day in settings.valuation_dates:
        if assets := settings.at(day).assets:
            if (key := repr(assets)) not in seen:
                holdings = holdings_at(settings.at(day), folder, others)
                seen[key] = holdings.dates() or [_dated(settings, holdings, day).as_of]
            found += [day] if day in seen[key] else []
    return found


def asset_extracts(
    settings: Settings, folder: str, others: Collection[str], on: date
) -> dict[str, FileExtract]:
    """A date's `holdings` and any `schedules`, under their names in a manifest's `other_extracts`."""
    holdings = holdings_at(settings := settings.at(on), folder, others)
    extracts = {HOLDINGS.name: (extract := _dated(settings, holdings, on))}
    if extract.as_of != on:
        raise ConfigError(
            f"{extract.name} has the holdings of {extract.as_of}, and those of {on} are needed, since prices "
            "cannot be moved to another date. Give that date's as assets.path, or keep each date's in an as_of= folder."
        )
    if settings.assets and (kept := settings.assets.schedules):
        schedules = Inforce(kept, folder, settings.valuation_dates, [*others, holdings.root], SCHEDULES)
        extracts[SCHEDULES.name] = _files_of(schedules, on)
    return extracts


def _files_of(kept: Inforce, on: date) -> FileExtract:
    extract = kept.extract(on)
    assert isinstance(extract, FileExtract)
    return extract


def _dated(settings: Settings, holdings: Inforce, on: date) -> FileExtract:
    """Its date is that of its path, else its `as_of`, else its `as_of` column, else the one date that it serves."""
    extract = _files_of(holdings, on)
    if extract.is_dated:
        return extract
    request = Request(holdings.settings, {AS_OF.name: AS_OF, **HOLDINGS.columns}, kind=HOLDINGS)
    if day := date_in_rows(extract, request, settings.valuation_dates):
        return replace(extract, as_of=day, dated_by_rows=True)
    sections = (settings.at(day).assets for day in settings.valuation_dates)
    if sum(each is not None and each.path == holdings.settings.path for each in sections) > 1:
        raise ConfigError(
            f"Nothing says the date of {extract.name}, and there are several valuation dates. Give it as "
            f"assets.as_of, as in as_of = {settings.valuation_dates[-1]}, or keep each date's in an as_of= folder."
        )
    return with_date_in_doubt(extract)
