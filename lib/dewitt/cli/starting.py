"""The commands of a first quarter: write a config, and try it."""

import shlex
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from dewitt.cli.jobs import ConfigPath, Engine, Master, Only
from dewitt.cli.terminal import say, show_table
from dewitt.core.errors import DataError, counted

if TYPE_CHECKING:
    import pandas as pd

    from dewitt.jobs.check import Check
    from dewitt.reporting.display import View

_MOST_LISTED = 200


def init(
    folder: Annotated[str, typer.Argument(metavar="DIR", show_default=False)],
    extract: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="EXTRACT",
            help="Propose a config for this extract or file of holdings, or for a folder of them.",
        ),
    ] = None,
) -> None:
    """A config for your own extract, or one with a sample that is ready to run."""
    from dewitt.api.starter import CONFIG, write_proposal, write_starter
    from dewitt.files.locations import join, resolve, shown

    if extract:
        path, text = write_proposal(resolve(folder), resolve(extract))
        say(f"{text}\nWrote {shown(path)}")
        say("Edit it: check each line marked CONFIRM, and supply what is NEEDED.")
        if path != (config := join(resolve(folder), CONFIG)):
            say(f"Then add its lines to the end of {shown(config)}, which was left as it is.")
        say(f"Next: dewitt check {shlex.quote(shown(config))}")
        return
    written = [shown(path) for path in write_starter(resolve(folder))]
    for path in written:
        say(f"Wrote {path}")
    say(f"\nThe interest rates and the contracts are made up. Next: dewitt run {shlex.quote(written[0])}")


def check(
    config: ConfigPath,
    date: Only = None,
    to: Annotated[
        str | None, typer.Option(metavar="FILE.csv", help="Write the rejects to this file too.")
    ] = None,
    master: Master = None,
    engine: Engine = None,
) -> None:
    """Profile the extract and any holdings, and list every reject and finding at once. It publishes nothing."""
    from dewitt.api import checking
    from dewitt.cli.progress import watching
    from dewitt.cli.table_output import check_targets, save
    from dewitt.core.findings import how_to_accept, stopping

    check_targets(to)
    if to:
        checking.refuse_writing_over_inputs(config, to, master)
    with watching():
        checks = checking.check(config, date=date, master=master, engine=engine)
    for each in checks:
        _show(each, with_profile=each is checks[-1], is_saved=bool(to))
    if to:
        save(to, checking.rejects_csv(checks))
    if obstacles := [f"\n  At {each.date}: {text}" for each in checks for text in each.obstacles]:
        accept = how_to_accept(*(stopping(each.findings) for each in checks))
        are_holdings_alone = all(
            each.obstacles == (each.holdings.obstacles if each.holdings else []) for each in checks
        )
        job, file = ("The cash-flow test", "holdings") if are_holdings_alone else ("A valuation", "extract")
        raise DataError(
            f"{job} would stop.{''.join(obstacles)}\nMend the {file} or the config, and check again.{accept}"
        )
    sound = ", and the holdings are sound" if any(each.holdings for each in checks) else ""
    say(f"\nNothing would stop a valuation{sound}. Next: dewitt run {shlex.quote(config)}", "bold green")


def _show(check: "Check", with_profile: bool, is_saved: bool) -> None:
    from dewitt.cli.summaries import show_finding, show_view
    from dewitt.reporting import check_views

    if check.counts:
        if with_profile:
            _show_profile(check.profile, f"The extract at {check.date}")
        show_view(check_views.reserves(check))
        _show_faults(check_views.rejects(check, _MOST_LISTED), len(check.faults), check.counts, is_saved)
    if (held := check.holdings) and held.counts:
        _show_profile(held.profile, f"The file of holdings at {check.date}")
        show_view(check_views.holdings(held, f"The holdings at {check.date}"))
        _show_faults(
            check_views.holdings_rejects(held, _MOST_LISTED), len(held.faults), held.counts, is_saved
        )
    for each in check.findings:
        if not each.accepted and each.kind != "stop":
            show_finding(each)
            for line in each.remedy.splitlines():
                say(f"    {line}", "dim")


def _show_profile(profile: "pd.DataFrame", what: str) -> None:
    rows = [[column, header, f"{filled:,}", holds] for column, header, filled, holds in profile.to_numpy()]
    show_table(["Column", "Header", "Filled", "Holds"], rows, f"{what}, as it was read")


def _show_faults(views: "Iterable[View]", faults: int, counts: Mapping[str, int], is_saved: bool) -> None:
    from dewitt.cli.summaries import show_counts, show_view

    for view in views:
        show_view(view, most=None)
    if faults > _MOST_LISTED and not is_saved:
        say(f"Those are examples. For all {counted(faults, 'fault')}, add --to FILE.csv.")
    say()
    show_counts(counts)
