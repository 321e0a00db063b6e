from tests.support import LIFE


def test_ids_that_a_spreadsheet_stripped_of_their_zeros_are_pointed_out(office):
    office.write("deaths.csv", "contract_id,death_date\n123,2026-01-01\n45,2026-01-01")
    records = [LIFE | {"contract_id": each} for each in ("123", "045", "046")]
    error = office.set_up(records, inforce='deaths = "deaths.csv"').run("value", status=1).err
    assert "DEATH_NOT_APPLIED: 1 record" in error and "leading zeros" in error and "See 045." in error
