"""Every byte of an extract counts in its fingerprint, whoever hashes it."""

import json
import os
from hashlib import sha256

import pytest

from dewitt import DewittError
from dewitt.config.loading import load_config
from dewitt.files.locations import Entry
from dewitt.sources import fingerprints
from tests.support import DATA, LIFE, YEAR_END, csv_of


def extract_of(office):
    return load_config(office.config).inforce.at(YEAR_END).extracts[""]


def test_a_change_in_the_middle_of_a_large_file_shows(office):
    path = office.set_up([LIFE]).folder / "inforce.csv"
    os.truncate(path, 513 << 20)
    stored = extract_of(office).fingerprint
    with path.open("r+b") as file:
        file.seek(300 << 20)
        file.write(b"1")
    assert extract_of(office).fingerprint["sha256"] != stored["sha256"]
    assert stored["covers"] == "every byte"


@pytest.fixture
def in_pieces(monkeypatch):
    monkeypatch.setattr(fingerprints, "MOST_IN_ONE_GO", 0)
    monkeypatch.setattr(fingerprints, "PIECE_BYTES", 50)


def test_a_large_extract_is_hashed_by_the_tasks_of_either_engine(engine, office, in_pieces, monkeypatch):
    content, here, read = csv_of([LIFE] * 3).encode(), [], fingerprints.Piece.read
    monkeypatch.setattr(fingerprints.Piece, "read", lambda piece: here.append(piece) or read(piece))
    office.set_up(content).run("value")
    hashes = b"".join(sha256(content[at : at + 50]).digest() for at in range(0, len(content), 50))
    [stored] = office.result().manifest["extracts"]
    assert stored["sha256"] == sha256(f"[] {len(content)}".encode() + hashes).hexdigest()
    assert extract_of(office).is_same_as(stored)
    assert bool(here) == (engine == "local")


def test_spark_hashes_what_only_hadoop_reaches(spark, tmp_path):
    from dewitt.engines.spark.hashing import hashes_by_tasks

    spark.sparkContext._jsc.hadoopConfiguration().set(
        "fs.viewfs.mounttable.hashed.link./m", tmp_path.as_uri()
    )
    expected = {}
    for name, size in {"a [1].csv.gz": 7, "b.parquet": 120, "long.csv": 17 * 50 + 3}.items():
        (tmp_path / name).write_bytes(content := os.urandom(size))
        file = Entry(f"viewfs://hashed/m/{name}", False, size, 0)
        for at in range(0, size, 50):
            piece = content[at : at + 50]
            expected[fingerprints.Piece(file, at, len(piece))] = sha256(piece).digest()
    assert hashes_by_tasks(spark, 2, list(expected)) == dict(list(expected.items())[:-2])


def test_a_fingerprint_of_the_first_release_is_still_the_same():
    manifest = json.loads((DATA / "format-1/out/valuation/2026-12-31/manifest.json").read_text())
    extract = load_config(DATA / "format-1/dewitt.toml").inforce.at(YEAR_END).extracts[""]
    assert extract.is_same_as(manifest["extracts"][0])
    assert not extract.is_same_as(manifest["extracts"][0] | {"sha256": "0" * 64})


def test_a_fingerprint_of_sizes_and_ends_proves_only_a_difference(office):
    extract = extract_of(office.set_up([LIFE]))
    stored = extract.fingerprint | {"covers": "sizes and ends"}
    with pytest.raises(DewittError, match="sizes and ends"):
        extract.is_same_as(stored)
    assert not extract.is_same_as(stored | {"bytes": 1})


def test_the_folders_above_the_path_and_the_date_count(office):
    stored = extract_of(office.set_up([LIFE], path="block=a/in.csv")).fingerprint
    assert extract_of(office.set_up([LIFE], path="moved/block=a/in.csv")).is_same_as(stored)
    assert not extract_of(office.set_up([LIFE], path="block=b/in.csv")).is_same_as(stored)
    dated = office.set_up(path="block=a/in.csv", inforce="as_of = 2026-09-30")
    assert not extract_of(dated).is_same_as(stored)


def test_the_types_of_a_tables_columns_count(spark, office):
    """Spark hashes a decimal's digits, and not the place of its point."""

    def table_with(payment):
        spark.sql(f"CREATE OR REPLACE TEMP VIEW hashed AS SELECT 'A' AS contract_id, {payment} AS payment")
        office.set_up().write("dewitt.toml", office.config.read_text().replace("path =", "table ="))
        office.write("dewitt.toml", office.config.read_text().replace("inforce.csv", "hashed"))
        return extract_of(office)

    stored = table_with("1000.00").fingerprint
    assert table_with("1000.00").is_same_as(stored)
    assert not table_with("100.000").is_same_as(stored)
