"""The files of deaths that the sources name, each read once."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from functools import cache

from dewitt.config.inputs import Inputs
from dewitt.config.settings import Settings
from dewitt.records.inforce.settings import InforceSettings, SystemSettings
from dewitt.sources.deaths import DEATHS_LIMIT, Deaths, read_deaths


def deaths_by_date(settings: Settings, inputs: Inputs) -> dict[date, dict[str, Deaths | None]]:
    """From each change on: by the name of each source, and under an empty name those of `[inforce]` itself."""
    naming = {day: _naming_them(each.inforce) for day, each in settings.by_date.items()}
    readers: dict[str, dict[str, SystemSettings]] = defaultdict(dict)
    for by_source in reversed(naming.values()):
        for section in by_source.values():
            if section.deaths:
                readers[section.deaths].setdefault(repr(section), section)
    files = {}
    for path, sections in readers.items():
        files[path] = read_deaths(inputs.read(path, "file of deaths", DEATHS_LIMIT), path, *sections.values())
        inputs.keep_only(path, files[path].used_part, ".parquet")

    @cache
    def deaths_in(path: str | None, prefix: str | None) -> Deaths | None:
        deaths = files.get(path or "")
        return replace(deaths, filed=deaths.filed.with_prefix(prefix)) if deaths and prefix else deaths

    return {
        day: {name: deaths_in(each.deaths, each.id_prefix) for name, each in found.items()}
        for day, found in naming.items()
    }


def _naming_them(inforce: InforceSettings) -> dict[str, SystemSettings]:
    """For each source, the section that names its file of deaths. The file has that section's headers and ids."""
    found: dict[str, SystemSettings] = {"": inforce}
    for name, each in inforce.source.items():
        # A source's own prefix is written in the shared file, so the shared prefix is not added to it.
        is_own = each.id_prefix not in (None, inforce.id_prefix)
        shared = inforce.model_copy(update={"id_prefix": None}) if is_own else inforce
        found[name] = inforce.of(name) if each.deaths else shared
    return found
