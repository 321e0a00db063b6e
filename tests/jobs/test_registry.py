"""What follows from the declaration of a kind of job."""

import json
import sys
from datetime import date
from types import SimpleNamespace

import pandas as pd
import pytest

import dewitt
from dewitt.config.requests import request_for
from dewitt.jobs.common.plan import Plan, Reads
from dewitt.jobs.kind import JobKind
from dewitt.jobs.registry import JOBS
from dewitt.results.tables import Table
from dewitt.results.writing import Draft
from tests.support import LIFE, YEAR_END, uncontrolled


def test_a_quarter_runs_the_jobs_that_read_records_first_and_the_close_last():
    assert list(JOBS) == [
        "vm22",
        "valuation",
        "rollforward",
        "adequacy",
        "projection",
        "simulation",
        "study",
        "gaap",
        "movement",
        "close",
    ]


# The sample has one VM-22 reserve, and so no movement.
@pytest.mark.parametrize("job", [job for job in JOBS if job != "movement"])
def test_the_sample_has_the_declared_columns_in_their_order(checkout, job):
    result = dewitt.read_result(checkout / "out" / job)
    declared = {table.name: table.columns for table in JOBS[job].tables}
    for name in result.tables:
        found = list(result.table(name))
        assert found == [
            each.name for each in declared[name].values() if each.name in found or not each.is_optional
        ]


def test_an_empty_table_keeps_its_types(checkout):
    result = dewitt.read_result(checkout / "out/close/2026-06-30")
    kinds = result.manifest["tables"]["adjustments"]
    assert result.table("adjustments").empty
    assert (kinds["valuation_date"], kinds["amount"], kinds["reason"]) == ("date", "money", "text")


def test_a_column_that_is_not_declared_is_never_published():
    with pytest.raises(LookupError, match="counts declares no column lives"):
        Table("counts", "Counts", "block records:count").kinds(["block", "lives"])
    assert Table("counts", "Counts", "block * records:count").kinds(["plan"]) == {"plan": "text"}


@pytest.mark.parametrize(
    ("key", "value"), [("date", "soon"), ("counts", [1]), ("inputs", [{}]), ("results", 3)]
)
def test_a_manifest_with_a_value_of_the_wrong_type_is_damaged(office, key, value):
    office.set_up([LIFE]).run("value")
    path = office.output / "valuation/2026-12-31/manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {key: value}))
    assert "manifest.json is damaged" in office.run("report", status=1).err


class Census:
    by_contract, output = False, None

    def process(self, raw, layouts, totals):
        pass

    def finish(self, totals, sources):
        return Draft({"summary": pd.DataFrame({"records": [sources[0].rows]})}, {}, [], {})


def census_plans(run, targets):
    config = run.config

    def start():
        dated = config.at(YEAR_END)
        return Census(), [dated.open(config.extract(YEAR_END), request_for(dated, []))]

    return [Plan("census", on, target, "Counting", start, config.inputs) for on, target in targets.items()]


def test_a_new_job_is_run_signed_and_found_stale_from_its_declaration_alone(office, monkeypatch):
    table = Table("summary", "Census of the book", "records:count", headline=())
    monkeypatch.setitem(JOBS, "census", JobKind("census", "census", "census", "", "census", (table,)))
    planner = SimpleNamespace(
        dates=lambda config, only: [YEAR_END], plans=census_plans, reads=lambda *_: Reads()
    )
    monkeypatch.setitem(sys.modules, "census.plan", planner)
    office.set_up([LIFE, LIFE], top=uncontrolled(YEAR_END))

    assert "1 valuation, 1 census" in office.run("run").out
    assert office.result("census").table()["records"].tolist() == [2]
    assert "Census of the book" in (office.output / "report/2026-12-31/report.html").read_text()
    assert "census" in dewitt.sign(office.config, date=date(2026, 12, 31), by="Actuary").results
    office.write("inforce.csv", [LIFE])
    assert "The census of 2026-12-31 is stale: the extract" in office.run("run", status=1).err
