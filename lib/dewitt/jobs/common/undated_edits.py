"""For a setting that was edited in place: the `change` that leaves each published date as it was."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, timedelta
from itertools import pairwise

from dewitt.config.dated import Config
from dewitt.config.settings import Settings
from dewitt.files.changes import Keys, SectionName, heading, sections_of
from dewitt.files.locations import join
from dewitt.files.toml import spelt, spelt_key
from dewitt.jobs.common.input_changes import WHERE_THEY_ARE
from dewitt.jobs.common.settling import stored_settings
from dewitt.results.result import Result, published
from dewitt.results.signatures import signature_in_force

_SOURCE = ("inforce", "source")
_NO_TERMS = {*WHERE_THEY_ARE, "source", "to"}
"""Of the in-force and the holdings, these are no terms that a result was made on."""
_OF_THE_TEST = ("assets", "strategy", "adequacy", "vm22")


def how_to_date(config: Config) -> str:
    """A sentence and lines of config. It is empty if no section differs from what a published date had.

    The last date is left out until it is signed, since an edit is most likely meant for it.
    """
    valuations = published(join(config.output, "valuation"))
    kept = [day for day in config.settings.valuation_dates if day in valuations]
    if (
        kept
        and kept[-1] == config.settings.valuation_dates[-1]
        and not signature_in_force(config.output, kept[-1])
    ):
        kept.pop()
    if not kept:
        return ""
    after = [day for day in config.settings.valuation_dates if day > kept[-1]][:1] or [
        kept[-1] + timedelta(1)
    ]
    after += [day for day in config.settings.by_date if day > after[0]]
    wanted = {day: stored_settings(valuations[day]) for day in kept} | dict.fromkeys(after, config.settings)
    by_date = {day: sections_of(settings.at(day).given) for day, settings in wanted.items()}
    tests = [published(join(config.output, job)) for job in ("adequacy", "vm22")]
    for day in kept:
        by_date[day] = {name: keys for name, keys in by_date[day].items() if name[0] not in _OF_THE_TEST}
        for results in tests:
            by_date[day] |= _sections_tested(results[day]) if day in results else {}
    blocks = [
        block
        for name in dict.fromkeys(name for sections in reversed(by_date.values()) for name in sections)
        for block in _blocks(name, by_date, config.settings)
    ]
    if not blocks:
        return ""
    return "To leave each published date as it was, write these keys so, and nowhere else:\n\n" + "\n\n".join(
        blocks
    )


def _sections_tested(test: Result) -> dict[SectionName, Keys]:
    """A test may be run long after its valuation, and on another config."""
    sections = sections_of(stored_settings(test).at(test.date).given)
    used = [("assets",), ("strategy", sections[test.job,]["strategy"]), (test.job,)]
    return {name: sections[name] for name in used}


def _blocks(
    name: SectionName, by_date: Mapping[date, Mapping[SectionName, Keys]], today: Settings
) -> Iterator[str]:
    wanted = {day: sections[name] for day, sections in by_date.items() if name in sections}
    first = next(iter(wanted))
    if name not in sections_of(today.given):
        yield from _put_back(name, wanted, by_date[first])
        return
    now = {day: sections_of(today.at(day).given)[name] for day in by_date}
    lacking = [day for day in by_date if day < first]
    is_early = lacking and _starts_too_early(name, today, lacking[-1], by_date[lacking[-1]])
    left_out = {"from", *(_NO_TERMS if name[0] in ("inforce", "assets") else ())}
    keys = [
        key
        for key in dict.fromkeys(key for section in (*wanted.values(), *now.values()) for key in section)
        if key not in left_out
        and any(section.get(key) != now[day].get(key) for day, section in wanted.items())
    ]
    lines = [_line("from", first)] if is_early else []
    lines += [_line(key, wanted[first][key]) if key in wanted[first] else f"# no {key}" for key in keys]
    if lines:
        yield "\n".join([f"[{heading(name)}]", *lines])
    yield from _changes(
        name, wanted, keys, {each.first: each.reason for each in today.changes if each.section == name}
    )


def _put_back(name: SectionName, wanted: Mapping[date, Keys], beside: Iterable[SectionName]) -> Iterator[str]:
    """A section that was deleted. A treaty or a source ends at the last date that had it."""
    is_source = name[:2] == _SOURCE
    if is_source and sum(each[:2] == _SOURCE for each in beside) == 1:
        return  # the name of a book's one source changes nothing
    keys, last = dict(wanted[min(wanted)]), max(wanted)
    if is_source or name[0] == "treaty":
        keys["to"] = wanted[last].get("to", last)
    yield "\n".join([f"[{heading(name)}]", *(_line(*pair) for pair in keys.items())])
    changing = dict.fromkeys(key for each in wanted.values() for key in each if key not in ("from", "to"))
    yield from _changes(name, wanted, changing, {})


def _changes(
    name: SectionName, wanted: Mapping[date, Keys], keys: Collection[str], reasons: Mapping[date, str]
) -> Iterator[str]:
    for (_, old), (day, new) in pairwise(wanted.items()):
        if differing := [key for key in keys if old.get(key) != new.get(key)]:
            unset = [key for key in differing if key not in new]
            change = {"from": day, "reason": reasons.get(day, "...")} | ({"unset": unset} if unset else {})
            change |= {key: new[key] for key in differing if key in new}
            yield "\n".join([f"[[{heading(name)}.change]]", *(_line(*pair) for pair in change.items())])


def _starts_too_early(name: SectionName, today: Settings, on: date, had: Mapping[SectionName, Keys]) -> bool:
    """Whether a new basis, treaty or source would reach back to a date that was published without it."""
    settings = today.at(on)
    if name[0] == "basis":
        return (settings.basis[name[1]].first or on) <= on
    if name[0] == "treaty":
        treaty = settings.treaty[name[1]]
        return (treaty.first or on) <= on <= (treaty.to or on)
    if name[:2] != _SOURCE:
        return False
    # A source that reads the place which [inforce] itself named is the old book under a name.
    source, old = settings.inforce.of(name[2]), had.get(("inforce",), {})
    is_old = (source.path, source.table) == (old.get("path"), old.get("table"))
    return not is_old and settings.inforce.source[name[2]].covers(on)


def _line(key: str, value: object) -> str:
    return f"{spelt_key(key)} = {spelt(value)}"
