from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from dewitt.core.errors import ConfigError, DataError
from dewitt.records.unused import column_audits
from tests.support import BASIS, DATA, JOINT, LIFE, LIFE_RESERVE, batch_of

CERTAIN = {name: LIFE[name] for name in ("issue_date", "start_date", "payment", "frequency")} | {
    "form": "certain",
    "certain_months": 240,
}


@pytest.mark.parametrize(
    ("record", "column"),
    [
        (LIFE | {"start_date": ""}, "start_date"),
        (LIFE | {"start_date": "2025"}, "start_date"),
        (LIFE | {"payment": "inf"}, "payment"),
        (LIFE | {"payment": "5%"}, "payment"),
        (LIFE | {"frequency": 1.9}, "frequency"),
        (LIFE | {"annual_payment": 1000}, "annual_payment"),
        (LIFE | {"certain_months": 10.5}, "certain_months"),
        (LIFE | {"death_date": "unknown"}, "death_date"),
        (LIFE | {"cola_month": 13}, "cola_month"),
        (LIFE | {"extra_deaths": 20}, "extra_deaths"),
        (LIFE | {"rated_age": 5}, "rated_age"),
        (LIFE | {"refund_balance": 100}, "refund"),
        (LIFE | {"refund": "cash", "refund_balance": 100, "certain_months": 12}, "refund"),
        (LIFE | {"refund": "installment", "refund_balance": 1e9}, "refund_balance"),
        (LIFE | {"form": "life", "annuitant_fraction": 0.5}, "annuitant_fraction"),
        (JOINT | {"refund": "cash", "refund_balance": 100}, "refund"),
        (JOINT | {"joint_birth_date": "1890-01-01"}, "joint_birth_date"),
        (JOINT | {"joint_death_date": "1950-01-01"}, "joint_death_date"),
        (CERTAIN | {"refund": "before_start", "refund_balance": 1}, "refund"),
    ],
)
def test_a_faulty_record_is_rejected_on_its_column(record, column):
    assert batch_of([record, CERTAIN]).rejects()[["contract_id", "column", "line"]].to_numpy().tolist() == [
        ["C0", column, 2]
    ]


def test_a_default_fills_an_empty_cell_and_never_a_bad_one():
    batch = batch_of(
        [LIFE | {"payment": ""}, LIFE | {"payment": "12O0"}, LIFE], defaults={"payment": 7, "block": "007"}
    )
    assert batch.sound()[["payment", "block"]].to_numpy().tolist() == [[7, "007"], [1000, "007"]]


def test_a_default_fraction_leaves_single_lives_alone(office):
    office.set_up(inforce="defaults = { survivor_fraction = 1 }")
    assert office.kernel([LIFE])["main"].sum() == pytest.approx(LIFE_RESERVE, abs=0.005)


def test_headers_and_codes_can_be_the_files_own():
    text = (
        "Policy No,Benefit Amt,Mode,Gender,Kind,start_date,birth_date\n"
        "01,5,Monthly,2,SLA,2020-01-01,1950-01-01\n"
    )
    columns = {
        "contract_id": "policy no",
        "payment": "Benefit Amt",
        "frequency": "Mode",
        "sex": "Gender",
        "form": "Kind",
    }
    records = batch_of(text, columns=columns, codes={"sex": {"2": "F"}, "form": {"sla": "life"}}).sound()
    assert records[list(columns)].to_numpy().tolist() == [["01", 5, 12, "F", "life"]]


def test_names_that_look_like_nothing_are_kept():
    assert batch_of([LIFE | {"contract_id": "NA", "block": "None"}]).sound()[
        ["contract_id", "block"]
    ].to_numpy().tolist() == [["NA", "None"]]


def test_far_and_zero_dates_mean_never():
    records = batch_of([LIFE | {"end_date": "9999-12-31", "death_date": "00000000"}]).sound()
    assert len(records) == 1
    assert records[["end_date", "death_date"]].isna().all(axis=None)


def test_a_date_before_excels_first_is_never_taken_for_empty(tmp_path):
    pd.DataFrame([{"contract_id": "A"} | LIFE | {"death_date": date(1899, 6, 1)}]).to_excel(
        tmp_path / "book.xlsx"
    )
    assert (
        "Excel holds no date before 1900"
        in batch_of((tmp_path / "book.xlsx").read_bytes()).rejects()["reason"].item()
    )


def test_an_unused_header_that_may_be_a_column_is_pointed_out():
    layout = batch_of([LIFE | {"Date of Death": "", "Spouse DOB": "", "Agent": ""}]).layout
    suspect, other = column_audits(layout.files.values(), layout.request)[0].findings
    assert "Date of Death (is it death_date?), Spouse DOB (is it joint_birth_date?)." in suspect.message
    assert other.message == "These columns were not used: Agent."


def test_the_issue_date_is_the_start_only_where_nothing_needs_it(office):
    assert batch_of([LIFE | {"issue_date": ""}]).sound()["issue_date"].tolist() == [
        pd.Timestamp("2020-04-15")
    ]
    office.set_up(rest=BASIS + 'age_basis = "nearest"')
    assert office.classified([LIFE | {"issue_date": ""}])[0].rejects()["column"].tolist() == ["issue_date"]


@pytest.mark.parametrize("column", ["payment", "start_date", "birth_date"])
def test_an_absent_column_is_one_error(column):
    with pytest.raises(DataError, match=f"inforce.csv has no column for {column}"):
        batch_of([{name: cell for name, cell in LIFE.items() if name != column} | {"form": "life"}])


def test_a_mapped_header_must_exist():
    with pytest.raises(ConfigError, match=r"inforce\.columns\.payment is 'Benfit'"):
        batch_of([LIFE], columns={"payment": "Benfit"})


def test_misshapen_rows_and_totals_are_rejects_with_reasons():
    lines = (DATA / "inforce" / "clean.csv").read_text("utf-8").splitlines()
    text = "\n".join(
        [
            *lines,
            lines[1].replace("000101", "A").replace("1250.50", "1,250.50"),
            "B,007,life",
            'C,"007',
            "Total,,,,,22415.85,,,,,,,,,",
        ]
    )
    batch = batch_of(text)
    reasons = batch.rejects().set_index("contract_id")["reason"]
    assert len(batch.sound()) == 6
    assert [
        "16 fields" in reasons["A"],
        "3 fields" in reasons["B"],
        "quotation" in reasons["C"],
        "totals row" in reasons["Total"],
    ] == [True] * 4


@pytest.mark.parametrize(
    ("start", "birth", "setting", "fix", "born"),
    [
        ("01/02/2020", "03/04/1950", "date_format", {"date_format": "%d/%m/%Y"}, date(1950, 4, 3)),
        ("15-Apr-20", "09-Aug-56", "two_digit_years_from", {"two_digit_years_from": 1930}, date(1956, 8, 9)),
    ],
)
def test_dates_in_doubt_name_the_setting_that_settles_them(start, birth, setting, fix, born):
    records = [LIFE | {"start_date": start, "birth_date": birth}]
    with pytest.raises(ConfigError, match=setting):
        batch_of(records)
    assert batch_of(records, **fix).sound()["birth_date"].tolist() == [pd.Timestamp(born)]


def test_one_cell_settles_the_order_of_dates_for_the_whole_file():
    records = batch_of([LIFE | {"birth_date": "03/04/1950"}, LIFE | {"start_date": "25/04/2020"}]).sound()
    assert records["birth_date"][0] == pd.Timestamp("1950-04-03")


def test_a_number_in_doubt_names_the_setting():
    text = "contract_id;form;start_date;payment;frequency;certain_months\nA;certain;2020-01-01;1.250;12;240"
    with pytest.raises(ConfigError, match="decimal_mark"):
        batch_of(text)
    assert batch_of(text, decimal_mark=",").sound()["payment"].tolist() == [1250]


@pytest.mark.parametrize(
    "ids",
    [
        pa.array(["7", "9.87654E+11"]),
        pa.array(["7", "1,2E+15"]),
        pa.array(["7", "1234567890123456.0"]),
        pa.array([2.0**53 - 1, 2.0**53]),
        pa.array([7, 2**24], pa.float32()),
    ],
)
def test_an_id_that_has_lost_digits_is_rejected(ids):
    content = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_pylist([LIFE, LIFE]).append_column("contract_id", ids), content)
    batch = batch_of(content.getvalue().to_pybytes())
    assert batch.rejected.tolist() == [False, True]
    assert "has lost digits" in batch.rejects()["reason"].iloc[0]


def test_an_id_with_the_letter_e_is_an_id():
    assert not batch_of([LIFE | {"contract_id": name} for name in ("12E345", "1E5", "E+1")]).rejected.any()


@pytest.mark.parametrize(
    ("record", "columns"),
    [
        (LIFE | {"sex": "?", "payment": "abc", "end_date": "2019-01-01"}, {"sex", "payment", "end_date"}),
        (JOINT | {"joint_birth_date": "soon", "frequency": 7}, {"joint_birth_date", "frequency"}),
        (LIFE | {"payment": "", "annual_payment": 12000, "frequency": "often"}, {"frequency"}),
    ],
)
def test_every_fault_of_a_record_is_listed_and_none_that_only_follows_from_another(record, columns):
    batch = batch_of([record])
    assert sorted(batch.rejects(every_fault=True)["column"]) == sorted(columns)
    assert len(batch.rejects()) == 1
