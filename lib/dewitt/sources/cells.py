"""Rows whose cells may each be text, a number or a date: a worksheet, or a record given in Python."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.errors import ConfigError
from dewitt.files.store import MEGABYTE
from dewitt.files.text import PADDING
from dewitt.files.workbooks import WORKBOOK_LIMIT, read_worksheet, text_of
from dewitt.inforce.layout import Request, SourceFile, describe_file, in_folders
from dewitt.inforce.raw import raw_table, typed
from dewitt.sources.file import DataFile
from dewitt.sources.source import RowsInMemory
from dewitt.sources.text_rows import no_header

_DAYS_TO_1904 = 1462


def open_workbook(key: int, file: DataFile, request: Request) -> tuple[RowsInMemory, SourceFile]:
    if file.size > WORKBOOK_LIMIT:
        raise ConfigError(
            f"{file.name} is {file.size / MEGABYTE:,.1f} MB, and the limit for a workbook is "
            f"{WORKBOOK_LIMIT // MEGABYTE} MB. Save it as CSV."
        )
    with file.opened() as stream:
        content = stream.read(file.size)
    remedy = "Choose one as inforce.sheet."
    sheet = read_worksheet(content, file.name, request.header_score, request.settings.sheet, remedy)
    if sheet is None:
        raise no_header(file.name)
    source = in_folders(describe_file(file.name, sheet.header, request), file.folders, request)
    return rows_of_cells(
        key, source, sheet.rows, request, sheet.header_row + 1, sheet.counts_from_1904
    ), source


def rows_of_cells(
    key: int,
    source: SourceFile,
    rows: Sequence[Sequence[Any]],
    request: Request,
    first_line: int = 1,
    from_1904: bool = False,
) -> RowsInMemory:
    kept = {
        line: row
        for line, row in enumerate(rows, first_line)
        if list(row) != list(source.headers) and any(map(_is_filled, row))
    }
    numbers, texts = {}, {}
    for name, place in source.places.items():
        kind, cells = request.kind_of(name), [_plain(row[place]) for row in kept.values()]
        if kind == "date" and from_1904:
            cells = [
                cell + _DAYS_TO_1904 if isinstance(cell, float) and 0 < cell < 1e5 else cell for cell in cells
            ]
        if kind == "number":
            numbers[name] = pa.array(
                [cell if isinstance(cell, float) else None for cell in cells], pa.float64()
            )
            cells = [None if isinstance(cell, float) else cell for cell in cells]
        texts[name] = pa.array([None if cell is None else text_of(cell) for cell in cells], pa.string())
    columns = typed(numbers, request) | typed(texts, request) | {"_line": pa.array(list(kept), pa.int64())}
    return RowsInMemory(raw_table(columns, key, len(kept)))


def _is_filled(cell: Any) -> bool:
    return bool(cell.strip(PADDING)) if isinstance(cell, str) else cell is not None


def _plain(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell
    if pd.isna(cell) is True:
        return None
    if isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool):
        return str(cell) if isinstance(cell, int) and abs(cell) >= 1e15 else float(cell)
    return cell.date() if isinstance(cell, datetime) else cell
