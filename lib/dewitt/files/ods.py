"""Errors in an OpenDocument workbook. LibreOffice saves each as an empty string, with its text beside it."""

import io
import zipfile
from collections.abc import Iterator

from defusedxml.ElementTree import iterparse

from dewitt.files.text import is_error, is_failed_lookup

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_PARAGRAPH = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"


def errors_in_ods(data: bytes) -> Iterator[tuple[tuple[str, int, int], str]]:
    """Each with its sheet, row and column, counted from 1. Any other kind of workbook gives none."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" not in archive.namelist():
            return
        sheet, row = "", 1
        for event, element in iterparse(archive.open("content.xml"), ("start", "end")):
            if (event, element.tag) == ("start", f"{_TABLE}table"):
                sheet, row = element.get(f"{_TABLE}name"), 1
            elif (event, element.tag) == ("end", f"{_TABLE}table-row"):
                rows, column = int(element.get(f"{_TABLE}number-rows-repeated", 1)), 1
                for cell in element:
                    columns = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                    if cell.get(_KIND) == "error":
                        text = cell.findtext(_PARAGRAPH) or ""
                        error = text if is_error(text) or is_failed_lookup(text) else "#VALUE!"
                        for down in range(row, row + rows):
                            yield from (((sheet, down, column + across), error) for across in range(columns))
                    column += columns
                row += rows
                element.clear()
