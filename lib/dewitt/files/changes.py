"""Settings with a date: a section's `change` replaces some of its keys from a valuation date on."""

import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from datetime import date
from typing import Annotated, Any, NamedTuple

from pydantic import ConfigDict, Field, StringConstraints

from dewitt.core.errors import ConfigError, suggest
from dewitt.files.fields import Day, Names
from dewitt.files.toml import Section, spelt_key, validated

MOST_CHANGES = 1000
Keys = dict[str, Any]
SectionName = tuple[str, ...]
"""Such as ("basis", "gaap")."""
_NAMED = ("basis", "mortality", "treaty", "strategy")
"""The kinds of section of which a config has several, each under a name."""
_RIVALS = {"path": "table", "table": "path"}
"""An in-force has one or the other, so a change that names one drops the other."""


class ChangeSettings(Section):
    model_config = ConfigDict(extra="allow")

    first: Day = Field(alias="from", description="The first valuation date that has the change.")
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)] = Field(
        description="Why it was made. The roll-forward, Exhibit 5A and the report show it."
    )
    unset: Names = Field(default=[], description="Keys that no longer apply, and go back to their defaults.")


class Change(NamedTuple):
    section: SectionName
    first: date
    reason: str
    keys: Keys
    """A key that is unset has the value None."""


def heading(section: SectionName) -> str:
    return ".".join(map(spelt_key, section))


def sections_of(given: Mapping[str, Any]) -> dict[SectionName, Keys]:
    """The sections of a config that may change, each as the very dict that the config holds."""

    def within(table: object, *above: str) -> Iterator[tuple[SectionName, Keys]]:
        pairs = table.items() if isinstance(table, dict) else ()
        return (((*above, name), each) for name, each in pairs if isinstance(each, dict))

    found = {name: each for kind in _NAMED for name, each in within(given.get(kind), kind)}
    found |= {name: each for name, each in within(given) if name[0] in ("assets", "adequacy", "vm22")}
    if isinstance(inforce := given.get("inforce"), dict):
        found |= {("inforce",): inforce, **dict(within(inforce.get("source"), "inforce", "source"))}
    return found | {
        name: each for name, each in within(given.get("close"), "close") if name[1] in ("unreported", "rbc")
    }


def split_changes(given: Keys, file: str) -> tuple[Keys, list[Change]]:
    """The config without its changes, and those in order of date."""
    given, changes = deepcopy(given), list[Change]()
    for name, section in sections_of(given).items():
        listed = section.pop("change", [])
        if listed and not section and name[0] in _NAMED:
            others = [each for each in given[name[0]] if each != name[1]]
            raise ConfigError(
                f"{file} has a change of [{heading(name)}], and no such section. {suggest(name[1], others)}"
            )
        for number, entry in enumerate(listed if isinstance(listed, list) else [listed], 1):
            if len(changes) == MOST_CHANGES:
                raise ConfigError(
                    f"{file} has over {MOST_CHANGES:,} changes, which is the limit. Start a config for the later dates."
                )
            changes.append(_change(name, entry, f"{file}: change {number} of [{heading(name)}]"))
    _refuse_rivals(changes, file)
    return given, sorted(changes, key=lambda each: each.first)


def _change(section: SectionName, entry: object, where: str) -> Change:
    if not isinstance(entry, dict):
        raise ConfigError(f"{where} is not a table. Write it under [[{heading(section)}.change]].")
    settings = validated(ChangeSettings, entry, where)
    named = dict(settings.model_extra or {})
    if both := [key for key in settings.unset if key in named]:
        raise ConfigError(f"{where} gives {both[0]} and unsets it too. Keep one.")
    if not (keys := named | dict.fromkeys(settings.unset)):
        raise ConfigError(f"{where} names no key. Give those that have another value from {settings.first}.")
    if "source" in keys and section == ("inforce",):
        raise ConfigError(f"{where} names source. Give each source its own from, to or change.")
    return Change(section, settings.first, settings.reason, keys)


def _refuse_rivals(changes: Sequence[Change], file: str) -> None:
    """Most likely the second was copied from the first, and its date was not brought forward."""
    seen = set()
    for change in changes:
        for key in change.keys:
            if (change.section, change.first, key) in seen:
                raise ConfigError(
                    f"{file}: [{heading(change.section)}] has two changes of {key} from {change.first}. "
                    "Correct the date of one, or remove it."
                )
            seen.add((change.section, change.first, key))


def note_on_changes(changes: Sequence[Change], advice: str) -> str:
    """Where advice names a key that a change replaces, an edit of the section itself would not reach that date."""
    if ".change]]" in advice or "with its changes" in advice:
        return ""
    notes = []
    for change in changes:
        name = heading(change.section)
        for key in change.keys:
            is_set = f"[{name}]" in advice and re.search(rf"\b{re.escape(key)} = ", advice)
            if is_set or re.search(rf"\b{re.escape(f'{name}.{key}')}\b", advice):
                notes.append(
                    f"\nFrom {change.first}, a change of [{name}] replaces {key}. For those dates, edit it there."
                )
    return "".join(notes[-5:])


def changed_by(given: Keys, changes: Sequence[Change], on: date, file: str) -> Keys:
    """The config as it stands at a date."""
    sections = sections_of(given := deepcopy(given))
    for change in (each for each in changes if each.first <= on):
        section = sections[change.section]
        if absent := [key for key, value in change.keys.items() if value is None and key not in section]:
            raise ConfigError(
                f"{file}: the change of [{heading(change.section)}] from {change.first} unsets {absent[0]}, "
                "which that section does not have by then. Correct or remove it."
            )
        is_inforce = change.section[0] == "inforce"
        for key in (*change.keys, *(_RIVALS[key] for key in _RIVALS if is_inforce and change.keys.get(key))):
            section.pop(key, None)
        section |= {key: value for key, value in change.keys.items() if value is not None}
    return given
