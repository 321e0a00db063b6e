"""US GAAP by cohort, from the published valuations and roll-forwards."""

from datetime import date as Date

from dewitt.api.arguments import PathLike, check_reason, check_switch, optional_day
from dewitt.api.publishing import copy_to_schema, not_yet_copied
from dewitt.api.running import announced, check_signatures, loaded_config
from dewitt.config.loading import Config
from dewitt.core.errors import ConfigError
from dewitt.core.findings import stop_if_any
from dewitt.files.configs import ConfigSource
from dewitt.jobs.accounting.gaap.job import JOB, draft_gaap
from dewitt.jobs.common.job import targets_of
from dewitt.results.folders import publishing
from dewitt.results.history import what_it_replaces
from dewitt.results.result import Result, Results, read_result
from dewitt.results.writing import write_result


def gaap(
    config: ConfigSource,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
    restate: str | None = None,
) -> list[Result]:
    """Work out the US GAAP liability and deferred profit of each cohort, from the published results.

    Args:
        config, date, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        A result for each date that was published now.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.gaap("conf/quarter_end.toml", date="2026-12-31", overwrite=True)
        >>> result.table("cohorts")["deferred_profit"].sum()
        Decimal('6389007.05')
    """
    check_switch("overwrite", overwrite)
    check_reason(restate)
    with loaded_config(config, output, master, engine) as loaded:
        return gaap_dates(loaded, optional_day(date), overwrite or bool(restate), restate)


def gaap_dates(config: Config, only: Date | None, overwrite: bool, restate: str | None) -> Results:
    if config.gaap is None:
        raise ConfigError(
            f"{config.name} has no [gaap]. Add one, with its locked and current bases and its opening."
        )
    for result in not_yet_copied(config, [JOB], only):
        copy_to_schema(config, result)
    targets, results = targets_of(config, JOB, config.dates(only), overwrite), Results()
    check_signatures(config, [(target, on) for on, target in targets.items()], restate)
    for on, target in targets.items():
        draft = draft_gaap(config, config.gaap, on)
        stop_if_any(draft.findings, config.settings.strict)
        with publishing(target, overwrite) as folder:
            config.inputs.check_unchanged()
            write_result(folder, JOB, on, draft, config.inputs, what_it_replaces(target, on, restate))
        results.append(announced(read_result(target)))
        copy_to_schema(config, results[-1])
    return results
