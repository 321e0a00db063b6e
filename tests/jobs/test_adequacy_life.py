"""A cash-flow test once it is published: stale, compared, signed, restated, and followed by other years."""

import shutil
import tomllib
from datetime import date
from decimal import Decimal

import pytest

import dewitt
from dewitt.config.loading import load_config
from dewitt.config.settings import parse_settings
from dewitt.core.errors import ConfigError
from dewitt.files.configs import config_file
from dewitt.jobs.common.staleness import stale_findings
from tests.files.books import xlsx_of
from tests.support import LIFE, Office, csv_files, uncontrolled

ON, QUARTER, NEXT_YEAR = "2026-12-31", "2027-03-31", "2027-12-31"
RECORDS = [LIFE | {"pool": "A", "POOL_CODE": "A", "company": "NY", "block": "pensions"}]
HOLDINGS = """asset_id,pool,company,kind,par,book_value,market_value,coupon,maturity_date,rating
B1,A,NY,bond,100000,100000,99000,0.05,2036-05-20,A2
S1,A,NY,scheduled,1000,1000,1000,,,A2
CASH,A,NY,cash,,40000,,,,
"""
FILES = {
    f"holdings/as_of={ON}/lots.csv": HOLDINGS,
    "schedules.csv": "asset_id,date,principal,interest\nS1,2028-12-31,1000,100\n",
    "totals.csv": f"as_of,records\n{ON},3\n",
    "treasury.csv": f"valuation_date,term,par,note\n{ON},1,0.04,ours\n{ON},10,0.045,ours\n",
    "spreads.csv": "rating,term,current\nA2,5,0.007\nBaa2,5,0.012\nBa2,5,0.025\n",
    "defaults.csv": "rating,term,cost\nA2,5,0.0002\nBaa2,5,0.001\nBa2,5,0.02\n",
    "paths.csv": "scenario,year,1,10\n1,0,0.04,0.045\n1,1,0.05,0.055\n1,2,0.05,0.055\n1,3,0.05,0.055\n",
}
BASES = """
[basis.main]
mortality = "gar-1994"
interest = 0.025
[basis.prudent]
mortality = "iar-2012"
interest = 0.06
[treaty.atlas]
kind = "coinsurance"
share = 0.2
"""
ASSETS = """
[assets]
path = "holdings"
schedules = "schedules.csv"
control_totals = "totals.csv"
treasury = "treasury.csv"
spreads = "spreads.csv"
default_costs = "defaults.csv"
expense = 0.001
[strategy.company]
buy = [{ term = 10, rating = "Baa2", share = 1 }]
[strategy.spare]
buy = [{ term = 5, rating = "A2", share = 1 }]
[adequacy]
experience = "prudent"
reserve = "main"
strategy = "company"
scenarios = "paths.csv"
years = 3
expenses = { per_record = 50 }
"""
TOP = f'segment = "pool"\n{uncontrolled(ON, QUARTER, NEXT_YEAR)}'


def set_up(office, rest=BASES + ASSETS, top=TOP):
    for name, text in FILES.items():
        office.write(name, text)
    return office.set_up({ON: RECORDS}, rest, top=top)


@pytest.fixture(scope="module")
def signed_once(tmp_path_factory):
    office = set_up(Office(tmp_path_factory.mktemp("signed")))
    dewitt.value(office.config)
    dewitt.adequacy(office.config)
    dewitt.sign(office.config, date=ON, by="Ann")
    return office.folder


@pytest.fixture
def signed(signed_once, office):
    shutil.copytree(signed_once, office.folder, dirs_exist_ok=True)
    return office


def edit(office, old, new, name="dewitt.toml"):
    text = (office.folder / name).read_text()
    assert old in text
    office.write(name, text.replace(old, new, 1))


def add(office, text, name="dewitt.toml"):
    office.write(name, (office.folder / name).read_text() + text)


def stale(office, job="adequacy", day=ON):
    config = config_file(office.config)
    settings = parse_settings(config.content, config.name)
    found = stale_findings(config, settings, str(office.output), [office.result(job, day)], False)
    return "\n".join(each.message for each in found)


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        (f"holdings/as_of={ON}/lots.csv", "99000", "98000", "the holdings in"),
        ("schedules.csv", ",100\n", ",101\n", "the schedules in"),
        ("paths.csv", "1,3,0.05", "1,3,0.06", "the scenarios in"),
        ("totals.csv", ",3", ",4", "the control totals of the holdings"),
        ("treasury.csv", "0.045", "0.0451", "the Treasury curve"),
        ("spreads.csv", "0.007", "0.008", "the table of spreads"),
        ("defaults.csv", "0.001", "0.002", "the table of default costs"),
        ("dewitt.toml", "expense = 0.001", "expense = 0.002", "the setting assets.expense"),
        ("dewitt.toml", "term = 10", "term = 11", "the setting strategy"),
        ("dewitt.toml", "per_record = 50", "per_record = 60", "the setting adequacy.expenses"),
        ("dewitt.toml", '"paths.csv"', '"ny7"', "the setting adequacy.scenarios"),
        ("dewitt.toml", 'segment = "pool"', "", "the setting segment"),
        ("dewitt.toml", "segment =", 'entity = "company"\nsegment =', "the division into entities"),
    ],
)
def test_what_only_the_test_read_makes_only_the_test_stale(signed, name, old, new, named):
    edit(signed, old, new, name)
    assert f"The adequacy of {ON} is stale: {named}" in stale(signed)
    assert stale(signed, "valuation") == ""


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        (f"inforce/as_of={ON}/extract.csv", ",1000,", ",1001,", "the extract"),
        ("dewitt.toml", "interest = 0.025", "interest = 0.05", "the interest of main"),
        ("dewitt.toml", "iar-2012", "iam-1983", "the mortality of prudent"),
        ("dewitt.toml", "interest = 0.06", "interest = 0.06\ninflation = 0.02", "the inflation of prudent"),
        ("dewitt.toml", "share = 0.2", "share = 0.3", "the treaties"),
    ],
)
def test_the_book_and_its_bases_make_the_test_stale(signed, name, old, new, named):
    edit(signed, old, new, name)
    assert f"is stale: {named}" in stale(signed)


def test_what_cannot_alter_the_test_does_not_count(signed):
    edit(signed, "interest = 0.06", "interest = 0.07")
    edit(signed, "term = 5", "term = 6")
    edit(signed, "0.04,ours", "4%,theirs", "treasury.csv")
    add(signed, f"{NEXT_YEAR},1,0.05,\n", "treasury.csv")
    add(signed, f"{NEXT_YEAR},7\n", "totals.csv")
    edit(signed, "0.025", "0.026\nB2,5,0.04", "spreads.csv")
    for name in ("paths.csv", "schedules.csv", "spreads.csv"):
        (signed.folder / name).rename(signed.folder / f"our-{name}")
        edit(signed, name, f"our-{name}")
    assert stale(signed) == ""
    [again] = dewitt.adequacy(signed.config, output=signed.folder / "again")
    assert again.table("years").equals(signed.result("adequacy").table("years"))


def test_adding_assets_leaves_other_results_standing(office):
    projection = (
        '[projection]\nexperience = "main"\nyears = 2\nnew_business = { path = "sales.csv", years = 1 }\n'
    )
    office.write("sales.csv", [RECORDS[0] | {"issue_date": "2027-03-17", "start_date": "2027-04-15"}])
    set_up(office, BASES + projection, top="")
    dewitt.value(office.config)
    dewitt.project(office.config)
    layout = '[inforce.columns]\npool = "POOL_CODE"\n[inforce.codes.pool]\nZ = "A"\n[inforce.defaults]\npool = "A"\n'
    set_up(office, layout + BASES + projection + ASSETS)
    (office.folder / "treasury.csv").rename(office.folder / f"inforce/as_of={ON}/treasury.csv")
    edit(office, "treasury.csv", f"inforce/as_of={ON}/treasury.csv")
    assert stale(office, "valuation") == stale(office, "projection") == ""


def test_a_signed_test_is_restated_compared_and_verified(signed):
    old = signed.result("adequacy").table("opinion").iloc[0]
    edit(signed, "interest = 0.025", "interest = 0.09")
    edit(signed, "99000", "98000", f"holdings/as_of={ON}/lots.csv")
    assert "--restate" in signed.run("adequacy", "--overwrite", status=2).err
    signed.run("adequacy", "--restate", "A price was wrong")
    new = signed.result("adequacy").table("opinion").iloc[0]
    assert old["additional_reserve"] == 0 < new["additional_reserve"]

    history = dewitt.history(signed.config).query("job == 'adequacy'")
    assert history[["status", "signed_by", "reason", "basis", "total"]].to_numpy().tolist() == [
        ["superseded", "Ann", "", "main", 0],
        ["current", "", "A price was wrong", "main", new["additional_reserve"]],
    ]
    shown = dewitt.diff(*history["path"], signed.folder / "difference")
    assert shown.about.inputs_that_differ == ["the holdings", "the config"]
    changes = shown.table("summary").set_index("figure")["change"].to_dict()
    assert changes == {name: new[name] - old[name] for name in ("reserve", "needed", "additional_reserve")}
    assert shown.table("scenarios").query("figure == 'needed'")["change"].tolist() == [changes["needed"]]
    assert shown.table("holdings").to_numpy().tolist() == [
        ["all", "A", "B1", "market_value", Decimal(99000), Decimal(98000), Decimal(-1000)]
    ]
    with pytest.raises(ConfigError, match="is a cash-flow test"):
        dewitt.diff(signed.result(), signed.result("adequacy"), signed.folder / "mixed")

    assert set(dewitt.verify(signed.config)["status"]) == {"unchanged"}
    add(signed, "\n", f"out/superseded/adequacy/{ON}/1/opinion.csv")
    assert "opinion.csv" in signed.run("verify", status=1).err


def add_dates(office):
    edit(office, f"[{ON}]", f"[{ON}, {QUARTER}, {NEXT_YEAR}]")
    for day in (QUARTER, NEXT_YEAR):
        office.write(f"inforce/as_of={day}/extract.csv", RECORDS)


def test_one_config_closes_year_after_year(signed):
    first = csv_files(signed.output / "adequacy" / ON)
    add_dates(signed)
    assert "no cash-flow test" not in signed.run("run", "--date", QUARTER).out
    dewitt.sign(signed.config, date=QUARTER, by="Ann")

    # The reserves are ready before the holdings are.
    assert f"no cash-flow test at {NEXT_YEAR}" in signed.run("run").out
    assert f"It has those of {ON}." in signed.run("adequacy", status=2).err
    assert "Cash-flow test" in signed.run("sign", "--date", NEXT_YEAR, "--by", "Ann", status=1).err

    signed.write(f"holdings/as_of={NEXT_YEAR}/lots.csv", HOLDINGS)
    add(signed, f"{NEXT_YEAR},3\n", "totals.csv")
    assert f"no curve for {NEXT_YEAR}" in signed.run("adequacy", status=2).err
    add(signed, f"{NEXT_YEAR},1,0.05,\n{NEXT_YEAR},10,0.055,\n", "treasury.csv")
    change = f'change]]\nfrom = {NEXT_YEAR}\nreason = "Yearly review"\n'
    add(signed, f'[[adequacy.{change}scenarios = "ny7"\nyears = 2\n')
    add(signed, f'[[strategy.company.{change}shortfall = "borrow"\n')
    assert "Nothing dates spreads.csv" in signed.run("adequacy", status=1).err
    signed.write("spreads-2027.csv", FILES["spreads.csv"].replace("0.012", "0.013"))
    add(signed, f'[[assets.{change}spreads = "spreads-2027.csv"\n')

    [test] = dewitt.adequacy(signed.config)
    years = test.table("years")
    assert (str(test.date), years["scenario"].nunique(), years["year"].max()) == (NEXT_YEAR, 7, 2)
    assert load_config(signed.config).at(test.date).settings.strategy["company"].shortfall == "borrow"
    assert "adequacy" in dewitt.sign(signed.config, date=NEXT_YEAR, by="Ann").results
    assert stale(signed) == stale(signed, day=NEXT_YEAR) == ""
    dewitt.adequacy(signed.config, date=ON, restate="To show that the config still gives it")
    assert csv_files(signed.output / "adequacy" / ON).items() >= {
        (path, content) for path, content in first.items() if len(path.parts) == 1
    }


def test_a_file_of_holdings_is_dated_later_with_no_harm(office):
    set_up(office).write("lots.csv", HOLDINGS)
    edit(office, 'path = "holdings"', 'path = "lots.csv"')
    dewitt.adequacy(office.config)
    add_dates(office)
    assert "assets.as_of" in stale(office)
    edit(office, 'path = "lots.csv"', f'path = "lots.csv"\nas_of = {ON}')
    assert stale(office) == ""
    edit(office, f"as_of = {ON}", f"as_of = {NEXT_YEAR}")
    assert f"has the holdings of {NEXT_YEAR}" in stale(office)


def test_an_edit_in_place_gets_the_change_that_leaves_the_test_as_it_was(signed):
    add_dates(signed)
    edit(signed, "years = 3", "years = 2")
    edit(signed, "term = 5", "term = 6")
    assert tomllib.loads(stale(signed).partition("nowhere else:")[2]) == {
        "adequacy": {
            "years": 3,
            "change": [{"from": date.fromisoformat(QUARTER), "reason": "...", "years": 2}],
        }
    }
    edit(signed, "years = 2", "years = 3")
    edit(signed, "0.007", "0.008", "spreads.csv")
    assert "If the new spreads.csv is for later dates alone" in stale(signed)


def test_a_test_keeps_enough_of_a_workbook_to_be_compared_with(signed):
    table = {(1, 0): "Table F. Current spreads as of 12/31/2026", (3, 2): "A2/A", (3, 3): "Baa2/BBB"}
    table |= {(4, 1): 5.0, (4, 2): 70.0, (4, 3): 120.0}
    signed.write("naic.xlsx", xlsx_of({"December": table, "Read me": {(1, 1): "A note"}}))
    edit(signed, "spreads.csv", "naic.xlsx")
    assert stale(signed) == ""
    dewitt.adequacy(signed.config, restate="The NAIC's own file")
    edit(signed, "naic.xlsx", "spreads.csv")
    assert stale(signed) == ""


@pytest.mark.parametrize(
    "name", [f"holdings/as_of={ON}/lots.csv", "schedules.csv", "totals.csv", "paths.csv"]
)
def test_no_file_of_the_test_is_written_over(signed, name):
    assert "never written over" in signed.run("check", "--to", signed.folder / name, status=2).err
    assert (signed.folder / name).read_text() == FILES[name]


def test_a_purchase_that_the_tables_cannot_price_is_named(signed):
    edit(signed, 'rating = "Baa2"', 'rating = "BBB-"')
    error = signed.run("adequacy", "--restate", "A new strategy", status=2).err
    assert "strategy.company buys Baa3, and assets.spreads has no such rating" in error
