"""Every way of saving an extract gives the reserves of the clean file."""

import gzip
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dewitt.sources import reader
from tests import oracle
from tests.support import DATA, LIFE, LIFE_RESERVE, YEAR_END, csv_of, rows_of

FILES = DATA / "inforce"
SAVED = sorted(path.name for path in FILES.iterdir() if path.name != "faults.csv")


def clean_reserves():
    """By the independent sum."""
    frame = pd.read_csv(FILES / "clean.csv", dtype={"contract_id": str, "block": str})
    reserves = {}
    for row in frame.to_dict("records"):
        record = {
            name: pd.Timestamp(cell).date() if name.endswith("_date") else cell
            for name, cell in row.items()
            if pd.notna(cell)
        }
        reserves[row["contract_id"], row["block"]] = round(
            oracle.reserve(record, "gar-1994", 0.05, YEAR_END), 2
        )
    return reserves


def published(office):
    return {
        (row.contract_id, row.block): float(row.reserve)
        for row in office.result().table("reserves").itertuples()
    }


@pytest.mark.parametrize("name", SAVED)
def test_as_people_save_it(office, name):
    office.set_up((FILES / name).read_bytes(), path=name).run("value")
    assert published(office) == clean_reserves()


def test_large_text_is_split_among_tasks_with_the_same_result(engine, office, monkeypatch):
    monkeypatch.setattr(reader, "SMALL_TEXT_LIMIT", 0)
    names = [name for name in SAVED if name.endswith((".csv", ".txt"))]
    for name in names:
        office.write(
            f"inforce/benefit_id={name}/{name}",
            (FILES / name).read_bytes().replace(b"00010", name[:3].encode() + b"00010"),
        )
    office.write(
        "inforce/zipped.csv.gz",
        gzip.compress(csv_of([LIFE | {"contract_id": "Z", "note": "two\nlines"}]).encode()),
    )
    office.set_up(path="inforce").run("value")
    reserves = office.result().table("reserves")
    assert len(reserves) == 6 * len(names) + 1
    assert {((row.contract_id[-6:], row.block), float(row.reserve)) for row in reserves.itertuples()} == {
        *clean_reserves().items(),
        (("Z", "all"), LIFE_RESERVE),
    }


def test_parquet_as_other_tools_write_it(engine, office):
    dates = {name: pd.Timestamp(LIFE[name]) for name in ("issue_date", "start_date", "birth_date")}
    late = pd.Timedelta("23:30:00")
    styles = {
        "nanoseconds": {name: pa.array([day + late], pa.timestamp("ns")) for name, day in dates.items()},
        "milliseconds": {name: pa.array([day], pa.timestamp("ms")) for name, day in dates.items()},
        "zoned": {name: pa.array([day.tz_localize("Asia/Tokyo")]) for name, day in dates.items()},
        "int96": {name: pa.array([day], pa.timestamp("ns")) for name, day in dates.items()},
        "whole numbers": {name: pa.array([int(day.strftime("%Y%m%d"))]) for name, day in dates.items()},
        "decimals": {"payment": pa.array([Decimal("1000.00")]), "frequency": pa.array([Decimal("12")])},
        "floats": {
            "frequency": pa.array([12.0]),
            "payment": pa.array([1000], pa.float32()),
            "certain_months": pa.array([float("nan")]),
        },
        "categories": {
            "sex": pa.array(["Male"]).dictionary_encode(),
            "frequency": pa.array([12], pa.uint8()),
        },
        "all null": {
            "death_date": pa.nulls(1),
            "joint_sex": pa.array([None], pa.float64()),
            "a.b `c`": pa.array([[1]]),
        },
        "101": {"contract_id": pa.array([101.0])},
    }
    for name, columns in styles.items():
        path = office.write(f"in [force]/block=007/{name}.parquet", b"")
        table = pa.table(
            {"contract_id": [name]} | {column: [cell] for column, cell in LIFE.items()} | columns
        )
        pq.write_table(table, path, use_deprecated_int96_timestamps=name == "int96")
    office.write("in [force]/block=a%2Fb é/text.csv", [LIFE | {"agent": 1}])
    outcome = office.set_up(path="in [force]").run("value")
    assert published(office) == {(name, "007"): LIFE_RESERVE for name in styles} | {
        ("C0", "a/b é"): LIFE_RESERVE
    }
    assert "agent" in outcome.out


def test_an_instant_with_no_zone_is_never_given_one(spark, office):
    records = spark.createDataFrame([{"contract_id": "A"} | LIFE]).selectExpr(
        "*", "timestamp'2026-12-31 20:00:00-05:00' AS death_date"
    )
    records.coalesce(1).write.parquet(str(office.folder / "inforce"))
    assert "inforce.time_zone" in office.set_up(path="inforce").run("value", status=1).err
    office.set_up(path="inforce", inforce='time_zone = "America/New_York"').run("value")
    assert office.result().counts["ended"] == 1


def test_every_copy_of_a_duplicate_is_rejected_across_files(engine, office):
    office.write(
        "inforce/a.csv",
        [LIFE | {"contract_id": "A", "benefit_id": benefit} for benefit in ("1", "2", "NULL")],
    )
    pq.write_table(
        pa.Table.from_pylist([LIFE | {"contract_id": " A "}, LIFE | {"contract_id": "B"}]),
        office.folder / "inforce/b.parquet",
    )
    office.set_up(path="inforce", top="max_rejects = 2").run("value")
    assert office.result().counts == {"read": 5, "valued": 3, "ended": 0, "not_yet_issued": 0, "rejected": 2}


def test_every_fault_is_rejected_with_its_column_value_and_reason(office):
    outcome = office.set_up((FILES / "faults.csv").read_bytes()).run("value", status=1)
    assert [path.name for path in (office.output / "valuation").iterdir()] == ["2026-12-31-rejects.csv"]
    rejects = rows_of(office.output / "valuation" / "2026-12-31-rejects.csv")
    columns = (
        ["payment"] * 4
        + ["birth_date"] * 4
        + ["death_date", "sex", "form", "frequency", "frequency", "joint_sex"]
    )
    columns += (
        ["survivor_fraction"] * 2
        + ["cola_rate", "survivor_fraction", "certain_months", "end_date", "refund_balance", "issue_date"]
        + ["contract_id"] * 3
    )
    assert [row["column"] for row in rejects] == columns
    for reject, fault in zip(rejects, rows_of(FILES / "faults.csv"), strict=True):
        assert (reject["contract_id"], reject["value"]) == (fault["contract_id"], fault[reject["column"]])
        assert reject["reason"].startswith(reject["column"])
    assert "F02 (" in outcome.err
    assert "write 5% as 0.05" in rejects[16]["reason"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("cut.parquet", (FILES / "from-pandas.parquet").read_bytes()[:-50]),
        ("empty.csv", b""),
        ("header.csv", csv_of([LIFE]).splitlines()[0].encode()),
    ],
)
def test_a_damaged_or_empty_extract_is_named_and_nothing_is_published(office, name, content):
    assert name in office.set_up(content, path=name).run("value", status=1).err
    assert list(office.output.glob("valuation/*")) == []


def test_a_file_damaged_in_the_middle_is_named(engine, office):
    content = (FILES / "from-pandas.parquet").read_bytes()
    assert (
        "bad.parquet"
        in office.set_up(content[:4] + b"\xff" * 900 + content[904:], path="bad.parquet")
        .run("value", status=1)
        .err
    )
