"""Read what has been published, and report on it. Local results need no JVM."""

from datetime import date as Date

from dewitt.api.arguments import PathLike, optional_day
from dewitt.config.settings import Settings, parse_settings
from dewitt.engines.spark.session import using_master
from dewitt.files import store
from dewitt.files.locations import parent_of, resolve, shown
from dewitt.files.toml import TOML_LIMIT
from dewitt.results.result import Result, read_result

__all__ = ["Result", "read_result", "read_settings", "report"]


def read_settings(config: PathLike) -> Settings:
    location = resolve(config)
    return parse_settings(store.read(location, "config", TOML_LIMIT), shown(location))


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
        settings, location = read_settings(config), resolve(config)
        folder = resolve(output) if output else resolve(settings.output, parent_of(location))
        return write_report(location, settings, folder, optional_day(date))
