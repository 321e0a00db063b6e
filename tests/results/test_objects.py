"""Results on S3, against a mock on this machine."""

import json
import os
import shutil
import subprocess
import sys
from itertools import count

import boto3
import pytest

import dewitt as library
from dewitt.core.errors import ConfigError, DataError, DewittError
from dewitt.files import store
from dewitt.files.systems import OBJECTS
from dewitt.results import folders, objects
from dewitt.results.folders import publishing, tidy
from dewitt.results.result import published, read_result
from dewitt.results.writing import write_manifest
from tests.support import LIFE, LIFE_RESERVE, ROOT, YEAR_END, dewitt, figures_in

DAY = "2026-12-31"


def upload(folder, url):
    for path in folder.rglob("*"):
        if path.is_file():
            store.write(f"{url}/{path.relative_to(folder)}", path.read_bytes())


@pytest.mark.slow
def test_the_samples_quarter_on_s3(bucket, checkout):
    for name in ("conf", "sample_inforce"):
        upload(ROOT / name, f"{bucket}/year end é/{name}")
    config = f"{bucket}/year end é/conf/quarter_end.toml"
    outcome = dewitt("run", config, "--engine", "local")
    assert outcome.status == 0, outcome.err
    assert figures_in(f"{bucket}/year end é/out") == figures_in(checkout / "out")
    assert "ties to the published" in dewitt("explain", config.replace("s3:", "s3a:"), "000000001").out
    result = read_result(f"{bucket}/year end é/out/valuation")
    assert {*result.manifest["files"], "manifest.json"} == set(store.sizes_under(result.path))


def test_tasks_read_and_write_s3_for_themselves(spark, bucket, office):
    office.set_up([LIFE]).run("load", "--to", f"{bucket}/loaded")
    office.set_up(path=f"{bucket}/loaded".replace("s3:", "s3a:")).run("value", "--output", f"{bucket}/out")
    result = read_result(f"{bucket}/out/valuation")
    assert (result.manifest["engine"], float(result.table("reserves")["reserve"][0])) == (
        "spark",
        LIFE_RESERVE,
    )


def test_folders_that_a_store_lists_with_no_file_are_not_in_the_way(mock_s3, bucket, office):
    target = f"{bucket}/out/valuation/{DAY}"
    name, _, key = target.removeprefix("s3://").partition("/")
    client = boto3.client("s3", endpoint_url=mock_s3, region_name="us-east-1")
    client.put_object(Bucket=name, Key=f"{key}/reserves/block=gone/")
    store.write(f"{target}/reserves/mine.txt", b"mine")
    assert "is in the way" in office.set_up([LIFE]).run("value", "--output", f"{bucket}/out", status=2).err
    store.delete(f"{target}/reserves/mine.txt")
    assert store.children(target)
    office.run("value", "--output", f"{bucket}/out")
    assert float(read_result(target).table("reserves")["reserve"].item()) == LIFE_RESERVE


def test_a_cluster_that_has_its_own_client_for_s3_uses_that(spark, office):
    """Hadoop serves the scheme from a local folder here, and the mock is not running."""
    settings = spark.sparkContext._jsc.hadoopConfiguration()
    settings.set("fs.s3n.impl", "org.apache.hadoop.fs.viewfs.ViewFileSystemOverloadScheme")
    settings.set("fs.viewfs.mounttable.bucket.link./in", office.folder.as_uri())
    office.set_up([LIFE])
    for _ in range(2):
        outcome = dewitt("value", "s3n://bucket/in/dewitt.toml", "--overwrite")
        assert outcome.status == 0, outcome.err
    assert office.reserves() == {"C0": LIFE_RESERVE}


def publish(parent, label, meanwhile=lambda: None):
    with publishing(f"{parent}/{DAY}", overwrite=True) as folder:
        for name in ("data.csv", f"rows/part-{label}.parquet"):
            store.write(f"{folder}/{name}", label.encode())
        meanwhile()
        write_manifest(folder, "valuation", YEAR_END, {"label": label})


def standing(parent):
    """The label of the one result, all of whose files must be of the same run."""
    result = read_result(parent)
    held = [path for path in store.sizes_under(result.path) if path.endswith((".csv", ".parquet"))]
    assert [store.read(f"{result.path}/{path}").decode() for path in held] == [result.manifest["label"]] * 2
    return result.manifest["label"]


class Killed(BaseException):
    pass


def dies_at(last, action):
    """From that change to the store on, none is made, as if the process were gone. Says whether it got there."""
    steps = count()

    def dying(operation):
        def step(*arguments):
            if next(steps) >= last:
                raise Killed
            return operation(*arguments)

        return step

    with pytest.MonkeyPatch.context() as patch:
        for name in ("write", "copy", "delete"):
            patch.setattr(OBJECTS, name, dying(getattr(OBJECTS, name)))
        try:
            action()
        except Killed:
            return True
    return False


@pytest.mark.slow
def test_whichever_step_is_the_last_a_whole_result_stands_and_the_next_run_clears_up(bucket):
    seen = []
    for last in count(4):
        parent = f"{bucket}/{last}"
        publish(parent, "old")
        store.write(f"{parent}/{DAY}/rows/sign-off.txt", b"approved")
        has_died = dies_at(last, lambda parent=parent: publish(parent, "new"))
        seen.append(standing(parent))
        tidy(parent)
        assert standing(parent) == seen[-1]
        left = {"data.csv", "manifest.json", f"rows/part-{seen[-1]}.parquet", "rows/sign-off.txt"}
        assert set(store.sizes_under(parent)) == {f"{DAY}/{path}" for path in left}
        if not has_died:
            break
    assert seen == sorted(seen, reverse=True) and set(seen) == {"old", "new"}


def another_machine(monkeypatch, folder):
    monkeypatch.setattr(folders.tempfile, "gettempdir", lambda: str(folder))


def test_half_of_a_first_result_is_no_result_and_another_machine_clears_it(bucket, tmp_path, monkeypatch):
    assert dies_at(9, lambda: publish(bucket, "dead"))
    assert store.status(f"{bucket}/{DAY}/data.csv") and not published(bucket)
    another_machine(monkeypatch, tmp_path)
    monkeypatch.setattr(objects, "SECONDS_TO_LAPSE", 3)
    publish(bucket, "new")
    assert standing(bucket) == "new"


def test_a_run_on_another_machine_takes_over_and_the_first_says_so(bucket, tmp_path, monkeypatch):
    def elsewhere():
        another_machine(monkeypatch, tmp_path)
        publish(bucket, "second")

    with pytest.raises(DataError, match="Another run"):
        publish(bucket, "first", meanwhile=elsewhere)
    assert standing(bucket) == "second"


RACER = """
import os, sys, time
from dewitt.core.errors import DataError
from tests.results.test_objects import publish
print(flush=True)
for parent in sys.stdin:
    try:
        time.sleep(float(parent.split()[1]) * (sys.argv[1] == "b"))
        publish(parent.split()[0], sys.argv[1])
        print(sys.argv[1], flush=True)
    except DataError as error:
        print("" if "Another run" in str(error) else error, flush=True)
"""


@pytest.mark.slow
def test_of_two_machines_that_race_one_wins_whole(bucket, tmp_path):
    racers = []
    for name in "ab":
        (tmp_path / name).mkdir()
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
        environment = os.environ | {"TMPDIR": str(tmp_path / name)}
        racers.append(subprocess.Popen([sys.executable, "-c", RACER, name], env=environment, **options))
    with racers[0], racers[1]:
        assert [racer.stdout.readline() for racer in racers] == ["\n", "\n"]
        for lap in range(5):
            publish(f"{bucket}/{lap}", "old")
            for racer in racers:
                racer.stdin.write(f"{bucket}/{lap} {lap * 0.15}\n")
            winners = {racer.stdout.readline().strip() for racer in racers} - {""}
            assert standing(f"{bucket}/{lap}") in winners <= {"a", "b"}


def test_a_folder_that_is_not_ours_is_never_deleted(bucket):
    store.write(f"{bucket}/{DAY}/thesis.doc", b"mine")
    with pytest.raises(ConfigError, match="never deleted"):
        publish(bucket, "new")
    assert store.sizes_under(bucket) == {f"{DAY}/thesis.doc": 4}


def test_a_bucket_that_is_not_there_is_a_plain_error(bucket, office):
    with pytest.raises(DewittError, match=r"Cannot write s3://missing/.*Check the bucket"):
        library.value(office.set_up([LIFE]).config, output="s3://missing/out", engine="local")


def test_a_half_copied_result_or_extract_is_refused_and_overwriting_mends_it(office):
    office.set_up([LIFE | {"block": "a"}, LIFE | {"block": "b"}])
    office.run("value")
    office.run("load", "--to", office.folder / "loaded")
    result = office.result()
    (office.output / f"valuation/{DAY}/reserves/part-00000.parquet").unlink()
    (office.output / f"valuation/{DAY}/summary.csv").write_text("valuation_date")
    for reading in (office.result, result.table, lambda: result.table("reserves")):
        with pytest.raises(DataError, match="only partly copied"):
            reading()
    assert "only partly copied" in office.run("value", status=2).out
    office.run("value", "--overwrite")
    assert len(office.reserves()) == 2

    shutil.rmtree(office.folder / f"loaded/as_of={DAY}/block=b")
    assert "block=b/part-" in office.set_up(path="loaded").run("value", "--overwrite", status=1).err


def test_an_extract_that_is_being_replaced_is_refused(bucket, office):
    office.set_up([LIFE]).run("load", "--to", f"{bucket}/loaded")
    store.write(f"{bucket}/loaded/as_of={DAY}/.publishing-{'0' * 20}", json.dumps([]).encode())
    assert "still being written" in office.set_up(path=f"{bucket}/loaded").run("value", status=1).err
