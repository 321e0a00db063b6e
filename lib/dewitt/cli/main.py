"""The `dewitt` command. Each command imports its work when it runs, so that `--help` is instant."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from dewitt.cli import closing, jobs, starting, tables
from dewitt.cli.explanation import explain
from dewitt.cli.factors import factors
from dewitt.cli.interrupts import stopping_quietly, was_interrupted
from dewitt.cli.rates import rates
from dewitt.cli.terminal import console, plain, say
from dewitt.core.errors import DewittError
from dewitt.engines.spark.session import as_a_command
from dewitt.jobs.registry import JOBS
from dewitt.version import __version__

app = typer.Typer(
    name="dewitt",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
command: Callable[..., None]
for command in (starting.init, starting.check, rates, jobs.load, jobs.sample):
    app.command(rich_help_panel="Set up")(command)
app.command(rich_help_panel="Close a quarter")(jobs.run)
for kind in JOBS.values():
    app.command(kind.command, help=kind.summary, rich_help_panel="Close a quarter")(
        jobs.job_command(kind.command)
    )
app.command(rich_help_panel="Close a quarter")(jobs.report)
app.command(rich_help_panel="Close a quarter")(explain)
for command in (closing.sign, closing.diff, closing.verify, closing.history):
    app.command(rich_help_panel="Close the books")(command)
app.command(rich_help_panel="Sell")(jobs.price)
app.command(rich_help_panel="Mortality")(factors)
app.add_typer(tables.app, name="tables", rich_help_panel="Mortality")


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"dewitt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Annuity reserving on Apache Spark. New here? Try: dewitt init demo"""


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    # Standard output may be carrying CSV.
    console(stderr=True).print(plain(f"Warning: {message}", "yellow"), soft_wrap=True)


def run(arguments: Sequence[str]) -> int:
    """Run one command in this process, and give its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            warnings.showwarning = _show_warning
            app(args=list(arguments), prog_name="dewitt")
    except SystemExit as ending:
        return int(ending.code or 0)
    except DewittError as error:
        if os.environ.get("DEWITT_DEBUG") or was_interrupted():
            raise
        console(stderr=True).print(plain("Error: ", "bold red") + plain(str(error)), soft_wrap=True)
        return error.exit_status
    return 0


def main(*command: str) -> None:
    """The entry point. A spark-submit script names its own command."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The libraries make a million objects that are never garbage. Search them seldom, and not at the exit.
    gc.set_threshold(10_000, 20, 100)
    with stopping_quietly(), as_a_command():
        status = run([*command, *sys.argv[1:]])
    gc.freeze()
    sys.exit(status)
