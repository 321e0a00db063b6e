"""The Treasury yields and the credit tables, in each layout, and the settings of the cash-flow test."""

import re
from datetime import date

import pytest

from dewitt.config.asset_tables import asset_tables
from dewitt.config.loading import load_config
from dewitt.core.errors import ConfigError, DewittError
from dewitt.core.findings import findings_in
from tests.files.books import xlsx_of
from tests.support import BASIS, YEAR_END

A2 = 6
FILES = {
    "treasury.csv": "term,par\n1,0.04\n10,0.045\n",
    "spreads.csv": "rating,term,current,long_term\nA2,1,0.004,0.005\nA2,11,0.009,0.008\n",
    "costs.csv": "rating,term,cost\nA2,1,0.0001\nA2,5,0.0003\n",
}
NAMED = {"treasury": '"treasury.csv"', "spreads": '"spreads.csv"', "default_costs": '"costs.csv"'}
INVESTMENT_GRADE = [
    "Aaa/AAA",
    "Aa1/AA+",
    "Aa2/AA",
    "Aa3/AA-",
    "A1/A+",
    "A2/A",
    "A3/A-",
    "Baa1/BBB+",
    "Baa2/BBB",
    "Baa3/BBB-",
]
BELOW = [
    "Ba1/BB+",
    "Ba2/BB",
    "Ba3/BB-",
    "B1/B+",
    "B2/B",
    "B3/B-",
    "Caa1/CCC+",
    "Caa2/CCC",
    "Caa3/CCC-",
    "Ca/CC",
]


def tables_of(office, files=None, on=YEAR_END, **named):
    for name, content in (FILES | (files or {})).items():
        office.write(name, content)
    keys = "".join(f"{key} = {value}\n" for key, value in (NAMED | named).items())
    office.set_up(rest=f'{BASIS}[assets]\npath = "holdings.csv"\n{keys}')
    return asset_tables(load_config(office.config).at(on), on)


def refused(words):
    return pytest.raises(DewittError, match=re.escape(words))


def spreads_sheet(letters, words, day, more=0):
    """Two tables side by side. The spread is 10 basis points for each step of rating, and 1 for each year of life."""
    cells = {}
    for side, names in enumerate((INVESTMENT_GRADE, BELOW)):
        left, grade = 12 * side, "Below " * side + "Investment Grade"
        cells[1, left] = f"Table {letters[side]} ({day}) {grade} {words} Benchmark Spreads (in bps)"
        cells |= {(2, left): "WAL", (2, left + 1): f"{grade} PBR Credit Rating and Moody's/S&P Ratings"}
        cells |= {(3, left): "(Weighted", (4, left): "Average Life)", (35, left): "Average"}
        cells |= {(4 + life, left): life for life in range(1, 31)}
        for place, name in enumerate(names, 1):
            rating, at = place + 10 * side, left + place
            cells |= {(3, at): rating, (4, at): name, (35, at): 10 * rating + 15.5 + more}
            cells |= {(4 + life, at): 10 * rating + life + more for life in range(1, 31)}
    return cells


def costs_sheet():
    """The cost is the rating times the life, in hundredths of a basis point."""
    cells = {(1, 0): "Table A. Baseline Annual Default Costs (in bps) using Moody's Data as of December 2025"}
    cells |= {(3, 0): "PBR Credit Rating", (3, 1): "Moody's\\WAL"} | {
        (3, 1 + life): life for life in range(1, 11)
    }
    for rating, name in enumerate([*INVESTMENT_GRADE, *BELOW], 1):
        cells |= {(3 + rating, 0): rating, (3 + rating, 1): name.split("/")[0]}
        cells |= {(3 + rating, 1 + life): rating * life / 100 for life in range(1, 11)}
    return cells


def naic(office, edits=None, on=YEAR_END, spreads='["fg.xlsx", "hi.xlsx"]', costs=None):
    current = {
        "November": spreads_sheet("FG", "Current", "11/30/2026", 50),
        "December": spreads_sheet("FG", "Current", "12/31/2026") | (edits or {}),
        "Legal disclaimer": {(1, 0): "For information only"},
    }
    files = {
        "fg.xlsx": xlsx_of(current),
        "hi.xlsx": xlsx_of({"Q4": spreads_sheet("HI", "Long Term", "12/31/2026", 20)}),
        "a.xlsx": xlsx_of({"Table A": costs_sheet() | (costs or {})}),
    }
    return tables_of(office, files, on, spreads=spreads, default_costs='"a.xlsx"')


def test_plain_tables_are_read_in_straight_lines_and_graded(office):
    treasury, credit, audits = tables_of(office)
    assert (treasury.terms.tolist(), treasury.yields.tolist()) == ([1, 10], [[0.04, 0.045]])
    assert credit.current[A2, [1, 6, 11, 30]] == pytest.approx([0.004, 0.0065, 0.009, 0.009])
    # The manual's example.
    assert credit.spreads(A2)[:, 11] == pytest.approx([0.009, 0.008 + 0.002 / 3, 0.008 + 0.001 / 3, 0.008])
    assert credit.default_costs(A2, 11) == pytest.approx([0.00055, 0.0014 / 3, 0.00115 / 3, 0.0003])
    assert not list(findings_in(audits))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Rating,WAL,Current (bps),Long-term (bps)\nA,1,40,50\n1.F,11,90,80\n", '"spreads.csv"'),
        (
            "Spreads, in basis points\n\nrating,term,current,long_term\n6,1Y,40,50\n6,11Y,90,80\n",
            '"spreads.csv"',
        ),
        ("rating;term;current;long_term\nA2;1;0,40%;0,50%\nA2;11;0,90%;0,80%\n", '"spreads.csv"'),
        (
            "rating,term,current,long_term\nA2,1,0.4,0.5\nA2,11,0.9,0.8\n",
            '{ path = "spreads.csv", unit = "percent" }',
        ),
        (
            "date,rating,term,current,long_term\n2025-12-31,A2,1,0.01,0.01\n"
            "2026-12-31,A2,1,0.004,0.005\n2026-12-31,A2,11,0.009,0.008\n",
            '"spreads.csv"',
        ),
    ],
)
def test_other_spellings_give_the_same_spreads(office, text, named):
    credit = tables_of(office, {"spreads.csv": text}, spreads=named).credit
    assert credit.current[A2, [1, 11]] == pytest.approx([0.004, 0.009], rel=1e-15)
    assert credit.long_term[A2, [1, 11]] == pytest.approx([0.005, 0.008], rel=1e-15)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "spreads.csv",
            "rating,term,current\nA2,1,40\n",
            "line 2: 40, among the current spreads of A2, is large",
        ),
        ("spreads.csv", "rating,term,current\nA2,1,0.4\n", 'unit = "percent"'),
        ("spreads.csv", "rating,term,current (bps)\nA2,1,0.004\n", "is small enough for a decimal"),
        ("costs.csv", "rating,term,cost\nA2,1,0.03\n", "is large for a decimal"),
        ("costs.csv", "rating,term,cost\nA2,1,-0.001\n", "default costs of -0.1% a year"),
        ("spreads.csv", "rating,term,current\nA9,1,0.004\n", "line 2: 'A9' is no rating"),
        ("spreads.csv", "rating,term,current\nA2,1,0.004\nA,1,0.005\n", "A2 at term 1 is there twice"),
        ("spreads.csv", "rating,term,current\nA2,120,0.004\n", "the term is 120"),
        ("spreads.csv", "rating,term,current\ntreasury,1,0.004\n", "a Treasury has no spread"),
        (
            "spreads.csv",
            "rating,term,current,long_term\nA2,1,0.004,0.005\nA2,2,0.004,\n",
            "long_term is empty",
        ),
        ("spreads.csv", "rating,term,spread\nA2,1,0.004\n", "current or long-term"),
        ("spreads.csv", "rating,term,long_term\nA2,1,0.004\n", "long-term spreads alone"),
        ("spreads.csv", FILES["costs.csv"], "Spreads need rating, term and current"),
        ("spreads.csv", "rating,term,current\n", "has a header and no rows"),
        (
            "spreads.csv",
            "date,rating,term,current\n2025-12-31,A2,1,0.004\n",
            "no current spreads for 2026-12-31",
        ),
        ("treasury.csv", "term,spot\n1,0.04\n", "the test needs par yields"),
        ("treasury.csv", "term,par\n1,4.1\n", "percent = true"),
        ("treasury.csv", "date,term,par\n2026-12-30,1,0.04\n", "dates = { 2026-12-31 = 2026-12-30 }"),
    ],
)
def test_a_faulty_table_is_refused(office, name, text, words):
    with refused(words):
        tables_of(office, {name: text})


def test_a_misspelt_column_of_long_term_spreads_stops_the_test(office):
    audits = tables_of(office, {"spreads.csv": "rating,term,current,ultimate\nA2,1,0.004,0.005\n"}).audits
    assert [each.code for each in findings_in(audits)] == ["RATE_COLUMNS_NOT_READ", "UNUSED_COLUMNS"]


def test_the_treasurys_own_file_serves_a_year_that_ends_on_a_weekend(office):
    files = {
        "treasury.csv": 'Date,"3 Mo","1 Yr","30 Yr"\n12/29/2028,3.70,3.50,4.80\n12/28/2028,3.71,3.51,4.81\n'
    }
    named = '{ curve = "treasury.csv", percent = true, dates = { 2028-12-31 = 2028-12-29 } }'
    treasury = tables_of(office, files, date(2028, 12, 31), treasury=named).treasury
    assert treasury.terms.tolist() == [0.25, 1, 30]
    assert treasury.yields[0] == pytest.approx([0.037, 0.035, 0.048])


def test_the_naics_workbooks_give_every_figure_of_the_date(office):
    _, credit, audits = naic(office)
    for rating in range(1, 21):
        lives = [*range(1, 31), 30]
        assert credit.current[rating, 1:32].tolist() == [(10 * rating + life) / 1e4 for life in lives]
        assert credit.long_term[rating, 1:32].tolist() == [(10 * rating + life + 20) / 1e4 for life in lives]
        assert credit.cost[rating, 1:32] == pytest.approx([rating * min(life, 10) / 1e6 for life in lives])
    assert not list(findings_in(audits))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"on": date(2027, 3, 31)}, "no current spreads for 2027-03-31"),
        ({"spreads": '["fg.xlsx#November"]'}, "The nearest are those of 2026-11-30"),
        ({"spreads": '["fg.xlsx", "fg.xlsx#December"]'}, "has current spreads both in"),
        ({"spreads": '"a.xlsx"'}, "has no table of spreads"),
        ({"edits": {(9, 6): "n/a"}}, "cell G9"),
        ({"edits": {(4, 10): "Baa4"}}, "'Baa4' heads figures, and is no rating"),
        ({"edits": {(4, 1): "Aaa/AA"}}, "'Aaa/AA' heads figures, and is no rating"),
        ({"edits": {(4, 5): "A11"}}, "'A11' heads figures, and is no rating"),
        ({"edits": {(4, 9): "Baa3", (4, 10): "Baa2"}}, "Baa3 is rating 10"),
        ({"edits": {(12, 0): "eight"}}, "'eight' heads figures, and is no average life"),
        ({"edits": {(5, 0): ""}}, "cell B5: a table starts here, and no average life"),
        ({"costs": {(26, 0): "Effective June 30, 2027"}}, "no default costs for 2026-12-31"),
    ],
)
def test_a_fault_in_the_naics_workbooks_is_refused(office, given, words):
    with refused(words):
        naic(office, **given)


SETTINGS = f"""segment = "fund"
valuation_dates = [2026-12-31]
{BASIS}
[basis.tax]
tax_of = "main"
[assets]
path = "holdings.csv"
treasury = "treasury.csv"
spreads = "spreads.csv"
default_costs = "costs.csv"
[strategy.company]
buy = [{{ term = 10, rating = "A2", share = 1 }}]
[adequacy]
experience = "main"
reserve = "main"
strategy = "company"
"""
CHANGE = 'change]]\nfrom = 2027-12-31\nreason = "A review"\n'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('strategy = "company"', 'strategy = "compnay"', "Did you mean 'company'"),
        ('reserve = "main"', 'reserve = "tax"', "a tax basis"),
        ('experience = "main"', 'experience = "man"', "adequacy.experience names 'man'"),
        ("share = 1", "share = 0.9", "add up to 0.9"),
        ("share = 1", "share = 100", "write 60% as 0.6"),
        ('"A2"', '"A4"', "'A4' is no rating"),
        ("term = 10", "term = 2.5", "term"),
        ("[strategy.company]", "[strategy]", "[strategy.company]"),
        ("[adequacy]", 'shortfall = "lend"\n[adequacy]', "borrow"),
        ("[adequacy]", "borrow_spread = -0.01\n[adequacy]", "cannot be negative"),
        ("[adequacy]", "[adequacy]\nexpenses = { of_premium = 0.01 }", "no new business"),
        ("[adequacy]", '[adequacy]\nsegment = "fund"', "Move segment above"),
        ("[assets]", '[assets]\nsegment = "fund"', "Move segment above"),
        ('"treasury.csv"', "0.04", "give a file's path"),
        ("[adequacy]", f'[[strategy.compnay.{CHANGE}shortfall = "borrow"\n[adequacy]', "no such section"),
        (
            'strategy = "company"',
            f'strategy = "company"\n[[adequacy.{CHANGE}years = 0',
            "changes up to 2027-12-31",
        ),
        (SETTINGS[SETTINGS.index("[assets]") :], "", "segment divides the holdings"),
    ],
)
def test_a_faulty_setting_is_named(office, old, new, words):
    with pytest.raises(ConfigError, match=re.escape(words)):
        load_config(office.write("dewitt.toml", SETTINGS.replace(old, new)))
