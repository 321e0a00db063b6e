"""Hold kept results against today's extracts and inputs. Hashes settle most of it, with no config loaded."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from functools import cache, partial
from hashlib import sha256
from itertools import zip_longest
from typing import TYPE_CHECKING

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
from dewitt.results.result import Result
from dewitt.results.signatures import signature_in_force
from dewitt.sources.inforce import Extract, Inforce
from dewitt.tables.soa import is_soa, locate

if TYPE_CHECKING:
    from dewitt.config.loading import Config


def stale_findings(
    config: ConfigFile,
    settings: Settings,
    output: str,
    results: Iterable[Result],
    has_spark: bool,
    inforce: Inforce | None = None,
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
    inforce = inforce or Inforce(settings.inforce, config.folder, settings.valuation_dates, others)
    extract, loaded = cache(inforce.extract), cache(partial(_loaded, config))
    if kept and settings.inforce.table and not has_spark:
        message = f"The results were not compared with {settings.inforce.table} as it is today. That needs --master."
        yield finding(Code.NOT_COMPARED, message)
    for result in kept:
        name = f"The {result.job} of {result.date}"
        try:
            changed = replaced_since(result, output)
            changed += _changed_inputs(result, config, loaded)
            if has_spark or not settings.inforce.table:
                days = _extract_dates(result, settings, inforce)
                changed += _changed_extracts(result, map(extract, days))
                if not all(extract(day).is_dated for day in days):
                    changed += _changed_dates(result, map(loaded().extract, days))
        except DewittError as error:
            yield finding(Code.NOT_COMPARED, f"{name} could not be compared with today's inputs. {error}")
            continue
        is_signed = signature_in_force(output, result.date)
        if changed:
            fault = f"is stale: {listed(changed)} changed since it was published"
        elif not is_signed and (causes := _stopped_by(result, config, settings)):
            fault = f"would not be published under today's config, because of {listed(causes)}"
        else:
            continue
        command = JOBS[result.job].command
        how = '--restate "REASON"' if is_signed else "--overwrite"
        message = f"{name} {fault}. To redo it, use dewitt {command} with --date {result.date} {how}."
        yield finding(Code.STALE_RESULT, message, len(changed) or 1)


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


def _extract_dates(result: Result, settings: Settings, inforce: Inforce) -> list[date]:
    reads = JOBS[result.job].reads
    if reads == "every extract":
        first = result.about.extracts[0].as_of
        return [day for day in inforce.dates() if day >= first] or settings.valuation_dates[-1:]
    return result.about.dates if reads == "extracts" else []


def _changed_extracts(result: Result, today: Iterable[Extract]) -> Iterator[str]:
    for old, new in zip_longest(result.manifest["extracts"], today):
        if old is None or new is None:
            yield "the list of extracts"
            return
        if not new.is_same_as(old):
            yield f"the extract {new.name}"


def _changed_dates(result: Result, today: Iterable[Extract]) -> list[str]:
    """An extract that neither its path nor a setting dates takes the date in its rows, or the valuation's."""
    pairs = zip(result.about.extracts, today, strict=False)
    return [f"the date of {new.name}" for old, new in pairs if old.as_of != new.as_of]


def _loaded(config: ConfigFile) -> "Config":
    from dewitt.config.loading import load_config  # slow to load

    try:
        return load_config(config)
    except DewittError as error:
        # The error itself may quote a cell of the file of deaths, and this message reaches the report.
        raise DataError(
            "A file that the config names is missing or faulty. dewitt check says how."
        ) from error


def _changed_inputs(result: Result, config: ConfigFile, loaded: Callable[[], "Config"]) -> list[str]:
    def is_same(each: StoredInput) -> bool:
        if each.role == "config":
            return sha256(config.content).hexdigest() == each.sha256
        location = locate(each.path, config.folder)
        return bool(store.status(location)) and sha256_of(location) == each.sha256

    if all(map(is_same, result.about.inputs)):
        return []
    from dewitt.jobs.common.input_changes import changes_that_count  # slow to load

    return changes_that_count(result, loaded())
