"""The sample's quarter, against what release 1 wrote for it.

`data/golden/results.zip` holds each CSV file that release 1 published. For each folder of Parquet it holds the
digest of the rows. It is never made again from later code.
"""

import zipfile
from hashlib import sha256

import dewitt
from tests.support import DATA

GOLDEN = DATA / "golden"


def digest(rows):
    ordered = rows.astype(str).replace({"None": "", "nan": ""})
    return sha256(ordered.sort_values(list(rows)).to_csv(index=False).encode()).hexdigest().encode()


def test_each_engine_writes_the_bytes_of_release_1(engine, tmp_path):
    results = dewitt.run(GOLDEN / "dewitt.toml", output=tmp_path, engine=engine)
    assert {result.manifest["engine"] for result in results[:-1]} == {engine}
    with zipfile.ZipFile(GOLDEN / "results.zip") as golden:
        assert len(golden.namelist()) == 33
        for name in golden.namelist():
            path = tmp_path / name
            if path.suffix == ".sha256":
                assert digest(dewitt.read_result(path.parent).table(path.stem)) == golden.read(name), name
            else:
                assert path.read_bytes().splitlines(True) == golden.read(name).splitlines(True), name
