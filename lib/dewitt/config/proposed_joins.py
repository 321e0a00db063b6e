"""The lines of a first config that depend on more than one system or file: shared ids, missing dates, and strays."""

import posixpath
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from itertools import combinations

from dewitt.config.guesses import guess, remark, to_confirm
from dewitt.core.errors import counted, listed
from dewitt.files.dates import dates_it_may_be
from dewitt.files.text import key_for
from dewitt.files.toml import spelt
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.sources.first_look import FirstLook
from dewitt.sources.survey import Stray, Survey, System

_IDS_COMPARED = 200
_NOT_READ = {
    "deaths": "these files of deaths need not be read. To read them, save them as one, with the headers contract_id "
    "and death_date, and name it as deaths",
    "control_totals": "these control totals need not be read. To read them, name one file as control_totals",
    "holdings": "these holdings need not be read. They are of another date, or laid out in another way",
    "schedules": "these schedules need not be read. They are of another date, or laid out in another way",
    "unknown": "these are no part of the book. They may hold records, and their names keep them from being read",
    "other": "these hold no records. They are not read",
}


def joins_of(survey: Survey, dates: Sequence[date], path: str) -> dict[str, list[str]]:
    """The lines for each system by its name, and under an empty name those for `[inforce]`."""
    lines: dict[str, list[str]] = defaultdict(list)
    prefixed, firsts, lasts = set[str](), set[str](), set[str]()
    for first, second in combinations(survey.systems, 2):
        shared = _shared_ids(first.look, second.look)
        if not (shared and first.look and second.look):
            continue
        earlier, later = sorted((first, second), key=lambda each: each.dates)
        example = second.look.lives[shared[0]][0]
        ids = f"{first.name} has {counted(len(shared), 'id')} of this source too, such as {example}"
        are_the_same = _are_the_same_lives(first.look, second.look, shared)
        if are_the_same is not False and earlier.dates and earlier.dates[-1] < later.dates[0]:
            lasts.add(earlier.name)
            firsts.add(later.name)
        elif are_the_same:
            lines[second.name].append(
                f"# NEEDED: {remark(ids)}, with the same dates of birth. Keep each contract in one source."
            )
        elif prefixed.isdisjoint((first.name, second.name)):
            prefixed.add(second.name)
            doubt = f"{ids}. If they are the same contracts, this would count them twice"
            # The number keeps apart two names that start alike.
            prefix = second.name if len(second.name) < 20 else f"{second.name[:15]}{len(prefixed)}"
            lines[second.name].append(guess(f"id_prefix = {spelt(f'{prefix}-')}", doubt))
    for system in survey.systems:
        lines[system.name] += _span(system, dates, system.name in firsts, system.name in lasts)

    unread = []
    for stray in survey.strays:
        section = _reader_of(stray, survey, prefixed)
        if section is None:
            unread.append(stray)
        else:
            setting = f"{stray.role} = {spelt(posixpath.join(path, stray.path))}"
            lines[section].append(guess(setting, "its headers are those of such a file"))
    lines[""] += not_read(unread)
    return lines


def not_read(strays: Iterable[Stray]) -> list[str]:
    by_role = defaultdict(list)
    for stray in strays:
        by_role[stray.role].append(stray.path)
    return [to_confirm(f"{_NOT_READ[role]}: {listed(paths, 200)}") for role, paths in by_role.items()]


def _shared_ids(ours: FirstLook | None, theirs: FirstLook | None) -> list[str]:
    return sorted(ours.lives.keys() & theirs.lives.keys()) if ours and theirs else []


def _are_the_same_lives(ours: FirstLook, theirs: FirstLook, ids: Sequence[str]) -> bool | None:
    """Whether most of these ids have one date of birth in both. None if there are no dates to compare."""

    def births(look: FirstLook, key: str) -> set[str]:
        return {f"{day:%y%m%d}" for day in dates_it_may_be(look.lives[key][1])}

    pairs = [(births(ours, key), births(theirs, key)) for key in ids[:_IDS_COMPARED]]
    agree = [bool(first & second) for first, second in pairs if first and second]
    return 2 * sum(agree) > len(agree) if agree else None


def _span(system: System, dates: Sequence[date], takes_over: bool, hands_over: bool) -> Iterator[str]:
    """An extract that is only late must stop the run, so a date is left out only where another source has the ids."""
    if not system.dates:
        return
    first, last = system.dates[0], system.dates[-1]
    for setting, lacking, is_known in (
        (f"from = {first}", [day for day in dates if day < first], takes_over),
        (f"to = {last}", [day for day in dates if day > last], hands_over),
    ):
        if lacking and is_known:
            yield guess(setting, f"another source has its contracts at {listed(lacking)}")
        elif lacking:
            yield f"# {setting}   # NEEDED: this line, or its extract for {listed(lacking)}"
    if gaps := [day for day in dates if first < day < last and day not in system.dates]:
        yield f"# NEEDED: its extract for {listed(gaps)}"


def _reader_of(stray: Stray, survey: Survey, prefixed: Collection[str]) -> str | None:
    """The system that can read a file of deaths or of control totals, or '' for them all. None if that is in doubt."""
    # A file in an as_of= folder is of one date, and a config names one for them all.
    if "as_of=" in stray.path.lower() or not survey.systems:
        return None
    is_alone = sum(each.role == stray.role for each in survey.strays) == 1
    if stray.role == "control_totals":
        has_own = all(each.look and each.look.has_trailer for each in survey.systems)
        return "" if is_alone and not has_own else None
    if not stray.look:
        return None
    if is_alone and not prefixed and _has_headers(stray.look, None):
        return ""
    owners = [each for each in survey.systems if _shared_ids(stray.look, each.look)]
    if len(owners) != 1 or not _has_headers(stray.look, owners[0].look):
        return None
    rivals = [each for each in survey.strays if _shared_ids(each.look, owners[0].look)]
    return owners[0].name if len(rivals) == 1 else None


def _has_headers(deaths: FirstLook, system: FirstLook | None) -> bool:
    """A file of deaths is read by the standard headers, or by those of its system."""
    known = system.columns if system else {}
    return all(
        key_for(deaths.columns[name][0]) in map(key_for, (name, *known.get(name, ())[:1]))
        for name in deaths.columns.keys() & {"contract_id", "benefit_id", *DEATH_DATES}
    )
