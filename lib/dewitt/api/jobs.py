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
from dewitt.errors import AlreadyPublished, ConfigError, DataError
from dewitt.files import store
from dewitt.files.locations import join, resolve, shown
from dewitt.findings import Code
from dewitt.jobs.explain.explanation import Explanation
from dewitt.jobs.explain.job import plan_search
from dewitt.jobs.job import Plan, log
from dewitt.jobs.load import plan_load
from dewitt.jobs.projection.job import plan_projection
from dewitt.jobs.rejects import rejects_file
from dewitt.jobs.rollforward.job import plan_rollforward
from dewitt.jobs.sample import plan_sample
from dewitt.jobs.staleness import stale_findings
from dewitt.jobs.study.job import plan_study
from dewitt.jobs.valuation.job import plan_valuation
from dewitt.results.result import Result, published

Planner = Callable[[Config, Date | None, bool], list[Plan]]
_JOBS: dict[Planner, str] = {
    plan_valuation: "valuation",
    plan_rollforward: "rollforward",
    plan_projection: "projection",
    plan_study: "study",
}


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
        loaded = load_config(config, output)
        plans, settings = planner(loaded, optional_day(date), overwrite), loaded.settings
        inputs = loaded.every_input
        for plan in plans:
            store.refuse_writing_over(rejects_file(join(loaded.output, plan.name, plan.on)), inputs)
        return [
            _announced(run_plan(plan, engine, overwrite, settings.accept, settings.strict)) for plan in plans
        ]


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
    if not overwrite:
        _refuse_stale(config, last, [_JOBS[planner] for planner in filter(wanted.get, wanted)])
    plans = []
    for planner in filter(wanted.get, wanted):
        try:
            plans += planner(config, only, overwrite)
        except AlreadyPublished as kept:
            log.warning(str(kept))
    return plans


def _refuse_stale(config: Config, last: Date, jobs: list[str]) -> None:
    kept = [result for job in jobs if (result := published(join(config.output, job)).get(last))]
    found = stale_findings(config.own_files[0], config.settings, config.output, kept)
    if stale := [f"\n  {each.message}" for each in found if each.code == Code.STALE_RESULT.name]:
        raise DataError(
            f"The results of {last} do not match today's inputs, so nothing was run.{''.join(stale)}\n"
            f"To redo them all, use dewitt run with --date {last} --overwrite."
        )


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
        loaded = load_config(config, output)
        if xlsx:
            store.refuse_writing_over(resolve(xlsx), loaded.every_input)
        search = plan_search(loaded, contract_id, basis, optional_day(date))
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
