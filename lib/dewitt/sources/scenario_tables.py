"""The cells of a file of scenarios, from text, Parquet or a sheet. The first two can be read a part at a time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

from dewitt.core.arrays import Ints
from dewitt.core.errors import counted
from dewitt.files.delimited import split_rows
from dewitt.files.grids import Grid
from dewitt.files.limits import LINE_LIMIT, long_line
from dewitt.files.store import MEGABYTE
from dewitt.files.text import PADDING, decode
from dewitt.sources.file import DataFile
from dewitt.sources.parquet import row_groups
from dewitt.sources.scenario_rows import Cells, ScenarioLayout

_PIECE_BYTES = 4 * MEGABYTE
_BATCH_ROWS = 20_000
_RULED = re.compile(r"[-=+ ]*")
_NOTE = re.compile(r"#|\W*[^\W\d]{2}")


@dataclass(frozen=True)
class TextTable:
    layout: ScenarioLayout
    data: DataFile
    separator: str
    header_lines: int
    header_bytes: int

    def cells(self, start: int = 0, end: int | None = None) -> Iterator[Cells]:
        start, end, line = max(start, self.header_bytes), end or self.data.size, self.header_lines + 1
        with self.data.opened() as stream:
            while start < end:
                stream.seek(start)
                piece = stream.read(min(_PIECE_BYTES, end - start))
                ends = np.flatnonzero(np.frombuffer(piece, np.uint8) == ord("\n")) + 1
                if len(piece) < _PIECE_BYTES and not piece.endswith(b"\n"):
                    ends = np.append(ends, len(piece))
                if not len(ends) or np.diff(ends, prepend=0).max() > LINE_LIMIT:
                    raise long_line(self.layout.file)
                if not piece:
                    raise self.layout.error(
                        line, "the file ends sooner than it did. Run again once it is whole."
                    )
                starts = start + np.append(0, ends[:-1])
                yield self._regular(piece[: ends[-1]], line, starts) or self._by_line(
                    piece[: ends[-1]], line, starts
                )
                start, line = start + int(ends[-1]), line + len(ends)

    def _regular(self, piece: bytes, line: int, starts: Ints) -> Cells | None:
        """Arrow is many times quicker, and serves wherever each line is a whole row."""
        fields = list(map(str, range(len(self.layout.headers))))
        try:
            table = csv.read_csv(
                pa.BufferReader(piece),
                csv.ReadOptions(column_names=fields, use_threads=False, block_size=len(piece) + 2),
                csv.ParseOptions(delimiter=self.separator),
                csv.ConvertOptions(
                    column_types=dict.fromkeys(fields, pa.string()),
                    include_columns=list(map(str, self.layout.places)),
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns = [each.combine_chunks() for each in table.columns]
        is_row = pc.and_(
            pc.match_substring_regex(columns[1], r"^ *\d"), pc.invert(pc.match_substring(columns[0], '"'))
        )
        if len(table) != len(starts) or not pc.all(is_row).as_py():
            return None
        return Cells(columns, line + np.arange(len(starts)), starts)

    def _by_line(self, piece: bytes, line: int, starts: Ints) -> Cells:
        lines = [
            each.rstrip("\r") for each in decode(piece, "ascii" if piece.isascii() else None).split("\n")
        ]
        rows = split_rows(lines, self.separator, len(self.layout.headers))
        cells = _cells_of(((line + number - 1, row) for number, row in rows), self.layout)
        return cells._replace(starts=starts[cells.lines - line])


@dataclass(frozen=True)
class SheetTable:
    layout: ScenarioLayout
    grid: Grid
    top: int
    """The header's place in the grid."""

    def cells(self, start: int = 0, end: int | None = None) -> Iterator[Cells]:
        places = range(self.top + 1, len(self.grid.rows))
        yield _cells_of(((self.grid.rows[place][0], self.grid.texts(place)) for place in places), self.layout)


@dataclass(frozen=True)
class ParquetTable:
    layout: ScenarioLayout
    data: DataFile

    def cells(self, start: int = 0, end: int | None = None) -> Iterator[Cells]:
        headers = [self.layout.headers[place] for place in self.layout.places]
        with self.data.opened() as stream:
            file = pq.ParquetFile(stream, buffer_size=MEGABYTE, pre_buffer=False)
            end = end or file.metadata.num_rows
            for group in row_groups(0, self.data, file.metadata):
                if (first := group.stored.start) >= end or group.stored.stop <= start:
                    continue
                for batch in file.iter_batches(_BATCH_ROWS, [group.number], headers, use_threads=False):
                    rows = first + np.flatnonzero(self.data.keeps(first, len(batch)))
                    if len(rows := rows[(start <= rows) & (rows < end)]):
                        yield Cells(
                            [_plain(batch[each]).take(rows - first) for each in headers], rows + 1, rows
                        )
                    if (first := first + len(batch)) >= end:
                        return


def _plain(column: pa.Array) -> pa.Array:
    """By way of text, a decimal or a 32-bit float becomes the number that it shows."""
    return column if column.type == pa.float64() else column.cast(pa.string())


def _cells_of(rows: Iterable[tuple[int, Sequence[str] | str]], layout: ScenarioLayout) -> Cells:
    """Blank lines, ruled lines, repeats of the header and notes are passed over."""
    headers, places = list(layout.headers), layout.places
    width = max(place for place, header in enumerate(headers, 1) if header)
    kept, lines, notes = [], [], []
    for line, row in rows:
        texts = [row] if isinstance(row, str) else [cell.strip(PADDING) for cell in row]
        filled = [text for text in texts if text]
        if _RULED.fullmatch("".join(filled)) or (texts[:width] == headers[:width]):
            continue
        has_time = len(texts) > layout.time and texts[layout.time][:1].isdigit()
        is_text = not any(text[0].isdigit() for text in filled[1:]) and len(filled) < len(places)
        if not has_time and (filled[0][0] == "#" or (is_text and _NOTE.match(filled[0]))):
            notes.append(line)
        elif isinstance(row, str):
            raise layout.error(line, "a quotation mark is not closed. Close or remove it.")
        elif len(texts) < width or any(texts[len(headers) :]):
            raise layout.error(
                line,
                f"it has {counted(len(texts), 'field')}, and the header has {width}. "
                "Look for a missing or a stray separator, or for a file that was cut short.",
            )
        else:
            kept.append([texts[place] for place in places])
            lines.append(line)
    columns = [pa.array([row[at] for row in kept], pa.string()) for at in range(len(places))]
    return Cells(columns, np.array(lines, np.int64), np.array(lines, np.int64), notes)
