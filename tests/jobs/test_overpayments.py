"""Payments that a late death shows not to have been due. Each amount is counted by hand."""

from tests.support import BASIS, JOINT, LIFE, Office

OPENING, CLOSING = "2026-09-30", "2026-12-31"
JUNE = {"death_date": "2026-06-20"}
"""The payments are on the 15th, so those of July, August and September follow this death."""
DEFERRED = {"issue_date": "2020-03-17", "start_date": "2026-08-15", "guaranteed_from": "start"}
SPENT = {"refund": "installment", "refund_balance": 0}
CASES = {
    "life": (LIFE, JUNE, [("2026-06-20", 3000)]),
    "on a pay day": (LIFE, {"death_date": "2026-07-15"}, [("2026-07-15", 2000)]),
    "after the last payment": (LIFE, {"death_date": "2026-09-16"}, []),
    "in the period": (LIFE, {"death_date": "2026-10-01"}, []),
    "known already": (LIFE | JUNE, {}, []),
    "reversed": (LIFE | JUNE, {"death_date": ""}, []),
    "moved earlier": (LIFE | {"death_date": "2026-08-20"}, JUNE, [("2026-06-20", 2000)]),
    "guaranteed": (LIFE | {"certain_months": 120}, JUNE, []),
    # The 76th payment is that of July 2026.
    "guarantee ends": (LIFE | {"certain_months": 76}, JUNE, [("2026-06-20", 2000)]),
    "ended since": (LIFE | {"end_date": "2026-07-31"}, JUNE, [("2026-06-20", 1000)]),
    "rises in August": (
        LIFE | {"payment": 1030, "cola_rate": 0.03, "cola_month": 8},
        JUNE,
        [("2026-06-20", 1000 + 2 * 1030)],
    ),
    "half to the survivor": (JOINT, JUNE | {"payment": 500}, [("2026-06-20", 1500)]),
    "spouse with no cut": (JOINT, {"joint_death_date": "2026-06-20"}, []),
    "spouse with a cut": (
        JOINT | {"annuitant_fraction": 0.75},
        {"joint_death_date": "2026-06-20", "payment": 750},
        [("2026-06-20", 750)],
    ),
    "widow on a reduced check": (
        JOINT | {"death_date": "2024-01-01", "payment": 500},
        {"joint_death_date": "2026-06-20"},
        [("2026-06-20", 1500)],
    ),
    "both": (JOINT, JUNE | {"joint_death_date": "2026-08-20"}, [("2026-06-20", 1500), ("2026-08-20", 500)]),
    "the wrong life": (
        JOINT | JUNE | {"payment": 500},
        {"death_date": "", "joint_death_date": "2026-06-20"},
        [],
    ),
    "before the start": (LIFE | DEFERRED | {"certain_months": 120}, JUNE, [("2026-06-20", 2000)]),
    "with a spouse's benefit": (
        JOINT | DEFERRED | {"preretirement_fraction": 0.4},
        JUNE | {"payment": 400},
        [("2026-06-20", 1200)],
    ),
    "installments": (LIFE | {"refund": "installment", "refund_balance": 500}, JUNE, []),
    "cash refund": (LIFE | {"refund": "cash", "refund_balance": 9000}, JUNE, [("2026-06-20", 3000)]),
    # The 75 payments up to June leave 1,500 of this premium, which covers July and half of August.
    "installments run out": (LIFE | SPENT | {"premium": 76_500}, JUNE, [("2026-06-20", 1500)]),
    "installments long run out": (LIFE | SPENT | {"premium": 60_000}, JUNE, [("2026-06-20", 3000)]),
    "cash run out": (LIFE | SPENT | {"refund": "cash", "premium": 76_500}, JUNE, [("2026-06-20", 3000)]),
    # Rises of 10% each April make 12 payments of 1,000, 12 of 1,100, and 3 of 1,210 up to June.
    "rising installments": (
        LIFE
        | SPENT
        | {"start_date": "2024-04-15", "payment": 1210, "cola_rate": 0.1, "premium": 28_830 + 2000},
        JUNE,
        [("2026-06-20", 3 * 1210 - 2000)],
    ),
    "no premium": (LIFE | SPENT | {"premium": "n/a"}, JUNE, [("2026-06-20", 3000)]),
    "no months remain": (LIFE | {"certain_months_remaining": 0}, JUNE, [("2026-06-20", 3000)]),
}


def test_each_late_death_lists_what_was_not_due(tmp_path):
    extracts = {
        OPENING: [record | {"contract_id": name} for name, (record, _, _) in CASES.items()],
        CLOSING: [record | news | {"contract_id": name} for name, (record, news, _) in CASES.items()],
    }
    office = Office(tmp_path).set_up(
        extracts, BASIS, f"{OPENING}, {CLOSING}", inforce='payment_after_death = "reduced"'
    )
    out = office.run("rollforward").out
    table, found = office.result("rollforward").table("overpayments"), {name: [] for name in CASES}
    for row in table.itertuples():
        found[row.contract_id].append((str(row.death_date), row.amount))
    assert found == {name: expected for name, (_, _, expected) in CASES.items()}
    assert table.query("taken_from_refund > 0")[["contract_id", "taken_from_refund"]].values.tolist() == [
        ["cash refund", 3000],
        ["cash run out", 1500],
    ]
    assert set(table.query("may_be_guaranteed == 'true'")["contract_id"]) == {
        "no premium",
        "no months remain",
    }
    assert f"{sum(amount for rows in found.values() for _, amount in rows):,} in all was not due" in out


def test_a_death_that_reaches_the_file_after_the_record_has_left_the_extract(tmp_path):
    extracts = {OPENING: [LIFE, LIFE], CLOSING: [LIFE]}
    office = Office(tmp_path).set_up(
        extracts, BASIS, f"{OPENING}, {CLOSING}", inforce='deaths = "deaths.csv"\ndrops_dead = true'
    )
    office.write("deaths.csv", "contract_id,death_date\nX,2020-01-01\n")
    office.run("value", "--date", OPENING)
    office.write("deaths.csv", "contract_id,death_date\nX,2020-01-01\nC1,2026-07-31\n")
    office.run("rollforward")
    assert office.result("rollforward").table("overpayments")[["contract_id", "amount"]].values.tolist() == [
        ["C1", 2000]
    ]
