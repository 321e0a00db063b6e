"""Find the file of scenarios that serves a date. None of it is read, so a check for staleness can use this."""

from datetime import date

from dewitt.config.scenario_settings import ScenarioFileSettings, file_settings
from dewitt.config.settings import Settings
from dewitt.files.locations import resolve
from dewitt.records.kinds import RecordKind
from dewitt.sources.extracts import FileExtract, find_extract
from dewitt.sources.scope import Scope


def scenario_extract(settings: Settings, folder: str, on: date, job: str, key: str) -> FileExtract | None:
    """The file that this key of a job's section names, if it names one. `folder` is the config's."""
    setting = getattr(getattr(settings.at(on), job), key, None)
    file = file_settings(setting, f"{job}.{key}") if setting else None
    return find_scenario_file(file, folder, on) if file else None


def find_scenario_file(file: ScenarioFileSettings, folder: str, on: date) -> FileExtract:
    kind = RecordKind("file of scenarios", file.key, {})
    return find_extract(Scope(resolve(file.path, folder), kind, ignore_files=file.ignore_files), on, None)
