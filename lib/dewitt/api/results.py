"""Read what has been published, and report on it. Local results need no JVM."""

from datetime import date as Date

from dewitt.api.arguments import PathLike, optional_day
from dewitt.config.settings import parse_settings
from dewitt.reading.toml import TOML_LIMIT
from dewitt.results.result import Result
from dewitt.spark.session import using_master
from dewitt.storage import files
from dewitt.storage.locations import parent_of, resolve, shown


def report(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    master: str | None = None,
) -> Result:
    """Write `report.html` and `report.xlsx` from whatever is published up to `date`, by default the latest."""
    from dewitt.reporting.report import write_report

    with using_master(master):
        location = resolve(config)
        settings = parse_settings(files.read(location, "config", TOML_LIMIT), shown(location))
        return write_report(
            resolve(output) if output else resolve(settings.output, parent_of(location)), optional_day(date)
        )
