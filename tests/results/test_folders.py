import json
import os
from pathlib import Path

import pytest

from dewitt.core.errors import ConfigError, DataError, DewittError
from dewitt.files import store
from dewitt.files.systems import LOCAL
from dewitt.results import folders
from dewitt.results.folders import publishing, tidy
from dewitt.results.result import published

DAY = "2026-12-31"


def publish(parent, label, overwrite=True, meanwhile=lambda: None):
    with publishing(str(parent / DAY), overwrite) as folder:
        store.write(f"{folder}/data.csv", label.encode())
        meanwhile()
        manifest = {
            "format": 1,
            "job": "valuation",
            "date": DAY,
            "created": label,
            "versions": {"dewitt": "1"},
            "contents": ["data.csv"],
            "label": label,
        }
        store.write(f"{folder}/manifest.json", json.dumps(manifest).encode())


def standing(parent):
    [result] = published(str(parent)).values()
    assert Path(result.path, "data.csv").read_text() == result.manifest["label"]
    return result.manifest["label"]


def in_a_child(action):
    """Gives the exit status."""
    if (child := os.fork()) == 0:
        try:
            action()
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("fault", ["killed", "write fails"])
def test_whichever_step_is_the_last_a_whole_result_stands_and_the_next_run_clears_up(tmp_path, fault):
    seen = []
    for last in range(12):
        parent = tmp_path / str(last)
        publish(parent, "old")

        def doomed(parent=parent, last=last):
            steps = iter(range(100))

            def failing(operation):
                def step(*arguments):
                    if next(steps) == last:
                        if fault == "killed":
                            os._exit(9)
                        raise OSError(28, "No space left on device")
                    return operation(*arguments)

                return step

            LOCAL.write, LOCAL.move, LOCAL.delete = map(failing, (LOCAL.write, LOCAL.move, LOCAL.delete))
            publish(parent, "new")

        status = in_a_child(doomed)
        seen.append(standing(parent))
        tidy(str(parent))
        assert os.listdir(parent) == [DAY]
        assert standing(parent) == seen[-1]
    assert status == 0
    assert seen == sorted(seen, reverse=True)
    assert set(seen) == {"old", "new"}


def test_a_second_run_on_the_same_machine_stands_back(tmp_path):
    def second():
        with pytest.raises(DataError, match="Another run"):
            publish(tmp_path, "second")

    publish(tmp_path, "first", meanwhile=second)
    assert standing(tmp_path) == "first"


def test_a_run_on_another_machine_takes_over_and_the_first_says_so(tmp_path, monkeypatch):
    def elsewhere():
        (tmp_path / "other").mkdir()
        monkeypatch.setattr(folders.tempfile, "gettempdir", lambda: str(tmp_path / "other"))
        publish(tmp_path / "out", "second")

    with pytest.raises(DataError, match="Another run"):
        publish(tmp_path / "out", "first", meanwhile=elsewhere)
    assert standing(tmp_path / "out") == "second"
    assert os.listdir(tmp_path / "out") == [DAY]


@pytest.mark.parametrize("name", ["thesis.doc", "manifest.json"])
def test_a_folder_that_is_not_ours_is_never_deleted(tmp_path, name):
    store.write(str(tmp_path / DAY / name), b'{"format": 1}')
    with pytest.raises(ConfigError, match="never deleted"):
        publish(tmp_path, "new")
    assert os.listdir(tmp_path / DAY) == [name]


def test_what_a_user_added_to_a_result_survives_its_replacement(tmp_path):
    publish(tmp_path, "old")
    (tmp_path / DAY / "sign-off.txt").write_text("approved")
    publish(tmp_path, "new")
    assert (standing(tmp_path), (tmp_path / DAY / "sign-off.txt").read_text()) == ("new", "approved")


def test_an_output_that_cannot_be_written_is_a_plain_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(DewittError, match="Cannot write"):
        publish(tmp_path / "file", "new")
