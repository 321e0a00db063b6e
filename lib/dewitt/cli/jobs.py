"""The commands that run a job, and the report."""

from collections.abc import Callable
from typing import Annotated

import typer

from dewitt.cli.terminal import say

ConfigPath = Annotated[str, typer.Argument(metavar="CONFIG", help="The TOML config.", show_default=False)]
Only = Annotated[str | None, typer.Option("--date", metavar="DATE", help="Only this valuation date.")]
Output = Annotated[
    str | None, typer.Option(metavar="DIR", help="The folder for results, in place of the config's.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is already published.")]
Restate = Annotated[
    str | None,
    typer.Option(metavar="REASON", help="Replace a signed date, and record why. What was signed is kept."),
]
Master = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        help="The Spark master, or sc://HOST for Spark Connect. By default the running session, if there is one.",
    ),
]
Engine = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="spark, or local for this process. By default, a small book with no master needs no Spark.",
    ),
]
To = Annotated[
    str, typer.Option(metavar="DIR", help="The folder that gets as_of=DATE/block=NAME.", show_default=False)
]


def job_command(name: str) -> Callable[..., None]:
    def command(
        config: ConfigPath,
        date: Only = None,
        output: Output = None,
        overwrite: Overwrite = False,
        master: Master = None,
        engine: Engine = None,
        restate: Restate = None,
    ) -> None:
        import dewitt
        from dewitt.cli.progress import watching

        with watching():
            getattr(dewitt, name)(
                config,
                date=date,
                output=output,
                overwrite=overwrite,
                master=master,
                engine=engine,
                restate=restate,
            )

    return command


def run(
    config: ConfigPath,
    date: Only = None,
    output: Output = None,
    overwrite: Overwrite = False,
    master: Master = None,
    engine: Engine = None,
    restate: Restate = None,
    through: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="With --date, run each valuation date in turn up to this one."),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show each job's tables too.")] = False,
) -> None:
    """The whole quarter: every job that the config sets up, then the close and the report."""
    from dewitt.api import jobs
    from dewitt.cli.progress import watching
    from dewitt.cli.quarter import on_one_screen

    with watching() if verbose else on_one_screen():
        jobs.run(
            config,
            date=date,
            output=output,
            overwrite=overwrite,
            master=master,
            engine=engine,
            restate=restate,
            through=through,
        )


def price(
    config: ConfigPath,
    date: Only = None,
    output: Output = None,
    overwrite: Overwrite = False,
    master: Master = None,
    engine: Engine = None,
) -> None:
    """The premium that earns a target return, for model points, a plan's census or a rate sheet."""
    from dewitt.api import jobs
    from dewitt.cli.progress import watching

    with watching():
        jobs.price(config, date=date, output=output, overwrite=overwrite, master=master, engine=engine)


def report(
    config: ConfigPath,
    date: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The last date in the report. By default the latest published."),
    ] = None,
    output: Output = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Has no effect: a report is always replaced.")
    ] = False,
    master: Master = None,
) -> None:
    """The report and its workbooks, from whatever has been published."""
    from dewitt.api import results
    from dewitt.cli.summaries import show_result

    show_result(results.report(config, date=date, output=output, master=master), set())


def load(
    config: ConfigPath,
    to: To,
    date: Only = None,
    output: Output = None,
    overwrite: Overwrite = False,
    master: Master = None,
    engine: Engine = None,
) -> None:
    """The configured extract as checked, partitioned Parquet. Any reject stops it."""
    from dewitt.api import jobs
    from dewitt.cli.progress import watching

    with watching():
        jobs.load(config, to, date=date, output=output, overwrite=overwrite, master=master, engine=engine)


def sample(
    to: To,
    contracts: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many are in the last extract.")
    ] = 10_000,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same book.")] = 1,
    mix: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="usual, or full, whose indexed benefits and deferred pensions need their settings.",
        ),
    ] = "usual",
    assets: Annotated[
        str | None,
        typer.Option(
            metavar="DIR", help="The folder that gets holdings to match, and the tables that price them."
        ),
    ] = None,
    date: Annotated[str | None, typer.Option(metavar="DATE", help="Only this quarter-end.")] = None,
    overwrite: Overwrite = False,
    master: Master = None,
    engine: Engine = None,
) -> None:
    """A synthetic in-force of any size, at three quarter-ends."""
    from dewitt.api.starter import write_sample
    from dewitt.cli.progress import watching
    from dewitt.files.locations import shown

    with watching():
        results = write_sample(
            contracts,
            seed,
            to,
            date=date,
            overwrite=overwrite,
            master=master,
            engine=engine,
            mix=mix,
            assets=assets,
        )
    for result in results:
        say(f"Wrote {shown(result.path)}")
    if assets:
        say(f"Wrote holdings, and the tables that price them, in {assets}")
