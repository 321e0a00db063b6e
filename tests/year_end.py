"""A year-end as it goes: a quarter is closed and signed, a keying error is restated, and the next is closed."""

import dewitt
from dewitt.files import store
from tests.support import BASIS, LIFE, Office, uncontrolled

FIRST, SIGNED, NEXT = DAYS = ["2026-06-30", "2026-09-30", "2026-12-31"]
RIGHT, WRONG = [LIFE, LIFE], [LIFE, LIFE | {"payment": 10_000}]


def set_up(folder, records, days=DAYS[:2]):
    extracts = {FIRST: RIGHT, SIGNED: records, NEXT: RIGHT}
    return Office(folder).set_up(extracts, BASIS + "[close]", ", ".join(days), uncontrolled(*DAYS)).config


def close(folder):
    dewitt.run(set_up(folder, WRONG), engine="local")


def sign(folder):
    dewitt.sign(folder / "dewitt.toml", date=SIGNED, by="Appointed actuary")


def restate(folder):
    dewitt.run(set_up(folder, RIGHT), date=SIGNED, restate="A payment was keyed as 10,000", engine="local")


def compare(folder):
    old, new = (folder / "out" / path for path in (f"superseded/valuation/{SIGNED}/1", f"valuation/{SIGNED}"))
    return dewitt.diff(old, new, folder / "difference", overwrite=True, engine="local")


def close_the_next(folder):
    dewitt.run(set_up(folder, RIGHT, DAYS), engine="local")


STEPS = [close, sign, restate, compare, close_the_next]


def files_in(folder):
    return {
        path: store.read(f"{folder}/{path}") for path in store.sizes_under(str(folder)) if path != ".claim"
    }


def signed_files(config, output=None):
    """By job, the files of the first version that was signed, wherever it now lies."""
    history = dewitt.history(config, output=output).query("signed_by != ''").drop_duplicates("job")
    return {job: files_in(path) for job, path in zip(history["job"], history["path"], strict=True)}
