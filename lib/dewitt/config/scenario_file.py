"""Find the file of scenarios that serves a date. None of it is read, so a check for staleness can use this."""

from datetime import date

from dewitt.config.scenario_settings import ScenarioFileSettings, file_settings
from dewitt.config.settings import Settings
from dewitt.files.locations import resolve
from dewitt.records.kinds import RecordKind
from dewitt.sources.extracts import FileExtract, find_extract
from dewitt.sources.scope import Scope

_KIND = RecordKind("file of scenarios", "adequacy.scenarios", {})


def scenario_extract(settings: Settings, folder: str, on: date) -> FileExtract | None:
    """That of the cash-flow test, or None if it reads no file. `folder` is the config's."""
    adequacy = settings.at(on).adequacy
    file = file_settings(adequacy.scenarios) if adequacy else None
    return find_scenario_file(file, folder, on) if file else None


def find_scenario_file(file: ScenarioFileSettings, folder: str, on: date) -> FileExtract:
    return find_extract(Scope(resolve(file.path, folder), _KIND, ignore_files=file.ignore_files), on, None)
