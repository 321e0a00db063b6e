"""Each step of a year-end is killed before each of its renames, which are what publish, replace and sign."""

import multiprocessing
import os
import shutil
import signal
from contextlib import suppress
from itertools import count

import pytest

import dewitt
from dewitt.files import store
from tests import year_end

pytestmark = pytest.mark.slow


def killed_at(number, step, folder):
    moves = count()

    def killing(move):
        def moved(*arguments):
            if next(moves) == number:
                os.kill(os.getpid(), signal.SIGKILL)
            return move(*arguments)

        return moved

    store.move, store.write_whole = killing(store.move), killing(store.write_whole)
    step(folder)


def unsigned_files(folder):
    jobs = ("valuation", "rollforward", "close")
    return {job: year_end.files_in(folder / "out" / job / year_end.SIGNED) for job in jobs}


def test_nothing_signed_is_lost_and_the_step_can_be_run_again(tmp_path):
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["dewitt.api.jobs", "dewitt.reporting.report", "tests.year_end"])
    folder, start, signed = tmp_path / "office", tmp_path / "start", {}
    config = folder / "dewitt.toml"
    folder.mkdir()
    for step in year_end.STEPS:
        shutil.copytree(folder, start)
        for number in count():
            shutil.rmtree(folder)
            shutil.copytree(start, folder)
            process = processes.Process(target=killed_at, args=(number, step, folder))
            process.start()
            process.join()
            if process.exitcode == 0:
                break
            assert process.exitcode == -signal.SIGKILL
            # The report follows the signature, so a signer may be killed with its signature whole.
            found = year_end.signed_files(config)
            assert found == signed or (step is year_end.sign and found == unsigned_files(start))
            with suppress(dewitt.AlreadyPublished):
                step(folder)
            assert not signed or year_end.signed_files(config) == signed
            dewitt.verify(config)
        assert number > 0
        signed = signed or year_end.signed_files(config)
        shutil.rmtree(start)
    assert set(signed) == {"valuation", "rollforward", "close"}
