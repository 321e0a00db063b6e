"""The tables that a recipe reads: built in, or in files. Unlike a basis, it may read pivots with gaps."""

import pandas as pd

from dewitt.building.steps import BySex
from dewitt.errors import ConfigError
from dewitt.findings import Code, Finding, findings_in
from dewitt.tables.catalogue import TABLE_LIMIT, Reader, is_path, load_table, split_part, without_select
from dewitt.tables.csv_format import parse_cells
from dewitt.tables.frames import series_of
from dewitt.tables.xtbml import xtbml_of


def read_source(name: str, read: Reader) -> tuple[BySex, list[Finding]]:
    """The table, and any doubts about how its file was read."""
    if (
        is_path(name)
        and split_part(name)[1] is None
        and xtbml_of(data := read(name, "table", TABLE_LIMIT), name) is None
    ):
        cells, by_year, accounts = parse_cells(data, name)
        if not by_year:
            values = {sex: pd.Series({age: row[0] for age, row in cells[sex].items()}) for sex in cells}
            return values, findings_in(accounts)
    else:
        table = without_select(load_table(name, None, read))
        if all(rates.first_year is None for rates in table.rates.values()):
            # A later step may close the table, so only the finished one is judged by its end.
            doubts = [each for each in findings_in(table.accounts) if each.code != Code.OPEN_TABLE.name]
            return {sex: series_of(rates) for sex, rates in table.rates.items()}, doubts
    raise ConfigError(
        f"{name} is by age and year, and a step needs values by age. Project with it first, as in: "
        "dewitt tables show TABLE --improvement SCALE --base-year YEAR --year YEAR --to FILE.csv"
    )
