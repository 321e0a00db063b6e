"""A change of basis on the in-force at the opening of the year, in books whose inputs have moved on since."""

from datetime import date

import pytest

from tests import oracle
from tests.support import BASIS, warnings_of

DAYS = OPENING, JUNE, SEPTEMBER = date(2025, 12, 31), date(2026, 6, 30), date(2026, 9, 30)
DATES = ", ".join(map(str, DAYS))
LIFE = {
    "issue_date": date(2020, 3, 17),
    "start_date": date(2020, 4, 15),
    "frequency": 12,
    "sex": "M",
    "birth_date": date(1950, 8, 9),
    "payment": 500,
}
CHANGE = '[[basis.main.change]]\nfrom = 2026-09-30\nreason = "A review"\n'
TO_4_PERCENT = oracle.reserve(LIFE, "gar-1994", 0.04, OPENING) - oracle.reserve(
    LIFE, "gar-1994", 0.05, OPENING
)


def measured(office):
    office.run("rollforward", "--date", SEPTEMBER)
    table = office.result("rollforward").table("year_basis_steps")
    return table.groupby("step")["amount"].sum().astype(float).to_dict()


def test_it_is_read_by_its_own_layouts_and_with_the_deaths_known_then(office):
    for day in DAYS:
        office.write(f"a/as_of={day}/a.csv", [LIFE])
        renamed = {
            "AMOUNT" if key == "payment" and day > OPENING else key: cell for key, cell in LIFE.items()
        }
        office.write(f"b/as_of={day}/b.csv", [renamed])
    sources = """[inforce]
        deaths = "deaths.csv"
        drops_dead = true
        [inforce.source.a]
        path = "a"
        [inforce.source.b]
        path = "b"
        id_prefix = "B-"
        change = [{ from = 2026-06-30, reason = "A new system", columns = { payment = "AMOUNT" } }]
    """
    office.write("dewitt.toml", f"valuation_dates = [{DATES}]\n{sources}\n{BASIS}{CHANGE}interest = 0.04\n")
    office.write("deaths.csv", "contract_id,death_date\nB-X,2020-01-01\n")
    office.run("value", "--date", OPENING)
    office.write("deaths.csv", "contract_id,death_date\nB-X,2020-01-01\nC0,2025-11-01\n")
    assert measured(office) == pytest.approx({"interest": 2 * TO_4_PERCENT}, abs=0.02)


def test_a_change_in_deferred_pensions_is_measured_and_described(office):
    pension = LIFE | {"birth_date": date(1970, 1, 1), "start_date": date(2035, 1, 1)}
    early = {"earliest_start_date": date(2025, 1, 1), "early_reduction": 0.03}
    change = (
        '[[inforce.change]]\nfrom = 2026-09-30\nreason = "A study"\ndeferred = { retirement = { 60 = 1 } }'
    )
    inforce = f"deferred = {{ retirement = {{ 60 = 0 }} }}\n{change}"
    office.set_up({day: [pension | early] for day in DAYS}, BASIS, DATES, inforce=inforce)
    at_60 = pension | {"start_date": date(2030, 1, 1), "payment": 500 * 0.85}
    before, after = (oracle.reserve(each, "gar-1994", 0.05, OPENING) for each in (pension, at_60))
    assert measured(office) == pytest.approx({"other": after - before}, abs=0.01)
    old, new = office.result("rollforward").about.basis_changes["main"]["other"]
    assert old.endswith("retirement = { 60 = 0.0 }") and new.endswith("retirement = { 60 = 1.0 }")


def test_a_table_that_keeps_its_name_is_described_by_what_changed(office):
    own = f'[mortality.own]\ntable = "gar-1994"\n{CHANGE.replace("basis.main", "mortality.own")}multiplier = 0.9\n'
    office.set_up(
        {day: [LIFE] for day in DAYS[1:]}, BASIS.replace("gar-1994", "own") + own, f"{JUNE}, {SEPTEMBER}"
    )
    out = " ".join(office.run("rollforward").out.split())
    assert "Mortality own, no multiplier own, multiplier = 0.9 A review" in out


@pytest.mark.parametrize("days", [DAYS, DAYS[1:]])
def test_a_basis_on_curves_takes_that_of_the_years_opening_or_says_that_it_has_none(office, days):
    basis = BASIS.replace("0.05", '{ curve = "curve.csv" }') + CHANGE + 'mortality = "iar-2012"\n'
    office.set_up({day: [LIFE] for day in DAYS}, basis, DATES)
    spots = dict(zip(DAYS, (0.03, 0.04, 0.05), strict=True))
    office.write("curve.csv", "date,term,spot\n" + "".join(f"{day},1,{spots[day]}\n" for day in days))
    before, after = (oracle.reserve(LIFE, table, 0.03, OPENING) for table in ("gar-1994", "iar-2012"))
    assert measured(office) == pytest.approx(
        {"mortality": after - before} if OPENING in days else {}, abs=0.01
    )
    assert any("no curve for that" in each for each in warnings_of(office.result("rollforward"))) == (
        days != DAYS
    )


def test_a_record_that_has_no_rule_today_is_not_passed_over_in_silence(office):
    extracts = {day: [LIFE | {"block": "new"}] + [LIFE | {"block": "old"}] * (day == OPENING) for day in DAYS}
    office.set_up(extracts, BASIS + CHANGE + 'interest = { rules = "rates.csv" }\n', DATES)
    office.write("rates.csv", "block,interest\nnew,0.04\n")
    assert measured(office) == pytest.approx({"interest": TO_4_PERCENT}, abs=0.01)
    assert any("leaves out 1 record" in each for each in warnings_of(office.result("rollforward")))
