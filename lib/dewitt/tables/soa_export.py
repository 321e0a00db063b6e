"""The CSV or workbook that mort.soa.org exports. It has XTbML's fields as rows, and is read as that XTbML."""

import csv
import io
from xml.etree.ElementTree import Element, SubElement

from dewitt.core.errors import ConfigError
from dewitt.files.text import decode
from dewitt.files.workbooks import is_workbook, read_workbook, text_of

_FIRST = "Table Name:"
_FIELDS = ("Table Name:", "Table Reference:", "Content Type:", "Table Description:", "Scaling Factor:")


def export_as_xtbml(data: bytes, file: str) -> Element | None:
    """The XTbML that an export stands for, or None if the file is no such export."""
    rows = [[cell.strip() for cell in row] for row in _rows(data, file) if any(row)]
    if not rows or rows[0][0] != _FIRST or not any(row[0].startswith("Table #") for row in rows):
        return None
    root = Element("XTbML")
    section, columns = SubElement(root, "ContentClassification"), None
    for label, *cells in rows:
        filled = [cell for cell in cells if cell]
        if label.startswith("Table #"):
            section, columns = SubElement(root, "Table"), None
        elif label in _FIELDS:
            SubElement(section, label.replace(" ", "").rstrip(":")).text = ", ".join(filled)
        elif label.endswith("->id:"):
            section.extend(Element("AxisDef", id=axis) for axis in filled)
        elif label.endswith("->Increment:") and filled:
            SubElement(section, "Increment").text = filled[0]
        elif label == "Row\\Column":
            values, columns = SubElement(section, "Values"), filled
        elif columns is not None:
            if any(cells[len(columns) :]):
                raise ConfigError(f"{file} has more figures than headers at {label}. Download it again.")
            is_by_age = len(columns) == 1
            axis = values if is_by_age else SubElement(values, "Axis", t=label)
            for column, cell in zip(columns, cells, strict=False):
                SubElement(axis, "Y", t=label if is_by_age else column).text = cell
    return root


def _rows(data: bytes, file: str) -> list[list[str]]:
    if is_workbook(data):
        sheets = read_workbook(data, file)
        return [list(map(text_of, sheets[0].row(line))) for line in sheets[0].lines] if sheets else []
    text = decode(data).lstrip()
    if not text.lstrip('"').startswith(_FIRST):
        return []
    separator = text.lstrip('"')[len(_FIRST) :].lstrip('"')[:1]
    return list(
        csv.reader(io.StringIO(text, newline=""), delimiter=separator if separator in ("\t", ";") else ",")
    )
