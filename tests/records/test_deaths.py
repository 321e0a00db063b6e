import pytest

from dewitt.core.errors import ConfigError, DataError
from dewitt.records.inforce.settings import InforceSettings
from dewitt.sources.deaths import read_deaths
from tests.support import JOINT, LIFE, batch_of

WIDOW = JOINT | {"death_date": "2025-01-01"}


def deaths(text, **settings):
    return read_deaths(text.encode(), "deaths.csv", InforceSettings(path="x", **settings))


@pytest.mark.parametrize(
    ("record", "full"),
    [
        (WIDOW, 2000),
        (WIDOW | {"certain_months": 120}, 1000),
        (WIDOW | {"certain_months": 60}, 2000),
        (WIDOW | {"death_date": "2027-01-01"}, 1000),
        (JOINT | {"joint_death_date": "2025-01-01", "annuitant_fraction": 1.25}, 800),
        (JOINT | {"joint_death_date": "2025-01-01"}, 1000),
    ],
)
def test_a_reduced_check_is_restored_unless_it_is_guaranteed(record, full):
    assert batch_of([record], payment_after_death="reduced").sound()["payment"].tolist() == [full]


def test_the_setting_is_asked_for_only_once_it_matters():
    assert len(batch_of([JOINT, WIDOW | {"survivor_fraction": 1}], payment_after_death=None).sound()) == 2
    with pytest.raises(ConfigError, match=r"Contract C1 .*payment_after_death"):
        batch_of([JOINT, WIDOW], payment_after_death=None)


def test_the_file_of_deaths_applies_to_every_row_of_a_contract():
    filed = deaths(
        "Policy,death_date\nA,2026-05-01\nGONE,2026-01-01\nB,2026-05-01", columns={"contract_id": "Policy"}
    )
    rows = [
        {"contract_id": "A", "benefit_id": 1},
        {"contract_id": "A", "benefit_id": 2},
        {"contract_id": "B", "death_date": "2026-06-01"},
        {},
    ]
    batch = batch_of([LIFE | row for row in rows], deaths=filed)
    assert batch.sound()["death_date"].notna().tolist() == [True, True, False]
    assert "differs from the date in the file of deaths" in batch.rejects()["reason"].item()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("contract_id,death_date\nA,soon", "line 2: death_date is not a date"),
        ("contract_id,death_date\nA,2026-01-01\nA,2026-02-01", "line 3: death_date differs"),
        ("contract_id,died\nA,2026-01-01", "needs contract_id, and death_date"),
    ],
)
def test_a_faulty_file_of_deaths_is_an_error(text, message):
    with pytest.raises(DataError, match=message):
        deaths(text)


def test_a_file_with_no_deaths_yet_is_fine():
    assert batch_of([LIFE], deaths=deaths("contract_id,death_date\n")).sound()["death_date"].isna().all()
