"""Excel and OpenDocument workbooks, as sheets of typed cells."""

import io
import re
from collections.abc import Iterator
from functools import lru_cache
from zipfile import ZipFile

from dewitt.core.errors import DataError
from dewitt.files.limits import check_unpacking, unpacked_size
from dewitt.files.store import MEGABYTE
from dewitt.files.text import PADDING
from dewitt.files.worksheets import Cell, StoredSheet, Worksheet, worksheets_of

WORKBOOK_LIMIT = 200 * MEGABYTE
_UNPACKED_LIMIT = 1500 * MEGABYTE


def is_workbook(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def text_of(cell: Cell) -> str:
    """A cell as text, with whole numbers free of a decimal point."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell)


def is_filled(cell: object) -> bool:
    return bool(cell.strip(PADDING)) if isinstance(cell, str) else cell is not None


@lru_cache(maxsize=1)
def read_workbook(data: bytes, file: str) -> list[Worksheet]:
    """Every sheet of cells. The last workbook is kept, since each job of a quarter reads the same extract."""
    try:
        return worksheets_of(_stored_sheets(data, file), file)
    except DataError:
        raise
    except Exception as error:  # damage shows as an error of any kind
        raise DataError(
            f"{file} cannot be opened as a workbook ({error}). Save it again as .xlsx, with no password."
        ) from error


def _stored_sheets(data: bytes, file: str) -> Iterator[StoredSheet]:
    """The readers are slow to load, and most runs read no workbook."""
    if not data.startswith(b"PK"):
        from dewitt.files.xls import xls_sheets

        yield from xls_sheets(data)
        return
    from dewitt.files import ods, xlsb, xlsx

    with ZipFile(io.BytesIO(data)) as archive:
        check_unpacking(file, len(data), unpacked_size(archive))
        if unpacked_size(archive) > _UNPACKED_LIMIT:
            raise DataError(f"{file} unpacks to over {_UNPACKED_LIMIT // MEGABYTE:,} MB. Save it as CSV.")
        parts = [name.replace("\\", "/") for name in archive.namelist()]
        workbook = next((part for part in parts if re.search(r"(?i)workbook\d*\.(xml|bin)$", part)), None)
        if workbook is None:
            yield from ods.ods_sheets(archive, file)
        else:
            read = xlsb.xlsb_sheets if workbook.lower().endswith(".bin") else xlsx.xlsx_sheets
            yield from read(archive, workbook, file)
