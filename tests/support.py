"""What the tests share: a folder with a config in it, and records without Spark."""

import csv
import io
import re
import subprocess
import time
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from benchmarks.cluster import PACKAGES, python_with
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.choice import prepare_bases
from dewitt.cli.main import run
from dewitt.config.loading import load_config
from dewitt.config.requests import request_for
from dewitt.files import store
from dewitt.jobs.common.classify import classify
from dewitt.jobs.common.totals import Totals
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from dewitt.records.layout import require_columns
from dewitt.results.result import read_result
from dewitt.sources.deaths import with_deaths
from dewitt.sources.file import in_memory
from dewitt.sources.reader import open_files, read_whole

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
YEAR_END = date(2026, 12, 31)
BASIS = '[basis.main]\nmortality = "gar-1994"\ninterest = 0.05\n'
NEED_NO_ENGINE = ("report", "close", "sign", "verify", "history")
LIFE = {
    "issue_date": "2020-03-17",
    "start_date": "2020-04-15",
    "payment": 1000,
    "frequency": 12,
    "sex": "M",
    "birth_date": "1956-08-09",
}
LIFE_RESERVE = 129225.68
"""Of LIFE on BASIS at YEAR_END: the first of the worked cases."""
JOINT = LIFE | {"joint_sex": "F", "joint_birth_date": "1959-11-23", "survivor_fraction": 0.5}


def csv_of(records):
    """Records as CSV. Those without an id are numbered."""
    rows = [{"contract_id": f"C{number}"} | record for number, record in enumerate(records)]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def uncontrolled(*days):
    """The top of a config that accepts having no control totals at those dates."""
    entries = (
        f'{{ code = "NO_CONTROL_TOTALS", date = {day}, count = 1, reason = "A test" }}' for day in days
    )
    return f"accept = [{', '.join(entries)}]"


def codes(result):
    """Of its findings, but for the one that every book with no control totals has."""
    return [each.code for each in findings_of(result)]


def findings_of(result):
    return [each for each in result.findings if each.code != "NO_CONTROL_TOTALS"]


def messages(result):
    """Of the findings that are not accepted."""
    return [each.message for each in result.findings if not each.accepted]


def warnings_of(result):
    return [each.message for each in findings_of(result) if not each.accepted]


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def batch_of(content, on=YEAR_END, as_of=None, request=None, deaths=None, **settings):
    """Check a file's content, or a list of records, on the driver."""
    content = csv_of(content) if isinstance(content, list) else content
    request = request or InforceRequest(
        InforceSettings(path="inforce.csv", **{"payment_after_death": "full"} | settings)
    )
    file = in_memory("inforce.csv", content.encode() if isinstance(content, str) else content)
    source = open_files(file.name, [file], request, as_of or on)
    require_columns(source.reading.files.values(), request)
    raw, source = read_whole(with_deaths(source, deaths))
    return checked(raw, source.reading, on)


def csv_files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.csv")}


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def dewitt(*arguments):
    """Run a command in this process."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = run([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())


class Office:
    def __init__(self, folder, engine="local"):
        self.engine = engine
        self.folder, self.config, self.output = folder, folder / "dewitt.toml", folder / "out"

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        content = csv_of(content) if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def set_up(
        self,
        records=None,
        rest=BASIS,
        dates="2026-12-31",
        top="",
        inforce='payment_after_death = "full"',
        path="inforce.csv",
    ):
        """`records` is a list, or a list for each as_of date."""
        if isinstance(records, dict):
            path = "inforce"
            for day, own in records.items():
                self.write(f"inforce/as_of={day}/extract.csv", own)
        elif records is not None:
            self.write(path, records)
        self.write(
            "dewitt.toml",
            f'valuation_dates = [{dates}]\n{top}\n[inforce]\npath = "{path}"\n{inforce}\n{rest}',
        )
        return self

    def run(self, command, *arguments, status=0):
        engine = ("--engine", self.engine) if self.engine and command not in NEED_NO_ENGINE else ()
        outcome = dewitt(command, self.config, *engine, *arguments)
        assert outcome.status == status, outcome.out + outcome.err
        return outcome

    def result(self, job="valuation", day=""):
        return read_result(self.output / job / day)

    def reserves(self, day="", basis="main"):
        rows = self.result("valuation", day).table("reserves")
        return rows[rows["basis"] == basis].set_index("contract_id")["reserve"].astype(float).to_dict()

    def classified(self, records, on=YEAR_END, as_of=None):
        """The batch, its records in force and the bases, as a worker has them."""
        config = load_config(self.config).at(on)
        bases = prepare_bases(list(config.bases.values()), on)
        request = request_for(config, bases.each)
        batch = batch_of(records, on, as_of, request, config.deaths_of(""))
        return batch, classify(batch, bases, Totals()), bases

    def kernel(self, records, on=YEAR_END, as_of=None):
        """Unrounded reserves by contract and basis, with no Spark."""
        batch, live, bases = self.classified(records, on, as_of)
        assert batch.rejects().empty, batch.rejects()["reason"].tolist()
        reserves = {
            name: reserves_of(live.parts, rows, bases.grid)
            for name, rows in zip(bases.names, live.assumptions, strict=True)
        }
        return pd.DataFrame(reserves, live.records["contract_id"])


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def python_without_dewitt(folder):
    python = python_with(PACKAGES, folder)
    assert subprocess.run([python, "-c", "import dewitt"], capture_output=True, cwd=folder).returncode
    return python


def sample_config(**changes):
    """The config of the sample's quarter as a dict. Its paths start from the checkout's conf folder."""
    return tomllib.loads((ROOT / "conf/quarter_end.toml").read_text()) | changes


def formulaic_sample(name="quarter_end.toml"):
    """The sample's config, or another of its files, without VM-22, which takes seconds to run."""
    text = (ROOT / "conf" / name).read_text().partition("\n[vm22]")[0]
    lines = text.replace('tax_of = "held"', 'tax_of = "statutory"').splitlines(keepends=True)
    return "".join(line for line in lines if not re.search(r"\bheld\b|vm22_of|PRESCRIBED|^prescribed", line))


def sample_rows():
    """Every extract of the sample in one table, with the columns as_of and block."""
    keys = pa.schema({"as_of": pa.date32(), "block": pa.string()})
    return pq.read_table(ROOT / "sample_inforce", partitioning=ds.partitioning(keys, flavor="hive"))


def figures_in(output):
    """The bytes of every result's CSV tables, wherever they are."""
    paths = [
        path for path in store.sizes_under(str(output)) if path.endswith(".csv") and "/inputs/" not in path
    ]
    assert len(paths) > 20
    return {path: store.read(f"{output}/{path}") for path in paths}
