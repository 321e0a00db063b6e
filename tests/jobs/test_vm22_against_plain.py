"""The published VM-22 reserve against the plain program, and the plain program against the worked case."""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

from dewitt.assets.earned import earned_rates
from dewitt.config.scenario_reading import IN_A_BLOCK
from dewitt.engines import local
from dewitt.jobs.vm22.tail import Reserve
from tests import plain_vm22 as plain
from tests import vm22_companies as companies
from tests.companies import path_of
from tests.support import DATA, ROOT, Office

CASE = DATA / "assets"
SEEDS = (3, 37, 50)
"""Between them they have two methods, the standard projection, and these rules. The slow test has `excluded` too."""
RULES = {
    "company stands",
    "guardrail stands",
    "excess",
    "shortfall",
    "shortfall stops at a floor",
    "shortfall past the living",
    "floor as the minimum",
    "floor on part of the tail",
    "floor on the whole tail",
    "segment at its floor",
    "net spread adjustment",
    "switch at a thousandth",
}
KEYS = {
    "scenarios": ["entity", "segment", "strategy", "scenario"],
    "summary": ["entity"],
    "exclusion": ["entity", "scenario", "improvement_shift"],
    "tests": ["entity", "test"],
    "allocation": ["entity", "segment"],
}


def assert_rows_agree(found, expected):
    """Both are dicts of rows. Each amount that a figure is made of may have been rounded to the cent."""
    assert found.keys() == expected.keys()
    for key, row in expected.items():
        for name, figure in row.items():
            allowed = {"ratio": 1e-6, "net_spread_adjustment": 1e-8}.get(name, 0.02)
            assert float(found[key][name]) == pytest.approx(figure, abs=allowed), (key, name)


def by_key(rows, table):
    def key_of(row):
        cells = {name: row.pop(name, "all") for name in KEYS[table]}
        return tuple(
            {"scenario": int, "improvement_shift": float}.get(name, str)(cell) for name, cell in cells.items()
        )

    return {key_of(row): row for row in rows}


def worked(table):
    return by_key(plain.rows_in(CASE / f"expected/vm22-{table}.csv"), table)


def test_the_plain_program_shares_out_the_worked_case():
    """It is given the amounts needed, which take minutes to find. It proves those of the allocation's scenario."""
    book, results, needed = plain.Book(CASE / "vm22.toml"), plain.Results(), defaultdict(dict)
    for (_, segment, strategy, number), row in worked("scenarios").items():
        if strategy == "guardrail":
            needed[segment][number] = row["needed"]
    [entity], results.held = book.entities, dict(book.formulaic)
    entity.allocate(needed, book.scenarios, "guardrail", results)
    assert_rows_agree(results.allocation, worked("allocation"))
    held = {row["contract_id"]: row["reserve"] for row in plain.rows_in(CASE / "expected/vm22-held.csv")}
    assert results.held == pytest.approx(held, abs=0.01)
    for name, segment in entity.segments.items():
        margin = segment.trial(book.scenarios[1], "guardrail", segment.outgo()).run(needed[name][1]).margin
        assert margin == pytest.approx(0, abs=0.005 * 1.06**40)


def test_the_plain_program_gives_the_valuation_manuals_table():
    """Table 13.1.B prints its shares to one decimal place, and so that they add up."""
    shares = plain.shares_of(410, [91, 111, 98, 104], [0] * 4, [True] * 4)
    assert shares == pytest.approx([92.4, 112.6, 99.5, 105.5], abs=0.051)


def assert_agrees(office):
    """It gives the rules that made a difference."""
    expected = plain.Book(office.config).results()
    office.run("vm22")
    office.run("value")
    result = office.result("vm22")
    for table in KEYS:
        if rows := getattr(expected, table):
            assert_rows_agree(by_key(result.table(table).to_dict("records"), table), rows)
    for (_, test), row in by_key(result.table("tests").to_dict("records"), "tests").items():
        assert row["passed"] == str(row["ratio"] < 0.06).lower(), test
    published = dict(list(result.table("earned_rates").groupby(["entity", "segment"])))
    for owner, rates in expected.earned_rates.items():
        rows = published[owner].query(f"month <= {plain.MONTHS}")
        assert rows["rate"].tolist() == pytest.approx([rates[each - 1] for each in rows["month"]], abs=1e-7)
    assert office.reserves(basis="held") == pytest.approx(expected.held, abs=0.02)
    covered = office.result().table("vm22_shares").groupby("entity")["reserve"].sum()
    for (entity,), row in expected.summary.items():
        assert float(covered[entity]) == pytest.approx(row["reserve"], abs=0.08)
    return expected.reached


def test_random_companies_agree_down_to_each_records_share(tmp_path):
    reached = set()
    for seed in SEEDS:
        reached |= assert_agrees(companies.write_company(Office(tmp_path / str(seed)), seed))
    assert reached == RULES


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_more_random_companies_agree(office, seed):
    assert_agrees(companies.write_company(office, seed))


@pytest.mark.parametrize(
    ("needed", "floors", "expected"),
    [
        ([600, 400], [0, 300], [600, 400]),
        ([600, 400], [0, 500], [500, 500]),
        ([600, 400], [300, 900], [300, 900]),
        ([500, 300, 200], [0, 290, 400], [310, 290, 400]),
        ([1000, 0], [0, 50], [950, 50]),
        ([0, 0], [20, 50], [20, 50]),
    ],
)
def test_segments_have_their_surrender_values_and_still_add_up_to_the_reserve(needed, floors, expected):
    assert Reserve(["1"], np.array([needed]), sum(floors)).by_segment(floors).tolist() == expected


@pytest.mark.parametrize("hair", [-1e-5, 1e-5])
def test_net_assets_that_dwindle_to_nothing_give_no_rate_of_minus_100_percent(hair):
    """The amount needed is found only to a hundredth of a cent, so they may end on either side of 0."""
    ledger = SimpleNamespace(book_value=np.array([1000, 900, hair]), borrowed=np.zeros(3))
    projection = SimpleNamespace(needed=lambda: 1000.0, ledger=lambda start: ledger, outgo=np.zeros(3))
    rates = earned_rates(projection, path_of([{1: 0.04, 10: 0.04}] * 3))
    assert rates[:3] == pytest.approx([-0.1, 1.02 ** (1 / 6) - 1, 1.02 ** (1 / 6) - 1])


BY_HAND = """
[basis.statutory]
mortality = "iam-2012-basic"
interest = 0.05
[basis.held]
vm22_of = "statutory"
[assets]
path = "holdings.csv"
treasury = "treasury.csv"
spreads = "spreads.csv"
default_costs = "defaults.csv"
[strategy.company]
buy = [{ term = 10, rating = "Baa2", share = 1 }]
[vm22]
formulaic = "statutory"
experience = "statutory"
strategy = "company"
scenarios = "scenarios.csv"
"""


def worked_by_hand(office, surrender_value=96_000, yields=(0.02, 0.03, 0.04, 0.05, 0.06)):
    """The company of docs/worked-vm22.md."""
    terms = {"issue_date": "2026-06-01", "start_date": "2028-01-01", "end_date": "2029-01-01"}
    terms |= {"payment": 50_000, "frequency": 1}
    certain = {"contract_id": "Certain", "form": "certain", "surrender_value": surrender_value}
    life = {"contract_id": "Life", "form": "life", "sex": "M", "birth_date": "1947-01-01"}
    bond = {"asset_id": "T", "par": 208_080, "book_value": 200_000, "market_value": 200_000, "coupon": 0}
    companies.write(office, "holdings", [bond | {"maturity_date": "2028-01-01", "rating": "treasury"}])
    office.write("treasury.csv", "term,rate\n0.25,0.04\n1,0.04\n10,0.04\n30,0.04\n")
    office.write("spreads.csv", "rating,term,current\nAa2,10,0.005\nA2,10,0.008\nBaa2,10,0.015\n")
    office.write("defaults.csv", "rating,term,cost\nAa2,10,0.00012\nA2,10,0.0006\nBaa2,10,0.0024\n")
    rows = [
        {"scenario": number, "year": year} | dict.fromkeys([0.25, 1, 10, 30], rate)
        for number, moved in enumerate(yields, 1)
        for year, rate in enumerate([0.04, moved, moved])
    ]
    companies.write(office, "scenarios", rows)
    return office.set_up([terms | certain, terms | life], BY_HAND)


@pytest.mark.parametrize(
    ("surrender_value", "shares"), [(96_000, [96_000, 88_046.43]), (0, [94_705.46, 89_340.97])]
)
def test_the_manuals_reserve_by_hand_is_what_the_job_gives(office, surrender_value, shares):
    worked_by_hand(office, surrender_value).run("vm22")
    office.run("value")
    result, page = office.result("vm22"), (ROOT / "docs/worked-vm22.md").read_text("utf-8")
    company = [183_816.70, 182_943.61, 182_083.24, 181_235.34, 180_399.67]
    guardrail = [184_340.25, 183_458.81, 182_590.26, 181_734.35, 180_890.82]
    summary = result.table("summary").loc[
        0, ["formulaic", "company", "guardrail", "reserve", "standard_error"]
    ]
    for found, by_hand in (
        (result.table("scenarios")["needed"], company + guardrail),
        (summary, [180_686.47, 183_525.67, 184_046.43, 184_046.43, 525.59]),
        (result.table("allocation")["present_value"], [183_458.81]),
        (office.reserves(basis="held").values(), shares),
    ):
        assert list(map(float, found)) == pytest.approx(by_hand, abs=0.011)
        assert all(f"{each:,.2f}" in page for each in by_hand)


def test_the_records_are_read_as_often_whatever_the_number_of_scenarios(tmp_path, monkeypatch):
    """Once each for their formats, for repeated ids, for the outgo and for the allocation."""
    read_splits, readings = local.read_splits, []

    def counted(splits):
        for raw in read_splits(splits):
            readings[-1] += len(raw) / 2
            yield raw

    monkeypatch.setattr(local, "read_splits", counted)
    for count in (5, 2 * IN_A_BLOCK + 1):
        readings.append(0)
        worked_by_hand(Office(tmp_path / str(count)), yields=np.linspace(0.02, 0.06, count)).run("vm22")
    assert readings == [4, 4]
