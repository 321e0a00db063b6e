"""Reading the holdings and their schedules, `check` on them, and `init --from`."""

import io
import shutil
import tomllib
from decimal import Decimal

import pandas as pd
import pytest

import dewitt
from dewitt.config.asset_tables import asset_tables
from dewitt.config.loading import load_config
from dewitt.core.errors import DewittError
from dewitt.core.findings import findings_in
from dewitt.jobs.common.holdings import examine_holdings, read_holdings
from dewitt.records.holdings.ratings import rating_of
from tests import support
from tests.support import BASIS, DATA, LIFE, YEAR_END, rows_of

CASE = DATA / "assets"
TABLES = {"treasury": "treasury.csv", "spreads": "spreads.csv", "default_costs": "defaults.csv"}
NAMING_TABLES = "".join(f"{key} = '{CASE / name}'\n" for key, name in TABLES.items())
BOND = {"par": 1000, "book_value": 1000, "market_value": 990, "coupon": 0.06, "maturity_date": "2036-04-01"}
BOND |= {"rating": "A2"}
ACCRUED = 15.0
"""Of BOND: three months' interest."""
FLOWS = "asset_id,date,principal,interest\n"


def table_of(*lots):
    return pd.DataFrame([{"asset_id": f"B{number}"} | lot for number, lot in enumerate(lots)], dtype=object)


def csv_of(*lots):
    return table_of(*lots).to_csv(index=False)


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO(), engine="xlsxwriter") as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=2)
            writer.sheets[name].write(0, 0, "Our Life")
    return content.getvalue()


def set_up(office, holdings, assets="", path="holdings.csv", **others):
    if holdings is not None:
        office.write(path, holdings)
    return office.set_up([LIFE], f'{BASIS}[assets]\npath = "{path}"\n{NAMING_TABLES}{assets}', **others)


def read(office, reader=read_holdings):
    config = load_config(office.config).at(YEAR_END)
    return reader(config, YEAR_END, asset_tables(config, YEAR_END))


def doubts(holdings):
    return [each for each in (*holdings.findings, *findings_in(holdings.audits)) if each.kind != "note"]


def error_of(office):
    with pytest.raises(DewittError) as caught:
        read(office)
    return str(caught.value)


def case_table(name):
    return pd.read_csv(CASE / f"{name}.csv")


def assert_is_the_case(holdings):
    found = {each.lot.asset_id: each for each in holdings.each}
    assert len(holdings.each) == 24 and not doubts(holdings)
    for row in rows_of(CASE / "expected/holdings.csv"):
        for name, tolerance in (
            ("accrued", 0.0051),
            ("book_yield", 1e-8),
            ("spread", 1e-8),
            ("average_life", 1e-6),
        ):
            assert getattr(found[row["asset_id"]], name) == pytest.approx(float(row[name]), abs=tolerance)
    assert (found["P03"].lot.call_day, found["P03"].lot.call_price) == (3 * 360 + 4 * 30 + 2, 101)
    assert (found["P08"].lot.margin, found["P11"].lot.book_value) == (0.015, -16896.62)


def as_a_custodian_has_it():
    """The case with other headers, codes and units, in another order, under a title and over a total."""
    table = case_table("holdings").iloc[::-1]
    ratings = {"A2": "A", "Baa2": "2.B FE", "Aa2": "AA", "Ba2": "BB *-", "treasury": "UST"}
    table = table.assign(
        kind=table["kind"].replace({"bond": "Corporate", "amortizing": "Mortgage Loan"}),
        rating=table["rating"].replace(ratings),
        coupon=(100 * table["coupon"]).round(6),
        margin=100 * table["margin"],
        **{
            name: pd.to_datetime(table[name]).dt.strftime("%m/%d/%y")
            for name in ("maturity_date", "call_date")
        },
    )
    total = {"asset_id": "Total: 24 lots", "book_value": round(table["book_value"].sum(), 2)}
    headers = {"asset_id": "CUSIP", "kind": "Asset Type", "par": "Current Face", "coupon": "Coupon Rate"}
    headers |= {"book_value": "Book/Adjusted Carrying Value", "market_value": "Fair Value"}
    return pd.concat([table, pd.DataFrame([total])]).rename(columns=headers | {"maturity_date": "Maturity"})


@pytest.mark.parametrize("form", ["text", "workbook", "dated Parquet"])
def test_a_proposed_config_reads_the_case_however_it_is_saved(office, form):
    flows = case_table("schedules").rename(columns={"asset_id": "CUSIP", "date": "Pay Date"})
    inforce, data = pd.read_csv(CASE / "inforce.csv"), office.folder / "data"
    if form == "text":
        text = as_a_custodian_has_it().to_csv(index=False, sep=";", decimal=",")
        office.write("data/positions.txt", f"Our Life\nPositions as of December 31, 2026\n\n{text}")
        office.write("data/flows.csv", flows.to_csv(index=False))
        office.write("data/policies.csv", inforce.to_csv(index=False))
    elif form == "workbook":
        office.write("data/all.xlsx", workbook(Flows=flows, Lots=as_a_custodian_has_it(), Policies=inforce))
    else:
        for name, table in (("inforce", inforce), ("holdings", case_table("holdings")), ("flows", flows)):
            office.write(f"data/as_of=2026-12-31/{name}.parquet", table.to_parquet())
    for name in TABLES.values():
        shutil.copy(CASE / name, data)
    done = support.dewitt("init", office.folder, "--from", data)
    assert done.status == 0 and "# NEEDED" not in done.out, done.out + done.err
    assert_is_the_case(holdings := read(office))
    assert {each.lot.segment for each in holdings.each} == {"pensions", "retail"}
    [check] = dewitt.check(office.config, engine="local")
    assert (check.obstacles, check.counts["valued"]) == ([], 24)


FUND = """A bond fund
Fund Holdings as of,"Dec 31, 2026"
Inception Date,"Jul 22, 2002"

Name,Asset Class,Market Value,Par Value,CUSIP,Price,Maturity,Coupon (%),Accrual Date
TOTAL RETURN INC,Fixed Income,"1,005.00","1,000.00",00123AAB4,99.00,"Apr 01, 2036",6.00,"Apr 01, 2016"
USD CASH,Cash,50.00,50.00,-,100.00,-,0.00,-
"""


def test_a_funds_file_joins_a_config_that_is_there(office):
    before = office.set_up([LIFE]).config.read_text()
    assert support.dewitt("init", office.folder, "--from", office.write("fund.csv", FUND)).status == 0
    assert office.config.read_text() == before
    proposed = (office.folder / "assets.toml").read_text()
    assert tomllib.loads(proposed)["assets"]["as_of"] == YEAR_END
    assert all(f'# {name} = ""   # NEEDED' in proposed for name in ("book_value", "rating", "treasury"))
    proposed = proposed.replace('# book_value = ""', 'book_value = "Market Value"')
    config = before + proposed.replace("[assets]\n", f'[assets]\n{NAMING_TABLES}defaults.rating = "A2"\n')
    office.write("dewitt.toml", config)
    assert "market_value_includes_accrued = true" in office.run("check", status=1).err
    office.write(
        "dewitt.toml", config.replace("[assets]\n", "[assets]\nmarket_value_includes_accrued = true\n")
    )
    bond, cash = (holdings := read(office)).each
    assert (bond.lot.market_value, bond.lot.book_value, bond.accrued) == pytest.approx((990, 990, ACCRUED))
    assert (cash.lot.asset_id, cash.starting_value, bond.lot.asset_id) == ("cash", 50, "00123AAB4")
    assert not doubts(holdings)
    assert (
        "already has [assets]"
        in support.dewitt("init", office.folder, "--from", office.folder / "fund.csv").err
    )


def test_holdings_can_be_checked_before_there_is_an_in_force(office):
    file = office.write("lots 2026-12-31.csv", csv_of(BOND, BOND | {"rating": ""}))
    assert support.dewitt("init", office.folder, "--from", file).status == 0
    office.write("dewitt.toml", office.config.read_text().replace("[assets]\n", f"[assets]\n{NAMING_TABLES}"))
    assert "is never written over" in office.run("check", "--to", file, status=2).err
    assert "Give inforce.path" in office.run("check", "--to", office.folder / "faults.csv", status=1).err
    assert [(row["asset_id"], row["column"]) for row in rows_of(office.folder / "faults.csv")] == [
        ("B1", "rating")
    ]


def test_init_takes_only_the_last_of_files_that_are_named_for_dates(office):
    for day in ("2025-12-31", "2026-12-31"):
        office.write(f"data/holdings_{day}.csv", csv_of(BOND))
    out = support.dewitt("init", office.folder, "--from", office.folder / "data").out
    assert tomllib.loads(office.config.read_text())["assets"]["path"] == "data/holdings_2026-12-31.csv"
    assert "another way: holdings_2025-12-31.csv" in out


FAULTS = [
    ({"maturity_date": "2026-12-31"}, "maturity_date", "has matured"),
    ({"maturity_date": "2199-01-01"}, "maturity_date", "over 110 years"),
    ({"maturity_date": ""}, "maturity_date", "is empty"),
    ({"rating": ""}, "rating", "is empty"),
    ({"rating": "NR"}, "rating", "is no rating"),
    ({"rating": "Caa1"}, "rating", "is not in assets.spreads"),
    ({"market_value": 99}, "market_value", "absurd spread"),
    ({"book_value": 99}, "book_value", "absurd book yield"),
    ({"book_value": 2900, "maturity_date": "2028-04-01"}, "book_value", "absurd book yield"),
    ({"book_value": 1, "maturity_date": "2027-01-10"}, "book_value", "no book yield"),
    ({"market_value": 99000}, "market_value", "over 3 times par"),
    ({"kind": "floating", "coupon": "", "margin": 0.01, "market_value": 10}, "market_value", "absurd"),
    ({"kind": "floating", "coupon": ""}, "margin", "is empty"),
    ({"par": 0}, "par", "not above 0"),
    ({"coupon": 6}, "coupon", "percent"),
    ({"frequency": 3}, "frequency", "is not 1, 2, 4 or 12"),
    ({"frequency": 0}, "frequency", "beside a coupon"),
    ({"kind": "equity"}, "kind", "is not one of"),
    ({"kind": "amortizing", "payment": 4}, "payment", "less than a period's interest"),
    ({"kind": "scheduled"}, "kind", "no schedules"),
    ({"call_date": "2040-01-01"}, "call_date", "after maturity_date"),
    ({"call_date": "2030-01-01", "call_price": 1.01}, "call_price", "for 100 of par"),
]


def test_every_faulty_holding_stops_the_job_by_name(office):
    set_up(office, csv_of(*(BOND | change for change, *_ in FAULTS), BOND), top="max_rejects = 100")
    lines = error_of(office).splitlines()[1:-1]
    assert len(lines) == len(FAULTS), lines
    for number, (line, (_, column, words)) in enumerate(zip(lines, FAULTS, strict=True)):
        assert (
            line.startswith(f"  B{number} (") and f"line {number + 2}): {column} " in line and words in line
        )


def test_unusual_holdings_that_are_real_pass(office):
    lots = [
        {"maturity_date": "2027-01-01", "market_value": 1000},
        {"maturity_date": "2027-01-04", "market_value": 999},
        {"maturity_date": "2126-06-30"},
        {"coupon": 0, "frequency": 0, "book_value": 200, "market_value": 190, "maturity_date": "2056-06-30"},
        {"call_date": "2020-01-01", "asset_id": "912828E23"},
        {"call_date": "9999-12-31", "call_price": 0, "margin": 0, "payment": 0},
        {"asset_id": "", "kind": "cash", "book_value": -5, "market_value": -5, "maturity_date": ""},
    ]
    holdings = read(set_up(office, csv_of(*(BOND | each for each in lots))))
    assert not doubts(holdings)
    assert [each.lot.call_day for each in holdings.each] == [0, *[None] * 6]
    assert holdings.each[1].flows.tolist() == [1030]


DOUBTS = [
    ({"call_price": 102}, "stop", "no call_date"),
    ({"margin": 0.01}, "stop", "whose margin would not be used"),
    ({"kind": "cash"}, "stop", "whose maturity_date would not be used"),
    ({"rating": 3}, "stop", "NAIC's six classes"),
    ({"currency": "EUR"}, "stop", "another currency than USD"),
    ({"price": 97.5}, "stop", "includes accrued interest"),
    ({"rating": "Ba2", "market_value": 99}, "stop", "looks like a price"),
    ({"price": 80}, "review", "over 2% from par times price"),
    ({"market_value": 450}, "review", "unusual spread"),
    ({"accrued": 60}, "review", "more accrued"),
    ({"kind": "amortizing", "payment": 130}, "review", "3 times the level one"),
]


def test_what_could_be_read_in_two_ways_is_a_finding_that_names_the_holding(office):
    lots = (BOND | {"currency": "usd"} | change for change, *_ in DOUBTS)
    found = doubts(read(set_up(office, csv_of(*lots))))
    for number, (_, kind, words) in enumerate(DOUBTS):
        [each] = [each for each in found if words in each.message]
        assert each.code == {"stop": "HOLDING_IN_DOUBT", "review": "ODD_HOLDING"}[kind]
        assert f"B{number}" in each.message.rpartition("See ")[2].rstrip(".").split(", ")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"Holdings as of 12/31/2025\n{csv_of(BOND)}", "as of 2025-12-31"),
        (csv_of(BOND | {"Next Call": "2030-01-01"}), "Next Call (is it call_date?)"),
        (csv_of(BOND | {"Asset Type": "CML"}), "Asset Type (is it kind?)"),
    ],
    ids=["title", "call", "kind"],
)
def test_a_title_or_a_column_that_may_matter_is_not_passed_over(office, content, words):
    [found] = doubts(read(set_up(office, content)))
    assert found.kind == "stop" and words in found.message


def test_ratings_in_every_spelling():
    spellings = {
        0: "treasury,UST",
        1: "Aaa,AAA,1.A,1",
        7: "A3,A-,a−,1.G,1G FE",
        9: "Baa2,BBB,(P)Baa2,BBB (sf),2.B,09",
    }
    spellings |= {13: "Ba3,BB-,BB- *-,3.C", 19: "Caa3,CCC-,5.C", 20: "Ca,CC,20"}
    for number, names in spellings.items():
        assert set(map(rating_of, names.split(","))) == {number}
    for name in ("NR", "D", "0", "21", "2FE", "Baa", "A4", ""):
        with pytest.raises(ValueError, match="is no rating"):
            rating_of(name)


SCHEDULED = BOND | {"asset_id": "S", "kind": "scheduled", "maturity_date": ""}


def test_lots_share_the_flows_to_come_by_par(office):
    office.write("flows.csv", f"{FLOWS}S,2026-12-31,500,60\nS,2028-01-01,4000,\nS,2028-01-01,,200\n")
    larger = SCHEDULED | dict.fromkeys(("par", "book_value", "market_value"), 3000)
    holdings = read(set_up(office, csv_of(larger, SCHEDULED), 'schedules = "flows.csv"'))
    assert [each.flows.tolist() for each in holdings.each] == [[0] * 12 + [1050], [0] * 12 + [3150]]
    assert not doubts(holdings)


def test_schedules_that_do_not_fit_their_holdings(office):
    rows = "past,2026-06-30,1000,0\nstrip,2028-01-01,0,1050\nbad,2028-01-01,-1,0\nshort,2028-01-01,900,150\n"
    office.write("flows.csv", f"{FLOWS}{rows}sold,2028-01-01,1,0\nbond,2028-01-01,1000,50\n")
    lots = [SCHEDULED | {"asset_id": name} for name in ("past", "strip", "bad", "short")]
    set_up(office, csv_of(*lots, BOND | {"asset_id": "bond"}), 'schedules = "flows.csv"')
    holdings, _, faults = read(office, examine_holdings)
    assert faults[["asset_id", "line"]].to_numpy().tolist() == [["past", 2], ["strip", 3], ["bad", 4]]
    named = {each.message.rpartition("See ")[2]: each.kind for each in doubts(holdings)}
    assert named == {"short.": "stop", "bond.": "stop", "sold.": "review"}


def test_control_totals(office):
    office.write("totals.csv", "as_of,records,book_value\n2026-12-31,2,2000\n")
    assert len(read(set_up(office, csv_of(BOND, BOND), 'control_totals = "totals.csv"')).each) == 2
    office.write("holdings.csv", csv_of(BOND, BOND | {"book_value": 1000.01}))
    assert "has 2,000.00, and the extract 2,000.01" in error_of(office)
    set_up(office, csv_of(BOND, {"asset_id": "Total", "book_value": 2000}), 'control_totals = "trailer"')
    assert "its total row has 2,000.00, and the extract 1,000.00" in error_of(office)


def test_holdings_serve_only_their_own_date(office):
    dates = "2026-09-30, 2026-12-31"
    assert "Give it as assets.as_of" in error_of(set_up(office, csv_of(BOND), dates=dates))
    set_up(office, csv_of(BOND | {"as_of": "2026-09-30"}), dates=dates)
    assert "has the holdings of 2026-09-30, and those of 2026-12-31 are needed" in error_of(office)
    assert "has no holdings" in error_of(set_up(office, ",".join(table_of(BOND))))


def test_check_lists_all_that_is_wrong_at_once(office):
    lots = BOND, BOND | {"maturity_date": "2026-01-01", "rating": ""}, BOND | {"call_price": 102}
    office.write("totals.csv", "as_of,records\n2026-12-31,4\n")
    office.write("lots/as_of=2026-12-31/lots.csv", csv_of(*lots))
    settings = {"dates": "2026-09-30, 2026-12-31", "inforce": "as_of = 2026-09-30"}
    set_up(office, None, 'control_totals = "totals.csv"', "lots", **settings)
    before, check = dewitt.check(office.config, engine="local")
    assert before.passed and before.holdings is None and check.date == YEAR_END
    held = check.holdings
    assert held.faults[["asset_id", "column"]].to_numpy().tolist() == [
        ["B1", "rating"],
        ["B1", "maturity_date"],
    ]
    assert held.summary.to_numpy().tolist() == [["all", "all", "bond", 2, *map(Decimal, (2000, 2000, 1980))]]
    assert held.profile.set_index("column").loc["rating", "holds"] == "A2 (2)"
    assert "holdings.faults" in check._repr_html_()
    done = office.run("check", "--date", "2026-12-31", status=1)
    assert "has matured" in done.out and "3 holdings read, 1 rejected" in done.out
    for words in (
        "The cash-flow test would stop",
        "2 faults",
        "has 4, and the extract 3",
        '"HOLDING_IN_DOUBT"',
    ):
        assert words in done.err
    assert not office.output.exists()
