"""The in-force and the results on Azure Blob Storage, against Microsoft's emulator on this machine."""

import base64
import os
import subprocess
import sys
from uuid import uuid4

import pytest
from deltalake import DeltaTable, write_deltalake

import dewitt as library
from benchmarks.connect import free_port, is_listening
from dewitt.core.errors import DewittError
from dewitt.files import azure, objects, store
from dewitt.results.result import read_result
from tests.results import test_objects as on_s3
from tests.sources.test_delta import lives
from tests.support import BASIS, LIFE, LIFE_RESERVE, ROOT, csv_files, dewitt, wait_for

AZURITE = ROOT / "build/azurite/node_modules/.bin/azurite-blob"
ACCOUNT, KEY = "dummy", base64.b64encode(b"dummy").decode()
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not AZURITE.exists(), reason="make test-slow installs Azurite"),
]


@pytest.fixture(scope="module")
def azurite(tmp_path_factory):
    port = free_port()
    options = ["--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck", "--silent"]
    with subprocess.Popen(
        [AZURITE, "--blobHost", "127.0.0.1", "--blobPort", str(port), *options],
        env=os.environ | {"AZURITE_ACCOUNTS": f"{ACCOUNT}:{KEY}"},
        cwd=tmp_path_factory.mktemp("azurite"),
        stdout=subprocess.DEVNULL,
    ) as server:
        try:
            wait_for(lambda: is_listening(port))
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.fixture
def bucket(azurite, monkeypatch):
    """The URL of an empty container."""
    monkeypatch.setenv("AZURE_STORAGE_ENDPOINT", azurite)
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_KEY", KEY)
    system, name = azure.at(url := f"abfss://c{uuid4().hex}@{ACCOUNT}.dfs.core.windows.net")
    system.create_dir(name)
    return url


test_a_killed_run_leaves_a_whole_result = (
    on_s3.test_whichever_step_is_the_last_a_whole_result_stands_and_the_next_run_clears_up
)
test_a_race_has_one_winner = on_s3.test_of_two_machines_that_race_one_wins_whole
test_anothers_folder_is_kept = on_s3.test_a_folder_that_is_not_ours_is_never_deleted


def test_a_quarter_is_run_signed_restated_and_verified(bucket, office):
    extracts = {"2026-09-30": [LIFE], "2026-12-31": [LIFE, LIFE | {"issue_date": "2026-11-01"}]}
    office.write("controls.csv", "as_of,records\n2026-09-30,1\n2026-12-31,2\n")
    office.set_up(extracts, BASIS + "[close]", ", ".join(extracts), inforce='control_totals = "controls.csv"')
    on_s3.upload(office.folder, folder := f"{bucket}/year end é")
    config, day = f"{folder}/dewitt.toml", ("--date", "2026-12-31")
    for step in (
        ("run",),
        ("sign", *day, "--by", "Actuary"),
        ("value", *day, "--restate", "A test"),
        ("verify",),
    ):
        outcome = dewitt(step[0], config, *step[1:], *["--engine", "local"] * (step[0] in ("run", "value")))
        assert outcome.status == 0, outcome.err
    office.run("run")
    here = csv_files(office.output / "rollforward")
    assert {path: store.read(f"{folder}/out/rollforward/{path}") for path in here} == here != {}


def test_a_delta_table(bucket, office):
    url, options = objects.for_deltalake(f"{bucket}/book")
    write_deltalake(url, lives("ABC"), storage_options=options)
    DeltaTable(url, storage_options=options).delete("contract_id = 'B'")
    office.set_up(path=f"{bucket}/book".replace("abfss:", "abfs:")).run("value")
    assert office.reserves() == dict.fromkeys("AC", LIFE_RESERVE)


@pytest.mark.own_spark
def test_tasks_read_and_write_for_themselves(bucket, office):
    """The command starts its own Spark, whose workers find the key in their environment."""
    office.set_up([LIFE]).run("load", "--to", f"{bucket}/loaded")
    arguments = ["value", office.set_up(path=f"{bucket}/loaded").config, "--output", f"{bucket}/out"]
    done = subprocess.run(
        [sys.executable, "-m", "dewitt", *arguments, "--engine", "spark"], capture_output=True
    )
    assert done.returncode == 0, done.stderr
    result = read_result(f"{bucket}/out/valuation")
    assert (result.about.engine, float(result.table("reserves")["reserve"][0])) == ("spark", LIFE_RESERVE)


def test_a_wrong_url_container_or_key_is_a_plain_error(bucket, office, monkeypatch):
    def value(output):
        library.value(office.set_up([LIFE]).config, output=output, engine="local")

    with pytest.raises(DewittError, match=r"not written as abfss://CONTAINER@ACCOUNT"):
        value("abfss://results/out")
    with pytest.raises(DewittError, match=r"Cannot write abfss://missing@(?s:.*)Check the container"):
        value(f"abfss://missing@{ACCOUNT}.dfs.core.windows.net/out")
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_KEY", wrong := base64.b64encode(b"wrong").decode())
    with pytest.raises(DewittError, match="AZURE_STORAGE_ACCOUNT_KEY") as refused:
        value(f"{bucket}/out")
    assert wrong not in str(refused.value)
