"""Why the VM-22 reserve moved. Each expected step is the difference between two separate runs of the reserve."""

import re
import shutil
from collections import defaultdict
from decimal import Decimal
from math import exp

import numpy as np
import pytest

import dewitt
from dewitt.assets.holding import Lot, Payments, holding_of
from dewitt.config.loading import load_config
from dewitt.core.errors import AlreadyPublished, ConfigError
from dewitt.finance.curve import flat
from dewitt.jobs.common.holdings import Holdings
from dewitt.jobs.common.staleness import stale_findings
from dewitt.jobs.vm22.movement import STEPS
from dewitt.jobs.vm22.movement.holdings import carried
from tests.support import DATA, Office, codes, messages, uncontrolled
from tests.tested_books import copy_of, edit

OPENS, CLOSES = "2026-12-31", "2027-06-30"
INFORCE, HOLDINGS, SCENARIOS, SIXTEEN = (
    f"{name}/as_of={CLOSES}/rows.csv" for name in ("inforce", "holdings", "scenarios", "sixteen")
)
FILES = {
    "inforce": """contract_id,company,pool,form,issue_date,start_date,payment,frequency,sex,birth_date,certain_months
A,NY,x,life,2026-03-01,2026-04-01,1000,12,M,1950-02-03,
B,NY,x,certain,2026-05-10,2026-06-10,700,12,,,120
C,TX,x,life,2026-07-01,2026-08-01,900,12,F,1948-11-20,
OLD,NY,x,life,2020-07-01,2020-08-01,300,12,F,1945-01-20,
""",
    "holdings": """asset_id,company,pool,kind,par,book_value,market_value,coupon,maturity_date,rating,margin
N1,NY,x,bond,200000,202000,197000,0.052,2037-03-15,A2,
N2,NY,x,amortizing,90000,90000,88000,0.055,2035-01-10,Baa2,
T1,TX,x,bond,150000,149000,150000,0.05,2040-08-15,A2,
""",
    "scenarios": "scenario,year,1,10\n"
    + "".join(f"{n},0,0.04,0.045\n{n},3,{n / 80},{n / 80 + 0.005}\n" for n in range(1, 5)),
    "sixteen": "scenario,year,1,10\n"
    + "".join(f"{n},0,0.04,0.045\n{n},3,{0.03 + n / 1000},0.045\n" for n in range(1, 17)),
}
CONFIG = f"""valuation_dates = [{OPENS}, {CLOSES}]
entity = "company"
segment = "pool"
{uncontrolled(OPENS, CLOSES)}
[inforce]
path = "inforce"
deaths = "deaths.csv"
[basis.statutory]
mortality = "iar-2012"
interest = 0.05
[basis.prudent]
extends = "statutory"
mortality_multiplier = 0.95
[treaty.atlas]
kind = "coinsurance"
share = 0.1
[assets]
path = "holdings"
treasury = "treasury.csv"
spreads = "spreads.csv"
default_costs = "defaults.csv"
[strategy.company]
buy = [{{ term = 7, rating = "Baa2", share = 1 }}]
[vm22]
formulaic = "statutory"
experience = "prudent"
strategy = "company"
scenarios = "scenarios"
years = 12
"""


def append(office, name, text):
    office.write(name, (office.folder / name).read_text() + text)


def change(office, section, keys, day=CLOSES):
    append(office, "dewitt.toml", f'[[{section}.change]]\nfrom = {day}\nreason = "A test"\n{keys}\n')


def a_death_and_a_sale(office):
    append(office, "deaths.csv", "A,2027-02-01\n")
    append(office, INFORCE, "D,NY,x,life,2027-02-01,2027-03-01,400,12,M,1955-05-05,\n")


def a_purchase(office):
    """A floating note, whose price need not change with the curve, of a rating that the opening's tables lack."""
    append(office, "spreads.csv", f"{CLOSES},B2,5,0.03,0.03\n")
    append(office, "defaults.csv", "B2,5,0.02\n")
    append(office, HOLDINGS, "N3,NY,x,floating,80000,80000,80000,,2032-05-01,B2,0.04\n")


def new_assumptions(office):
    change(office, "basis.prudent", "mortality_multiplier = 0.8")
    change(office, "vm22", "expenses = { per_record = 90 }")
    change(office, "strategy.company", 'buy = [{ term = 3, rating = "treasury", share = 1 }]')


def higher_rates(office):
    edit(office, f"{CLOSES},10,0.045", f"{CLOSES},10,0.05", "treasury.csv")
    office.write(SCENARIOS, FILES["scenarios"].replace("0.04,0.045", "0.04,0.05"))


def exclusion(office):
    change(office, "vm22", 'method = "excluded"\nexclusion_scenarios = "sixteen"\ncertified = "Ann"')


CHANGES = {
    "inforce": a_death_and_a_sale,
    "holdings": a_purchase,
    "assumptions": new_assumptions,
    "scenarios": higher_rates,
}


def reserved(office, day=CLOSES):
    [result] = dewitt.vm22(office.config, date=day, overwrite=True, engine="local")
    return reserves_in(result)


def reserves_in(result):
    return defaultdict(Decimal, result.table().set_index("entity")["reserve"].to_dict())


def moved(office):
    """By entity, the steps that are not 0. They must lead from one published reserve to the other."""
    [result] = dewitt.movement(office.config, engine=office.engine)
    before, after = (reserves_in(office.result("vm22", day)) for day in (OPENS, CLOSES))
    found = {}
    for entity, rows in result.table().groupby("entity"):
        steps = dict(zip(rows["step"], rows["amount"], strict=True))
        assert (steps.pop("opening"), steps.pop("closing")) == (before[entity], after[entity])
        assert sum(steps.values()) == after[entity] - before[entity]
        assert list(steps) in (list(STEPS), ["unexplained"])
        found[entity] = {step: amount for step, amount in steps.items() if amount}
    return found


def gaps(start, **after_each):
    """The same, from the reserves after each step."""
    found = {entity: {} for entity in ("NY", "TX")}
    for step, reserves in after_each.items():
        for entity in (each for each in found if reserves[each] != start[each]):
            found[entity][step] = reserves[entity] - start[entity]
        start = reserves
    return found


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    """Two dates with the same files and settings, and the reserve of each."""
    office = Office(tmp_path_factory.mktemp("movement"))
    office.write("dewitt.toml", CONFIG)
    office.write("deaths.csv", "contract_id,death_date\nC,2030-01-01\n")
    curves = "".join(f"{day},1,0.04\n{day},10,0.045\n" for day in (OPENS, CLOSES))
    office.write("treasury.csv", f"valuation_date,term,rate\n{curves}")
    header, *rows = (DATA / "assets/spreads.csv").read_text().splitlines()
    dated = [f"{day},{row}" for day in (OPENS, CLOSES) for row in rows]
    office.write("spreads.csv", "\n".join([f"valuation_date,{header}", *dated, ""]))
    shutil.copy(DATA / "assets/defaults.csv", office.folder)
    for name, text in FILES.items():
        for day in (OPENS, CLOSES):
            office.write(f"{name}/as_of={day}/rows.csv", text)
    office.opening, office.later = reserved(office, OPENS), reserved(office)
    return office


@pytest.fixture
def office(unchanged, tmp_path):
    return copy_of(unchanged, tmp_path)


def test_time_alone_moves_a_reserve_whose_files_stay_the_same(unchanged, office):
    assert moved(office) == gaps(unchanged.opening, time=unchanged.later)
    with pytest.raises(AlreadyPublished):
        dewitt.movement(office.config)


@pytest.mark.parametrize(("step", "make"), [*CHANGES.items(), ("method", exclusion)])
def test_one_change_falls_in_its_own_step(unchanged, office, step, make):
    make(office)
    expected = gaps(unchanged.opening, time=unchanged.later, **{step: reserved(office)})
    assert moved(office) == expected
    assert list(expected["NY"]) == ["time", step]


@pytest.mark.parametrize("engine", ["local", pytest.param("spark", marks=pytest.mark.slow)], indirect=True)
def test_all_the_changes_are_taken_in_turn(unchanged, office, engine):
    after_each = {}
    for step, make in CHANGES.items():
        make(office)
        after_each[step] = reserved(office)
    office.engine = engine
    assert moved(office) == gaps(unchanged.opening, time=unchanged.later, **after_each)


def test_a_new_segment_brings_its_holdings_and_an_entity_comes_or_goes_whole(unchanged, office):
    sold = "D,NY,y,life,2027-02-01,2027-03-01,400,12,M,1955-05-05,\n"
    office.write(INFORCE, FILES["inforce"].replace(",TX,", ",CA,") + sold)
    bought = "N3,NY,y,bond,80000,80000,80000,0.06,2042-05-01,Baa2,\n"
    office.write(HOLDINGS, FILES["holdings"].replace(",TX,", ",CA,") + bought)
    closing = reserved(office)
    assert moved(office) == {
        "CA": {"inforce": closing["CA"]},
        "NY": gaps(unchanged.opening, time=unchanged.later, inforce=closing)["NY"],
        "TX": {"inforce": -unchanged.opening["TX"]},
    }


def test_an_opening_that_was_edited_in_place_is_taken_as_it_was_published(unchanged, office):
    edit(office, "mortality_multiplier = 0.95", "mortality_multiplier = 0.7")
    assert gaps(unchanged.opening, time=unchanged.later, assumptions=reserved(office)) == moved(office)


@pytest.mark.parametrize(("older", "step"), [("iar-2012", "inforce"), ("gar-1994", "assumptions")])
def test_a_sale_that_the_rules_of_the_opening_do_not_match(office, older, step):
    """The later rules serve, unless they also change the older contracts. Then a note says that it came late."""
    header = "issue_date_from,issue_date_to,mortality\n"
    office.write("old.csv", f"{header},2026-12-31,iar-2012\n")
    office.write("new.csv", f"{header},2026-12-31,{older}\n2027-01-01,,iar-2012\n")
    edit(office, 'extends = "statutory"', 'extends = "statutory"\nmortality = { rules = "old.csv" }')
    change(office, "basis.prudent", 'mortality = { rules = "new.csv" }')
    append(office, INFORCE, "D,NY,x,life,2027-02-01,2027-03-01,400,12,M,1955-05-05,\n")
    for day in (OPENS, CLOSES):
        reserved(office, day)
    assert list(moved(office)["NY"]) == ["time", step]
    assert codes(office.result("movement")) == ["NOT_SPLIT"] * (step == "assumptions")


def test_the_scenarios_and_the_method_are_told_apart_where_one_method_has_both_dates(office):
    certified = 'method = "deterministic"\nexclusion_scenarios = "sixteen"\ncertified = "Ann"'
    change(office, "vm22", certified, "2026-01-01")
    opening, later = reserved(office, OPENS), reserved(office)
    office.write(SIXTEEN, FILES["sixteen"].replace("12,3,0.042,0.045", "12,3,0.02,0.025"))
    lower = reserved(office)
    change(office, "vm22", 'method = "stochastic"\nunset = ["certified"]')
    assert gaps(opening, time=later, scenarios=lower, method=reserved(office)) == moved(office)


def stale(office):
    config = load_config(office.config)
    results = [office.result(job, CLOSES) for job in ("vm22", "movement")]
    return [
        each.message for each in stale_findings(config.file, config.settings, config.output, results, False)
    ]


def test_an_opening_that_is_missing_changed_or_restated_never_touches_the_closing_reserve(unchanged, office):
    aside = shutil.move(office.output / "vm22" / OPENS, office.folder / "aside")
    [result] = dewitt.movement(office.config)
    assert result.table().empty
    assert f"Run dewitt vm22 with --date {OPENS}" in messages(result)[0]
    shutil.move(aside, office.output / "vm22" / OPENS)
    assert len(stale(office)) == 1

    edit(office, ",1000,", ",1100,", f"inforce/as_of={OPENS}/rows.csv")
    assert moved(office) == gaps(unchanged.opening, unexplained=unchanged.later)
    assert codes(result := office.result("movement")) == ["NOT_SPLIT"]
    assert f"as_of={OPENS}" in messages(result)[0]
    assert not stale(office)

    reserved(office, OPENS)
    [message] = stale(office)
    assert message.startswith(f"The movement of {CLOSES} is stale: the vm22 of {OPENS} changed")
    assert list(moved(office)["NY"]) == ["time", "inforce"]
    reserved(office)
    assert f"the vm22 of {CLOSES} changed" in stale(office)[0]


def test_it_needs_the_closing_reserve_and_an_earlier_date(office):
    with pytest.raises(ConfigError, match="needs a VM-22 reserve at that date and at an earlier one"):
        dewitt.movement(office.config, date=OPENS)
    shutil.rmtree(office.output / "vm22" / CLOSES)
    with pytest.raises(ConfigError, match="Run dewitt vm22 first"):
        dewitt.movement(office.config)


def test_a_lot_is_carried_forward_at_its_book_yield_and_its_spread():
    """A year and a half on. Treasuries yield 4%, and each lot is booked at 5% with a spread of 2%, continuous."""
    curve, level = flat(exp(0.04) - 1), 1000 * 0.1 / (1 - 1.1**-3)

    def value(flows, rate, since=0.0):
        return sum(amount * exp(-rate * (year - since)) for year, amount in flows.items() if year >= since)

    def lot(name, kind, flows, **terms):
        book, market = value(flows, 0.05), value(flows, 0.06)
        return Lot(name, "NY", "x", kind, book, 1000.0, market, 6, 0.1, 1, accrued=0.0, **terms)

    paid = {
        "bond": {0.5: 100, 1.5: 100, 2.5: 1100},
        "amortizing": dict.fromkeys((0.5, 1.5, 2.5), level),
        "scheduled": {1: 550, 2: 525},
    }
    schedules = {"scheduled": Payments(np.array([360, 720]), np.array([0.5, 0.5]), np.array([0.05, 0.025]))}
    lots = [
        lot("bond", "bond", paid["bond"], maturity_day=900, call_day=720),
        lot("amortizing", "amortizing", paid["amortizing"], maturity_day=900),
        lot("scheduled", "scheduled", paid["scheduled"]),
        Lot("floating", "NY", "x", "floating", 1040.0, 1000.0, 960.0, 6, maturity_day=720),
        Lot("cash", "NY", "x", "cash", 70.0),
        lot("repaid", "bond", {0.5: 1100}, maturity_day=180),
        Lot("repaid", "NY", "x", "floating", 1000.0, 1000.0, 1000.0, 6, maturity_day=539),
    ]
    opening = Holdings([holding_of(each, curve, schedules) for each in lots], schedules)
    *fixed, floating, cash = carried(opening, Holdings([], {}), 540, curve).opening
    for holding, flows in zip(fixed, paid.values(), strict=True):
        assert holding.starting_value == pytest.approx(value(flows, 0.05, 1.5))
        assert (holding.book_yield, holding.spread) == pytest.approx((0.05, 0.02))
    assert fixed[0].lot.call_day == 180
    assert (floating.lot.book_value, floating.lot.market_value, cash.starting_value) == (1010, 990, 70)


def test_a_bond_whose_price_only_follows_the_curve_moves_no_holdings(office):
    """A zero-coupon bond at a book yield of 5% and a spread of 1%, while flat Treasuries go from 4% to 5%."""
    curves = {OPENS: (0.04, 10), CLOSES: (0.05, 9.5)}
    office.write("treasury.csv", "valuation_date,term,rate\n")
    for day, (rate, years) in curves.items():
        append(office, "treasury.csv", f"{day},1,{rate}\n{day},10,{rate}\n")
        paths = FILES["scenarios"].replace("0.04,0.045", f"{rate},{rate}")
        office.write(f"scenarios/as_of={day}/rows.csv", paths)
        book, market = exp(-0.05 * years), exp(-0.01 * years) / (1 + rate / 2) ** (2 * years)
        lots = [
            f"Z,{name},x,bond,1e7,{1e7 * book:.2f},{1e7 * market:.2f},0,2037-01-01,A2,"
            for name in ("NY", "TX")
        ]
        office.write(f"holdings/as_of={day}/rows.csv", "\n".join([FILES["holdings"].splitlines()[0], *lots]))
    for day in curves:
        reserved(office, day)
    steps = moved(office)["NY"]
    assert abs(steps.pop("holdings", 0)) <= Decimal("0.01")  # the file has whole cents
    assert list(steps) == ["time", "scenarios"]


def test_the_report_shows_the_steps_only_of_the_reserve_that_they_lead_to(unchanged, office):
    a_death_and_a_sale(office)
    closing = reserved(office)
    assert "Why the VM-22 reserve moved, 2026-12-31 to 2027-06-30" in office.run("movement").out
    page = office.output / f"report/{CLOSES}/report.html"
    office.run("report")
    [chart] = re.findall(rf"(?s)Why it moved since {OPENS}: NY.*?</figure>", page.read_text("utf-8"))
    steps = dict(re.findall(r'<span>(.+?)</span>.*"money">(.+?)</span>', chart))
    assert steps["In-force"] == f"{closing['NY'] - unchanged.later['NY']:+,.2f}"
    assert steps["Closing reserve"] == f"{closing['NY']:,.2f}"
    higher_rates(office)
    reserved(office)
    office.run("report")
    assert "Why it moved since" not in page.read_text("utf-8")
