"""Hold kept results against today's extracts and inputs. Hashes settle most of it, with no config loaded."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache, partial
from hashlib import sha256
from itertools import zip_longest
from typing import TYPE_CHECKING

from dewitt.config.extracts import Extracts
from dewitt.config.holdings import asset_extracts
from dewitt.config.scenario_file import scenario_extract
from dewitt.config.settings import Settings
from dewitt.core.errors import DataError, DewittError, listed
from dewitt.core.findings import Code, Finding, finding, stopping
from dewitt.files import store
from dewitt.files.configs import ConfigFile
from dewitt.files.locations import join, resolve
from dewitt.files.manifests import manifest_at, sha256_of
from dewitt.jobs.common.settling import findings_today
from dewitt.jobs.registry import JOBS
from dewitt.results.manifest import StoredInput
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result
from dewitt.results.signatures import signature_in_force
from dewitt.sources.book import Book
from dewitt.tables.soa import is_soa, locate

if TYPE_CHECKING:
    from dewitt.config.dated import Config

_IS_AN_ASSUMPTION = re.compile("the (mortality of|table|interest of|curve of) |the Treasury curve")


def stale_findings(
    config: ConfigFile,
    settings: Settings,
    output: str,
    results: Iterable[Result],
    has_spark: bool,
    inforce: Extracts | None = None,
) -> Iterator[Finding]:
    """`config` is today's. A date that it no longer values has nothing to be compared with."""
    kept = [
        each
        for each in results
        if each.date in settings.valuation_dates or JOBS[each.job].reads == "every extract"
    ]
    paths = (each.path for result in kept for each in result.about.inputs)
    named = [resolve(path, config.folder) for path in paths if not is_soa(path)]
    others = [config.location or "", output, *named]
    inforce = inforce or Extracts(settings, config.folder, others)
    extract, loaded = cache(inforce.at), cache(partial(loaded_today, config, output))
    can_read = has_spark or not inforce.tables
    if kept and not can_read:
        message = f"The results were not compared with {listed(inforce.tables)} as it is today. That needs --master."
        yield finding(Code.NOT_COMPARED, message)
    advice = cache(partial(_advice, loaded))
    for result in kept:
        kind, name = JOBS[result.job], f"The {result.job} of {result.date}"
        try:
            edited = _changed_inputs(result, config, loaded)
            changed = [*replaced_since(result, output), *_changed_year_opening(result, output), *edited]
            if can_read:
                days = _extract_dates(result, inforce, output)
                changed += _changed_extracts(result, map(extract, days))
                if not all(extract(day).is_dated for day in days):
                    changed += _changed_dates(result, map(loaded().extract, days))
            changed += _changed_assets(result, inforce)
            through, to_keep = advice(result.date) if edited else (None, "")
        except DewittError as error:
            yield finding(Code.NOT_COMPARED, f"{name} could not be compared with today's inputs. {error}")
            continue
        if changed:
            fault = f"is stale: {listed(dict.fromkeys(changed))} changed since it was published"
        elif not signature_in_force(output, result.date) and (
            causes := _stopped_by(result, config, settings)
        ):
            fault = f"would not be published under today's config, because of {listed(causes)}"
        else:
            continue
        how = f"dewitt {kind.command} with {how_to_redo(output, result.date)}"
        if through:
            how = f'dewitt run with --date {result.date} --through {through} --restate "REASON"'
        yield finding(Code.STALE_RESULT, f"{name} {fault}. To redo it, use {how}.", len(changed) or 1)
        if kind.has_dated_terms and any(map(_IS_AN_ASSUMPTION.match, edited)):
            to_keep = to_keep or _advice_on_files(result, config)
        if kind.has_dated_terms and to_keep:
            yield finding(Code.STALE_RESULT, to_keep)


def edited_files(result: Result, config: ConfigFile) -> list[str]:
    """Those of the inputs that it keeps copies of which differ today, whether or not that alters a figure."""
    return [
        "the config" if each.role == "config" else each.path
        for each in result.about.inputs
        if not _is_same(each, config)
    ]


def _advice(loaded: Callable[[], "Config"], on: date) -> tuple[date | None, str]:
    """The last date that would have to be restated with this one, and how to keep this one as it was."""
    from dewitt.jobs.common.restating import later_changes  # slow to load
    from dewitt.jobs.common.undated_edits import how_to_date

    return max(later_changes(loaded(), on), default=None), how_to_date(loaded())


def _advice_on_files(result: Result, config: ConfigFile) -> str:
    """For a table, rules or a curve that was edited in place."""
    inputs = [each for each in result.about.inputs if not each.role.startswith(("config", "file of"))]
    edited = [each.path for each in inputs if not _is_same(each, config)]
    return (
        (
            f"If the new {listed(edited, 3)} is for later dates alone, save it under another name, give that name in a "
            f"change, and put back the old file. Each {JOBS[result.job].title} keeps a copy in its folder inputs."
        )
        if edited
        else ""
    )


def _stopped_by(result: Result, config: ConfigFile, settings: Settings) -> list[str]:
    codes = [each.code for each in stopping(findings_today(result, config, settings), settings.strict)]
    rejected = max(each.get("rejected", 0) for each in (result.counts, result.about.opening_counts))
    return list(dict.fromkeys(codes)) + ["max_rejects"] * (rejected > settings.max_rejects)


def replaced_since(result: Result, output: str) -> list[str]:
    """Those of the results that it was made from which have been replaced."""
    changed = [
        name
        for name, created in result.about.results.items()
        if (manifest_at(join(output, name)) or {"created": created})["created"] != created
    ]
    return [f"the {name.replace('/', ' of ')}" for name in changed]


def _changed_year_opening(result: Result, output: str) -> Iterator[str]:
    """A change of basis is measured with the deaths that this valuation knew. Only new figures make that stale."""
    if (year := result.about.year_opening) and year.summary_sha256:
        summary = join(output, "valuation", year.date, "summary.csv")
        if store.status(summary) and sha256_of(summary) != year.summary_sha256:
            yield f"the valuation of {year.date}"


def _extract_dates(result: Result, inforce: Extracts, output: str) -> list[date]:
    reads = JOBS[result.job].reads
    if reads == "every extract":
        first, last = (result.about.extracts[place].as_of for place in (0, -1))
        # A signed study stands on the extracts that there were. Otherwise every new quarter would undo it.
        signature = signature_in_force(output, result.date)
        last = last if signature and signature.covers(result.manifest) else date.max
        return [day for day in inforce.dates() if first <= day <= last] or inforce.dates()[-1:]
    return result.about.extract_dates if reads == "extracts" else []


def changed_files(result: Result, config: "Config") -> list[str]:
    """For a job of one date: those of its extracts, holdings and scenarios that are no longer as it read them."""
    return [
        *_changed_extracts(result, [config.extract(result.date)]),
        *_changed_assets(result, config.inforce),
    ]


def _changed_extracts(result: Result, today: Iterable[Book]) -> Iterator[str]:
    for old, new in zip_longest(result.manifest["extracts"], today):
        if old is None or new is None:
            yield "the list of extracts"
            return
        yield from new.changed_since(old)


def _changed_assets(result: Result, inforce: Extracts) -> Iterator[str]:
    """The holdings, their schedules and the scenarios. To name one that was not read is a change of a setting."""
    stored, settings = result.manifest.get("other_extracts"), inforce.settings
    if not stored or not settings.at(result.date).assets:
        return
    extracts = asset_extracts(settings, inforce.folder, inforce.others, result.date)
    keys = [key for key in stored if key.endswith("scenarios")]
    scenarios = {
        key: scenario_extract(settings, inforce.folder, result.date, result.job, key) for key in keys
    }
    for name, extract in {**extracts, **scenarios}.items():
        if extract and name in stored and not extract.is_same_as(stored[name]):
            yield f"the {name.replace('_', ' ')} in {extract.name}"


def _changed_dates(result: Result, today: Iterable[Book]) -> list[str]:
    """An extract that neither its path nor a setting dates takes the date in its rows, or the valuation's."""
    pairs = zip(result.about.extracts, today, strict=False)
    return [
        f"the date of {extract.name}"
        for old, new in pairs
        for name, extract in new.extracts.items()
        if old.sources.get(name, old).as_of != extract.as_of
    ]


def loaded_today(config: ConfigFile, output: str) -> "Config":
    from dewitt.config.loading import load_config  # slow to load

    try:
        return load_config(config, output)
    except DewittError as error:
        # The error itself may quote a cell of the file of deaths, and this message reaches the report.
        raise DataError(
            "A file that the config names is missing or faulty. dewitt check says how."
        ) from error


def _is_same(stored: StoredInput, config: ConfigFile) -> bool:
    if stored.role == "config":
        return sha256(config.content).hexdigest() == stored.sha256
    location = locate(stored.path, config.folder)
    return bool(store.status(location)) and sha256_of(location) == stored.sha256


def _changed_inputs(result: Result, config: ConfigFile, loaded: Callable[[], "Config"]) -> list[str]:
    if all(_is_same(each, config) for each in result.about.inputs):
        return []
    from dewitt.jobs.common.input_changes import changes_that_count  # slow to load

    return changes_that_count(result, loaded())
