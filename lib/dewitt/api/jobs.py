"""Run any job from a config. Each function takes what the command of its name takes."""

import os
from collections.abc import Callable, Iterator
from datetime import date as Date
from itertools import chain

from dewitt.api.arguments import PathLike, optional_day
from dewitt.api.results import report
from dewitt.config.loading import Config, load_config
from dewitt.errors import AlreadyPublished, ConfigError
from dewitt.reporting.proof import proof_workbook
from dewitt.results.result import Result
from dewitt.runs.explain import explain_contract
from dewitt.runs.explanation import Explanation
from dewitt.runs.job import log
from dewitt.runs.load import run_load
from dewitt.runs.project import run_projection
from dewitt.runs.rollforward import run_rollforward
from dewitt.runs.study import run_study
from dewitt.runs.value import run_valuation
from dewitt.spark.session import using_master
from dewitt.storage import files
from dewitt.storage.locations import resolve, shown

Job = Callable[[Config, Date | None, bool], Iterator[Result]]


def _announced(results: Iterator[Result]) -> Iterator[Result]:
    for result in results:
        log.info(f"Published {shown(result.path)}", extra={"result": result})
        yield result


def _run(
    job: Job,
    config: PathLike,
    date: Date | str | None,
    output: PathLike | None,
    overwrite: bool,
    master: str | None,
) -> list[Result]:
    with using_master(master):
        return list(_announced(job(load_config(config, output), optional_day(date), overwrite)))


def value(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
) -> list[Result]:
    """Value the in-force. Gives a result for each date that was published now."""
    return _run(run_valuation, config, date, output, overwrite, master)


def project(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
) -> list[Result]:
    """Project benefits and reserves from `date`, by default the last valuation date."""
    return _run(run_projection, config, date, output, overwrite, master)


def rollforward(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
) -> list[Result]:
    """Explain the movement to each valuation date from the one before."""
    return _run(run_rollforward, config, date, output, overwrite, master)


def study(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
) -> list[Result]:
    """Compare actual deaths with expected."""
    return _run(run_study, config, date, output, overwrite, master)


def load(
    config: PathLike,
    to: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
) -> list[Result]:
    """Write the configured extract as checked, partitioned Parquet."""
    return _run(
        lambda loaded, only, replace: run_load(loaded, resolve(to), only, replace),
        config,
        date,
        output,
        overwrite,
        master,
    )


def run(
    config: PathLike,
    *,
    date: Date | str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    master: str | None = None,
) -> list[Result]:
    """The whole quarter: every job that the config sets up and that is not yet published. The report comes last."""

    def quarter(loaded: Config, only: Date | None, replace: bool) -> Iterator[Result]:
        settings, last = loaded.settings, loaded.dates(only)[-1]
        wanted = {
            run_valuation: True,
            run_rollforward: last != settings.valuation_dates[0],
            run_projection: settings.projection,
            run_study: settings.study and settings.study.opens <= last,
        }
        planned = []
        for job in filter(wanted.get, wanted):
            try:
                planned.append(job(loaded, only, replace))
            except AlreadyPublished as kept:
                log.warning(str(kept))
        yield from chain(*planned)
        yield report(
            config, date=only or max(last, settings.study.to if settings.study else last), output=output
        )

    return _run(quarter, config, date, output, overwrite, master)


def explain(
    config: PathLike,
    contract_id: str,
    *,
    basis: str | None = None,
    date: Date | str | None = None,
    xlsx: PathLike | None = None,
    output: PathLike | None = None,
    master: str | None = None,
) -> Explanation:
    """One contract, payment by payment. `xlsx` also writes it as a workbook of live formulas."""
    if xlsx and not os.fspath(xlsx).lower().endswith(".xlsx"):
        raise ConfigError(f"{xlsx} does not end in .xlsx. Give the workbook such a name.")
    with using_master(master):
        explanation = explain_contract(load_config(config, output), contract_id, basis, optional_day(date))
        if xlsx:
            files.write_whole(resolve(xlsx), proof_workbook(explanation))
    return explanation
