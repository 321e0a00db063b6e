"""Run any job from a config. Each function takes what the command of its name takes."""

from dataclasses import replace
from datetime import date as Date
from functools import partial
from typing import Any

from dewitt.api.arguments import ConfigSource, Day, PathLike, Reason, Switch, Text, public
from dewitt.api.quarter import run_job, run_quarters
from dewitt.api.results import report
from dewitt.api.running import announced, publish_in, requested
from dewitt.files.locations import resolve
from dewitt.jobs.registry import JOBS
from dewitt.results.result import Result, Results


@public
def value(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Value the contracts in force on every basis, and publish their reserves.

    Args:
        config: The path of a TOML config, or a dict with the same keys.
        date: One of the config's valuation dates. By default, every one that is not yet published.
        output: The folder for results, in place of the config's.
        overwrite: Whether to replace what is already published.
        master: The Spark master, or `sc://HOST` for Spark Connect. By default, the running session if there is one.
        engine: `spark`, or `local` for this process. By default, a small book needs no Spark.
        restate: The reason for replacing a date that is signed.

    Returns:
        A result for each date that was published now.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.value("examples/dewitt.toml", date="2026-12-31")
        >>> result.table("summary")["reserve"].sum()
        Decimal('1844742.59')
    """
    return _run("valuation", config, date, output, overwrite, master, engine, restate)


@public
def project(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Project the book's benefits and reserves, and any profit and capital that the config asks for.

    Args:
        date: The valuation date from which to start. By default, the last.
        config, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        A list of the one result.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.project("conf/quarter_end.toml", overwrite=True)
        >>> result.table("risk_margin")["risk_margin"][0]
        Decimal('39578244.92')
    """
    return _run("projection", config, date, output, overwrite, master, engine, restate)


@public
def price(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
) -> Result:
    """Find the premium that earns the target return, for model points, a plan's census or a rate sheet.

    Args:
        date: The valuation date whose assumptions to price on. By default, the last.
        config, output, overwrite, master, engine: As for `value`.

    Returns:
        A result with the tables `prices` and `build_up`, and `rate_sheet` if the config asks for one.

    Example:
        >>> import dewitt
        >>> dewitt.price("examples/quote.toml").table("prices")["premium"][0]
        Decimal('19527.16')
    """
    from dewitt.jobs.projection.pricing.plan import plan_price
    from dewitt.reporting.quote import write_quotes

    with requested(config, date, output, overwrite, master, engine, None) as asked:
        plan = plan_price(asked)
        attach = partial(write_quotes, asked.config.at(plan.on).settings, plan.on)
        return publish_in(asked, replace(plan, attach=attach))


@public
def simulate(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Value the book on many paths of future mortality, to show how far its cost may stray.

    Args:
        date: The valuation date from which to start. By default, the last.
        config, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        A list of the one result.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.simulate("conf/quarter_end.toml", overwrite=True)
        >>> total = result.table("summary").set_index("block").loc["total"]
        >>> round(total["p995"] / total["best_estimate"], 3)
        Decimal('1.019')
    """
    return _run("simulation", config, date, output, overwrite, master, engine, restate)


@public
def adequacy(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Test whether the assets behind the reserves will pay the benefits, on each scenario of interest.

    Args:
        date: The valuation date at which to test. By default, the last that has holdings or ends a year.
        config, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        A list of the one result.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.adequacy("conf/quarter_end.toml", overwrite=True)
        >>> result.table("opinion")["additional_reserve"].sum()
        Decimal('0.00')
    """
    return _run("adequacy", config, date, output, overwrite, master, engine, restate)


@public
def vm22(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Work out the principle-based reserve of VM-22, with its exclusion tests and its standard projection.

    Args:
        date: The one valuation date to reserve. By default, each that has holdings.
        config, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        A result for each date.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.vm22("conf/quarter_end.toml", overwrite=True)
        >>> result.table("summary")[["formulaic", "reserve"]].map(round).to_numpy().tolist()
        [[9334761, 8622870]]
    """
    return _run("vm22", config, date, output, overwrite, master, engine, restate)


@public
def movement(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Split the change between two published VM-22 reserves: time, in-force, holdings, assumptions and scenarios.

    Args:
        date: The closing date. By default, each that has a reserve and follows another such date.
        config, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        A result for each closing date.

    Example:
        >>> import dewitt, pathlib
        >>> sample, config = pathlib.Path("conf/quarter_end.toml"), pathlib.Path("conf/from_july.toml")
        >>> text = sample.read_text().replace("2026-10-01", "2026-07-01").replace("paths = 50", "paths = 5")
        >>> _ = config.write_text(text)
        >>> opening, closing = dewitt.vm22(config, output="from_july")
        >>> [result] = dewitt.movement(config, output="from_july")
        >>> result.table()["step"].tolist()
        ['opening', 'time', 'inforce', 'holdings', 'assumptions', 'scenarios', 'method', 'closing']
    """
    return _run("movement", config, date, output, overwrite, master, engine, restate)


@public
def rollforward(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Explain how the reserve moved to each valuation date from the one before.

    Args:
        date: The valuation date at which the period closes. By default, every one but the first.
        config, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        A result for each period that was published now.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.rollforward("examples/dewitt.toml")
        >>> result.table("summary").groupby("line")["amount"].sum()["interest"]
        Decimal('20532.99')
    """
    return _run("rollforward", config, date, output, overwrite, master, engine, restate)


@public
def study(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Compare the book's actual deaths with those that its bases expected.

    Args:
        date: A valuation date at which to end the study early. By default, it ends at the config's `study.to`.
        config, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        A list of the one result.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.study("conf/quarter_end.toml", overwrite=True)
        >>> result.table("ratios")["ratio"].round(2).tolist()[0]
        0.97
    """
    return _run("study", config, date, output, overwrite, master, engine, restate)


@public
def gaap(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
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
        Decimal('5406581.94')
    """
    return _run("gaap", config, date, output, overwrite, master, engine, restate)


@public
def close(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
) -> list[Result]:
    """Make the net balances, the journal, the controls and the statements of each valued date that is not signed.

    Args:
        overwrite: Whether to replace the rows that another folder of results has in the tables of `[publish]`.
        config, date, output, master, engine, restate: As for `value`.

    Returns:
        A result for each of those dates.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.close("conf/quarter_end.toml", date="2026-12-31")
        >>> result.table("balances").query("basis == 'statutory'")["net"].sum()
        Decimal('1123070373.30')
    """
    return _run("close", config, date, output, overwrite, master, engine, restate)


@public
def load(
    config: ConfigSource,
    to: PathLike,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
) -> list[Result]:
    """Check the config's extract, and write it as Parquet with the standard headers. Any reject stops it.

    Args:
        to: The folder that gets an `as_of=DATE` folder for each extract.
        config, date, output, overwrite, master, engine: As for `value`.

    Returns:
        A result for each extract that was written now.

    Example:
        >>> import dewitt
        >>> [result] = dewitt.load("examples/dewitt.toml", "loaded", date="2026-12-31")
        >>> result.counts
        {'read': 12}
    """
    from dewitt.jobs.load import plan_load

    with requested(config, date, output, overwrite, master, engine, None) as asked:
        return Results(
            publish_in(asked, plan) for plan in plan_load(asked.config, asked.only, overwrite, resolve(to))
        )


@public
def run(
    config: ConfigSource,
    *,
    date: Day | None = None,
    output: PathLike | None = None,
    overwrite: Switch = False,
    master: Text | None = None,
    engine: Text | None = None,
    restate: Reason | None = None,
    through: Day | None = None,
) -> list[Result]:
    """Run every job that the config sets up and that is not yet published, and then write the report.

    Args:
        through: With `date`, the last of the valuation dates to run in turn.
        config, date, output, overwrite, master, engine, restate: As for `value`.

    Returns:
        Each result that was published now. The report is the last.

    Example:
        >>> import dewitt
        >>> [result.job for result in dewitt.run("examples/dewitt.toml")]
        ['valuation', 'valuation', 'rollforward', 'report']
    """
    with requested(config, date, output, overwrite, master, engine, restate) as asked:
        results, settings = run_quarters(asked, through), asked.config.settings
        last = max(settings.valuation_dates[-1], settings.study.to if settings.study else Date.min)
        written = report(config, date=through or date or last, output=output)
        asked.reported.add(written.date)
        return Results([*results, announced(written)])


def _run(job: str, *arguments: Any) -> Results:
    with requested(*arguments) as asked:
        return run_job(asked, JOBS[job])
