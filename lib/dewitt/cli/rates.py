"""`dewitt rates`: the rules of US statutory interest."""

from typing import Annotated, Any

import typer

from dewitt.cli.terminal import say, show_table


def _files(text: str) -> Any:
    return typer.Option(metavar="FILE", help=f"{text} It may be given more than once.", show_default=False)


def rates(
    to: Annotated[str, typer.Option(metavar="FILE.csv", help="The rules file to write.", show_default=False)],
    bond_averages: Annotated[
        list[str] | None, _files("Years and bond averages, for the Standard Valuation Law's formula.")
    ] = None,
    quarterly: Annotated[list[str] | None, _files("VM-V's rates, by quarter and bucket.")] = None,
    daily: Annotated[list[str] | None, _files("VM-V's rates for jumbo contracts, by day and bucket.")] = None,
    vm_v_from: Annotated[
        int, typer.Option(metavar="YEAR", help="The first year to which VM-V applies.")
    ] = 2018,
    projected_sales: Annotated[
        bool,
        typer.Option("--projected-sales", help="Give a projection's later sales the last quarter's rates."),
    ] = False,
    day_first: Annotated[
        bool | None,
        typer.Option("--day-first/--month-first", help="How to read a daily date such as 01/02/2026."),
    ] = None,
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace the file even if a rule in it would be changed or lost."),
    ] = False,
) -> None:
    """Write the rules of US statutory interest, from bond averages and published rates."""
    from dewitt.api.rates import statutory_rates
    from dewitt.files.locations import resolve, shown

    rules = statutory_rates(
        bond_averages=bond_averages,
        quarterly=quarterly,
        daily=daily,
        vm_v_from=vm_v_from,
        projected_sales=projected_sales,
        day_first=day_first,
        to=to,
        overwrite=overwrite,
    )
    rules = rules[rules["premium_date_to"].notna()]  # those for projected sales have no end
    jumbo = rules.reindex(columns=["jumbo"])["jumbo"]
    rows = [
        [
            name,
            f"{len(some):,}",
            str(some[f"{column}_from"].min()),
            str(some[f"{column}_to"].max()),
            f"{some['interest'].min():.2%}",
            f"{some['interest'].max():.2%}",
        ]
        for name, some, column in (
            ("By year of issue", rules[jumbo.isna()], "issue_date"),
            ("VM-V, by quarter", rules[jumbo == "false"], "premium_date"),
            ("VM-V jumbo, by day", rules[jumbo == "true"], "premium_date"),
        )
        if len(some)
    ]
    show_table(["Rates", "Rules", "From", "To", "Lowest", "Highest"], rows)
    say(f"\nWrote {shown(resolve(to))}")
    say('Name it in a basis, by its path from the config: interest = { rules = "..." }')
