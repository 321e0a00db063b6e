"""Hold kept results against today's extracts and inputs. Hashes settle most of it, with no config loaded."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from hashlib import sha256

from dewitt.config.settings import Settings
from dewitt.errors import DewittError, listed
from dewitt.files import store
from dewitt.files.locations import parent_of, resolve
from dewitt.findings import Code, Finding, finding
from dewitt.results.result import Result
from dewitt.sources.extracts import Extract, dated_folders, find_extract
from dewitt.tables.soa import is_soa, locate


def stale_findings(
    config: str, settings: Settings, output: str, results: Iterable[Result]
) -> Iterator[Finding]:
    """`config` is the location of today's. A date that it no longer values has nothing to be compared with."""
    kept = [each for each in results if each.date in settings.valuation_dates or each.job == "study"]
    folder = parent_of(config)
    root = resolve(settings.inforce.path, folder)
    named = [
        resolve(each["path"], folder)
        for result in kept
        for each in result.manifest["inputs"]
        if not is_soa(each["path"])
    ]

    @cache
    def extract(on: date) -> Extract:
        return find_extract(root, on, settings.inforce.as_of, [config, output, *named])

    for result in kept:
        name = f"The {result.job} of {result.date}"
        try:
            today = [extract(day) for day in _extract_dates(result, settings, root)]
            changed = [*_changed_extracts(result, today), *_changed_inputs(result, config)]
        except DewittError as error:
            yield finding(Code.NOT_COMPARED, f"{name} could not be compared with today's inputs. {error}")
            continue
        if changed:
            command = {"valuation": "value", "projection": "project"}.get(result.job, result.job)
            yield finding(
                Code.STALE_RESULT,
                f"{name} is stale: {listed(changed)} changed since it was published. "
                f"To redo it, use dewitt {command} with --date {result.date} --overwrite.",
                len(changed),
            )


def _extract_dates(result: Result, settings: Settings, root: str) -> list[date]:
    if result.job == "rollforward":
        return [date.fromisoformat(result.manifest["opening_date"]), result.date]
    if result.job == "study":
        first = result.manifest["extracts"][0]["as_of"]
        return [day for day in dated_folders(root)[0] if str(day) >= first] or settings.valuation_dates[-1:]
    return [result.date]


def _changed_extracts(result: Result, today: list[Extract]) -> Iterator[str]:
    then = result.manifest["extracts"]
    if len(then) != len(today):
        yield "the list of extracts"
    for old, new in zip(then, today, strict=False):
        if old["sha256"] != new.fingerprint["sha256"] or (new.is_dated and old["as_of"] != str(new.as_of)):
            yield f"the extract {new.name}"


def _changed_inputs(result: Result, config: str) -> list[str]:
    def is_same(each: dict[str, str]) -> bool:
        location = config if each["role"] == "config" else locate(each["path"], parent_of(config))
        return bool(store.status(location)) and sha256(store.read(location)).hexdigest() == each["sha256"]

    if all(map(is_same, result.manifest["inputs"])):
        return []
    from dewitt.jobs.bearing import changes_that_count  # slow to load

    return changes_that_count(result, config)
