"""The cells of an .xlsx or .xlsm workbook.

No library is used, here or for .xlsb and .ods. calamine, the one that reads them all, gives #REF!, #N/A and a formula
with no saved result as empty cells, which would pass for "alive" or "any". Nor does it tell when days count from 1904.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from zipfile import ZipFile

from dewitt.files.limits import CELL_LIMIT, long_cell
from dewitt.files.packages import END, START, TEXT, Event, elements_in, events_in, linked_parts
from dewitt.files.worksheets import (
    NO_RESULT,
    Cell,
    Placed,
    StoredSheet,
    as_shown,
    date_or_text,
    date_styles,
    place_of_letter,
)

_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")


def xlsx_sheets(archive: ZipFile, workbook: str, file: str) -> Iterator[StoredSheet]:
    parts, others = linked_parts(archive, workbook)
    elements = list(elements_in(archive, workbook))
    from_1904 = any(tag == "workbookPr" and each.get("date1904") in ("1", "true") for tag, each in elements)
    styles = _date_styles(archive, others["styles"]) if "styles" in others else {}
    events = events_in(archive, others["sharedStrings"]) if "sharedStrings" in others else iter(())
    strings = [_content(events, "si", file)[0] for kind, tag, _ in events if (kind, tag) == (START, "si")]
    for sheet in (attributes for tag, attributes in elements if tag == "sheet"):
        [link] = (value for key, value in sheet.items() if key.endswith(":id"))
        if link in parts:
            name = f"{file}, sheet {sheet['name']}"
            cells = _cells(events_in(archive, parts[link]), strings, styles, from_1904, name)
            yield StoredSheet(sheet["name"], sheet.get("state", "visible") != "visible", from_1904, cells)


def _date_styles(archive: ZipFile, part: str) -> dict[int, str]:
    formats, styles, within = {}, [], ""
    for kind, tag, attributes in events_in(archive, part):
        if tag in ("numFmts", "cellXfs"):
            within = tag if kind == START else ""
        elif (kind, within, tag) == (START, "numFmts", "numFmt"):
            formats[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
        elif (kind, within, tag) == (START, "cellXfs", "xf"):
            styles.append(int(attributes.get("numFmtId", 0)))
    return date_styles(styles, formats)


def _content(events: Iterator[Event], element: str, file: str, line: int | None = None) -> tuple[str, bool]:
    """The text up to an element's end, and whether it has a formula. A guide to pronunciation is no part of it."""
    text, is_wanted, is_a_guide, has_formula = "", False, False, False
    for kind, tag, piece in events:
        if kind == TEXT:
            text += piece if is_wanted else ""
            if len(text) > CELL_LIMIT:
                raise long_cell(file, line)
        elif tag in ("v", "t"):
            is_wanted = kind == START and not is_a_guide
        elif tag == element and kind == END:
            break
        elif tag == "rPh":
            is_a_guide = kind == START
        elif tag == "f":
            has_formula = True
        elif tag == "is" and kind == START:
            # A cell that has both a value and a string of its own means the string.
            text = ""
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text), has_formula


def _cells(
    events: Iterator[Event], strings: Sequence[str], styles: Mapping[int, str], from_1904: bool, file: str
) -> Iterator[Placed]:
    line, column = 0, -1
    for kind, tag, attributes in events:
        if kind == START and tag == "row":
            line, column = int(float(attributes.get("r", line + 1))), -1
        elif kind == START and tag == "c":
            if letters := attributes.get("r", "").rstrip("0123456789"):
                line, column = int(attributes["r"][len(letters) :]), place_of_letter(letters)
            else:
                column += 1
            stored_as, (text, has_formula) = attributes.get("t", "n"), _content(events, "c", file, line)
            if text:
                cell = _cell(text, stored_as, strings)
                if isinstance(cell, float) and (shown_as := styles.get(int(attributes.get("s") or 0))):
                    cell = as_shown(cell, shown_as, from_1904)
                yield line, column, cell
            # A formula whose result is "" has no value either, and is stored as text.
            elif has_formula and stored_as == "n":
                yield line, column, NO_RESULT


def _cell(text: str, stored_as: str, strings: Sequence[str]) -> Cell:
    if stored_as == "s":
        return strings[int(text)]
    if stored_as == "n":
        try:
            return float(text)
        except ValueError:
            return text
    if stored_as == "b":
        return "false" if text in ("0", "false") else "true"
    return date_or_text(text) if stored_as == "d" else text
