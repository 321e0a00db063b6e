"""Every job sees a contract's rows together, however they are split, and rates its lives alike."""

from datetime import date

import pytest

import dewitt
from dewitt.jobs.common import first_passes
from dewitt.records import raw
from dewitt.sources import source
from tests import oracle
from tests.jobs.test_contract_tax import CAPPED, book, per
from tests.records.test_buckets import AGED_90, BY_BUCKET, buckets, by_bucket, lump_sum, numbered
from tests.support import LIFE, Office, csv_files, csv_of

IMPAIRED = AGED_90 | {"birth_date": "1959-06-01"}
ISSUE = oracle.number(date(2020, 1, 1))


def expectancy(table, born, extra=0.0):
    alive = oracle.survival(table, "M", born, ISSUE, extra)
    return sum(alive(day) for day in range(ISSUE + 15, ISSUE + 360 * 70, 30)) / 12


def rated_age(table, extra):
    own = expectancy(table, date(1959, 6, 1), extra)
    return min(range(60, 110), key=lambda age: abs(expectancy(table, ISSUE - 360 * age) - own))


@pytest.mark.parametrize("table", ["iam-1983", "iar-2012"])
def test_extra_deaths_give_the_age_whose_expectancy_is_nearest(office, table):
    extras = [
        0.001,
        0.022,
        0.024,
        0.03,
        0.033,
        0.036,
        0.07,
        0.075,
        0.08,
        0.09,
        0.095,
        0.15,
        0.165,
        0.19,
        0.2,
        1,
    ]
    expected = "".join("DCBA"[min(max(rated_age(table, each) // 10 - 6, 0), 3)] for each in extras)
    assert set(expected) == set("ABCD")
    rows = [IMPAIRED | {"contract_id": extra, "extra_deaths": extra} for extra in extras]
    shocked = BY_BUCKET.replace("gar-1994", table) + "mortality_multiplier = 0.5\n"
    assert buckets(office, rows, shocked) == (expected, "")


def test_a_stated_rated_age_and_a_younger_joint_life_come_first(office):
    joint = {"joint_sex": "F", "joint_birth_date": "1945-01-01", "survivor_fraction": 1}
    rows = [{"rated_age": 82}, joint | {"contract_id": "L"}]
    assert buckets(office, [IMPAIRED | {"extra_deaths": 0.5} | row for row in rows]) == ("BC", "")


def test_a_life_whose_table_depends_on_its_bucket_needs_a_rated_age(office):
    office.write("tables.csv", "rate_bucket,mortality\n" + "".join(f"{each},iam-1983\n" for each in "ABCD"))
    rest = BY_BUCKET.replace('"gar-1994"', '{ rules = "tables.csv" }')
    assert "give the column rated_age" in buckets(office, [IMPAIRED | {"extra_deaths": 0.1}], rest)[1]


def test_a_bucket_that_a_new_table_moves_is_a_change_of_basis(office):
    assert rated_age("iam-1983", 0.075) < 80
    records = {day: [IMPAIRED | {"extra_deaths": 0.075}] for day in ("2026-09-30", "2026-12-31")}
    for table, job in (("iam-1983", "value"), ("iar-2012", "rollforward")):
        by_bucket(office, records, BY_BUCKET.replace("gar-1994", table), dates=", ".join(records))
        office.run(job, "--date", "2026-09-30" if job == "value" else "2026-12-31")
    lines = set(office.result("rollforward").table("movements")["line"])
    assert "basis_change" in lines
    assert "opening_correction" not in lines


def scatter(office, folder, records, files=4):
    for number in range(files):
        office.write(f"{folder}/part-{number}.csv", csv_of(records[number::files]))


@pytest.fixture
def small_batches(monkeypatch):
    """No two files then share a batch."""

    def of(rows):
        monkeypatch.setattr(raw, "BATCH_ROWS", rows)
        monkeypatch.setattr(source, "BATCH_ROWS", rows)

    return of


def test_the_tax_reserve_is_the_same_however_the_rows_are_split(office, engine, small_batches, tmp_path):
    whole = Office(tmp_path / "whole").set_up(book(), CAPPED, inforce=per("contract"))
    whole.run("value")
    scatter(office, "inforce", book())
    small_batches(40)
    office.set_up(None, CAPPED, path="inforce", inforce=per("contract")).run("value")
    assert csv_files(office.output) == csv_files(whole.output)
    [checked] = dewitt.check(office.config, engine="local")
    assert checked.summary["reserve"].tolist() == whole.result().table("summary")["reserve"].tolist()


def test_a_dataframes_rows_are_brought_together(spark, office):
    office.set_up(book(), CAPPED, inforce=per("contract")).engine = "local"
    office.run("value")
    frame = spark.read.csv(str(office.folder / "inforce.csv"), header=True).repartition(3)
    valued, keys = dewitt.value_frame(frame, office.config), ["basis", "contract_id", "benefit_id"]
    assert valued.summary["reserve"].tolist() == office.result().table("summary")["reserve"].tolist()
    found = {tuple(row[:3]): row[3] for row in valued.reserves.select(*keys, "reserve").collect()}
    assert found == office.result().table("reserves").set_index(keys)["reserve"].to_dict()


JOBS = """[basis.current]
extends = "main"
interest = 0.04
[basis.other]
mortality = "iar-2012"
interest = 0.05
[gaap]
locked = "main"
current = "current"
opening = "none"
[projection]
experience = "other"
years = 3
[simulation]
basis = "main"
paths = 100
random_deaths = true
[study]
from = 2026-07-01
to = 2026-12-31
bases = ["other"]
group_by = ["rate_bucket"]
"""


def test_every_job_has_the_bucket_that_the_extract_could_have_stated(office, small_batches, tmp_path):
    """The rated age is on the table of main, even in a job that has only the other basis."""
    assert rated_age("iam-1983", 0.075) < 80 <= rated_age("iar-2012", 0.075)
    life = IMPAIRED | {"extra_deaths": 0.075}
    older = life | {"extra_deaths": "", "birth_date": "1935-01-01", "end_date": "2026-10-01"}
    rows = numbered([lump_sum(2028), lump_sum(2029), life, older])
    stated = Office(tmp_path / "stated")
    small_batches(1)
    for each, more in ((office, {}), (stated, {"rate_bucket": "C"})):
        scatter(each, "inforce/as_of=2026-09-30", [row | more for row in rows])
        scatter(each, "inforce/as_of=2026-12-31", [row | more for row in rows[:3]], 3)
        rest, top = BY_BUCKET.replace("gar-1994", "iam-1983") + JOBS, 'cohort = "rate_bucket"'
        by_bucket(each, None, rest, path="inforce", dates="2026-09-30, 2026-12-31", top=top)
        for job in ("value", "rollforward", "gaap", "project", "simulate", "study"):
            each.run(job)
    assert csv_files(office.output) == csv_files(stated.output)
    assert dewitt.explain(office.config, "K").ties


def test_a_book_whose_rows_share_nothing_is_not_shuffled(office, monkeypatch):
    seen = []

    def spy(source, totals):
        seen.append(first_passes.with_contracts_checked(source, totals))
        return seen[-1]

    monkeypatch.setattr("dewitt.engines.runner.with_contracts_checked", spy)
    office.set_up(numbered([LIFE, LIFE]), CAPPED).run("value")
    office.set_up(book()).run("value", "--overwrite")
    office.set_up(book(), CAPPED + '[projection]\nexperience = "main"\nyears = 1').run("project")
    pension = AGED_90 | {"product": "group"}
    by_bucket(office, numbered([pension, pension, AGED_90 | {"contract_id": "L"}])).run(
        "value", "--overwrite"
    )
    assert [each.reading.by_contract for each in seen] == [False] * 4
