"""Section 807 tests the sums of a contract's rows."""

from decimal import Decimal
from fractions import Fraction
from math import floor
from random import Random

import pytest

BASES = '[basis.main]\nmortality = "iar-2012"\ninterest = 0.05\n[basis.tax]\ntax_of = "main"\n'
MAN = {
    "contract_id": "A",
    "sex": "M",
    "birth_date": "1950-01-01",
    "start_date": "2020-01-01",
    "frequency": 12,
}
ROWS = [MAN | {"benefit_id": 1, "payment": 1000}, MAN | {"benefit_id": 2, "payment": 500}]
ENDED = MAN | {"benefit_id": 3, "payment": 100, "end_date": "2021-01-01"}


def with_values(*values):
    return [row | {"surrender_value": value} for row, value in zip([*ROWS, ENDED], values, strict=False)]


def per(word):
    return f'surrender_value_per = "{word}"' if word else ""


def totals(office):
    return office.result().table("summary").groupby("basis")["reserve"].sum().astype(str).to_dict()


@pytest.mark.parametrize(
    ("values", "word", "tax"),
    [
        ((145_000, 145_000), "contract", "162519.67"),
        ((145_000, ""), None, "162519.67"),
        (("", 145_000), "row", "162519.67"),
        ((0, 0), None, "162519.67"),
        ((145_000, 145_000), "row", "175110.09"),
        ((85_000, 85_000), "row", "170000.00"),
        ((170_000, 170_000, 170_000), "contract", "170000.00"),
        ((30_000, 140_000), None, "170000.00"),
        (("", "", 170_000), "contract", "170000.00"),
        (("", "", 170_000), "row", "162519.67"),
        ((170_000, "", 170_000), None, "170000.00"),
    ],
)
def test_the_floor_and_the_cap_are_the_contracts(office, values, word, tax):
    office.set_up(with_values(*values), BASES, inforce=per(word)).run("value")
    assert totals(office) == {"main": "175110.09", "tax": tax}


@pytest.mark.parametrize(
    ("values", "word", "remedy"),
    [
        ((145_000, 145_000), None, 'surrender_value_per = "contract"'),
        (("", "", 170_000), None, 'surrender_value_per = "contract"'),
        ((145_000, 20_000), "contract", 'surrender_value_per = "row"'),
    ],
)
def test_a_surrender_value_that_could_be_read_two_ways_stops(office, values, word, remedy):
    office.set_up(with_values(*values), BASES, inforce=per(word))
    said = office.run("value", status=1).err
    assert "SURRENDER_VALUE_IN_DOUBT: 2 records" in said
    assert remedy in said
    checked = office.run("check", status=1)
    assert remedy in checked.out + checked.err


def test_two_contracts_may_have_the_same_surrender_value(office):
    records = [row | {"contract_id": row["benefit_id"]} for row in with_values(5000, 5000)]
    office.set_up(records, BASES, inforce="").run("value")


def test_treaties_and_exhibits_have_the_shared_reserve(office):
    treaty = '[treaty.half]\nkind = "coinsurance"\nshare = 0.5\nwhere = { block = "a" }\n'
    records = [row | {"block": block} for row, block in zip(with_values("", 171_000), "ab", strict=True)]
    office.set_up(records, BASES + treaty, inforce="").run("value")

    def on_tax(table, column):
        return office.result().table(table).query("basis == 'tax'")[column].tolist()

    assert on_tax("summary", "reserve") == [114_000, 57_000]
    assert on_tax("ceded", "ceded") == [57_000]
    assert on_tax("exhibit", "reserve") == [171_000]


def book():
    """Each row's benefit id says whether it depends on a life. Equal payments make ties for the odd cents."""
    draw, records = Random(807), []
    for contract in range(60):
        value = draw.randrange(0, 300_000, 1000)
        for benefit in range(draw.randint(1, 5)):
            form = draw.choice(["life", "life", "certain"])
            own = {"contract_id": f"K{contract}", "benefit_id": f"{form} {benefit}", "form": form}
            terms = {"payment": draw.choice([333.33, 700]), "certain_months": 240 * (form == "certain")}
            records.append(MAN | own | terms | {"surrender_value": value})
    draw.shuffle(records)
    return records


CAPPED = BASES + 'cap = "held"\n[basis.held]\nextends = "main"\ninterest = 0.048\n'


def test_the_parts_are_in_proportion_and_add_up(office):
    office.set_up(records := book(), CAPPED, inforce=per("contract")).run("value")
    rows = office.result().table("reserves")
    cents = rows.pivot(index=["contract_id", "benefit_id"], columns="basis", values="reserve") * 100
    values, binding = {each["contract_id"]: 100 * each["surrender_value"] for each in records}, set()
    for contract, own in cents.groupby("contract_id"):
        weights = [
            Fraction(reserve) * Fraction(Decimal("0.9281") if "life" in benefit else 1)
            for (_, benefit), reserve in own["main"].items()
        ]
        limits = [floor(sum(weights) + Fraction(1, 2)), values[contract], int(sum(own["held"]))]
        whole = min(limits[2], max(limits[:2]))
        binding.add(limits.index(whole))
        assert sum(own["tax"]) == whole
        for part, weight in zip(own["tax"], weights, strict=True):
            assert abs(Fraction(part) - whole * weight / sum(weights)) < 1
    assert binding == {0, 1, 2}


def test_the_same_rows_take_the_odd_cents_in_any_order(office):
    found = []
    for records in (book(), book()[::-1]):
        office.set_up(records, CAPPED, inforce=per("contract"))
        office.run("value", "--overwrite")
        rows = office.result().table("reserves").set_index(["basis", "contract_id", "benefit_id"])
        found.append(rows["reserve"].to_dict())
    assert found[0] == found[1]
