"""What the public functions that run a job share."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

from dewitt.api.arguments import ConfigSource, PathLike
from dewitt.config.dated import Config
from dewitt.config.loading import load_config
from dewitt.core.errors import ConfigError, DataError, DewittError
from dewitt.engines.choice import check_engine
from dewitt.engines.publisher import publish
from dewitt.engines.runner import at_work, run_join
from dewitt.engines.spark.session import spark_was_asked_for, using_master
from dewitt.files.changes import note_on_changes
from dewitt.files.locations import join, shown
from dewitt.jobs.common.plan import Plan, Run, log
from dewitt.results.result import Result, dates_in


def announced(result: Result) -> Result:
    log.info(f"Published {shown(result.path)}", extra={"result": result})
    return result


@contextmanager
def loaded_config(
    config: ConfigSource, output: PathLike | None, master: str | None, engine: str | None
) -> Iterator[Config]:
    check_engine(engine, master)
    with using_master(master):
        loaded = load_config(config, output)
        if engine == "local" and (tables := loaded.inforce.tables):
            raise ConfigError(
                f"{tables[0]} is a catalogue table, which only Spark reads. Leave out --engine local."
            )
        try:
            yield loaded
        except (ConfigError, DataError) as error:
            if note := note_on_changes(loaded.settings.changes, str(error)):
                raise type(error)(f"{error}{note}") from error
            raise


@contextmanager
def requested(
    config: ConfigSource,
    day: date | None,
    output: PathLike | None,
    overwrite: bool,
    master: str | None,
    engine: str | None,
    restate: str | None,
) -> Iterator[Run]:
    """A command that fails halfway has still changed what it published, so the reports follow it too."""
    with loaded_config(config, output, master, engine) as loaded:
        run = Run(loaded, run_join, _statements, at_work, day, engine, overwrite or bool(restate), restate)
        try:
            yield run
        finally:
            _update_reports(run)


def _update_reports(run: Run) -> None:
    """Write again each report that shows a date which has changed. The command's own work stands if that fails."""
    config = run.config
    for day in dates_in(join(config.output, "report")) if run.changed else ():
        if day >= min(run.changed) and day not in run.reported:
            from dewitt.reporting.report import write_report  # slow to load

            log.info(f"Bringing the report of {day} up to date")
            try:
                report = write_report(config.file, config.settings, config.output, day, spark_was_asked_for())
            except DewittError as error:
                log.warning(
                    f"The report of {day} is not up to date. {error}\nThen run dewitt report with --date {day}."
                )
            else:
                log.info(f"Updated {shown(report.path)}", extra={"updated": report})


def _statements(*arguments: Any) -> Iterator[tuple[str, bytes]]:
    from dewitt.reporting.entity_statement import statement_workbooks  # slow to load

    return statement_workbooks(*arguments)


def publish_in(run: Run, plan: Plan) -> Result:
    settings = run.config.settings
    result = publish(plan, run.engine, run.overwrite, settings.accept, settings.strict, run.restate)
    run.changed.add(result.date)
    return announced(result)
