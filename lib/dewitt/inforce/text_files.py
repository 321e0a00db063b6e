"""Delimited text as raw rows. The same splitting serves a small file on the driver and a large one on Spark."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from dewitt.errors import DataError, counted
from dewitt.inforce.layout import Request, SourceFile, match_headers
from dewitt.reading.delimited import HEADER_SEARCH_ROWS, find_header, split_rows
from dewitt.reading.text import PADDING

OPEN_QUOTE = "has a quotation mark that is not closed; close or remove it"
_RULED = re.compile(r"[-=+ ]*")


@dataclass(frozen=True)
class TextShape:
    source: SourceFile
    header_line: int
    width: int
    """The fields in a row. It differs from the header's where only one of them ends with a separator."""
    top: frozenset[str]
    """The header and the title lines above it."""


def no_header(file: str) -> DataError:
    return DataError(
        f"{file} has no header row that names the in-force columns. "
        "Add one, or map the file's own headers in "
        '[inforce], as in columns = { contract_id = "Policy No" }. '
        "If it is not part of the extract, move it away."
    )


def shape_of(lines: Sequence[str], file: str, request: Request) -> TextShape:
    """Find the separator and the header in a file's first lines."""
    head = lines[: 3 * HEADER_SEARCH_ROWS]
    if not any(line.strip(PADDING) for line in head):
        raise DataError(f"{file} is empty. Export it again.")
    header = find_header(head, request.header_score, request.settings.separator)
    if header is None:
        raise no_header(file)
    named = max(place for place, cell in enumerate(header.cells, 1) if cell.strip(PADDING))
    rows = [
        cells for _, cells in islice(split_rows(head[header.line :], header.separator), 100) if len(cells) > 1
    ]
    widths = Counter(
        len(cells) for cells in rows if len(cells) >= named and not "".join(cells[named:]).strip(PADDING)
    )
    usual, count = widths.most_common(1)[0] if widths else (0, 0)
    width = usual if count > max(len(rows) / 2, 1) else len(header.cells)
    source = SourceFile(
        file, header.cells, match_headers(header.cells, request, file), separator=header.separator
    )
    return TextShape(
        source, header.line, width, frozenset(line.strip(PADDING) for line in head[: header.line])
    )


def raw_rows(rows: Iterable[tuple[int, list[str] | str]], shape: TextShape) -> pd.DataFrame:
    """Split rows as raw columns. Blank rows, ruled lines and repeats of the header hold no record."""
    header, kept, lines = list(shape.source.headers), [], []
    faults: list[str | None] = []
    size = max(shape.width, len(header))
    for line, cells in rows:
        fault = None
        if isinstance(cells, str):
            cells, fault = cells.split(shape.source.separator), OPEN_QUOTE
        elif _RULED.fullmatch("".join(cells).strip(PADDING)) or cells == header:
            continue
        elif len(cells) != shape.width or "".join(cells[len(header) :]).strip(PADDING):
            fault = (
                f"has {counted(len(cells), 'field')}, and the header has {len(header)}; "
                "look for a stray or missing separator"
            )
        kept.append(cells if len(cells) == size else (cells + [""] * size)[:size])
        lines.append(line)
        faults.append(fault)
    columns = list(zip(*kept, strict=True)) or [()] * size
    raw = {
        f"{name}__text": pd.Series(columns[place], dtype=object)
        for name, place in shape.source.places.items()
    }
    return pd.DataFrame(
        raw | {"_line": pd.Series(lines, dtype=float), "_misshapen": pd.Series(faults, dtype=object)}
    )
