"""Where the files of the assets and the scenarios lie, by the settings of every date. None of them is opened."""

from collections.abc import Iterable

from dewitt.config.scenario_settings import file_settings
from dewitt.config.settings import Settings
from dewitt.files.locations import resolve
from dewitt.files.other_sheets import split_sheet
from dewitt.records.settings import TRAILER


def asset_paths(settings: Settings, folder: str) -> list[str]:
    """`folder` is the config's."""
    paths = (path for of_day in settings.by_date.values() for path in _paths_in(of_day))
    return list(dict.fromkeys(resolve(split_sheet(path)[0], folder) for path in paths))


def _paths_in(settings: Settings) -> Iterable[str]:
    if assets := settings.assets:
        yield from (assets.path, assets.treasury.curve)
        yield from (each.path for each in (*assets.spreads, *assets.default_costs, assets.schedules) if each)
        if assets.control_totals and assets.control_totals != TRAILER:
            yield assets.control_totals
    sets = [settings.adequacy.scenarios] if settings.adequacy else []
    sets += (
        filter(None, (settings.vm22.scenarios, settings.vm22.exclusion_scenarios)) if settings.vm22 else ()
    )
    yield from (file.path for file in map(file_settings, sets) if file)
