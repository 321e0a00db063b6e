"""The rules of US statutory interest, from a user's bond averages and the published rates."""

import csv
import os
import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated

import pandas as pd
from pydantic import BeforeValidator

from dewitt.api.arguments import PathLike, Switch, checked_as, public
from dewitt.bases.rate_tables import bond_years, each_once, published_rates
from dewitt.bases.rules import MOST_RULES, RULES_LIMIT
from dewitt.bases.statutory_rates import FOR_SALES, left_out, statutory_rules
from dewitt.core.errors import ConfigError, counted
from dewitt.files import store
from dewitt.files.fields import Year
from dewitt.files.locations import resolve, shown
from dewitt.files.other_sheets import split_sheet
from dewitt.files.text import decode, lines_of

Paths = Annotated[
    Sequence[str | os.PathLike[str]] | str | os.PathLike[str],
    checked_as(list[PathLike]),
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]
_TABLE_LIMIT = 2 * store.MEGABYTE


@public
def statutory_rates(
    *,
    bond_averages: Paths | None = None,
    quarterly: Paths | None = None,
    daily: Paths | None = None,
    vm_v_from: Year = 2018,
    projected_sales: Switch = False,
    day_first: Switch | None = None,
    to: PathLike | None = None,
    overwrite: Switch = False,
) -> pd.DataFrame:
    """The rules of US statutory interest, for `interest = { rules = "..." }`. It warns of each gap in the rates.

    Args:
        bond_averages: A file of `year` and `bond_average`, for the Standard Valuation Law's formula, or several.
        quarterly: A file of VM-V's rates by quarter and bucket, or several.
        daily: A file of VM-V's rates for jumbo contracts, by day and bucket, or several.
        vm_v_from: The first year to which VM-V applies.
        projected_sales: Give a projection's later sales the last quarter's rates.
        day_first: Whether 01/02/2026 is in February. Needed where too few daily dates show it.
        to: The CSV file to write. One that is there is replaced only if all its rules are kept.
        overwrite: Replace it even so.

    Returns:
        A row for each rule, as the file has them.

    Example:
        >>> import dewitt
        >>> rules = dewitt.statutory_rates(bond_averages="examples/made-up-bond-averages.csv")
        >>> rules["interest"].tail(4).tolist()
        [0.04, 0.0375, 0.0375, 0.035]
    """
    if not (bond_averages or quarterly or daily):
        raise ConfigError(
            "There is nothing to make rules from. Give bond averages, published rates, or both."
        )
    notes: list[str] = []
    read: list[str] = []

    def files(paths: Paths | None) -> Iterator[tuple[bytes, str]]:
        for path in paths if isinstance(paths, list) else ():
            file, sheet = split_sheet(resolve(path))
            read.append(file)
            yield (
                store.read(file, "table of rates", _TABLE_LIMIT),
                shown(file) + (f"#{sheet}" if sheet else ""),
            )

    years = each_once(year for file in files(bond_averages) for year in bond_years(*file, notes.append))
    rates = [
        rate
        for paths, is_daily in ((quarterly, False), (daily, True))
        for rate in each_once(
            rate
            for file in files(paths)
            for rate in published_rates(*file, is_daily, day_first, notes.append)
        )
    ]
    rules = statutory_rules(years, rates, vm_v_from, projected_sales)
    if rules.empty:
        raise ConfigError(
            f"The bond averages start in {years[0].year}, and VM-V applies from {vm_v_from}. Give its published rates."
        )
    if to is not None:
        store.refuse_writing_over(resolve(to), read)
        _write(rules, resolve(to), overwrite)
    for note in (*notes, *left_out(years, rates, vm_v_from)):
        warnings.warn(note, stacklevel=3)
    return rules


def _write(rules: pd.DataFrame, location: str, overwrite: bool) -> None:
    if not location.lower().endswith(".csv"):
        raise ConfigError(f"The rules cannot go to {shown(location)}. Give a name that ends in .csv.")
    text = rules.to_csv(index=False, lineterminator="\n")
    if len(rules) > MOST_RULES or len(text.encode()) > RULES_LIMIT:
        raise ConfigError(
            f"These {len(rules):,} rules are more than a basis can read. Keep only the days of your jumbo contracts."
        )
    if store.status(location) and not overwrite:
        _refuse_losing(location, text)
    store.write_whole(location, text.encode())


def _refuse_losing(location: str, text: str) -> None:
    """Adding rules alters no earlier date. Any other change may, or may undo the user's own edit."""
    kept = {cells for _, cells in _rules_in(text)}
    old = decode(store.read(location, "rules file", RULES_LIMIT))
    try:
        rules = list(_rules_in(old))
    except csv.Error:
        rules = []
    if old.strip() and not rules:
        rules = [(1, frozenset())]
    # The rules for projected sales move on with each new quarter.
    moved = any(map(_is_assumed, kept))
    lost = [line for line, cells in rules if cells not in kept and not (moved and _is_assumed(cells))]
    if lost:
        raise ConfigError(
            f"{shown(location)} is there already, and {counted(len(lost), 'line')} of it would be changed or lost, "
            f"from line {lost[0]}: {lines_of(old)[lost[0] - 1][:200]}\n"
            "Write to another file, or add --overwrite. A changed rate makes stale each date since it applied."
        )


def _is_assumed(cells: frozenset[tuple[str, str]]) -> bool:
    return dict(cells).get("note", "").startswith(FOR_SALES)


def _rules_in(text: str) -> Iterator[tuple[int, frozenset[tuple[str, str]]]]:
    reader = csv.DictReader(lines_of(text))
    for row in reader:
        yield reader.line_num, frozenset((name, str(cell)) for name, cell in row.items() if cell)
