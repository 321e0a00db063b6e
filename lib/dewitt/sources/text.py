"""Text files of any size, read in pieces that end with a line.

A large file is shared among tasks by ranges of bytes, and no task knows how many lines come before its range.
So the first reading numbers each range from 0, and ends it with a row that has its count of lines. From those,
`TextRows.numbered` tells every later reading where each range starts.
"""

import codecs
import gzip
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.files.delimited import SEPARATORS, check_line
from dewitt.files.limits import CELL_LIMIT, LINE_LIMIT, check_unpacking, long_line
from dewitt.files.store import MEGABYTE
from dewitt.files.text import decode, encoding_of, lines_of
from dewitt.records.layout import Request, in_folders
from dewitt.records.raw import raw_table, typed
from dewitt.sources.file import DataFile
from dewitt.sources.text_rows import TextShape, lines_in, rows_in, shape_of

PIECE_BYTES = 16 * MEGABYTE
RANGE_BYTES = 64 * MEGABYTE
_HEAD_BYTES = 256 << 10
_GZIP = b"\x1f\x8b"


class RangeEnd(NamedTuple):
    """What the first reading of a range found at its end."""

    file: int
    start: int
    lines: int
    in_quotes: bool


@dataclass(frozen=True)
class TextFile:
    key: int
    data: DataFile
    shape: TextShape
    encoding: str | None
    """None where it is worked out for each piece: the first lines may be plain ASCII, and cannot speak for the rest."""
    line_end: bytes
    packed: bool
    """Whether it is compressed with gzip."""
    text_size: int
    rows: int
    """This and the size of its text are estimates, from its first lines."""
    in_one_range: bool


def inspect_text(key: int, data: DataFile, request: Request) -> TextFile:
    with data.opened() as stream:
        packed = stream.read(2) == _GZIP
        stream.seek(0)
        head = (gzip.GzipFile(fileobj=stream) if packed else stream).read(_HEAD_BYTES)
        text_size = data.size * len(head) // max(stream.tell(), 1)
    while len(head) >= _HEAD_BYTES // 2 and len(head) < text_size and head[-1] >= 0x80:
        head = head[:-4]  # so that it does not end in the middle of a letter
    encoding = _encoding_for(head, request.settings.encoding)
    text = decode(head, encoding)
    lines = lines_of(text)
    for number, line in enumerate(lines, 1):
        check_line(line, request.settings.separator or SEPARATORS, data.name, number)
    shape = shape_of(lines, data.name, request)
    shape = replace(shape, source=in_folders(shape.source, data.folders, request))
    line_end = ("\r" if "\r" in text and "\n" not in text else "\n").encode(encoding or "ascii")
    rows = len(lines) * text_size // len(head)
    return TextFile(
        key, data, shape, encoding, line_end, packed, text_size, rows, packed or len(line_end) > 1
    )


def _encoding_for(head: bytes, setting: str | None) -> str | None:
    """The encoding of every piece. A wide one needs its order of bytes named, since only the first has a mark."""
    if head.startswith(codecs.BOM_UTF8):
        return "utf_8"
    seen = encoding_of(head)
    if seen in ("utf_16", "utf_32"):
        return seen + ("_le" if head.startswith(codecs.BOM_UTF16_LE) else "_be")
    if setting in (None, "utf-16", "utf-32"):
        return seen if seen.startswith(("utf_16", "utf_32")) else None
    return setting


@dataclass(frozen=True)
class TextRows:
    files: Sequence[TextFile]
    request: Request
    names: Collection[str]
    lines_before: Mapping[tuple[int, int], int] | None = None
    """By file and start of range. None until the lines have been counted."""

    @property
    def rows(self) -> int:
        return sum(file.rows for file in self.files)

    @property
    def locations(self) -> list[str]:
        return [file.data.location for file in self.files if file.data.content is None]

    def only(self, names: Collection[str]) -> "TextRows":
        return replace(self, names=names)

    def splits(self) -> list["TextRange"]:
        alone = replace(self, files=[])
        return [
            TextRange(alone, file, start, None if file.in_one_range else start + RANGE_BYTES)
            for file in self.files
            for start in ([0] if file.in_one_range else range(0, file.data.size, RANGE_BYTES))
        ]

    def numbered(self, ends: Iterable[RangeEnd]) -> "TextRows":
        """The part with its lines counted.

        A file in which a quoted cell runs from one range into the next is put in one range instead. The part is
        then still uncounted, and must be read again.
        """
        in_order = sorted(ends)
        last = {end.file: end.start for end in in_order}
        if cut := {end.file for end in in_order if end.in_quotes and end.start < last[end.file]}:
            whole = [replace(file, in_one_range=file.in_one_range or file.key in cut) for file in self.files]
            return replace(self, files=whole)
        before, lines = {}, dict.fromkeys(last, 0)
        for end in in_order:
            before[end.file, end.start] = lines[end.file]
            lines[end.file] += end.lines
        return replace(self, lines_before=before)

    def raw_from(self, file: TextFile, start: int, pieces: Iterable[bytes]) -> Iterator[pa.Table]:
        """The raw rows of one range, whoever has read its bytes."""
        number = 0 if self.lines_before is None else self.lines_before[file.key, start]
        to_skip = 0 if start else file.shape.header_lines
        held = pa.array([], pa.large_string())
        for piece in pieces:
            lines = pa.concat_arrays([held, lines_in(decode(piece, file.encoding))])
            _check_lengths(lines, file, None if start and self.lines_before is None else number)
            skipped = min(to_skip, len(lines))
            lines, number, to_skip = lines[skipped:], number + skipped, to_skip - skipped
            cells, open_quote = rows_in(lines, file.shape, self.names)
            whole = len(lines) if open_quote is None else open_quote
            yield self._raw(cells.filter(pc.less(cells["_line"], whole)), file, number)
            held, number = lines[whole:], number + whole
        if len(held):
            yield self._raw(rows_in(held, file.shape, self.names).cells, file, number)
        if self.lines_before is None:
            end = RangeEnd(file.key, start, number + len(held), len(held) > 0)
            yield pa.table({f"_end_{name}": [value] for name, value in end._asdict().items()})

    def _raw(self, cells: pa.Table, file: TextFile, lines_before: int) -> pa.Table:
        texts = {name: cells[name] for name in cells.column_names if name[0] != "_"}
        rest = {"_line": pc.add(cells["_line"], lines_before + 1), "_misshapen": cells["_misshapen"]}
        return raw_table(typed(texts, self.request) | rest, file.key, len(cells))


def _check_lengths(lines: pa.Array, file: TextFile, lines_before: int | None) -> None:
    for place in np.flatnonzero(pc.binary_length(lines).to_numpy() > CELL_LIMIT).tolist():
        number = None if lines_before is None else lines_before + place + 1
        check_line(lines[place].as_py(), file.shape.source.separator, file.data.name, number)


def range_ends_in(raw: pa.Table) -> tuple[pa.Table, list[RangeEnd]]:
    """Tell the rows of a first reading from the counts of lines that follow them."""
    fields = [f"_end_{name}" for name in RangeEnd._fields]
    if fields[0] not in raw.column_names:
        return raw, []
    is_end = raw[fields[0]].is_valid()
    ends = [RangeEnd(*row.values()) for row in raw.select(fields).filter(is_end).to_pylist()]
    return raw.drop_columns(fields).filter(pc.invert(is_end)), ends


@dataclass(frozen=True)
class TextRange:
    """The lines of a file that begin from byte `start`, and before byte `end`."""

    part: TextRows
    file: TextFile
    start: int
    end: int | None

    @property
    def rows(self) -> int:
        size = self.file.data.size
        return self.file.rows * (min(self.end or size, size) - self.start) // size

    def read(self) -> Iterator[pa.Table]:
        with self.file.data.opened() as stream:
            yield from self.part.raw_from(self.file, self.start, whole_lines(self._bytes(stream), self.file))

    def _bytes(self, stream: pa.NativeFile) -> Iterator[bytes]:
        if self.end is None:
            source = gzip.GzipFile(fileobj=stream) if self.file.packed else stream
            for piece in iter(lambda: source.read(PIECE_BYTES), b""):
                check_unpacking(self.file.data.name, stream.tell(), source.tell())
                yield piece
            return
        first, last = (self._line_from(stream, place) for place in (self.start, self.end))
        stream.seek(first)
        for place in range(first, last, PIECE_BYTES):
            yield stream.read(min(PIECE_BYTES, last - place))

    def _line_from(self, stream: pa.NativeFile, place: int) -> int:
        """Where the first line at or after a byte begins."""
        if not place or place >= self.file.data.size:
            return min(place, self.file.data.size)
        stream.seek(place - 1)
        while piece := stream.read(_HEAD_BYTES):
            if (found := piece.find(self.file.line_end)) >= 0:
                return stream.tell() - len(piece) + found + 1
        return self.file.data.size


def whole_lines(pieces: Iterable[bytes], file: TextFile) -> Iterator[bytes]:
    """The same bytes, cut only at the ends of lines."""
    held, line_end = b"", file.line_end
    for piece in pieces:
        held += piece
        cut = held.rfind(line_end)
        while cut > 0 and cut % len(line_end):  # in a wide encoding, halves of two letters can look like one
            cut = held.rfind(line_end, 0, cut + len(line_end) - 1)
        if len(held) - cut > 5 * LINE_LIMIT:  # no character takes over four bytes
            raise long_line(file.data.name)
        if cut >= 0 and len(held) >= PIECE_BYTES:
            yield held[: cut + len(line_end)]
            held = held[cut + len(line_end) :]
    if held:
        yield held
