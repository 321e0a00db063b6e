"""Delta folders, written by deltalake."""

import json
import struct
import zlib
from datetime import date
from uuid import uuid4

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from deltalake import DeltaTable, WriterProperties, write_deltalake

import dewitt
from dewitt.files import s3
from dewitt.sources import delta
from tests.support import LIFE, LIFE_RESERVE, figures_in, sample_config, sample_rows

BOTH = "2026-09-30, 2026-12-31"


def lives(ids, **more):
    return pa.Table.from_pylist([LIFE | {"contract_id": each} | more for each in ids])


@pytest.mark.slow
@pytest.mark.parametrize("partitions", [["as_of", "block"], None])
def test_the_samples_quarter_from_a_table_with_deleted_rows(partitions, checkout, tmp_path, monkeypatch):
    rows = sample_rows()
    strays = rows.take(list(range(0, len(rows), 7)))
    place = rows.schema.get_field_index("contract_id")
    strays = strays.set_column(place, "contract_id", pc.binary_join_element_wise("X", strays[place], ""))
    write_deltalake(tmp_path / "book", pa.concat_tables([rows, strays]), partition_by=partitions)
    DeltaTable(tmp_path / "book").delete("contract_id LIKE 'X%'")
    monkeypatch.chdir(checkout / "conf")
    config = sample_config(output=tmp_path / "out")
    config["inforce"]["path"] = tmp_path / "book"
    del config["adequacy"], config["close"]["rbc"]
    results = dewitt.run(config, engine="local")
    found, expected = figures_in(tmp_path / "out"), figures_in(checkout / "out")
    of_assets = ("adequacy/", "close/2026-12-31/controls", "close/2026-12-31/rbc")
    names = [name for name in found | expected if not name.startswith(of_assets)]
    assert [name for name in names if found.get(name) != expected.get(name)] == []
    assert results[0].manifest["extracts"][0]["delta_versions"] == {str(tmp_path / "book"): 1}


@pytest.mark.parametrize("path", ["lake é/book", "lake é", "lake é/book/as_of=2026-12-31"])
def test_the_log_is_found_at_above_and_below_the_path(office, path):
    table, block = office.folder / "lake é/book", "007 a/é%41"
    write_deltalake(
        table.as_uri(), lives("ABC", as_of="2026-12-31", block=block), partition_by=["as_of", "block"]
    )
    DeltaTable(table.as_uri()).delete("contract_id = 'B'")
    office.set_up(path=path).run("value")
    assert office.reserves() == dict.fromkeys("AC", LIFE_RESERVE)
    assert office.result().table()["block"].tolist() == [block]


def test_a_table_on_s3(bucket, mock_s3, office):
    options = {"AWS_ENDPOINT_URL": mock_s3, "AWS_ALLOW_HTTP": "true"}
    write_deltalake(f"{bucket}/book", lives("ABC"), storage_options=options)
    DeltaTable(f"{bucket}/book", storage_options=options).delete("contract_id = 'B'")
    office.set_up(path=f"{bucket}/book".replace("s3:", "s3a:")).run("value")
    assert office.reserves() == dict.fromkeys("AC", LIFE_RESERVE)


def test_deltalake_is_given_the_region_that_our_own_reader_uses(mock_s3, monkeypatch):
    monkeypatch.delenv("AWS_REGION")
    assert s3.for_deltalake("s3://any/book")[1]["AWS_REGION"] == "us-east-1"
    monkeypatch.setenv("AWS_DEFAULT_REGION", "eu-west-2")
    assert s3.for_deltalake("s3://any/book")[1]["AWS_REGION"] == "eu-west-2"


def commit(table, *actions):
    version = len(list(table.glob("_delta_log/*.json")))
    (table / f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def protocol(*features):
    lists = {"readerFeatures": features, "writerFeatures": features}
    return {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **lists}}


def delete_by_vector(table, places):
    """As Databricks deletes: the file stays, and a Roaring bitmap beside it has the places of the rows."""
    lines = (table / f"_delta_log/{0:020}.json").read_text().splitlines()
    [add] = (action["add"] for action in map(json.loads, lines) if "add" in action)
    bitmap = struct.pack(f"<IIHHI{len(places)}H", 12346, 1, 0, len(places) - 1, 16, *places)
    data, file = struct.pack("<IQI", 1681511377, 1, 0) + bitmap, table / f"deletion_vector_{uuid4()}.bin"
    file.write_bytes(b"\1" + struct.pack(">I", len(data)) + data + struct.pack(">I", zlib.crc32(data)))
    vector = {"storageType": "p", "pathOrInlineDv": file.as_uri(), "offset": 1, "sizeInBytes": len(data)}
    removed = {"remove": {"path": add["path"], "dataChange": True, "deletionTimestamp": 1}}
    added = {"add": add | {"deletionVector": vector | {"cardinality": len(places)}}}
    commit(table, protocol("deletionVectors"), removed, added)


def test_deletion_vectors_and_an_as_of_column_both_pick_rows(engine, office):
    ids = [f"C{number}" for number in range(11)]
    rows = pa.concat_tables([lives(ids, as_of=date(2026, 9, 30)), lives(ids, as_of=date(2026, 12, 31))])
    write_deltalake(
        office.folder / "book",
        rows.combine_chunks(),
        writer_properties=WriterProperties(max_row_group_size=5),
    )
    delete_by_vector(office.folder / "book", [0, 12, 19])
    office.set_up(path="book", dates=BOTH).run("value")
    assert set(office.reserves("2026-09-30")) == set(ids) - {"C0"}
    assert office.reserves() == dict.fromkeys(set(ids) - {"C1", "C8"}, LIFE_RESERVE)


def test_a_vector_makes_a_kept_result_stale(office):
    write_deltalake(office.folder / "book", lives("ABC"))
    office.set_up(path="book").run("value")
    delete_by_vector(office.folder / "book", [1])
    assert "is stale" in office.run("run", status=1).err


def test_a_date_whose_rows_were_deleted_is_no_date(office):
    rows = pa.concat_tables([lives("A", as_of=day) for day in ("2026-06-30", "2026-09-30", "2026-12-31")])
    write_deltalake(office.folder / "book", rows, partition_by=["as_of"])
    DeltaTable(office.folder / "book").delete("as_of = '2026-09-30'")
    study = (
        '[basis.main]\nmortality = "gar-1994"\ninterest = 0.05\n[study]\nfrom = 2026-07-01\nto = 2026-12-31'
    )
    office.set_up(path="book", rest=study).run("study")
    assert [each["as_of"] for each in office.result("study").manifest["extracts"]] == [
        "2026-06-30",
        "2026-12-31",
    ]


def test_a_row_with_no_date_is_refused(office):
    rows = pa.Table.from_pylist([LIFE | {"contract_id": "A", "as_of": day} for day in ("2026-12-31", None)])
    write_deltalake(office.folder / "book", rows)
    assert "as_of is empty" in office.set_up(path="book").run("value", status=1).err


def test_what_cannot_be_read_rightly_is_refused(office):
    write_deltalake(office.folder / "future", lives("A"))
    commit(office.folder / "future", protocol("someFutureFeature"))
    write_deltalake(office.folder / "mapped", lives("A"), configuration={"delta.columnMapping.mode": "name"})
    write_deltalake(office.folder / "clone", lives("A"))
    other = {"path": (office.folder / "other.parquet").as_uri(), "size": 1, "modificationTime": 1}
    commit(office.folder / "clone", {"add": other | {"partitionValues": {}, "dataChange": True}})
    for path, reason in (
        ("future", "someFutureFeature"),
        ("mapped", "column mapping"),
        ("clone", "another folder"),
    ):
        error = office.set_up(path=path).run("value", status=1).err
        assert reason in error and "inforce.table" in error


def test_with_no_extra_no_table_is_read(office, monkeypatch):
    monkeypatch.setattr(delta, "find_spec", lambda name: None)
    write_deltalake(office.folder / "book", lives("AB"))
    assert "dewitt[delta]" in office.set_up(path="book").run("value", status=1).err


def move_out_of_its_folder(table, to):
    """The last commit's files, as a table with random prefixes keeps them."""
    log = max(table.glob("_delta_log/*.json"))
    actions = list(map(json.loads, log.read_text().splitlines()))
    for add in (action["add"] for action in actions if "add" in action):
        (table / to).mkdir(exist_ok=True)
        (table / add["path"]).rename(table / (moved := f"{to}/{add['path'].rpartition('/')[2]}"))
        add["path"] = moved
    log.write_text("\n".join(map(json.dumps, actions)))


@pytest.mark.parametrize("path", ["lake", "lake/book", "lake/book/as_of=2026-12-31"])
@pytest.mark.parametrize("to", ["x7", "_x", "as_of=2026-09-30"])
def test_the_log_gives_a_files_date_wherever_it_lies(office, path, to):
    table = office.folder / "lake/book"
    for ids, day in (("Z", date(2026, 9, 30)), ("ABC", date(2026, 12, 31)), ("DEFG", date(2026, 12, 31))):
        write_deltalake(table, lives(ids, as_of=day), partition_by=["as_of"], mode="append")
    move_out_of_its_folder(table, to)
    office.set_up(path=path).run("value")
    assert office.reserves() == dict.fromkeys("ABCDEFG", LIFE_RESERVE)


def test_a_path_inside_a_table_names_a_partition_or_is_refused(office):
    table = office.folder / "book"
    for ids, block in (("Z", "b"), ("A", "a"), ("B", "a")):
        write_deltalake(table, lives(ids, block=block), partition_by=["block"], mode="append")
    move_out_of_its_folder(table, "x7")
    office.set_up(path="book/block=a").run("value")
    assert set(office.reserves()) == {"A", "B"}
    assert "no partition" in office.set_up(path="book/x7").run("value", "--overwrite", status=1).err


def test_a_partition_whose_rows_were_deleted_is_missed(office):
    rows = [lives(block, as_of=day, block=block) for day in BOTH.split(", ") for block in "AB"]
    write_deltalake(office.folder / "book", pa.concat_tables(rows), partition_by=["block", "as_of"])
    DeltaTable(office.folder / "book").delete("as_of = '2026-12-31' AND block = 'B'")
    error = office.set_up(path="book").run("value", status=1).err
    assert "MISSING_PARTITION" in error and "block=B" in error


def test_an_iceberg_table_is_never_read_from_its_files(office):
    summary = {"snapshot-id": 1, "summary": {"total-data-files": "1"}}
    office.write(
        "book/metadata/v1.metadata.json", json.dumps({"current-snapshot-id": 1, "snapshots": [summary]})
    )
    office.write("book/data/a.parquet", lives("A").to_pandas().to_parquet())
    error = office.set_up(path="book").run("value", status=1).err
    assert "Iceberg" in error and "inforce.table" in error
