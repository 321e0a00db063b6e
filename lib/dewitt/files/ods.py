"""The cells of an OpenDocument workbook. A run of like rows or cells is stored once, with its length."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from zipfile import ZipFile

from dewitt.core.errors import DataError
from dewitt.files.limits import CELL_LIMIT, long_cell
from dewitt.files.packages import END, START, TEXT, Event, events_in
from dewitt.files.text import is_error, is_failed_lookup
from dewitt.files.worksheets import NO_RESULT, Cell, Placed, StoredSheet, date_or_text

MOST_REPEATS = 100_000
"""The filled cells that repeats may add to a workbook. Each cell that is written out allows ten more."""
_CELLS = ("table-cell", "covered-table-cell")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_NOT_TEXT = ("annotation", "frame", "ruby-text")


@dataclass
class _Repeats:
    file: str
    left: int = MOST_REPEATS

    def allow(self, cells: int, line: int) -> None:
        self.left += 10 - (cells - 1)
        if self.left < 0:
            raise DataError(
                f"{self.file}, line {line}: it repeats filled cells over {MOST_REPEATS:,} times, which is the limit. "
                "Clear the rows and columns that were filled to the sheet's edge, or save it as CSV."
            )


def ods_sheets(archive: ZipFile, file: str) -> Iterator[StoredSheet]:
    events, repeats = events_in(archive, "content.xml"), _Repeats(file)
    style, hidden_styles, from_1904 = "", set(), False
    for tag, attributes in ((tag, attributes) for kind, tag, attributes in events if kind == START):
        if tag == "style":
            style = attributes.get("style:name", "")
        elif tag == "table-properties" and attributes.get("table:display") == "false":
            hidden_styles.add(style)
        elif tag == "null-date":
            from_1904 = attributes.get("table:date-value", "").startswith("1904")
        elif tag == "table" and (name := attributes.get("table:name")):
            cells = _cells(events, repeats, f"{file}, sheet {name}")
            yield StoredSheet(name, attributes.get("table:style-name") in hidden_styles, from_1904, cells)


def _cells(events: Iterator[Event], repeats: _Repeats, file: str) -> Iterator[Placed]:
    line, rows, column = 1, 0, 0
    for kind, tag, attributes in events:
        if kind == START and tag == "table-row":
            line, rows, column = line + rows, int(attributes.get("table:number-rows-repeated", 1)), 0
        elif kind == START and tag in _CELLS:
            columns = int(attributes.get("table:number-columns-repeated", 1))
            if (cell := _cell(attributes, _text(events, file, line))) != "":
                repeats.allow(rows * columns, line)
                for down in range(line, line + rows):
                    yield from ((down, across, cell) for across in range(column, column + columns))
            column += columns
        elif kind == END and tag == "table":
            return


def _text(events: Iterator[Event], file: str, line: int) -> str | None:
    """A cell's own paragraphs, without those of its comment or its drawings. None if it has none."""
    text, within = None, list[str]()
    for kind, tag, piece in events:
        if kind == END and not within:
            break
        if kind == END:
            within.pop()
        elif kind == START:
            within.append(tag)
        if kind == END or within[:1] != ["p"] or any(each in _NOT_TEXT for each in within):
            continue
        if kind == START and tag == "p":
            text = "" if text is None else f"{text}\n"
        elif kind == START and tag in _SPACES:
            text = f"{text}{_SPACES[tag] * min(int(piece.get('text:c', 1)), CELL_LIMIT + 1)}"
        elif kind == TEXT:
            text = f"{text}{piece}"
        if len(text or "") > CELL_LIMIT:
            raise long_cell(file, line)
    return text


def _cell(attributes: Mapping[str, str], text: str | None) -> Cell:
    kind = attributes.get("office:value-type")
    if attributes.get("calcext:value-type") == "error":
        return text if text and (is_error(text) or is_failed_lookup(text)) else "#VALUE!"
    if kind in ("float", "percentage", "currency") and "office:value" in attributes:
        return float(attributes["office:value"])
    if kind == "date" and "office:date-value" in attributes:
        return date_or_text(attributes["office:date-value"])
    if kind is None and text is None and "table:formula" in attributes:
        return NO_RESULT
    return attributes.get(f"office:{kind}-value") or text or ""
