"""Workbooks in each format, from sheets of {(line, column): cell}. No library here writes .xls, .xlsb or .ods."""

import io
import struct
import zipfile
from datetime import date
from itertools import groupby

import xlsxwriter

FAR = dict.fromkeys(("xlsx", "ods", "xlsb"), (1_048_576, 16_383)) | {"xls": (65_536, 255)}
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def zip_of(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def _rows(cells):
    return groupby(sorted(cells.items()), lambda each: each[0][0])


def _days(cell, from_1904):
    return (
        (cell - (date(1904, 1, 1) if from_1904 else date(1899, 12, 30))).days if type(cell) is date else cell
    )


def xlsx_of(sheets, from_1904=False):
    content = io.BytesIO()
    options = {"in_memory": True, "date_1904": from_1904, "default_date_format": "d mmm yyyy"}
    with xlsxwriter.Workbook(content, options) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for (line, at), cell in cells.items():
                sheet.write(line - 1, at, cell)
    return content.getvalue()


def ods_with(rows, before=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    tables = rows if rows.startswith("<table:table ") else f'<table:table table:name="A">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{before}{tables}</office:spreadsheet></office:body>"
    return zip_of(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def ods_of(sheets, from_1904=False):
    tables = ""
    for name, cells in sheets.items():
        tables, last = f'{tables}<table:table table:name="{name}">', 0
        for line, row in _rows(cells):
            blank = f'<table:table-row table:number-rows-repeated="{line - last - 1}"><table:table-cell/>'
            tables += f"{blank}</table:table-row>" * (line > last + 1) + "<table:table-row>"
            last, column = line, 0
            for (_, at), cell in row:
                kind = {
                    str: '"string"',
                    date: f'"date" office:date-value="{cell}"',
                }.get(type(cell), f'"float" office:value="{cell}"')
                tables += f'<table:table-cell table:number-columns-repeated="{at - column}"/>' * (at > column)
                tables += (
                    f"<table:table-cell office:value-type={kind}><text:p>{cell}</text:p></table:table-cell>"
                )
                column = at + 1
            tables += "</table:table-row>"
        tables += "</table:table>"
    start = '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/></table:calculation-settings>'
    return ods_with(tables, start * from_1904)


def xlsb_of(sheets, from_1904=False):
    def small(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + small(number >> 7)

    def record(kind, body=b""):
        return small(kind) + small(len(body)) + body

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    parts, strings, listed, links = {}, [], b"", ""
    for number, (name, cells) in enumerate(sheets.items(), 1):
        body = b""
        for line, row in _rows(cells):
            body += record(0, struct.pack("<I13x", line - 1))
            for (_, at), cell in row:
                if isinstance(cell, str):
                    body += record(7, struct.pack("<III", at, 0, len(strings)))
                    strings.append(cell)
                elif isinstance(cell, float):
                    body += record(5, struct.pack("<IId", at, 0, cell))
                else:
                    body += record(
                        2, struct.pack("<IIi", at, type(cell) is date, _days(cell, from_1904) << 2 | 2)
                    )
        top = record(129) + record(148, bytes(16)) + record(145)
        parts[f"xl/worksheets/sheet{number}.bin"] = top + body + record(146) + record(130)
        listed += record(156, struct.pack("<II", 0, number) + text(f"r{number}") + text(name))
        links += (
            f'<Relationship Id="r{number}" Type="{_OFFICE}/worksheet" Target="worksheets/sheet{number}.bin"/>'
        )
    properties = record(153, struct.pack("<II", from_1904, 0) + text(""))
    styles = b"".join(record(47, struct.pack("<HH12x", 0, style)) for style in (0, 14))
    shared = b"".join(record(19, b"\0" + text(each)) for each in strings)
    return zip_of(
        parts
        | {
            "[Content_Types].xml": "<Types/>",
            "xl/workbook.bin": record(131)
            + properties
            + record(143)
            + listed
            + record(144)
            + record(157, bytes(26))
            + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{links}</Relationships>",
            "xl/styles.bin": record(617, struct.pack("<I", 2)) + styles + record(618),
            "xl/sharedStrings.bin": record(159, struct.pack("<II", *[len(strings)] * 2))
            + shared
            + record(160),
        }
    )


def xls_of(sheets, from_1904=False):
    def record(kind, layout="", *values, text=b""):
        body = struct.pack(f"<{layout}", *values) + text
        return struct.pack("<HH", kind, len(body)) + body

    def start(kind):
        return record(0x809, "HHHH8x", 0x600, kind, 0, 1997)

    pages = []
    for cells in sheets.values():
        body = b"".join(
            record(0x204, "HHHHB", line - 1, at, 0, len(cell), 1, text=cell.encode("utf-16-le"))
            if isinstance(cell, str)
            else record(0x203, "HHHd", line - 1, at, type(cell) is date, _days(cell, from_1904))
            for (line, at), cell in sorted(cells.items())
        )
        pages.append(start(0x10) + body + record(0xA))
    stream = (
        start(5) + record(0x22, "H", from_1904) + record(0xE0, "HH16x", 0, 0) + record(0xE0, "HH16x", 0, 14)
    )
    place = len(stream) + sum(12 + len(name) for name in sheets) + 4
    for name, page in zip(sheets, pages, strict=True):
        stream += record(0x85, "IHBB", place, 0, len(name), 0, text=name.encode())
        place += len(page)
    return _compound_file(stream + record(0xA) + b"".join(pages))


def _compound_file(stream):
    """Sector 0 chains the others, sector 1 is the directory, and the next sixteen hold the stream."""

    def entry(name, kind, child, first, size):
        spelt = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", spelt, len(spelt), kind, 1, -1, -1, child, first, size)

    assert len(stream) <= 8192
    signature = bytes.fromhex("d0cf11e0a1b11ae1")
    header = struct.pack("<8s16x5H10x3I", signature, 62, 3, 0xFFFE, 9, 6, 1, 1, 0)
    header += struct.pack("<6i", 4096, -2, 0, -2, 0, 0)
    chain = struct.pack("<18i", -3, -2, *range(3, 18), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 8192)
    return (
        header.ljust(512, b"\xff")
        + chain.ljust(512, b"\xff")
        + directory.ljust(512, b"\0")
        + stream.ljust(8192, b"\0")
    )
