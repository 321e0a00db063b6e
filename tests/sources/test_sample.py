import shutil

import numpy as np
import pandas as pd
import pyarrow.dataset as ds
import pytest
from chispa import assert_df_equality

from benchmarks.plain_book import write_plain_book
from dewitt.api.starter import write_sample
from dewitt.results.csv_files import to_csv
from dewitt.results.result import read_result
from dewitt.sources.sample import QUARTER_ENDS, sample_extract
from dewitt.sources.sample_assets import sample_assets
from tests.support import BASIS, DATA, ROOT, YEAR_END, batch_of, dewitt


def test_a_contract_depends_only_on_its_number_and_the_seed():
    whole = sample_extract(np.arange(500), 7, YEAR_END)
    pd.testing.assert_frame_equal(
        whole[300:].reset_index(drop=True), sample_extract(np.arange(300, 500), 7, YEAR_END)
    )
    assert not whole["payment"].equals(sample_extract(np.arange(500), 8, YEAR_END)["payment"])


def test_a_large_sample_is_sound_and_has_every_form():
    book = sample_extract(np.arange(60_000), 3, QUARTER_ENDS[0], "full")
    batch = batch_of(
        book.to_csv(index=False), QUARTER_ENDS[0], deferred={"married": 1, "husband_older_by": 3}
    )
    assert batch.rejects()["reason"].tolist() == []
    assert book[["certain_end_date", "cola_indexed", "earliest_start_date"]].notna().any().all()
    assert (book["start_date"] == book["end_date"]).any() and {26, 52} <= set(book["frequency"])
    assert set(book["form"]) == {"life", "joint", "certain"}
    assert set(book["refund"].dropna()) == {"cash", "installment", "before_start"}
    assert book[["end_date", "rated_age", "joint_death_date"]].notna().any().all()
    assert book["issue_date"].min().year < 1990


@pytest.mark.parametrize(
    ("write", "stored"),
    [
        (lambda to: write_sample(10_000, 1, to, engine="local", mix="full"), ROOT / "sample_inforce"),
        (lambda to: write_plain_book(10_000, to), DATA / "sample-1"),
    ],
    ids=["full", "the benchmarks'"],
)
def test_the_committed_samples_are_the_generators(tmp_path, write, stored):
    write(tmp_path)
    made, kept = (ds.dataset(folder, partitioning="hive").to_table() for folder in (tmp_path, stored))
    in_order = [("as_of", "ascending"), ("contract_id", "ascending")]
    assert made.sort_by(in_order).equals(kept.sort_by(in_order))


def test_spark_makes_the_same_book(spark, tmp_path):
    assert dewitt("sample", "--contracts", 300, "--seed", 5, "--to", tmp_path / "spark").status == 0
    write_sample(300, 5, tmp_path / "here", engine="local")
    assert_df_equality(
        *(spark.read.parquet(str(tmp_path / name)) for name in ("spark", "here")), ignore_row_order=True
    )
    assert (
        dewitt(
            "sample", "--to", shutil.copytree(ROOT / "sample_inforce", tmp_path / "x"), "--overwrite"
        ).status
        == 2
    )


def test_the_committed_assets_are_the_generators():
    for name, table in sample_assets(10_000, 1, "full").items():
        assert to_csv(table) == (ROOT / "conf" / name).read_bytes(), name


def test_the_samples_year_end_is_tested_and_has_its_capital_and_can_be_signed(checkout, tmp_path):
    test, close = (read_result(checkout / "out" / job) for job in ("adequacy", "close"))
    assert set(test.table("holdings")["kind"]) == {
        "bond",
        "amortizing",
        "floating",
        "scheduled",
        "cash",
        "imr",
    }
    assert test.table("opinion").set_index("entity")["additional_reserve"].to_dict() == {"IN": 0, "NY": 0}
    premiums = sample_extract(np.arange(10_000), 1, YEAR_END, "full").groupby("company")["premium"].sum()
    business = close.table("rbc").query("risk == 'C-4'").set_index("entity")["amount"].astype(float)
    assert business.to_dict() == pytest.approx((0.0253 * premiums).to_dict(), abs=0.01)
    config = shutil.copytree(checkout, tmp_path / "copy") / "conf/quarter_end.toml"
    for command in (("sign", config, "--date", YEAR_END, "--by", "Actuary"), ("verify", config)):
        assert dewitt(*command).status == 0


def test_the_samples_vm22_reserve_is_held_for_the_last_quarters_sales(checkout):
    [vm22] = read_result(checkout / "out/vm22").table().itertuples()
    book = sample_extract(np.arange(10_000), 1, YEAR_END, "full")
    sold = book.query("company == 'IN' and product == 'individual' and issue_date >= '2026-10-01'")
    rows = read_result(checkout / "out/valuation").table("reserves")
    reserves = rows.pivot(index="contract_id", columns="basis", values="reserve")
    covered = reserves[reserves["held"] != reserves["statutory"]]
    assert set(covered.index) == set(sold["contract_id"])
    assert covered["statutory"].sum() == vm22.formulaic
    assert float(covered["held"].sum()) == pytest.approx(float(vm22.reserve), abs=0.005 * len(covered))
    # The holdings earn about 0.8% more than the statutory 4.75%, on benefits with a duration of about 11.
    assert 0.88 < vm22.reserve / vm22.formulaic < 0.96 and vm22.standard_projection > 0


def test_the_assets_cover_another_book_with_little_to_spare(office):
    options = ["--contracts", 200, "--seed", 9, "--date", YEAR_END, "--engine", "local"]
    assert dewitt("sample", *options, "--to", office.folder / "book", "--assets", office.folder).status == 0
    config = (ROOT / "conf/quarter_end.toml").read_text()
    assets = config[config.index("[assets]") : config.index("[study]")].replace("years = 50", "years = 2")
    bases = BASIS.replace("main", "statutory") + BASIS.replace("main", "best_estimate")
    office.set_up(rest=bases.replace("0.05", "0.04") + assets, path="book").run("adequacy")
    [share] = office.result("adequacy").table("segments")["share"]
    assert 0.8 < share < 1


@pytest.mark.parametrize(
    ("folder", "day", "words"),
    [
        ("book/assets", YEAR_END, "lies inside the book"),
        ("mine", YEAR_END, "already has schedules.csv"),
        ("assets", "2026-09-30", "sizes its assets at 2026-12-31"),
    ],
)
def test_a_wrong_request_for_assets_writes_nothing(office, folder, day, words):
    mine, folders = (
        office.write("mine/schedules.csv", "mine"),
        (office.folder / "book", office.folder / folder),
    )
    outcome = dewitt("sample", "--contracts", 9, "--date", day, "--to", folders[0], "--assets", folders[1])
    assert outcome.status == 2 and words in outcome.err
    assert [path for path in office.folder.rglob("*") if path.is_file()] == [mine]
    assert mine.read_text() == "mine"
