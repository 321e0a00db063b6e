from datetime import date
from decimal import Decimal
from math import exp, log

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dewitt.jobs.accounting.gaap.deferred_profit import Movement, Position, carried, lines_of, to_money
from tests import oracle
from tests.support import BASIS, LIFE, LIFE_RESERVE, Office, uncontrolled

DAYS = ["2026-06-30", "2026-09-30", "2026-12-31"]
FIRST = oracle.close(date(2026, 6, 30))
GAAP = '[basis.now]\nextends = "main"\ninterest = 0.06\n[gaap]\nlocked = "main"\ncurrent = "now"\nopening = "none"\n'
FROM_A_FILE = GAAP.replace('"none"', '"opening.csv"')
SOLD = LIFE | {
    "contract_id": "sold",
    "issue_date": "2026-08-10",
    "start_date": "2026-09-10",
    "premium": 150_000,
}


def closed(office, *extracts, rest=BASIS + GAAP, status=0, top=""):
    office.set_up(dict(zip(DAYS, extracts, strict=False)), rest, ", ".join(DAYS[: len(extracts)]), top)
    office.run("value", "--overwrite")
    if len(extracts) > 1:
        office.run("rollforward", "--overwrite")
    return office.run("gaap", "--overwrite", status=status)


def cohort(office, year, day=""):
    return office.result("gaap", day).table("cohorts").set_index("issue_year").loc[year]


def lines(office, balance, day=""):
    return (
        office.result("gaap", day)
        .table("rollforward")
        .query("balance == @balance")
        .groupby("line")["amount"]
        .sum()
    )


def assert_both_foot(benefits, profit):
    moves = [
        "opening_locked",
        "assumption_changes",
        "issuances",
        "interest",
        "benefit_payments",
        "actual_variances",
    ]
    assert sum(benefits[line] for line in moves) == benefits["closing_locked"]
    assert benefits["closing_locked"] + benefits["discount_rate_changes"] == benefits["closing"]
    assert sum(amount for line, amount in profit.items() if line != "closing") == profit["closing"]


def test_the_cohort_that_the_manual_works_by_hand(office):
    office.write(
        "table.csv", "age,male,female\n" + "".join(f"{age},0.1,0.1\n" for age in range(60, 115)) + "115,1,1"
    )
    office.write("opening.csv", "block,issue_year,deferred_profit\nall,2020,371.43")
    life = LIFE | {
        "birth_date": "1956-01-01",
        "start_date": "2021-01-01",
        "end_date": "2027-01-01",
        "frequency": 1,
    }
    extracts = {"2025-12-31": [life, life], "2026-12-31": [life, life | {"death_date": "2026-06-15"}]}
    office.set_up(extracts, BASIS.replace("gar-1994", "table.csv") + FROM_A_FILE, ", ".join(extracts)).run(
        "run"
    )
    assert lines(office, "deferred_profit").astype(float).to_dict() == {
        "opening": 371.43,
        "issuances": 0,
        "interest": 18.57,
        "amortisation": -806.13,
        "remeasurement": 800,
        "closing": 383.87,
    }
    assert lines(office, "benefits")[["interest", "benefit_payments", "actual_variances"]].astype(
        float
    ).tolist() == [85.72, -2000, -800]
    [first] = office.result("gaap", "2025-12-31").table("disclosure").to_dict("records")
    assert (first["undiscounted_benefits"], first["locked_rate"], first["current_rate"]) == (3800, 0.05, 0.06)
    assert first["duration"] == round(857.14 / 1857.14, 2)


@pytest.fixture(scope="module")
def on_a_curve(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("gaap"))
    office.write("curve.csv", "date,term,spot\n2026-06-30,0.25,0.02\n2026-06-30,5,0.06")
    office.write("locked.csv", "interest,curve_date\ncurve.csv,2026-06-30")
    return office


def discounted(day):
    years, short = (day - FIRST) / 360, 0.25 * log(1.02)
    return exp(
        -years * log(1.02) if years < 0.25 else -short - (years - 0.25) * (5 * log(1.06) - short) / 4.75
    )


@pytest.mark.parametrize(
    ("day", "premium", "is_late", "dies"), [(1, 130_000, False, True), (23, 190_000, True, False)]
)
def test_the_deferred_profit_is_that_of_present_values_at_the_first_date(
    on_a_curve, day, premium, is_late, dies
):
    sold = SOLD | {"issue_date": f"2026-08-{day:02}", "start_date": f"2026-09-{day:02}", "premium": premium}
    other = SOLD | {"contract_id": "other"}
    last = other | ({"death_date": "2026-11-01"} if dies else {})
    basis = BASIS.replace("0.05", '{ rules = "locked.csv" }')
    closed(on_a_curve, [LIFE], [LIFE, other] + [sold] * (not is_late), [LIFE, last, sold], rest=basis + GAAP)

    def on(month, day):
        return discounted(oracle.number(date(2026, month, day)))

    # A record that comes late brings its premium, and the benefits of none of the periods that it missed.
    paid = [on(month, 10) for month in range(9, 11 if dies else 13)] + [
        on(month, day) for month in range(9, 13) if not is_late
    ]
    own = cohort(on_a_curve, 2026)
    whole = 1000 * sum(paid) + float(own["locked"]) * discounted(FIRST + 180)
    margin = max(0, (150_000 * on(8, 10) + premium * on(8, day)) / whole - 1)
    assert float(own["deferred_profit"]) == pytest.approx(margin * float(own["locked"]), abs=0.0051)
    for each in DAYS[1:]:
        assert_both_foot(lines(on_a_curve, "benefits", each), lines(on_a_curve, "deferred_profit", each))


AMOUNTS = st.integers(0, 10**9).map(lambda cents: Decimal(cents).scaleb(-2))


@given(
    AMOUNTS, AMOUNTS, st.lists(st.tuples(AMOUNTS, AMOUNTS, AMOUNTS, AMOUNTS), min_size=1, max_size=6), AMOUNTS
)
def test_both_foot_current_rates_move_no_profit_and_a_run_off_releases_it_all(locked, profit, periods, shift):
    before = Position(locked, locked, float(locked + profit))
    released, (*earlier, (premiums, paid, _, _)) = -before.deferred_profit, periods
    for premium, benefits, reserve, current in (*earlier, (premiums, paid, Decimal(0), Decimal(0))):
        cash = (float(premium), 1.004 * float(premium), 1.006 * float(benefits))
        movement = Movement(to_money(1), premium / 2, to_money(2), benefits, 1.01, *cash)
        after, shifted = (
            carried(before, movement, Position(reserve, each)) for each in (current, current + shift)
        )
        found, moved = (
            {(balance, line): amount for balance, line, amount in lines_of(before, movement, each)}
            for each in (after, shifted)
        )
        assert_both_foot(
            *(
                {line: amount for (own, line), amount in found.items() if own == name}
                for name in ("benefits", "deferred_profit")
            )
        )
        assert {key for key in found if found[key] != moved[key]} <= {
            ("benefits", "discount_rate_changes"),
            ("benefits", "closing"),
        }
        released -= sum(
            found["deferred_profit", line]
            for line in ("issuances", "interest", "amortisation", "remeasurement")
        )
        before = after
    assert before.deferred_profit == released == 0


def test_a_deferred_profit_falls_to_zero_recovers_and_runs_off(office):
    office.write("opening.csv", "block,issue_year,deferred_profit\nall,2020,5000\nall,2021,700")
    short = LIFE | {"issue_date": "2021-01-01", "start_date": "2021-01-15", "end_date": "2026-11-15"}
    closed(office, [LIFE, short], [LIFE | {"payment": 1200}, short], [LIFE, short], rest=BASIS + FROM_A_FILE)
    profits = [cohort(office, 2020, day)["deferred_profit"] for day in DAYS]
    assert profits[:2] == [5000, 0] and profits[2] > 2500
    assert cohort(office, 2021)[["locked", "deferred_profit"]].tolist() == [0, 0]


def test_a_premium_is_brought_once_and_other_comings_and_goings_are_told(office):
    days, old = [*DAYS, "2027-03-31"], LIFE | {"contract_id": "old"}
    extracts = dict(zip(days, ([LIFE], [LIFE, SOLD], [LIFE], [LIFE, SOLD, old]), strict=True))
    out = office.set_up(extracts, BASIS + GAAP, ", ".join(days)).run("run").out
    assert "1 record left a cohort in the period to 2026-12-31" in out
    assert "2 records came into a cohort in the period to 2027-03-31" in out
    assert cohort(office, 2026)["accumulated_premiums"] == pytest.approx(150_000 * 1.05 ** (231 / 360))


def test_benefits_are_scaled_to_those_paid_with_the_annuities_certain(office):
    office.write("paid.csv", "period_end,block,amount\n2026-09-30,all,5400")
    records = [LIFE, LIFE | {"form": "certain", "certain_months": 240}]
    closed(office, records, records, rest=BASIS + GAAP + '[close]\npayments = "paid.csv"')
    assert lines(office, "benefits")["benefit_payments"] == -2700
    assert cohort(office, 2020)["accumulated_benefits"] == pytest.approx(
        sum(900 * 1.05 ** (days / 360) for days in (76, 46, 16))
    )
    [row] = office.result("gaap").table("disclosure").to_dict("records")
    assert float(row["investment_contracts"]) == office.reserves()["C1"]


def test_restating_a_date_makes_the_later_ones_stale(office):
    closed(office, [LIFE], [LIFE], [LIFE])
    assert cohort(office, 2020)["locked"] == Decimal(str(LIFE_RESERVE))
    office.write("dewitt.toml", f"{uncontrolled(DAYS[1])}\n{office.config.read_text()}")
    office.run("sign", "--date", DAYS[1], "--by", "Appointed actuary")
    assert "--restate" in office.run("gaap", "--overwrite", status=2).err
    office.run("value", "--date", DAYS[0], "--overwrite")
    assert "The gaap of 2026-12-31 is stale: the valuation of 2026-06-30" in office.run("run", status=1).err
    assert (
        '--date 2026-09-30 --restate "REASON" first'
        in office.run("gaap", "--date", DAYS[2], "--overwrite", status=1).err
    )


@pytest.mark.parametrize(
    ("extracts", "rest", "status", "message"),
    [
        (
            [[LIFE], [LIFE, SOLD | {"premium": ""}]],
            GAAP,
            1,
            "had no premium at 2026-09-30: sold. Give each row",
        ),
        ([[LIFE], [LIFE, SOLD | {"premium": 0}]], GAAP, 1, "had no premium"),
        (
            [[LIFE, LIFE | {"issue_date": "2020-01-01"}]],
            GAAP,
            2,
            "all all 2020 has more than one locked-in interest: 0.04, 0.05",
        ),
        ([[LIFE, LIFE | {"block": "b"}]], FROM_A_FILE, 2, "no deferred profit at 2026-06-30 for all b 2020"),
        (
            [[LIFE | {"block": "b"}]],
            FROM_A_FILE,
            2,
            "opening.csv, line 2: the cohort all all 2020 has no reserve",
        ),
    ],
)
def test_what_is_missing_is_named(office, extracts, rest, status, message):
    office.write("opening.csv", "block,issue_year,deferred_profit\nall,2020,5000")
    office.write("locked.csv", "issue_date_from,issue_date_to,interest\n,2020-01-31,0.04\n2020-02-01,,0.05")
    basis = BASIS.replace("0.05", '{ rules = "locked.csv" }')
    assert message in closed(office, *extracts, rest=basis + rest, status=status).err


def test_a_date_needs_its_results_and_the_date_before(office):
    def error():
        return office.run("gaap", "--date", DAYS[1], status=2).err

    office.set_up({day: [LIFE] for day in DAYS[:2]}, BASIS, ", ".join(DAYS[:2]))
    assert "has no [gaap]" in error()
    office.run("value")
    office.set_up(None, BASIS + GAAP, ", ".join(DAYS[:2]), path="inforce")
    assert "published without this [gaap]. Run dewitt value" in error()
    office.run("value", "--overwrite")
    assert "carries on from 2026-06-30, which has none" in error()
    office.run("gaap", "--date", DAYS[0])
    assert "Run dewitt rollforward" in error()


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        (
            BASIS + GAAP.replace("interest = 0.06", "mortality_multiplier = 0.9"),
            "another mortality_multiplier",
        ),
        (BASIS.replace("0.05", "{ segments = [0.04, 0.05, 0.06] }") + GAAP, "is not locked in"),
        (BASIS + GAAP.replace('current = "now"', 'current = "new"'), "Did you mean 'now'"),
    ],
)
def test_wrong_bases(office, rest, message):
    assert message in office.set_up([LIFE], rest).run("value", status=2).err


def test_a_record_that_changes_cohort_takes_no_premium_with_it(office):
    out = closed(office, [LIFE, LIFE], [LIFE, LIFE | {"block": "b"}]).out
    cohorts = office.result("gaap").table("cohorts").set_index("block")
    assert (
        f"1 record changed cohort in the period to 2026-09-30 with a reserve of {cohorts.at['b', 'locked']:,}"
        in out
    )
    assert cohorts.loc["b", ["accumulated_premiums", "deferred_profit"]].tolist() == [0, 0]
