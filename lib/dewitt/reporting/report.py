"""Publish the page and the workbooks."""

from datetime import date

from dewitt.config.settings import Settings
from dewitt.core.findings import for_manifest, ranked
from dewitt.files import store
from dewitt.files.configs import ConfigFile
from dewitt.files.locations import join
from dewitt.jobs.common.staleness import stale_findings
from dewitt.jobs.registry import JOBS
from dewitt.reporting.house_style import UNITS, HouseStyle
from dewitt.reporting.page import report_page
from dewitt.reporting.quarter import attention, gather
from dewitt.reporting.reader_workbooks import (
    actuary_workbook,
    data_workbook,
    statement_workbook,
    summary_workbook,
)
from dewitt.reporting.sections import sections_of
from dewitt.results.folders import publishing, tidy
from dewitt.results.result import Result, read_result
from dewitt.results.writing import write_manifest

JOB = "report"


def write_report(
    config: ConfigFile, settings: Settings, output: str, up_to: date | None, has_spark: bool
) -> Result:
    """`config` is where the settings came from, so that each result can be held against today's inputs."""
    quarter = gather(config, settings, output, up_to)
    results = {result.path: result for result in (*quarter.latest.values(), *reversed(quarter.valuations))}
    derived = [each for job, each in quarter.derived.items() if not JOBS[job].follows_results]
    stale = stale_findings(config, settings, output, [*results.values(), *derived], has_spark)
    style, target = _house_style(settings), join(output, JOB, quarter.date)
    plain = quarter.labelled(HouseStyle())
    labelled = quarter.labelled(style) if style.labels else plain
    findings = ranked(attention(plain, list(stale), settings.accept), plain.annual_income)
    sections = sections_of(labelled, style)
    files = {
        "report.html": report_page(labelled, sections, findings, style),
        "summary.xlsx": summary_workbook(labelled, findings, style),
        **({"company-statement.xlsx": statement_workbook(labelled, style)} if quarter.valuations else {}),
        **(
            {"vm22.xlsx": actuary_workbook(labelled, labelled.vm22, findings, style)} if labelled.vm22 else {}
        ),
        "data.xlsx": data_workbook(plain, sections, style),
    }
    sources = {
        job: {"date": each.date, "created": each.about.created} for job, each in quarter.latest.items()
    }
    details = {"results": sources, "status": quarter.status, **for_manifest(findings)}
    tidy(join(output, JOB))
    with publishing(target, overwrite=True) as folder:
        for name, content in files.items():
            store.write(join(folder, name), content)
        write_manifest(folder, JOB, quarter.date, details)
    return read_result(target)


def _house_style(settings: Settings) -> HouseStyle:
    """The cohort and the entity may be labelled under the names of their in-force columns too."""
    report, labels = settings.report, dict(settings.report.labels)
    for name, column in (("cohort", settings.cohort), ("entity", settings.entity)):
        if column in labels:
            labels.setdefault(name, labels[column])
    return HouseStyle(report.company or "", report.currency or "", UNITS[report.units], labels)
