from datetime import date
from decimal import Decimal

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.bases.choice import prepare_bases
from dewitt.config.loading import load_config
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.rollforward.ledger import COLUMNS
from dewitt.jobs.rollforward.movements import Matched, Period
from dewitt.records.raw import joined
from dewitt.results.lines import LINES
from tests import oracle
from tests.cases import CURVE
from tests.support import BASIS, JOINT, LIFE, LIFE_RESERVE, YEAR_END, Office, batch_of

OPENING, DATES = date(2026, 9, 30), "2026-09-30, 2026-12-31"
ROUTINE = {"opening", "interest", "benefits", "expected_release", "closing", "unexplained"}
ON_A_CURVE = '[basis.curve]\nextends = "main"\ninterest = { curve = "curve.csv" }\n'


@pytest.fixture(scope="module")
def two_bases(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("roll")).set_up(rest=BASIS + ON_A_CURVE)
    office.write("curve.csv", CURVE)
    return load_config(office.config).at(YEAR_END)


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(
            oracle.records(), st.sampled_from(["same", "new", "changed", "gone", "late"]), oracle.records()
        ),
        min_size=8,
        max_size=8,
    ),
    st.dates(date(2026, 1, 1), date(2026, 11, 30)),
)
def test_with_udd_nothing_but_rounding_is_unexplained(two_bases, changes, opening):
    old, new = [LIFE], [LIFE]
    for number, (record, change, other) in enumerate(changes):
        own = {"contract_id": f"R{number}"}
        old += [] if change == "new" else [record | own | ({"death_date": None} if change == "late" else {})]
        new += (
            []
            if change == "gone"
            else [
                (other if change == "changed" else record)
                | own
                | ({"issue_date": date(2026, 12, 1)} if change == "new" else {})
            ]
        )
    batches = [batch_of(records, on) for records, on in ((old, opening), (new, YEAR_END))]
    raw = joined(
        batch.raw.append_column("_side", pa.repeat(side, len(batch.raw)))
        for side, batch in enumerate(batches)
    )
    ends = (prepare_bases(list(two_bases.bases.values()), on) for on in (opening, YEAR_END))
    matched = Matched(
        raw, [batch.layout for batch in batches], Period(*ends, [], None, {"block": "block"}), Totals()
    )
    for ledger in matched.ledgers():
        assert (abs(ledger.cents[:, COLUMNS["unexplained"]]) <= 3).all()
        assert not ledger.records[:, COLUMNS["unexplained"]].any()
        assert ledger.cents[:, COLUMNS["closing"]].any()


def test_each_kind_of_change_lands_on_its_own_line(engine, office):
    sold = LIFE | {"issue_date": "2026-11-10", "start_date": "2026-12-10"}
    changes = {
        "quiet": (LIFE, LIFE),
        "new_business": (None, sold),
        "deaths": (LIFE, LIFE | {"death_date": "2026-11-01"}),
        "deaths dropped": (LIFE, None),
        "deaths joint": (JOINT, JOINT | {"joint_death_date": "2026-12-31"}),
        "late_deaths": (LIFE, LIFE | {"death_date": "2026-09-30"}),
        "late_deaths filed": (LIFE, LIFE),
        "late_deaths reversed": (LIFE | {"death_date": "2026-05-01"}, LIFE),
        "data_changes": (LIFE, LIFE | {"payment": 2000}),
        "data_changes block": (LIFE, LIFE | {"block": "B"}),
        "exits": (LIFE, None),
        "entries": (None, LIFE),
        "rejects": (LIFE, LIFE | {"sex": ""}),
        "rejects mended": (LIFE | {"sex": ""}, LIFE),
    }
    extracts = {
        day: [pair[side] | {"contract_id": name} for name, pair in changes.items() if pair[side]]
        for side, day in enumerate((OPENING, YEAR_END))
    }
    office.write("deaths.csv", "contract_id,death_date\n")
    office.set_up(extracts, dates=DATES, top="max_rejects = 1", inforce='deaths = "deaths.csv"').run(
        "value", "--date", OPENING
    )
    office.write(
        "deaths.csv", "contract_id,death_date\ndeaths dropped,2026-10-05\nlate_deaths filed,2026-08-01"
    )
    office.run("value")
    outcome = office.run("rollforward")

    result = office.result("rollforward")
    movements = result.table("movements")
    assert {name: set(rows["line"]) - ROUTINE for name, rows in movements.groupby("contract_id")} == {
        name: {name.split()[0]} - {"quiet"} for name in changes
    }
    amounts = movements.groupby(["contract_id", "line"])["amount"].sum().astype(float)
    assert [amounts[name, name.split()[0]] for name in ("deaths", "late_deaths", "exits", "rejects")] == [
        -LIFE_RESERVE
    ] * 4
    assert [
        amounts[name, name.split()[0]] for name in ("entries", "rejects mended", "late_deaths reversed")
    ] == [LIFE_RESERVE] * 3
    typed = {
        name: date.fromisoformat(cell) if name.endswith("_date") else cell for name, cell in sold.items()
    }
    assert amounts["new_business", "new_business"] == pytest.approx(
        oracle.reserve(typed, "gar-1994", 0.05, date(2026, 11, 9)), abs=0.005
    )
    alive = oracle.survival("gar-1994", "M", typed["birth_date"], oracle.close(OPENING))
    assert amounts["quiet", "benefits"] == pytest.approx(
        -1000 * sum(alive(oracle.number(date(2026, month, 15))) for month in (10, 11, 12)), abs=0.005
    )
    assert amounts["quiet", "expected_release"] == pytest.approx(
        LIFE_RESERVE * (1 - alive(oracle.close(YEAR_END))), abs=0.01
    )

    for _, lines in result.table().groupby("block"):
        assert lines["line"].tolist() == [
            line for line in LINES if line not in ("opening_correction", "vm22_change")
        ]
        # The residual is left out, for with it any lines at all would add up.
        explained = lines[~lines["line"].isin(["unexplained", "closing"])]
        closing = lines.iloc[-1]
        assert explained["records"].sum() == closing["records"]
        assert abs(explained["amount"].sum() - closing["amount"]) <= Decimal("0.02") * len(changes)
    totals = result.table().groupby("line")[["records", "amount"]].sum()
    assert abs(totals.at["unexplained", "amount"]) < Decimal("0.2")
    for line, day in (("opening", OPENING), ("closing", YEAR_END)):
        assert (
            totals.loc[line].tolist()
            == office.result("valuation", str(day)).table()[["records", "reserve"]].sum().tolist()
        )
    assert result.table("exits_and_entries")["contract_id"].tolist() == [
        "exits",
        "entries",
        "rejects",
        "rejects mended",
    ]
    assert "1 record left the extract" in outcome.out


def test_a_change_of_basis_or_of_curve_has_its_line(office):
    office.write("curve.csv", "valuation_date,term,spot\n2026-09-30,1,0.06\n2026-12-31,1,0.05")
    office.set_up(
        [LIFE], BASIS.replace("0.05", "0.06") + ON_A_CURVE, DATES, inforce="as_of = 2026-12-31"
    ).run("value", "--date", OPENING)
    booked = office.reserves()["C0"]
    office.set_up(
        None, BASIS + ON_A_CURVE + '[basis.added]\nextends = "main"', DATES, inforce="as_of = 2026-12-31"
    )
    assert "No valuation is published for 2026-09-30 on added" in office.run("rollforward").out
    amounts = office.result("rollforward").table().set_index(["basis", "line"])["amount"].astype(float)
    typed = {
        name: date.fromisoformat(cell) if name.endswith("_date") else cell for name, cell in LIFE.items()
    }
    assert {key for key, amount in amounts.items() if amount and key[1] not in ROUTINE} == {
        ("main", "basis_change"),
        ("curve", "curve_change"),
    }
    assert amounts["main", "opening"] == booked
    assert amounts["main", "basis_change"] == pytest.approx(
        oracle.reserve(typed, "gar-1994", 0.05, OPENING) - booked, abs=0.005
    )
    assert amounts["curve", "curve_change"] == pytest.approx(
        LIFE_RESERVE - oracle.reserve(typed, "gar-1994", 0.06, YEAR_END), abs=0.005
    )


def test_one_date_is_not_a_period(office):
    assert "needs an earlier date" in office.set_up([LIFE]).run("rollforward", status=2).err
