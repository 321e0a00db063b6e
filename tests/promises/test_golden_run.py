"""The sample's quarter, against what release 1 wrote for it.

`data/golden/results.zip` holds each CSV file that release 1 published. For each folder of Parquet it holds the
digest of the rows. It is never made again from later code.

Release 1 left an installment refund out of `rate_bucket`. `rate_buckets.csv` has the buckets that it worked out for
such contracts, and the extract is given those, so that everything else can be held to the byte.
`data/sample-1` is release 1's sample. It has no single payments, so that new column of the summary is all zeros.
"""

import shutil
import zipfile
from hashlib import sha256

import pyarrow as pa
import pyarrow.parquet as pq

import dewitt
from tests.support import DATA, rows_of

GOLDEN = DATA / "golden"


def digest(rows):
    ordered = rows.astype(str).replace({"None": "", "nan": ""})
    return sha256(ordered.sort_values(list(rows)).to_csv(index=False).encode()).hexdigest().encode()


def config_with_old_buckets(folder):
    buckets = {row["contract_id"]: row["rate_bucket"] for row in rows_of(GOLDEN / "rate_buckets.csv")}
    for file in shutil.copytree(DATA / "sample-1", folder / "sample_inforce").rglob("*.parquet"):
        rows = pq.ParquetFile(file).read()
        given = pa.array(map(buckets.get, rows["contract_id"].to_pylist()), pa.string())
        pq.write_table(rows.append_column("rate_bucket", given), file)
    return shutil.copytree(GOLDEN, folder / "tests/data/golden") / "dewitt.toml"


def test_each_engine_writes_the_bytes_of_release_1(engine, tmp_path):
    results = dewitt.run(config_with_old_buckets(tmp_path), output=tmp_path, engine=engine)
    assert {result.manifest["engine"] for result in results[:-1]} == {engine}
    with zipfile.ZipFile(GOLDEN / "results.zip") as golden:
        assert len(golden.namelist()) == 33
        for name in golden.namelist():
            path = tmp_path / name
            if path.suffix == ".sha256":
                assert digest(dewitt.read_result(path.parent).table(path.stem)) == golden.read(name), name
            elif path.name == "risk.csv":
                rows = rows_of(path.with_name("risk_by_business.csv"))
                assert {(row.pop("business"), bool(row.pop("beyond"))) for row in rows} == {
                    ("in_force", True)
                }
                lines = [",".join(cells) for cells in (rows[0], *(row.values() for row in rows))]
                assert lines == golden.read(name).decode().splitlines(), name
            else:
                content = path.read_bytes()
                if name.startswith("valuation") and path.name == "summary.csv":
                    content = content.replace(b",single_payments\n", b"\n").replace(b",0.00\n", b"\n")
                assert content.splitlines(True) == golden.read(name).splitlines(True), name
