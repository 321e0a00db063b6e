"""Read what has been published, and report on it. Local results need no JVM."""

from collections.abc import Iterator
from contextlib import contextmanager

from dewitt.api.arguments import ConfigSource, Day, PathLike, Text, public
from dewitt.config.settings import Settings, parse_settings
from dewitt.engines.spark.session import spark_was_asked_for, using_master
from dewitt.files.configs import ConfigFile, config_file
from dewitt.files.locations import resolve
from dewitt.results.result import Result, read_result

__all__ = ["Result", "read_result", "read_settings", "report"]


def read_settings(config: ConfigFile) -> Settings:
    return parse_settings(config.content, config.name)


@contextmanager
def output_of(
    config: ConfigSource, output: PathLike | None, master: str | None
) -> Iterator[tuple[ConfigFile, Settings, str]]:
    """A config and its folder of results, with none of the files that it names."""
    with using_master(master):
        file = config_file(config)
        settings = read_settings(file)
        yield file, settings, resolve(output) if output else resolve(settings.output, file.folder)


@public
def report(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    master: Text | None = None,
) -> Result:
    """Write the report's page and its workbooks, from whatever is published.

    Args:
        date: The last date to show. By default, the latest that is published.
        config, output, master: As for `value`.

    Returns:
        The result whose folder holds the files.

    Example:
        >>> import dewitt
        >>> sorted(dewitt.report("conf/quarter_end.toml").manifest["files"])
        ['company-statement.xlsx', 'data.xlsx', 'report.html', 'summary.xlsx', 'vm22.xlsx']
    """
    from dewitt.reporting.report import write_report

    with output_of(config, output, master) as (file, settings, folder):
        return write_report(file, settings, folder, date, spark_was_asked_for())
