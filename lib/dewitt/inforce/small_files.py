"""Files that are read whole on the driver: workbooks, small text files, deaths and model points."""

import io
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dewitt.errors import DataError
from dewitt.inforce.columns import NO_TEXT, column_named
from dewitt.inforce.layout import RAW_IDS, Request, SourceFile, match_headers
from dewitt.inforce.text_files import no_header, raw_rows, shape_of
from dewitt.reading.delimited import split_rows
from dewitt.reading.text import PADDING, decode, lines_of
from dewitt.reading.workbooks import is_workbook, read_worksheet, text_of

_DAYS_TO_1904 = 1462


def read_small(data: bytes, file: str, request: Request) -> tuple[pd.DataFrame, SourceFile]:
    """A file's raw rows, as the only file of their frame."""
    if is_workbook(data):
        sheet = read_worksheet(
            data, file, request.header_score, request.settings.sheet, "Choose one as inforce.sheet."
        )
        if sheet is None:
            raise no_header(file)
        return typed_rows(
            sheet.header, sheet.rows, file, request, sheet.header_row + 1, sheet.counts_from_1904
        )
    if data.startswith(b"PAR1"):
        try:
            table = pq.read_table(io.BytesIO(data))
            rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            raise DataError(f"{file} is cut short or damaged ({error}). Copy or export it again.") from error
        return typed_rows(table.column_names, rows, file, request)
    lines = lines_of(decode(data, request.settings.encoding))
    shape = shape_of(lines, file, request)
    split = split_rows(lines[shape.header_line :], shape.source.separator, shape.width)
    return _tidied(
        raw_rows(((line + shape.header_line, cells) for line, cells in split), shape)
    ), shape.source


def typed_rows(
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    file: str,
    request: Request,
    first_line: int = 1,
    from_1904: bool = False,
) -> tuple[pd.DataFrame, SourceFile]:
    """Rows whose cells may be numbers and dates as well as text."""
    source = SourceFile(file, header, match_headers(header, request, file))
    kept = {
        line: row
        for line, row in enumerate(rows, first_line)
        if list(row) != list(header) and any(map(_is_filled, row))
    }
    raw = {"_line": pd.Series(list(kept), dtype=float)}
    for name, place in source.places.items():
        kind = (request.columns.get(name) or column_named(name)).kind
        cells = [_plain(row[place]) for row in kept.values()]
        if kind == "date" and from_1904:
            cells = [
                cell + _DAYS_TO_1904 if isinstance(cell, float) and 0 < cell < 1e5 else cell for cell in cells
            ]
        if kind == "number" and name not in request.settings.codes:
            raw[f"{name}__number"] = pd.Series(
                [cell if isinstance(cell, float) else np.nan for cell in cells], dtype=float
            )
            cells = [None if isinstance(cell, float) else cell for cell in cells]
        raw[f"{name}__text"] = pd.Series(
            [None if cell is None else text_of(cell) for cell in cells], dtype=object
        )
    return _tidied(pd.DataFrame(raw)), source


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


def _tidied(raw: pd.DataFrame) -> pd.DataFrame:
    for name in raw.columns.intersection(RAW_IDS):
        ids = raw[name].str.strip(PADDING)
        raw[name] = ids.where(ids.notna() & ~ids.isin(NO_TEXT), None)
    return raw.assign(_file=np.int64(0))
