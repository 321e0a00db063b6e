"""Publish the page and the workbook."""

from datetime import date

from dewitt.config.settings import Settings
from dewitt.files import store
from dewitt.files.configs import ConfigFile
from dewitt.files.locations import join
from dewitt.findings import for_manifest, messages_of, ranked
from dewitt.jobs.staleness import stale_findings
from dewitt.reporting.page import report_page
from dewitt.reporting.quarter import attention, gather
from dewitt.reporting.workbook import report_workbook
from dewitt.results.folders import publishing, tidy
from dewitt.results.result import Result, read_result
from dewitt.results.writing import write_manifest

JOB = "report"


def write_report(
    config: ConfigFile, settings: Settings, output: str, up_to: date | None, has_spark: bool
) -> Result:
    """`config` is where the settings came from, so that each result can be held against today's inputs."""
    quarter = gather(output, up_to)
    results = {result.path: result for result in (*quarter.latest.values(), *reversed(quarter.valuations))}
    stale = stale_findings(
        config, settings, output, [*results.values(), *filter(None, [quarter.gaap])], has_spark
    )
    findings = ranked(attention(quarter, list(stale)), None, settings.accept)
    notes, target = messages_of(findings), join(output, JOB, quarter.date)
    tidy(join(output, JOB))
    with publishing(target, overwrite=True) as folder:
        store.write(join(folder, "report.html"), report_page(quarter, notes))
        store.write(join(folder, "report.xlsx"), report_workbook(quarter, notes))
        sources = {
            job: {"date": result.date, "created": result.manifest["created"]}
            for job, result in quarter.latest.items()
        }
        write_manifest(folder, JOB, quarter.date, {"results": sources, **for_manifest(findings)})
    return read_result(target)
