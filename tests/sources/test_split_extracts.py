"""However people split a sound extract, every record is valued or the run stops."""

import gzip
import io
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dewitt
from tests.support import LIFE, LIFE_RESERVE, Office

RECORD = {"contract_id": "", **LIFE, "certain_months": "", "death_date": ""}
PIECES = st.fixed_dictionaries(
    {
        "records": st.integers(1, 3),
        "header": st.sampled_from(["same", "none", "capitals", "reversed", "narrow"]),
        "above": st.sampled_from([[], [[]], [["In force at year end"], []]]),
    }
)
FILES = st.fixed_dictionaries(
    {
        "name": st.sampled_from(["{}", "{}", "_{}", "more/{}", "block=b/{}"]),
        "kind": st.sampled_from(
            ["csv", "CSV", "txt", "csv.gz", "zip", "sheets.xlsx", "stacked.xlsx", "parquet"]
        ),
        "pieces": st.lists(PIECES, min_size=1, max_size=3),
    }
)


def rows_of(piece, ids, is_first):
    columns = {"reversed": list(RECORD)[::-1], "narrow": list(RECORD)[:-2]}.get(piece["header"], list(RECORD))
    header = [name.upper() if piece["header"] == "capitals" else name for name in columns]
    ids += (own := [f"K{len(ids) + place}" for place in range(piece["records"])])
    rows = [[(RECORD | {"contract_id": each})[name] for name in columns] for each in own]
    return rows if piece["header"] == "none" and not is_first else [*piece["above"], header, *rows]


def content_of(file, ids):
    kind, stream = file["kind"], io.BytesIO()
    if kind == "parquet":
        ids.append(f"K{len(ids)}")
        return pd.DataFrame([LIFE | {"contract_id": ids[-1]}]).to_parquet()
    pieces = [rows_of(piece, ids, not ids) for piece in file["pieces"]]
    if kind.endswith("xlsx"):
        book = openpyxl.Workbook()
        for place, rows in enumerate(pieces):
            sheet = book.create_sheet() if place and kind == "sheets.xlsx" else book.active
            for row in rows:
                sheet.append(row)
        book.save(stream)
        return stream.getvalue()
    texts = ["".join(",".join(map(str, row)) + "\r\n" for row in rows).encode("utf-8-sig") for rows in pieces]
    if kind == "zip":
        with zipfile.ZipFile(stream, "w") as archive:
            for place, text in enumerate(texts):
                archive.writestr(f"{place}.csv", text)
        return stream.getvalue()
    return gzip.compress(b"".join(texts)) if kind == "csv.gz" else b"".join(texts)


def test_every_record_is_valued_or_the_run_stops():
    outcomes = []

    @settings(max_examples=80)
    @given(st.lists(FILES, min_size=1, max_size=3))
    def check(files):
        with tempfile.TemporaryDirectory() as folder:
            office, ids = Office(Path(folder)).set_up(path="book"), []
            for place, file in enumerate(files):
                if file["name"] == "_{}":  # with no header either, nothing would mark it as records
                    file["pieces"][0] = file["pieces"][0] | {"header": "same"}
                office.write(f"book/{file['name'].format(place)}.{file['kind']}", content_of(file, ids))
            try:
                dewitt.value(office.config, engine="local")
            except dewitt.DewittError as error:
                assert "book" in str(error)
                outcomes.append("stopped")
            else:
                assert office.reserves() == dict.fromkeys(ids, LIFE_RESERVE)
                outcomes.append("valued")

    check()
    assert outcomes.count("valued") > len(outcomes) / 4


@pytest.mark.parametrize(
    ("files", "named"),
    [
        ({"_delta_log/00000000000000000000.json": '{"remove": {"path": "x"}}'}, "Delta"),
        ({".hoodie/hoodie.properties": ""}, "Hudi"),
        ({"metadata/v1.metadata.json": "{}"}, "Iceberg"),
    ],
)
@pytest.mark.parametrize("path", ["lake", "lake/table", "lake/table/data/a.parquet"])
def test_a_table_with_a_log_is_found_above_and_below_the_path(office, files, named, path):
    for name, content in (
        files | {"data/a.parquet": pd.DataFrame([LIFE | {"contract_id": "A"}]).to_parquet()}
    ).items():
        office.write(f"lake/table/{name}", content)
    error = office.set_up(path=path).run("value", status=1).err
    assert named in error and "Leave them as they are" in error
