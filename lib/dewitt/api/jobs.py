"""Run any job from a config. Each function takes what the command of its name takes."""

import os
from collections.abc import Callable
from datetime import date as Date
from functools import partial

from dewitt.api.arguments import PathLike, optional_day
from dewitt.api.results import read_settings, report
from dewitt.config.loading import Config, load_config
from dewitt.engines.choice import check_engine, usual_engine
from dewitt.engines.runner import run_plan, run_search
from dewitt.engines.spark.session import using_master
from dewitt.errors import AlreadyPublished, ConfigError
from dewitt.files import store
from dewitt.files.locations import resolve, shown
from dewitt.jobs.explain.explanation import Explanation
from dewitt.jobs.explain.job import plan_search
from dewitt.jobs.job import Plan, log
from dewitt.jobs.load import plan_load
from dewitt.jobs.projection.job import plan_projection
from dewitt.jobs.rollforward.job import plan_rollforward
from dewitt.jobs.sample import plan_sample
from dewitt.jobs.study.job import plan_study
from dewitt.jobs.valuation.job import plan_valuation
from dewitt.results.result import Result

Planner = Callable[[Config, Date | None, bool], list[Plan]]


def _announced(result: Result) -> Result:
    log.info(f"Published {shown(result.path)}", extra={"result": result})
    return result


def _run(
    planner: Planner,
    config: PathLike,
    date: Date | str | None,
    output: PathLike | None,
    overwrite: bool,
    master: str | None,
    engine: str | None,
) -> list[Result]:
    check_engine(engine, master)
    with using_master(master):
        plans = planner(load_config(config, output), optional_day(date), overwrite)
        return [_announced(run_plan(plan, engine, overwrite)) for plan in plans]


def value(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
) -> list[Result]:
    """Value the in-force. Gives a result for each date that was published now."""
    return _run(plan_valuation, config, date, output, overwrite, master, engine)


def project(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
) -> list[Result]:
    """Project benefits and reserves from `date`, by default the last valuation date."""
    return _run(plan_projection, config, date, output, overwrite, master, engine)


def rollforward(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
) -> list[Result]:
    """Explain the movement to each valuation date from the one before."""
    return _run(plan_rollforward, config, date, output, overwrite, master, engine)


def study(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
) -> list[Result]:
    """Compare actual deaths with expected."""
    return _run(plan_study, config, date, output, overwrite, master, engine)


def load(
    config: PathLike,
    to: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
) -> list[Result]:
    """Write the configured extract as checked, partitioned Parquet."""
    return _run(partial(plan_load, to=resolve(to)), config, date, output, overwrite, master, engine)


def run(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
) -> list[Result]:
    """The whole quarter: every job that the config sets up and that is not yet published. The report comes last."""
    results = _run(_plan_quarter, config, date, output, overwrite, master, engine)
    with using_master(master):
        settings = read_settings(config)
        last = max(settings.valuation_dates[-1], settings.study.to if settings.study else Date.min)
        return [*results, _announced(report(config, date=date or last, output=output))]


def _plan_quarter(config: Config, only: Date | None, overwrite: bool) -> list[Plan]:
    settings, last = config.settings, config.dates(only)[-1]
    wanted: dict[Planner, object] = {
        plan_valuation: True,
        plan_rollforward: last != settings.valuation_dates[0],
        plan_projection: settings.projection,
        plan_study: settings.study and settings.study.opens <= last,
    }
    plans = []
    for planner in filter(wanted.get, wanted):
        try:
            plans += planner(config, only, overwrite)
        except AlreadyPublished as kept:
            log.warning(str(kept))
    return plans


def explain(
    config: PathLike,
    contract_id: str,
    *,
    basis: str | None = None,
    date: Date | str | None = None,
    xlsx: PathLike | None = None,
    output: PathLike | None = None,
    master: str | None = None,
    engine: str | None = None,
) -> Explanation:
    """One contract, payment by payment. `xlsx` also writes it as a workbook of live formulas."""
    if xlsx and not os.fspath(xlsx).lower().endswith(".xlsx"):
        raise ConfigError(f"{xlsx} does not end in .xlsx. Give the workbook such a name.")
    check_engine(engine, master)
    with using_master(master):
        search = plan_search(load_config(config, output), contract_id, basis, optional_day(date))
        sources = [search.extract, *filter(None, [search.reserves])]
        is_here = all(source.is_local for source in sources)
        explanation = run_search(
            search, engine or ("local" if is_here and not master else usual_engine(sources))
        )
        if xlsx:
            from dewitt.reporting.proof import proof_workbook  # slow to load

            store.write_whole(resolve(xlsx), proof_workbook(explanation))
    return explanation


def write_sample(
    contracts: int,
    seed: int,
    to: PathLike,
    *,
    date: Date | str | None = None,
    overwrite: bool = False,
    master: str | None = None,
    engine: str | None = None,
) -> list[Result]:
    check_engine(engine, master)
    with using_master(master):
        plans = plan_sample(contracts, seed, resolve(to), optional_day(date), overwrite)
        return [run_plan(plan, engine, overwrite) for plan in plans]
