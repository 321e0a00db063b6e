"""The tables that a recipe reads: built in, or in files. Unlike a basis, it may read pivots with gaps."""

import pandas as pd

from dewitt.building.steps import BySex
from dewitt.core.errors import ConfigError
from dewitt.core.findings import Finding, findings_in
from dewitt.files.fields import Text
from dewitt.files.toml import Section
from dewitt.tables.catalogue import TABLE_LIMIT, Reader, is_path, load_table, split_part, without_select
from dewitt.tables.csv_format import parse_cells
from dewitt.tables.doubts import Sign, sign_doubted
from dewitt.tables.frames import series_of
from dewitt.tables.place import Place
from dewitt.tables.settings import Columns
from dewitt.tables.xtbml import xtbml_of


class SourceSettings(Section):
    """A recipe's `[table.NAME]`."""

    path: Text
    sheet: Text | None = None
    columns: Columns | None = None
    improvement_sign: Sign | None = None


def read_source(settings: SourceSettings, read: Reader, heading: str) -> tuple[BySex, list[Finding]]:
    """The table, and any findings about its file, whose remedies start with the `heading`.

    How it ends raises none, since a later step may close it.
    """
    place = Place(settings.sheet, settings.columns or {}, "path", heading)
    values, findings = _as_filed(settings.path, read, place)
    if settings.improvement_sign == "negative":
        return {sex: 0.0 - rates for sex, rates in values.items()}, findings
    if not settings.improvement_sign and any(
        rates.sort_index().loc[60:85].median() < 0 for rates in values.values()
    ):
        findings.append(sign_doubted(settings.path, place))
    return values, findings


def _as_filed(name: str, read: Reader, place: Place) -> tuple[BySex, list[Finding]]:
    path, part = split_part(name)
    if is_path(name) and xtbml_of(data := read(path, "table", TABLE_LIMIT), path) is None:
        cells, by_year, audits = parse_cells(data, path, place, part)
        if not by_year:
            values = {sex: pd.Series({age: row[0] for age, row in cells[sex].items()}) for sex in cells}
            return values, findings_in(audits)
    else:
        table = without_select(load_table(name, None, read, place))
        if all(rates.first_year is None for rates in table.rates.values()):
            return {sex: series_of(rates) for sex, rates in table.rates.items()}, findings_in(table.audits)
    raise ConfigError(
        f"{name} is by age and year, and a step needs values by age. Project with it first, as in: "
        "dewitt tables show TABLE --improvement SCALE --base-year YEAR --year YEAR --to FILE.csv"
    )
