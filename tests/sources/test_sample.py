import shutil

import numpy as np
import pandas as pd
import pyarrow.dataset as ds
import pytest
from chispa import assert_df_equality

from benchmarks.plain_book import write_plain_book
from dewitt.api.starter import write_sample
from dewitt.sources.sample import QUARTER_ENDS, sample_extract
from tests.support import DATA, ROOT, YEAR_END, batch_of, dewitt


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
