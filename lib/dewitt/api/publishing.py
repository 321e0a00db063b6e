"""Keep the tables of `[publish]` in step with the results. pyspark is loaded only for a config that has it."""

from collections.abc import Iterator, Sequence
from datetime import date

from dewitt.config.dated import Config
from dewitt.files.locations import join
from dewitt.jobs.common.plan import Plan
from dewitt.results.result import Result, published


def check_schema(config: Config, plans: Sequence[Plan], overwrite: bool) -> None:
    """Before any long work: the schema is there, and these results would replace nobody else's rows."""
    if publish := config.settings.publish:
        from dewitt.engines.spark.tables_out import copies_in, refuse_anothers

        held = copies_in(publish.schema_name)
        for plan in () if overwrite else plans:
            refuse_anothers(publish.schema_name, held.get((plan.name, plan.on)), plan.target)


def copy_to_schema(config: Config, result: Result) -> None:
    if publish := config.settings.publish:
        from dewitt.engines.spark.tables_out import copy_result

        copy_result(publish.schema_name, result)


def not_yet_copied(config: Config, jobs: Sequence[str], only: date | None) -> Iterator[Result]:
    """The kept results that the schema lacks: an earlier copy failed, or the config had no [publish] then."""
    if publish := config.settings.publish:
        from dewitt.engines.spark.tables_out import copies_in

        held = copies_in(publish.schema_name)
        for job in jobs:
            for day, result in published(join(config.output, job)).items():
                copy = held.get((job, day))
                is_behind = not copy or (copy.path == result.path and copy.created != result.about.created)
                if is_behind and only in (None, day):
                    yield result
