"""Find the table or the mortality that a user means: by name, path or DataFrame, or in a config."""

import os
import warnings
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import Any, TypeAlias

import pandas as pd
from pydantic import BaseModel

from dewitt.core.errors import ConfigError, suggest
from dewitt.core.findings import Finding, findings_in, stop_if_any
from dewitt.files.changes import changed_by, split_changes
from dewitt.files.configs import ConfigSource, config_file
from dewitt.files.fields import Days
from dewitt.files.locations import resolve
from dewitt.files.toml import parse_toml, validated
from dewitt.tables.catalogue import GENERATIONAL, Reader, index, is_path, load_table, read_here, split_part
from dewitt.tables.doubts import open_ends, sign_in_doubt
from dewitt.tables.mortality import Mortality
from dewitt.tables.place import Place
from dewitt.tables.rates import Table
from dewitt.tables.settings import TABLE_KEYS, MortalitySettings, build_mortality
from dewitt.tables.soa import is_soa, locate

_HEADING = "# an argument of get_mortality, an option of the command, or a key of [mortality.NAME]:"
Path = str | os.PathLike[str]
TableSource: TypeAlias = Path | pd.DataFrame | Mapping[str, Path]
"""A built-in name, a file, a DataFrame laid out as `get_table` gives it, or a name or file for each sex."""


def find_mortality(
    source: TableSource, changes: Mapping[str, Any], config: ConfigSource | None = None
) -> Mortality:
    """`changes` are keys of `[mortality.NAME]`, and take the place of those in the config."""
    frames: dict[str, bytes] = {}
    name, section = _named(source, "table", frames), _section_of(source, config)
    changes = {key: _named(each, key, frames) if key in TABLE_KEYS else each for key, each in changes.items()}
    label = name if isinstance(name, str) else " / ".join(map(str, name.values()))
    settings = validated(MortalitySettings, {**(section or {"table": name}), **changes}, label)
    mortality = build_mortality(label, settings, _reader(frames), _HEADING)
    heed(findings_in(mortality.audits))
    return mortality


def find_table(
    source: TableSource, where: Mapping[str, Any], config: ConfigSource | None = None
) -> Table | Mortality:
    """A table or a scale as it stands, unless the name brings a scale or adjustments with it.

    `where` may have its `sheet` and `columns`.
    """
    if _section_of(source, config) or (isinstance(source, str) and source.lower() in GENERATIONAL):
        return find_mortality(source, where, config)
    frames: dict[str, bytes] = {}
    said = validated(MortalitySettings, {"table": _named(source, "table", frames), **where}, "Wrong argument")
    place = Place(said.sheet, said.columns or {}, heading=_HEADING)
    table = load_table(said.table, None, _reader(frames), place)
    heed(findings_in(table.audits))
    # These are the rates as filed. How it ends, and its sign, change a figure only once it is used.
    for each in (open_ends if table.kind == "mortality" else sign_in_doubt)(table, place):
        warnings.warn(each.message, stacklevel=3)
    return table


def heed(findings: Collection[Finding]) -> None:
    """Raise a stop as an error and a review as a warning, since with no config nothing can be accepted."""
    stop_if_any(dict.fromkeys(findings))
    for each in findings:
        if each.kind == "review":
            warnings.warn(each.message, stacklevel=4)


def files_named(names: Iterable[str | None], config: Path | None) -> list[str]:
    """The files that these tables are read from, and the config."""
    tables: list[str] = []
    for name in filter(None, names):
        section = _section_of(name, config) or {"table": name}
        for each in (section[key] for key in TABLE_KEYS if key in section):
            tables += each.values() if isinstance(each, dict) else [each]
    return [
        *(locate(split_part(name)[0]) for name in tables if is_path(name)),
        *([resolve(config)] if config else []),
    ]


def _reader(frames: Mapping[str, bytes]) -> Reader:
    return lambda path, what, limit: frames.get(path) or read_here(path, what, limit)


def _named(source: object, role: str, frames: dict[str, bytes]) -> str | dict[str, Any]:
    """A DataFrame is read as the CSV that it would make, so that it meets the same checks as a file."""
    if isinstance(source, pd.DataFrame | pd.Series):
        frame = source.to_frame("rate") if isinstance(source, pd.Series) else source
        has_ages = any(str(column).lower() in ("age", "issue_age") for column in frame.columns)
        labels = [label or "age" for label in frame.index.names]
        name = f"the {role} (a pandas.DataFrame)"
        frames[name] = frame.to_csv(index=not has_ages, index_label=labels).encode()
        return name
    if isinstance(source, os.PathLike):
        return resolve(source)
    if isinstance(source, Mapping):
        return {sex: _named(one, f"{sex} {role}", frames) for sex, one in source.items()}
    if not isinstance(source, str):
        raise ConfigError(
            f"The {role} is of type {type(source).__name__}. Give a name, a path or a DataFrame."
        )
    return source


class _Dates(BaseModel):
    valuation_dates: Days = []


def _section_of(name: object, config: ConfigSource | None) -> dict[str, Any]:
    """The config's `[mortality.NAME]` at its last valuation date, with absolute paths. Empty for any other name."""
    if config is None or not isinstance(name, str):
        return {}
    file = config_file(config)
    given, changes = split_changes(parse_toml(file.content, file.name), file.name)
    dates = validated(_Dates, given, file.name).valuation_dates if changes else []
    sections = changed_by(given, changes, max(dates, default=date.max), file.name).get("mortality", {})
    if not isinstance(sections, dict) or not all(isinstance(one, dict) for one in sections.values()):
        raise ConfigError(f"{file.name}: mortality must be sections such as [mortality.own]. Correct it.")
    sections = {key.lower(): section for key, section in sections.items()}
    if name.lower() not in sections:
        known = [*sections, *GENERATIONAL, *index()]
        if name.lower() not in known and not is_path(name):
            raise ConfigError(
                f"'{name}' is neither built in nor a [mortality.NAME] of {file.name}. {suggest(name, known)}"
            )
        return {}
    settings = validated(MortalitySettings, sections[name.lower()], f"{file.name}, [mortality.{name}]")

    def placed(table: str | dict[str, str]) -> object:
        if isinstance(table, dict):
            return {sex: placed(one) for sex, one in table.items()}
        return resolve(table, file.folder) if is_path(table) and not is_soa(table) else table

    given = {key: value for key, value in settings if value is not None}
    return given | {key: placed(given[key]) for key in TABLE_KEYS if key in given}
