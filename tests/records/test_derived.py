import pytest

from dewitt.records.inforce.columns import COLUMNS
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from tests.support import LIFE, batch_of

SOLD = LIFE | {"issue_date": "2020-01-01", "start_date": "2020-02-01"}


def derived(record, name):
    return (
        batch_of([SOLD | record], request=InforceRequest(InforceSettings(path="x"), COLUMNS))
        .sound()[name]
        .item()
    )


@pytest.mark.parametrize(
    ("record", "bucket"),
    [
        ({"birth_date": "1930-01-01"}, "A"),
        ({"birth_date": "1930-01-02"}, "B"),
        ({"birth_date": "1940-01-02"}, "C"),
        ({"birth_date": "1950-01-02"}, "D"),
        ({"birth_date": "1930-01-01", "certain_months": 120}, "B"),
        ({"birth_date": "1930-01-01", "certain_months": 132}, "C"),
        ({"birth_date": "1945-01-01", "certain_months": 240}, "D"),
        ({"birth_date": "1930-01-01", "start_date": "2028-01-01"}, "B"),
        (
            {
                "birth_date": "1930-01-01",
                "joint_sex": "F",
                "joint_birth_date": "1945-01-01",
                "survivor_fraction": 1,
            },
            "C",
        ),
        ({"birth_date": "1960-01-01", "rated_age": 82}, "B"),
        ({"birth_date": "1940-01-01", "premium_date": "2019-12-01"}, "C"),
        ({"form": "certain", "certain_months": 60}, "A"),
        ({"form": "certain", "end_date": "2035-01-01"}, "C"),
        ({"rate_bucket": "a"}, "A"),
        # 83 payments have been made, so the last guaranteed ones are the 123rd and the 144th.
        ({"birth_date": "1930-01-01", "refund": "installment", "refund_balance": 40_000}, "B"),
        ({"birth_date": "1930-01-01", "refund": "installment", "refund_balance": 60_500}, "C"),
        ({"birth_date": "1930-01-01", "refund": "cash", "refund_balance": 60_500}, "A"),
    ],
)
def test_rate_bucket_follows_the_valuation_manual(record, bucket):
    assert derived(record, "rate_bucket") == bucket


@pytest.mark.parametrize(
    ("start", "band"),
    [
        ("2025-01-01", "up_to_5"),
        ("2025-02-01", "up_to_10"),
        ("2040-01-01", "up_to_20"),
        ("2040-01-02", "over_20"),
    ],
)
def test_deferral_bands_include_their_upper_bound(start, band):
    assert derived({"start_date": start}, "deferral_band") == band


def test_cohorts():
    assert [
        derived({"issue_date": "2019-12-31"}, name) for name in ("issue_year", "issue_quarter", "birth_year")
    ] == [2019, "2019Q4", 1956]
