"""Lines of delimited text as raw rows.

pyarrow splits the regular lines, which are nearly all. The others are looked at one by one, so that each
becomes a record, a reject with its reason, or nothing if it is blank, a ruled line or a repeat of the header.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from dewitt.core.errors import DataError, counted
from dewitt.core.findings import Unused
from dewitt.files.delimited import HEADER_SEARCH_ROWS, LONGEST_CELL_LINES, find_header, row_from, split_rows
from dewitt.files.text import LINE_END, PADDING, key_for
from dewitt.records.kinds import RecordKind
from dewitt.records.layout import (
    ANOTHER_HEADER,
    Request,
    SourceFile,
    describe_file,
    rows_above_header,
    with_unnamed_columns,
)
from dewitt.records.raw import joined

_OPEN_QUOTE = "has a quotation mark that is not closed; close or remove it"
_RULED = re.compile(r"[-=+ ]*")


@dataclass(frozen=True)
class TextShape:
    source: SourceFile
    request: Request
    header_lines: int
    """The lines down to the end of the header."""
    width: int
    """The fields in a row. It differs from the header's where only one of them ends with a separator."""
    top: Sequence[str]
    """The header and the title lines above it, which a report repeats on each page."""


class Rows(NamedTuple):
    cells: pa.Table
    """The wanted columns as text, with `_line`, counted from 0, and `_misshapen`."""
    open_quote: int | None
    """The first line whose quotation mark may yet be closed, by a line that comes after these."""


def no_header(file: str, kind: RecordKind) -> DataError:
    return DataError(
        f"{file} has no header row that names the {kind.name} columns. Add one, or map the file's own headers "
        f'in [{kind.section}], as in columns = {{ {kind.ids[0]} = "Policy No" }}. '
        f"If it is not part of the extract, move it away or list it in {kind.section}.ignore_files."
    )


def shape_of(lines: Sequence[str], file: str, request: Request) -> TextShape:
    """Find the separator and the header in a file's first lines."""
    head = lines[: 3 * HEADER_SEARCH_ROWS]
    if not any(line.strip(PADDING) for line in head):
        raise DataError(f"{file} is empty. Export it again.")
    header = find_header(head, request.header_score, request.settings.separator)
    if header is None:
        raise no_header(file, request.kind)
    named = max(place for place, cell in enumerate(header.cells, 1) if cell.strip(PADDING))
    below = islice(split_rows(head[header.last_line :], header.separator), 100)
    rows = [cells for _, cells in below if len(cells) > 1]
    widths = Counter(
        len(cells) for cells in rows if len(cells) >= named and not "".join(cells[named:]).strip(PADDING)
    )
    usual, count = widths.most_common(1)[0] if widths else (0, 0)
    source = describe_file(file, header.cells, request, header.separator)
    if not all(cell.strip(PADDING) for cell in header.cells):
        whole = (cells for _, cells in split_rows(lines[header.last_line :], header.separator))
        fitting = (cells for cells in whole if not isinstance(cells, str) and len(cells) == len(header.cells))
        source = with_unnamed_columns(source, (dict(enumerate(cells)) for cells in fitting))
    for line, cells in split_rows(head[: header.line - 1], header.separator):
        is_row = not isinstance(cells, str) and (request.fits(source, cells) or request.is_header(cells))
        if is_row and not cells[0].lstrip(PADDING).startswith("#"):
            raise rows_above_header(file, line, header.line)
    if any(line.strip(PADDING) for line in head[: header.line - 1]):
        source = replace(
            source, unused=(Unused("rows", f"lines 1 to {header.line - 1}", "they lie above the header"),)
        )
    return TextShape(
        source,
        request,
        header.last_line,
        usual if count > max(len(rows) / 2, 1) else len(header.cells),
        [line.strip(PADDING) for line in head[: header.last_line]],
    )


def lines_in(text: str) -> pa.Array:
    """As `lines_of`, in Arrow. Text that ends with a line's end has no empty line after it."""
    if "\r" in text:
        text = text.replace("\r\n", "\n")
        text = re.sub(LINE_END, "\n", text) if "\r" in text else text
    return pc.split_pattern(pa.array([text.removesuffix("\n")], pa.large_string()), "\n").flatten()


def rows_in(lines: pa.Array, shape: TextShape, names: Collection[str]) -> Rows:
    places = {name: place for name, place in shape.source.places.items() if name in names}
    regular = _regular(lines, shape)
    others: dict[int, list[str] | str] = {}
    taken_to = 0
    is_filled = pc.greater(pc.binary_length(lines), 0).to_numpy(zero_copy_only=False)
    for number in np.flatnonzero(~regular & is_filled).tolist():
        if number >= taken_to:
            rest = (lines[place].as_py() for place in range(number, len(lines)))
            row, taken = row_from(rest, shape.source.separator, shape.width)
            taken_to = number + taken
            regular[number:taken_to] = False
            if lines[number].as_py().strip(PADDING) not in shape.top:
                others[number] = row
    table, wrong_width = _split_regular(lines, np.flatnonzero(regular), shape, places)
    others |= {
        number: row_from(iter([lines[number].as_py()]), shape.source.separator)[0] for number in wrong_width
    }
    if len(odd := _table_of(others, shape, places)):
        table = joined([table, odd]).sort_by("_line")
    near_end = len(lines) - LONGEST_CELL_LINES
    open_quotes = [number for number, row in others.items() if isinstance(row, str) and number >= near_end]
    return Rows(table, min(open_quotes, default=None))


def _regular(lines: pa.Array, shape: TextShape) -> np.ndarray:
    """Which lines any reader of CSV would split alike, and are neither blank nor like the top of the file."""
    separator, headers = shape.source.separator, shape.source.headers
    if separator == " " or not separator.isascii():
        return np.zeros(len(lines), bool)
    mark = rf"\x{ord(separator):02x}"
    field = rf'(?:[^{mark}"]*|"(?:[^"]|"")*")'
    padding = "".join(rf"\x{{{ord(letter):x}}}" for letter in PADDING)
    unnamed_fields = rf"(?:{mark} *)" * max(shape.width - len(headers), 0)
    # Any other header would name some of these columns, however it spaced their words.
    words = [
        "[^a-z0-9]*".join(map(re.escape, key_for(headers[place]))) for place in shape.source.places.values()
    ]
    words = sorted(words, key=len)[-4:]
    tests = [
        pc.match_substring_regex(lines, rf"^{field}(?:{mark}{field})*{unnamed_fields}$"),
        pc.invert(pc.match_substring_regex(lines, rf'^[-=+"{mark}{padding}]*$')),
        pc.invert(pc.match_substring_regex(lines, "|".join(words), ignore_case=True)),
    ]
    if len(shape.top) > 1:
        tests.append(pc.invert(pc.is_in(pc.utf8_trim(lines, PADDING), pa.array(shape.top, lines.type))))
    return np.logical_and.reduce([test.to_numpy(zero_copy_only=False) for test in tests])


def _split_regular(
    lines: pa.Array, numbers: np.ndarray, shape: TextShape, places: dict[str, int]
) -> tuple[pa.Table, list[int]]:
    """The rows of these lines, and the numbers of those among them that have too many or too few fields."""
    if not len(numbers):
        return _table_of({}, shape, places), []
    wrong = []

    def set_aside(row: csv.InvalidRow) -> str:
        wrong.append(row.number - 1)
        return "skip"

    chosen = pa.LargeListArray.from_arrays([0, len(numbers)], lines.take(numbers))
    text = pc.binary_join(chosen, pa.scalar("\n", lines.type))[0].as_buffer()
    fields = [str(place) for place in range(shape.width)]
    table = csv.read_csv(
        pa.BufferReader(text.to_pybytes() + b"\n"),
        csv.ReadOptions(column_names=fields, use_threads=False, block_size=len(text) + 2),
        csv.ParseOptions(delimiter=shape.source.separator, invalid_row_handler=set_aside),
        csv.ConvertOptions(
            column_types=dict.fromkeys(fields, pa.string()),
            include_columns=[str(place) for place in set(places.values())] or fields[:1],
        ),
    )
    columns = {name: table[str(place)] for name, place in places.items()}
    rest = {"_line": np.delete(numbers, wrong), "_misshapen": pa.nulls(len(table), pa.string())}
    return pa.table(columns | rest), numbers[wrong].tolist()


def _table_of(rows: dict[int, list[str] | str], shape: TextShape, places: dict[str, int]) -> pa.Table:
    header = [key_for(cell) for cell in shape.source.headers]
    kept, numbers, faults = [], [], []
    for number, cells in rows.items():
        fault: str | None
        if isinstance(cells, str):
            cells, fault = cells.split(shape.source.separator), _OPEN_QUOTE
        elif _RULED.fullmatch("".join(cells).strip(PADDING)):
            continue
        elif cells[0].lstrip(PADDING)[:1].isdigit() or not shape.request.is_header(cells):
            fault = _fault_of_width(cells, shape)
        elif "\n".join(map(key_for, cells)).rstrip() == "\n".join(header).rstrip():
            continue
        else:
            fault = ANOTHER_HEADER
        kept.append(cells + [""] * (len(header) - len(cells)))
        numbers.append(number)
        faults.append(fault)
    columns = {
        name: pa.array([cells[place] for cells in kept], pa.string()) for name, place in places.items()
    }
    return pa.table(
        columns | {"_line": pa.array(numbers, pa.int64()), "_misshapen": pa.array(faults, pa.string())}
    )


def _fault_of_width(cells: list[str], shape: TextShape) -> str | None:
    width = len(shape.source.headers)
    if len(cells) == shape.width and not "".join(cells[width:]).strip(PADDING):
        return None
    if_a_note = ", or delete it if it is a note" if len(cells) == 1 else ""
    remedy = f"look for a stray or missing separator{if_a_note}"
    return f"has {counted(len(cells), 'field')}, and the header has {width}; {remedy}"
