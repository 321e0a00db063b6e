"""The rules of statutory interest: the law's formula, the published tables, and the file that holds both."""

import io
from datetime import date
from fractions import Fraction

import pandas as pd
import pytest

from dewitt.api.rates import statutory_rates
from dewitt.core.errors import ConfigError
from tests import oracle
from tests.support import LIFE, ROOT, YEAR_END, codes, rows_of

BANDS = ["up_to_5", "up_to_10", "up_to_20", "over_20"]
WIDE = "quarter,A,B,C,D\n2026Q3,4.25,4.5,4.75,5\n2026Q4,4,4.25,4.5,4.75\n"
RATES = [0.0425, 0.045, 0.0475, 0.05, 0.04, 0.0425, 0.045, 0.0475]
RULES = '[basis.main]\nmortality = "gar-1994"\ninterest = { rules = "rules.csv" }\n'


@pytest.fixture
def rules_of(office):
    def made(**given):
        kinds = given.keys() & {"bond_averages", "quarterly", "daily"}
        return statutory_rates(**given | {kind: office.write(f"{kind}.csv", given[kind]) for kind in kinds})

    return made


def test_the_formula_gives_the_rates_of_1981_to_1995(rules_of):
    # California Department of Insurance Bulletin 95-09. The starter's rules were worked out from it separately.
    averages = "13.71 15.7 13.39 13.22 13.01 10.75 9.4 10.32 10.09 9.52 9.63 8.88 8.13 7.52 8.42"
    table = "".join(f"{year},{each}\n" for year, each in enumerate(averages.split(), 1981))
    rules = rules_of(bond_averages=f"issue_year,bond_average_percent\n{table}")
    known = [row for row in rows_of(ROOT / "conf/interest_rules.csv") if "95-09" in row["note"]]
    assert rules["interest"].tolist() == [float(row["interest"]) for row in known]
    assert rules["deferral_band"].tolist() == BANDS * 15
    assert rules["note"][22] == (
        "Standard Valuation Law for 1986: 3% + 0.65 x (10.75% - 3%) = 8.0375%, to the nearer 0.25%. "
        "From bond_averages.csv"
    )


def test_every_average_takes_the_nearer_quarter_and_a_tie_the_lower(rules_of):
    averages = dict(enumerate([*range(200, 1700, 50), 449, 451, 549, 551], 1950))
    # As a spreadsheet's average has them, with noise in the last digit.
    table = "".join(f"{year},{points / 10_000 + 1e-16!r}\n" for year, points in averages.items())
    rules = rules_of(bond_averages=f"Year,Bond yield (%)\n{table}")
    exact = [
        300 + Fraction(w, 100) * (points - 300) for points in averages.values() for w in (80, 75, 65, 45)
    ]
    nearest = [min(range(0, 1700, 25), key=lambda rate: (abs(rate - each), rate)) for each in exact]
    assert rules["interest"].tolist() == [each / 10_000 for each in nearest]
    ties = [each % 25 == Fraction(25, 2) for each in exact]
    assert rules["note"].str.contains("a tie").tolist() == ties and sum(ties) > 10


def as_workbook(table):
    content = io.BytesIO()
    table.to_excel(content, index=False, startrow=2)
    return content.getvalue()


@pytest.mark.parametrize(
    "table",
    [
        WIDE,
        "Our rates\nQtr;Bucket A;Bucket B;Bucket C;Bucket D\n4Q26;4,00%;4,25%;4,5%;4,75%\nQ3 2026;4,25%;4,5%;4,75%;5%",
        "Year,Quarter,A (%),B (%),C (%),D (%)\n2026,3,.0425,.045,.0475,.05\n2026,Q4,.04,.0425,.045,.0475",
        "From,To,A,B,C,D\n7/1/2026,9/30/2026,4.25,4.5,4.75,5\n1/10/2026,31/12/2026,4,4.25,4.5,4.75",
        "Bucket,2026 Q3,2026 Q4\nA,4.25,4\nB,4.5,4.25\nBucket C,4.75,4.5\nd,5,4.75",
        "quarter,bucket,rate\n"
        + "".join(f"2026-Q{3 + n // 4},{'ABCD'[n % 4]},{r}\n" for n, r in enumerate(RATES)),
        WIDE + "2026Q4,4,4.25,4.5,4.75\n",
        pd.DataFrame({"Bucket": [*"ABCD"], date(2026, 7, 1): RATES[:4], date(2026, 10, 1): RATES[4:]}),
    ],
    ids=["wide", "European", "year apart", "dates", "across", "long", "repeated", "workbook"],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_every_layout_gives_the_same_rules(rules_of, table):
    rules = rules_of(quarterly=table if isinstance(table, str) else as_workbook(table))
    quarters = [(date(2026, 7, 1), date(2026, 9, 30)), (date(2026, 10, 1), YEAR_END)]
    assert rules.drop(columns=["interest", "note"]).to_numpy().tolist() == [
        [*quarter, bucket, "false"] for quarter in quarters for bucket in "ABCD"
    ]
    assert rules["interest"].tolist() == RATES


@pytest.mark.parametrize(
    ("kind", "table", "message"),
    [
        (
            "bond_averages",
            "year,average\n1990,9.5\n1990,9.6",
            "1990 has 9.5% in .*line 2, and 9.6% in .*line 3",
        ),
        (
            "bond_averages",
            "year,average\n1990,0.095\n1991,0.96",
            r"percent \(0.96 on line 3\) and one as a decimal",
        ),
        ("bond_averages", "year,average\n1990,952", "line 2: bond_average is '952', which is not between"),
        ("bond_averages", "year,average\n1990,0.095%", "not between 0.25% and 25%"),
        ("bond_averages", "year,average\n90,9.5", "not a year"),
        ("bond_averages", "year,average\n1990,9.5\n1991,#N/A", "failed lookup, in average on line 3"),
        ("bond_averages", "year,average,fixed_rate\n1990,9.5,7", "both a bond_average and a fixed_rate"),
        ("bond_averages", "year,rate\n1990,9.5", "needs year and bond_average"),
        ("bond_averages", "year,average\n2019,4", "VM-V applies from 2018"),
        ("quarterly", "quarter,A\n2026Q4,4.31", "multiples of 0.25%"),
        ("quarterly", "quarter,A\n2026Q5,4", "not a quarter"),
        ("quarterly", "quarter,A\nQ4,4", "year is empty"),
        ("quarterly", "date,A\n2026-12-31,4", "not a quarter or its first day"),
        ("quarterly", "from,to,A\n2026-01-01,2026-12-31,4", "2026Q1 ends on 2026-03-31"),
        ("quarterly", "quarter,date,A\n2026Q4,2026-07-01,4", "disagree"),
        ("quarterly", "quarter,bucket,rate\n2026Q4,E,4", "not one of A, B, C, D"),
        ("quarterly", "quarter,rate\n2026Q4,4", "either bucket and rate, or A, B, C and D"),
        ("quarterly", "quarter,jumbo,A\n2026Q4,yes,4", "jumbo is 'yes', among quarterly rates"),
        ("quarterly", "quarter,A\n2026Q4,", "has no rates"),
        ("daily", WIDE, "needs date"),
        ("daily", "date,A\n2026-07-01,4\n2026-10-01,4.25", "Give it as quarterly rates"),
        ("daily", "date,A\n2026-07-02,4.315", "multiples of 0.01%"),
        ("daily", "date,A\n01/02/2026,4.31", "whether the day or the month comes first"),
        ("daily", "from,to,A\n2026-07-02,2026-07-06,4.31", "several days"),
    ],
)
def test_a_table_in_doubt_is_refused(rules_of, office, kind, table, message):
    with pytest.raises(ConfigError, match=message):
        rules_of(**{kind: table}, to=office.folder / "rules.csv")
    assert not (office.folder / "rules.csv").exists()


def test_gaps_are_named_and_get_no_rule(rules_of):
    with pytest.warns(UserWarning) as caught:
        rules = rules_of(
            bond_averages="year,average\n2015,4\n2016,\n2017,4\n2019,4",
            quarterly="quarter,A,B,C,D,E\n2019Q2,3,3,,3,3\n2019Q4,3,3,3,3,3",
            daily="date,A,B,C,D\n01/02/2019,3.01,3.02,3.03,3.04",
            vm_v_from=2019,
            day_first=True,
        )
    empty, unused, late, missing = (str(each.message) for each in caught)
    assert "no rate on line 3" in empty and "columns E" in unused and "for 2019 were not used" in late
    assert "no rate for 2016, 2018, 2019Q1, 2019Q3, bucket C of 2019Q2." in missing
    assert len(rules) == 8 + 7 + 4 and rules["premium_date_from"].iloc[-1] == date(2019, 2, 1)


@pytest.mark.filterwarnings("ignore:There is no rate")
def test_each_record_is_valued_at_its_own_rate(rules_of, office):
    rules_of(
        bond_averages="year,bond_average,fixed_rate\n1979,,7.5\n1986,10.75,\n1987,9.4,\n2017,4.5,",
        quarterly=WIDE + "2017Q4,2,2.25,2.5,2.75\n",
        daily="date,A,B,C,D\n2026-11-16,4.56,4.77,4.99,5.18",
        to=office.folder / "rules.csv",
    )
    born = {"A": "1935-01-01", "B": "1942-01-01", "C": "1952-01-01", "D": "1960-01-01"}
    cases = [
        ("1979-06-01", "1999-07-01", {}, 0.075),
        ("1986-12-31", "1987-01-31", {}, 0.0925),
        ("1987-01-01", "1987-02-01", {}, 0.08),
        ("1987-01-01", "1987-02-01", {"premium_date": "1986-12-20"}, 0.08),
        ("1986-03-01", "1991-03-01", {}, 0.0925),
        ("1986-03-01", "1991-03-02", {}, 0.0875),
        ("1986-03-01", "1998-03-01", {"jumbo": "true"}, 0.08),
        ("1986-03-01", "2006-04-01", {}, 0.065),
        ("2017-12-31", "2025-01-01", {}, 0.04),
        ("2018-01-03", "2018-02-01", {"premium_date": "2017-12-28"}, 0.0275),
        ("2017-12-31", "2026-11-01", {"premium_date": "2026-10-01"}, 0.0475),
        *(("2026-09-30", "2026-11-01", {"birth_date": born[b]}, RATES[n]) for n, b in enumerate("ABCD")),
        ("2026-10-01", "2026-11-01", {"birth_date": born["C"]}, 0.045),
        ("2026-11-16", "2026-12-01", {"birth_date": born["C"], "jumbo": "true"}, 0.0499),
        ("2026-11-17", "2026-12-01", {"jumbo": "true"}, None),
        ("1988-01-01", "1988-02-01", {}, None),
        ("2026-06-30", "2026-08-01", {}, None),
    ]
    records = [
        LIFE | {"birth_date": born["D"], "issue_date": issued, "start_date": start} | more
        for issued, start, more, _ in cases
    ]
    office.set_up(records, RULES, top="max_rejects = 3").run("value")

    def by_hand(record, rate):
        dates = {
            name: date.fromisoformat(record[name]) for name in ("issue_date", "start_date", "birth_date")
        }
        return round(oracle.reserve(LIFE | dates | {"form": "life"}, "gar-1994", rate, YEAR_END), 2)

    assert office.reserves() == {
        f"C{number}": by_hand(records[number], rate) for number, (*_, rate) in enumerate(cases) if rate
    }
    assert codes(office.result()) == ["REJECTS"]


def test_a_new_quarter_leaves_earlier_dates_as_they_were_and_a_correction_does_not(rules_of, office):
    to, record = office.folder / "rules.csv", LIFE | {"issue_date": "2026-08-01", "start_date": "2026-09-01"}
    rules_of(quarterly=WIDE.partition("2026Q4")[0], to=to)
    office.set_up([record], RULES, dates="2026-09-30").run("value")
    newest_first = "\n".join(WIDE.split()[place] for place in (0, 2, 1))
    rules_of(quarterly=newest_first, daily="date,A,B,C,D\n2026-10-02,4.01,4.02,4.03,4.04", to=to)
    assert "STALE_RESULT" not in office.run("run").out

    before = to.read_bytes()
    with pytest.raises(ConfigError, match=r"5 lines of it would be changed or lost, from line 4: .*0\.0475"):
        rules_of(quarterly=WIDE.replace("4.75,5", "4.5,5"), to=to)
    assert to.read_bytes() == before
    rules_of(quarterly=WIDE.replace("4.75,5", "4.5,5"), to=to, overwrite=True)
    assert "stale: the interest of main" in office.run("run", status=1).err


def test_projected_sales_take_the_last_rates_and_no_contract_does(rules_of, office):
    to, sale = office.folder / "rules.csv", LIFE | {"birth_date": "1960-01-01", "is_projected_sale": "true"}
    sale |= {"issue_date": "2026-10-01", "start_date": "2026-11-01"}
    rules_of(quarterly=WIDE.partition("2026Q4")[0], projected_sales=True, to=to)
    office.write("sales.csv", [sale])
    rest = RULES + '[basis.flat]\nmortality = "gar-1994"\ninterest = 0.0475\n'
    rest += '[projection]\nexperience = "flat"\nreserves = ["main", "flat"]\n'
    office.set_up([sale], rest + 'new_business = { path = "sales.csv", years = 3 }')
    assert "matches no rule" in office.run("value", status=1).err
    rules_of(quarterly=WIDE, projected_sales=True, to=to)
    office.run("project")
    reserves = office.result("projection").table("reserves_by_business").query("business == 'new'")
    on_rules, flat = (reserves[reserves["basis"] == name]["reserve"].tolist() for name in ("main", "flat"))
    assert on_rules == flat and max(flat) > 400_000


def test_a_users_file_is_not_written_over(rules_of, office):
    for content in ("contract_id,payment\n1,5\n", "One line of notes", b"\0\xff" * 99):
        mine = office.write("mine.csv", content)
        with pytest.raises(ConfigError, match="is there already"):
            rules_of(quarterly=WIDE, to=mine)
    with pytest.raises(ConfigError, match="never written over"):
        rules_of(quarterly=WIDE, to=office.folder / "quarterly.csv", overwrite=True)
    with pytest.raises(ConfigError, match=r"ends in \.csv"):
        rules_of(quarterly=WIDE, to=office.folder / "rules.xlsx")
    with pytest.raises(ConfigError, match="nothing to make rules from"):
        statutory_rates()


def test_sheets_and_notes_are_named_as_the_source_and_made_up_rates_stay_marked(rules_of, tmp_path):
    with pd.ExcelWriter(book := tmp_path / "naic.xlsx") as writer:
        for year in (2025, 2026):
            table = pd.DataFrame({"Quarter": [f"{year}Q4"], "A": 0.04, "Source": "NAIC,\n2 October"})
            table.to_excel(writer, sheet_name=str(year), index=False)
    with pytest.raises(ConfigError, match="more than one sheet"):
        statutory_rates(quarterly=book)
    with pytest.warns(UserWarning, match="no rate for 2026Q1"):
        notes = statutory_rates(quarterly=[f"{book}#2026", f"{book}#2025"])["note"]
    assert notes[0] == "VM-V rate for 2025Q4, bucket A. From naic.xlsx, sheet 2025: NAIC, 2 October"
    assert rules_of(quarterly=f"Made up for a trial\n{WIDE}")["note"].str.endswith("(MADE UP)").all()
