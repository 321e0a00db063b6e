"""Publish the page and the workbooks."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from dewitt.config.settings import BASE_SCENARIO, Settings
from dewitt.core.errors import Altered, DataError
from dewitt.core.findings import Finding, for_manifest, ranked
from dewitt.files import store
from dewitt.files.configs import ConfigFile
from dewitt.files.locations import join
from dewitt.jobs.common.staleness import loaded_today, stale_findings
from dewitt.jobs.registry import JOBS
from dewitt.reporting.attention import attention
from dewitt.reporting.board import board_of
from dewitt.reporting.house_style import HouseStyle, house_style
from dewitt.reporting.page import report_page, withheld_page
from dewitt.reporting.quarter import Quarter, gather, results_up_to
from dewitt.reporting.reader_workbooks import (
    actuary_workbook,
    data_workbook,
    statement_workbook,
    summary_workbook,
)
from dewitt.reporting.sections import sections_of
from dewitt.reporting.standing import Standing, in_error, restatement_of, standing_of
from dewitt.results.folders import publishing, tidy
from dewitt.results.result import Result, opened, read_result
from dewitt.results.writing import write_manifest

JOB = "report"
WITHHELD = "Withheld: a result has been altered"
_PREVIOUS = "previous-"


def write_report(
    config: ConfigFile, settings: Settings, output: str, up_to: date | None, has_spark: bool
) -> Result:
    """`config` is where the settings came from, so that each result can be held against today's inputs."""
    style = house_style(settings)
    try:
        plain = gather(config, settings, output, up_to).labelled(HouseStyle())
        standing, findings = _checked(plain, config, settings, output, has_spark)
        plain = replace(plain, is_signable=standing.is_signable)
        files = _files(plain, standing, findings, output, style)
    except Altered as error:
        _withhold(output, results_up_to(output, up_to)[0], error, style)
        raise
    sources = {job: {"date": each.date, "created": each.about.created} for job, each in plain.latest.items()}
    known = {each.message for each in findings}
    obstacles = [each.message for each in standing.obstacles if each.message not in known]
    details = {"results": sources, "status": plain.status, "obstacles": obstacles, **for_manifest(findings)}
    return _publish(output, plain.date, files, details)


def _checked(
    quarter: Quarter, config: ConfigFile, settings: Settings, output: str, has_spark: bool
) -> tuple[Standing, list[Finding]]:
    results = {result.path: result for result in (*quarter.latest.values(), *reversed(quarter.valuations))}
    derived = [each for job, each in quarter.derived.items() if not JOBS[job].follows_results]
    try:
        loaded, standing = loaded_today(config, output), Standing()
    except DataError as error:
        loaded, standing = None, in_error(quarter, error)
    inforce = loaded.inforce if loaded else None
    stale = list(stale_findings(config, settings, output, [*results.values(), *derived], has_spark, inforce))
    standing = standing_of(quarter, loaded, stale, has_spark) if loaded else standing
    since_signed = standing.obstacles if quarter.valued_at in quarter.signatures else ()
    return standing, ranked(
        [*attention(quarter, stale, settings.accept), *since_signed], quarter.annual_income
    )


def _files(
    plain: Quarter, standing: Standing, findings: list[Finding], output: str, style: HouseStyle
) -> dict[str, bytes]:
    """The workbooks keep the config's name for whatever it does not label, since programs read them."""
    results = [each for dated in plain.results.values() for each in dated.values()]
    scenarios = [BASE_SCENARIO, *(name for each in results for name in each.about.scenarios)]
    scenarios += plain.pricing.settings.scenario if plain.pricing else []
    for_page = style.labelling_all({name for each in results for name in each.about.bases}, set(scenarios))
    labelled, paged = plain.labelled(style), plain.labelled(for_page)
    to_attend = list({each.message: each for each in (*standing.obstacles, *findings)}.values())
    sections = sections_of(paged, to_attend, for_page)
    board = board_of(paged, standing, restatement_of(plain, output), findings, for_page)
    files = {
        "report.html": report_page(paged, board, sections, for_page),
        "summary.xlsx": summary_workbook(labelled, to_attend, style),
        "data.xlsx": data_workbook(plain, sections, for_page),
    }
    if labelled.valuations:
        files["company-statement.xlsx"] = statement_workbook(labelled, style)
    if labelled.vm22:
        files["vm22.xlsx"] = actuary_workbook(labelled, labelled.vm22, findings, style)
    return files


def _withhold(output: str, on: date, error: Altered, style: HouseStyle) -> None:
    """A notice takes the page's place. The last true report stays beside it, since it can no longer be made again."""
    kept, files = opened(join(output, JOB, on)), {}
    if kept:
        prefix = _PREVIOUS if kept.about.status == WITHHELD else ""
        names = [name for name in kept.manifest["contents"] if name.startswith(prefix)]
        there = (name for name in names if store.status(join(kept.path, name)))
        files = {_PREVIOUS + name.removeprefix(prefix): store.read(join(kept.path, name)) for name in there}
    files["report.html"] = withheld_page(on, WITHHELD, str(error), bool(files), style)
    _publish(output, on, files, {"status": WITHHELD, **for_manifest([])})


def _publish(output: str, on: date, files: Mapping[str, bytes], details: Mapping[str, Any]) -> Result:
    tidy(join(output, JOB))
    with publishing(target := join(output, JOB, on), overwrite=True) as folder:
        for name, content in files.items():
            store.write(join(folder, name), content)
        write_manifest(folder, JOB, on, details)
    return read_result(target)
