from tests.support import LIFE, LIFE_RESERVE


def test_ids_that_a_spreadsheet_stripped_of_their_zeros_are_pointed_out(office):
    office.write("deaths.csv", "contract_id,death_date\n123,2026-01-01\n45,2026-01-01")
    records = [LIFE | {"contract_id": each} for each in ("123", "045", "046")]
    office.set_up(records, inforce='deaths = "deaths.csv"').run("value")
    assert office.reserves() == {"045": LIFE_RESERVE, "046": LIFE_RESERVE}
    [warning] = office.result().warnings
    assert warning.startswith("1 record") and "without its leading zeros" in warning and "See 045." in warning
