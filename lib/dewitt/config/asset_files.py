"""The files of Treasury yields, spreads and default costs, with every date that they have."""

from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import NamedTuple

from dewitt.bases.curves import CURVE_LIMIT, Points, parse_points
from dewitt.config.credit_grids import rating_named
from dewitt.config.credit_rows import header_score_of_rows, is_header_of_rows, tables_in_rows
from dewitt.config.credit_tables import CreditTable
from dewitt.config.inputs import Inputs
from dewitt.config.naic_tables import tables_in_grids
from dewitt.config.settings import Settings
from dewitt.config.table_settings import CreditFile, SpreadsFile, TreasurySettings, dates_key
from dewitt.core.errors import ConfigError
from dewitt.core.findings import InputAudit
from dewitt.files.grids import grid_named, read_grids
from dewitt.files.other_sheets import split_sheet
from dewitt.files.store import MEGABYTE
from dewitt.files.text import key_for
from dewitt.files.toml import spelt

CREDIT_LIMIT = 10 * MEGABYTE
ROLES = ("Treasury curve", "table of spreads", "table of default costs")


class Treasury(NamedTuple):
    settings: TreasurySettings
    points: Points
    audit: InputAudit


class AssetFiles(NamedTuple):
    treasury: Treasury
    credit: Sequence[tuple[CreditFile, Sequence[CreditTable]]]
    """Each file of spreads or of default costs, with its tables."""


def asset_files_by_date(settings: Settings, inputs: Inputs) -> dict[date, AssetFiles | None]:
    """From each change on. A file is read once, however many dates name it."""

    @cache
    def treasury(file: TreasurySettings) -> Treasury:
        data = inputs.read(split_sheet(file.curve)[0], ROLES[0], CURVE_LIMIT)
        inputs.note([(found := _treasury(data, file)).audit])
        return found

    @cache
    def credit(file: CreditFile) -> list[CreditTable]:
        role = ROLES[1 if isinstance(file, SpreadsFile) else 2]
        tables = _credit_tables(inputs.read(split_sheet(file.path)[0], role, CREDIT_LIMIT), file)
        inputs.note(each.audit for each in tables)
        return tables

    return {
        day: AssetFiles(
            treasury(assets.treasury),
            [(each, credit(each)) for each in (*assets.spreads, *assets.default_costs)],
        )
        if (assets := of_day.assets)
        else None
        for day, of_day in settings.by_date.items()
    }


def treasury_with(file: TreasurySettings, **more: object) -> str:
    """The line of config that names the file, with more keys."""
    return f"treasury = {spelt({'curve': file.curve} | file.given | dates_key(file) | more)}"


def _treasury(data: bytes, file: TreasurySettings) -> Treasury:
    points, _, audit = parse_points(data, file, lambda **more: treasury_with(file, **more))
    if not file.named and (spots := [each for each in audit.columns if key_for(each).startswith("spot")]):
        raise ConfigError(
            f"{file.curve} has a column '{spots[0]}', and the test needs par yields. "
            f"Name a file of those or, if these are par yields, write {treasury_with(file, column=spots[0])}."
        )
    return Treasury(file, points, audit)


def _header_score(cells: Sequence[str]) -> int:
    """A line of one of the NAIC's tables shows its separator by the ratings in it."""
    return header_score_of_rows(cells) + (len(cells) > 2) * sum(
        rating_named(cell) is not None for cell in cells
    )


def _credit_tables(data: bytes, file: CreditFile) -> list[CreditTable]:
    path, sheet = split_sheet(file.path)
    grids = read_grids(data, path, _header_score)
    grids = [grid_named(grids, sheet)] if sheet else grids
    if any(grid.best_row(is_header_of_rows)[0] for grid in grids):
        return list(tables_in_rows(data, file))
    if tables := list(tables_in_grids(grids, file)):
        return tables
    what, columns, letters = (
        ("spreads", "current and perhaps long_term", "Tables F to I")
        if isinstance(file, SpreadsFile)
        else ("default costs", "cost", "Table A")
    )
    raise ConfigError(
        f"{file.path} has no table of {what}. Give it the columns rating, term, {columns}, "
        f"or lay it out as the NAIC's {letters}, with the names of the ratings one way and the lives the other."
    )
