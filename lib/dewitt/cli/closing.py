"""The commands that close the books, sign them, and check what was published."""

from typing import Annotated

import typer

from dewitt.cli.jobs import ConfigPath, Engine, Master, Output, Overwrite
from dewitt.cli.terminal import say, show_table


def sign(
    config: ConfigPath,
    date: Annotated[
        str, typer.Option("--date", metavar="DATE", help="The valuation date.", show_default=False)
    ],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who signs.", show_default=False)],
    output: Output = None,
    master: Master = None,
) -> None:
    """Sign a date whose controls pass and whose reviews are settled. Only --restate replaces it afterwards."""
    from dewitt.api import signing
    from dewitt.api.results import output_of
    from dewitt.cli.progress import watching
    from dewitt.files.locations import join
    from dewitt.results.posting import what_to_post
    from dewitt.results.result import read_result

    with watching():
        signature = signing.sign(config, date=date, by=by, output=output, master=master)
    for each in signature.accepted:
        say(f"Accepted: {each['message']} [{each['code']}]")
        say(f"  Because: {each['reason'] or 'the config lists its code'}")
    say(f"{signature.by} signed {signature.date}: its {', '.join(signature.results)}.", "bold green")
    with output_of(config, output, master) as (_, _, folder):
        say(what_to_post(read_result(join(folder, "close", signature.date))))


def diff(
    old: Annotated[
        str, typer.Argument(metavar="OLD", help="The folder of a valuation or a test.", show_default=False)
    ],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Another.", show_default=False)],
    to: Annotated[
        str, typer.Option(metavar="DIR", help="The folder for the comparison.", show_default=False)
    ],
    overwrite: Overwrite = False,
    master: Master = None,
    engine: Engine = None,
) -> None:
    """How two valuations, or two cash-flow tests, differ: in their inputs, their totals, and each record."""
    from dewitt.api import signing
    from dewitt.cli.progress import watching

    with watching():
        signing.diff(old, new, to, overwrite=overwrite, master=master, engine=engine)


def verify(config: ConfigPath, output: Output = None, master: Master = None) -> None:
    """Hold every published file against its hash."""
    from dewitt.api import signing
    from dewitt.files.locations import shown

    table = signing.verify(config, output=output, master=master)
    show_table(["Result", "Files"], [[shown(path), status] for path, status in table.itertuples(index=False)])
    say("\nNo file differs from its hash.", "bold green")


def history(config: ConfigPath, output: Output = None, master: Master = None) -> None:
    """Every version of every date: when, why, its totals, and who signed."""
    from dewitt.api import signing

    table = signing.history(config, output=output, master=master)
    if not len(table):
        say("Nothing is published.")
    for day, of_day in table.groupby("date"):
        bases, rows = [name for name in of_day["basis"].unique() if name], []
        for _, version in of_day.groupby("path", sort=False):
            first, totals = version.iloc[0], dict(zip(version["basis"], version["total"], strict=True))
            signed = first["signed_by"] and f"{first['signed_by']}, {first['signed_at'][:10]}"
            signed += " (restated since)" if signed and not first["signature_stands"] else ""
            about = [
                first["job"],
                str(first["version"]),
                first["status"],
                first["created"][:16].replace("T", " "),
            ]
            rows.append(
                [
                    *about,
                    first["reason"],
                    signed,
                    *(f"{totals[name]:,}" if name in totals else "" for name in bases),
                ]
            )
        show_table(["Job", "Version", "Status", "Made (UTC)", "Why", "Signed", *bases], rows, str(day))
