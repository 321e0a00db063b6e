"""The tables that a recipe reads: built in, or in files. Unlike a basis, it may read pivots with gaps."""

import pandas as pd

from dewitt.building.steps import BySex
from dewitt.errors import ConfigError
from dewitt.tables.catalogue import TABLE_LIMIT, Reader, is_path, load_table, split_part
from dewitt.tables.csv_format import parse_cells
from dewitt.tables.frames import series_of
from dewitt.tables.xtbml import xtbml_of


def read_source(name: str, read: Reader) -> BySex:
    if (
        is_path(name)
        and split_part(name)[1] is None
        and xtbml_of(data := read(name, "table", TABLE_LIMIT), name) is None
    ):
        cells, by_year, _ = parse_cells(data, name)
        if not by_year:
            return {sex: pd.Series({age: row[0] for age, row in cells[sex].items()}) for sex in cells}
    else:
        table = load_table(name, None, read)
        if all(rates.first_year is None for rates in table.rates.values()):
            return {sex: series_of(rates) for sex, rates in table.rates.items()}
    raise ConfigError(
        f"{name} is by age and year, and a step needs values by age. Project with it first, as in: "
        "dewitt tables show TABLE --improvement SCALE --base-year YEAR --year YEAR --to FILE.csv"
    )
