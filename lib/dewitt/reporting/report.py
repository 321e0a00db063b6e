"""Publish the page and the workbook."""

from datetime import date

from dewitt.files import store
from dewitt.files.locations import join
from dewitt.reporting.page import report_page
from dewitt.reporting.quarter import attention, gather
from dewitt.reporting.workbook import report_workbook
from dewitt.results.folders import publishing, tidy
from dewitt.results.result import Result, read_result
from dewitt.results.writing import write_manifest

JOB = "report"


def write_report(output: str, up_to: date | None) -> Result:
    quarter = gather(output, up_to)
    notes, target = attention(quarter), join(output, JOB, quarter.date)
    tidy(join(output, JOB))
    with publishing(target, overwrite=True) as folder:
        store.write(join(folder, "report.html"), report_page(quarter, notes))
        store.write(join(folder, "report.xlsx"), report_workbook(quarter, notes))
        sources = {
            job: {"date": result.date, "created": result.manifest["created"]}
            for job, result in quarter.latest.items()
        }
        write_manifest(folder, JOB, quarter.date, {"results": sources, "warnings": notes})
    return read_result(target)
