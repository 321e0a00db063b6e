"""No small file exhausts memory. A stray cell is read as any other is, and a file past a limit is refused."""

import gzip
import io
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dewitt import DataError
from dewitt.files.grids import read_grids
from dewitt.files.workbooks import read_workbook
from tests.files.books import FAR, ods_of, ods_with, xls_of, xlsb_of, xlsx_of, zip_of
from tests.memory_cap import in_turn
from tests.support import BASIS, LIFE, LIFE_RESERVE, Office, batch_of, csv_of

TEXT = csv_of([LIFE]).encode()
MEGABYTE = 1 << 20
SAVERS = {"xlsx": xlsx_of, "ods": ods_of, "xlsb": xlsb_of, "xls": xls_of}


def cells_of(*rows):
    return {(line, at): cell for line, row in enumerate(rows, 1) for at, cell in enumerate(row)}


def checks_under_the_cap(folder, files, rest=BASIS, top=""):
    """Each file is the in-force, unless the basis names it."""
    commands = []
    for name, content in files.items():
        office = Office(folder / name)
        office.write(name, content)
        office.write("inforce.csv", TEXT)
        office.set_up(
            None, rest.replace("FILE", name), top=top, path="inforce.csv" if "FILE" in rest else name
        )
        commands.append(["check", office.config, "--engine", "local"])
    return dict(zip(files, in_turn(commands), strict=True))


def test_a_stray_cell_far_down_and_across_costs_no_more_than_any_other(tmp_path):
    records = cells_of(["contract_id", *LIFE], ["A", *LIFE.values()])
    files = {
        f"book.{kind}": save({"Book": records | {FAR[kind]: "x"}, "A": {(1, 0): "a", FAR[kind]: "x"}})
        for kind, save in SAVERS.items()
    }
    for name, outcome in checks_under_the_cap(tmp_path, files, top="max_rejects = 1").items():
        assert outcome.status == 0, outcome.err
        assert f"{LIFE_RESERVE:,}" in outcome.out and str(FAR[name[5:]][0]) in outcome.out.replace(",", "")


def test_a_stray_cell_in_a_workbook_of_assumptions_is_named(tmp_path):
    files = {
        f"rules.{kind}": save({"Rules": cells_of(["interest"], [0.05]) | {FAR[kind]: "x"}})
        for kind, save in SAVERS.items()
    }
    rest = BASIS.replace("0.05", '{ rules = "FILE" }')
    for name, outcome in checks_under_the_cap(tmp_path, files, rest).items():
        assert outcome.status == 2 and f"{name}, line {FAR[name[6:]][0]}" in outcome.err


def packed(start, filling):
    """Gzip files may be joined, so three gigabytes are made in a moment."""
    return gzip.compress(start) + gzip.compress(filling * (MEGABYTE // len(filling))) * 3000


def zip_with(name, start, megabytes, end=b"", others=None):
    content = io.BytesIO(zip_of(others or {}))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive, archive.open(name, "w") as part:
        for piece in (start, *[b"a" * MEGABYTE] * megabytes, end):
            part.write(piece)
    return content.getvalue()


def test_a_file_past_a_limit_is_refused_at_once(tmp_path):
    with zipfile.ZipFile(io.BytesIO(xlsx_of({"Book": {(1, 0): "a"}}))) as book:
        parts = {name: book.read(name) for name in book.namelist() if "sharedStrings" not in name}
    strings = ("xl/sharedStrings.xml", b"<sst><si><t>")
    filled = (
        '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="16384"/>'
    )
    spaces = '<table:table-cell><text:p><text:s text:c="2000000000"/></text:p></table:table-cell>'
    parquet = pa.BufferOutputStream()
    enormous = pa.Table.from_pylist([LIFE | {"contract_id": "a" * 70 * MEGABYTE}])
    pq.write_table(enormous, parquet, compression="zstd", use_dictionary=False, write_statistics=False)
    many = csv_of([LIFE] * 6000).encode()
    cell, line, unpacked = "100,000 characters", "1,000,000 characters", "unpacks to over"
    files = {
        "cell.csv.gz": (packed(TEXT + b"B,", b"a"), cell),
        "quote.csv.gz": (packed(many + b'B,"', b"a"), line),
        "header.csv.gz": (packed(b"contract_id,", b"a"), cell),
        "lines.csv.gz": (packed(TEXT, b"a" * 50_000 + b"\n"), unpacked),
        "endless.csv": (many + b"a" * 40 * MEGABYTE, line),
        "cell.zip": (zip_with("a.csv", TEXT, 70), unpacked),
        "string.xlsx": (zip_with(*strings, 20, b"</t></si></sst>", parts), cell),
        "strings.xlsx": (zip_with(*strings, 70, b"</t></si></sst>", parts), unpacked),
        "string.xlsb": (xlsb_of({"Book": {(1, 0): "a" * MEGABYTE}}), cell),
        "spaces.ods": (ods_with(f"<table:table-row>{spaces}</table:table-row>"), cell),
        "repeats.ods": (
            ods_with(f'<table:table-row table:number-rows-repeated="1048576">{filled}</table:table-row>'),
            "repeats",
        ),
        "cell.parquet": (parquet.getvalue().to_pybytes(), "enormous"),
    }
    outcomes = checks_under_the_cap(tmp_path, {name: content for name, (content, _) in files.items()})
    for name, (_, limit) in files.items():
        assert outcomes[name].status == 1 and name in outcomes[name].err, outcomes[name].err
        assert limit in outcomes[name].err


def test_the_limit_of_a_cell_is_the_same_in_every_kind_of_file():
    def readings(length):
        text = csv_of([LIFE | {"note": "é" * length}])
        yield lambda: batch_of(text)
        yield lambda: read_grids(text.encode(), "rules.csv", len)
        yield lambda: read_workbook(ods_of({"Book": {(2, 0): "é" * length}}), "book.ods")

    for within, past in zip(readings(100_000), readings(100_001), strict=True):
        within()
        with pytest.raises(DataError, match=r"line 2: a cell has over 100,000 characters"):
            past()


def test_cells_strewn_over_a_vast_area_are_refused_as_a_table():
    book = openpyxl.Workbook()
    for place in range(1, 5000):
        book.active.cell(place, place, 1)
    book.save(content := io.BytesIO())
    with pytest.raises(DataError, match="Delete the stray"):
        read_grids(content.getvalue(), "rules.xlsx", len)
