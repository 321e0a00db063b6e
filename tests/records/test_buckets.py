"""One VM-V bucket for a contract, and the doubts that could change it."""

import pytest

from tests.support import BASIS

RATES = {"A": 0.03, "B": 0.04, "C": 0.05, "D": 0.06}
BY_BUCKET = BASIS.replace("0.05", '{ rules = "rates.csv" }')
SOLD = {"contract_id": "K", "product": "settlement", "issue_date": "2020-01-01", "payment": 1000}
AGED_90 = SOLD | {"sex": "M", "birth_date": "1929-06-01", "start_date": "2020-02-01", "frequency": 12}
SPENT = AGED_90 | {"refund": "installment", "refund_balance": 0}


def lump_sum(year):
    return SOLD | {"form": "certain", "frequency": "once", "start_date": f"{year}-01-01"}


def numbered(rows):
    return [row | {"benefit_id": number} for number, row in enumerate(rows)]


def by_bucket(office, records=None, rest=BY_BUCKET, **settings):
    office.write("rates.csv", "rate_bucket,interest\n" + "".join(f"{a},{b}\n" for a, b in RATES.items()))
    return office.set_up(records, rest, **settings)


def buckets(office, rows, rest=BY_BUCKET):
    """Of every row, and what the findings say."""
    batch, *_ = by_bucket(office, rest=rest).classified(numbered(rows))
    return "".join(batch.records["rate_bucket"]), " ".join(each.message for each in batch.audit().findings)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([lump_sum(2028), lump_sum(2033), lump_sum(2040)], "DDD"),
        ([lump_sum(2022), lump_sum(2028)], "BB"),
        ([each | {"product": "individual"} for each in (lump_sum(2028), lump_sum(2033))], "CC"),
        ([each | {"product": "group"} for each in (lump_sum(2028), lump_sum(2033))], "BC"),
        ([lump_sum(2028), lump_sum(2033) | {"contract_id": "L"}], "BC"),
        # The first payment that depends on a life comes before the last certain one, and then after it.
        ([AGED_90, lump_sum(2040)], "AA"),
        ([AGED_90 | {"certain_months": 96}, lump_sum(2040)], "BB"),
        ([AGED_90 | {"start_date": "2033-01-01"}, lump_sum(2028)], "BB"),
        ([AGED_90, AGED_90 | {"start_date": "2033-01-01"}], "AA"),
        # The youngest life counts, unless no payment depends on it.
        ([AGED_90, AGED_90 | {"birth_date": "1945-01-01"}, lump_sum(2028)], "CCC"),
        ([AGED_90, lump_sum(2028) | {"sex": "F", "birth_date": "1990-01-01"}], "AA"),
        # A life annuity that a death has ended still counts.
        ([AGED_90 | {"birth_date": "1960-01-01", "death_date": "2024-01-01"}, lump_sum(2028)], "DD"),
        # A later purchase leaves the earlier one as it was.
        ([lump_sum(2028), lump_sum(2037) | {"issue_date": "2024-01-01"}], "BC"),
        ([lump_sum(2028), lump_sum(2033) | {"rate_bucket": "A"}], "AA"),
        ([each | {"product": ""} for each in (lump_sum(2028), lump_sum(2029))], "BB"),
    ],
)
def test_a_contract_has_one_bucket_from_all_its_payments(office, rows, expected):
    assert buckets(office, rows) == (expected, "")


@pytest.mark.parametrize("frequency", [1, 12, 24, 26, 52])
def test_the_last_certain_payment_is_found_at_any_frequency(office, frequency):
    certain = SOLD | {
        "form": "certain",
        "product": "group",
        "start_date": "2020-01-01",
        "frequency": frequency,
    }
    ends = ["2030-06-01", "2031-01-31", "2035-06-01", "2036-01-31"]
    assert buckets(office, [certain | {"end_date": end} for end in ends])[0] == "BCCD"


@pytest.mark.parametrize(
    ("rows", "lacking"),
    [
        ([SPENT], "no premium"),
        ([SPENT, lump_sum(2040)], "no premium"),
        ([AGED_90 | {"certain_months_remaining": 0}], "certain_months_remaining of 0"),
        ([each | {"product": ""} for each in (lump_sum(2028), lump_sum(2033))], "no product"),
        ([lump_sum(2028), lump_sum(2033) | {"product": ""}], "no product"),
    ],
)
def test_a_doubt_that_could_change_the_bucket_stops(office, rows, lacking):
    said = by_bucket(office, numbered(rows)).run("value", status=1).err
    assert "BUCKET_IN_DOUBT" in said
    assert lacking in said


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        # In the seven years so far, no period can have passed that of bucket B.
        (SPENT | {"birth_date": "1935-01-01"}, "B"),
        (SPENT | {"birth_date": "1960-01-01"}, "D"),
        (SPENT | {"issue_date": "2022-01-01", "start_date": "2022-02-01"}, "A"),
        (SPENT | {"premium": 75_000}, "B"),
        (SPENT | {"premium": 50_000}, "A"),
        (SPENT | {"rate_bucket": "B"}, "B"),
        (SPENT | {"death_date": "2026-01-01"}, "A"),
        (AGED_90 | {"certain_months_remaining": 0, "certain_months": 0}, "A"),
        (AGED_90 | {"certain_months_remaining": 0, "birth_date": "1935-01-01"}, "B"),
    ],
)
def test_a_doubt_that_changes_nothing_is_not_raised(office, row, expected):
    assert buckets(office, [row]) == (expected, "")


def test_a_bucket_that_no_rule_asks_for_is_not_doubted(office):
    office.write("old.csv", "product,rate_bucket,interest\nsettlement,,0.05\ngroup,A,0.04\n")
    assert buckets(office, [SPENT], BY_BUCKET.replace("rates", "old"))[1] == ""


@pytest.mark.parametrize(("closing", "status"), [(slice(0, 2), 0), (slice(1, 2), 1)])
def test_a_bucket_does_not_drift_when_a_row_ends(office, closing, status):
    """The supplement is of a life of 60, and ends in the quarter."""
    rows = numbered([AGED_90 | {"birth_date": "1960-01-01", "end_date": "2026-11-01"}, lump_sum(2028)])
    records = {"2026-09-30": rows, "2026-12-31": rows[closing]}
    outcome = by_bucket(office, records, dates=", ".join(records)).run("rollforward", status=status)
    if status:
        assert "BUCKET_IN_DOUBT: 1 record at 2026-12-31 had another rate_bucket" in outcome.err
    else:
        assert "data_changes" not in set(office.result("rollforward").table("movements")["line"])
