"""`dewitt init --from` a folder that has several systems' extracts, and other files."""

import io
import re
import tomllib
from datetime import date

import pandas as pd
import pytest

from dewitt.records.inforce.likely import likely_codes, likely_columns
from tests import oracle
from tests.support import LIFE_RESERVE, YEAR_END, dewitt

Q3, Q4 = "as_of=2026-09-30", "as_of=2026-12-31"
RETAIL = """POLICY_NO,ISS_DT,FIRST_PMT_DT,PMT_AMT,MODE,SEX,DOB,SINGLE_PREM
001,03/17/2020,04/15/2020,1000,MO,1,08/09/1956,150000
002,03/17/2020,04/15/2020,1000,MO,1,08/09/1956,150000
"""
DATES = {"issue_date": date(2020, 3, 17), "start_date": date(2020, 4, 15)}
PENSION = DATES | {"form": "joint", "payment": 500, "frequency": 12, "sex": "F"}
PENSION |= {"birth_date": date(1950, 2, 3), "joint_sex": "M", "joint_birth_date": date(1948, 5, 6)}
PENSION |= {"survivor_fraction": 0.5}
SETTLEMENT = DATES | {"form": "life", "payment": 700, "frequency": 4, "sex": "F"}
SETTLEMENT |= {"birth_date": date(1980, 1, 20), "cola_rate": 0.03}
OF_A_PENSION, OF_A_SETTLEMENT = (
    round(oracle.reserve(each, "gar-1994", 0.05, YEAR_END), 2) for each in (PENSION, SETTLEMENT)
)
BOOK = {"001": LIFE_RESERVE, "002": LIFE_RESERVE, "G1": OF_A_PENSION, "S1": OF_A_SETTLEMENT}


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO()) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=1)
    return content.getvalue()


def pensions(certificate="G1"):
    headers = (
        "Certificate,Purchase Date,Commencement,Monthly Benefit,Gender,Birth Date,CA Sex,CA Birth Date,CA %"
    )
    row = [certificate, *DATES.values(), 500, "F", date(1950, 2, 3), "M", date(1948, 5, 6), 50]
    return pd.DataFrame([row], columns=headers.split(","))


def settlements():
    headers = "CASE_NO,ISSUE_DT,START_DT,BEN_AMT,FREQ,CLAIMANT_SEX,CLAIMANT_DOB,INCR_RATE"
    return pd.DataFrame(
        [["S1", *DATES.values(), 700, "Q", "F", date(1980, 1, 20), 3.0]], columns=headers.split(",")
    )


PENSIONS, SETTLEMENTS = workbook(Lives=pensions()), settlements().to_parquet()


def proposed(office, files):
    """The config's text, and its `[inforce]`."""
    for name, content in files.items():
        office.write(f"in/{name}", content)
    outcome = dewitt("init", office.folder, "--from", office.folder / "in")
    assert outcome.status == 0, outcome.err
    text = office.write("dewitt.toml", office.config.read_text().replace("iar-2012", "gar-1994")).read_text()
    return text, tomllib.loads(text)["inforce"]


def reserves(office):
    office.run("value")
    return office.reserves("2026-12-31", "statutory")


@pytest.mark.parametrize(
    ("names", "paths"),
    [
        (
            ["retail_20261231.csv", "pensions.xlsx", "settlements.parquet"],
            ["in/retail_20261231.csv", "in/pensions.xlsx", "in/settlements.parquet"],
        ),
        (
            [f"retail/{Q4}/a.csv", "pensions/a.xlsx", f"settlements/{Q4}/part-0.parquet"],
            ["in/retail", "in/pensions", "in/settlements"],
        ),
        (
            [f"{Q4}/retail_20261231.csv", f"{Q4}/pensions.xlsx", f"{Q4}/settlements/part-0.parquet"],
            ["in"] * 3,
        ),
    ],
    ids=["files", "a folder each", "by date"],
)
def test_each_system_gets_a_source_and_the_book_is_valued(office, names, paths):
    files = dict(zip(names, (RETAIL, PENSIONS, SETTLEMENTS), strict=True))
    text, inforce = proposed(office, files | {"README.txt": "Sent on the third working day."})
    assert [inforce["source"][name]["path"] for name in ("retail", "pensions", "settlements")] == paths
    assert (
        re.search("(?m)^# CONFIRM that these hold no records.*: README.txt$", text) and "NEEDED" not in text
    )
    assert inforce["source"]["retail"]["columns"]["premium"] == "SINGLE_PREM"
    assert reserves(office) == BOOK
    if paths[0] == "in":
        for name, content in files.items():
            office.write(
                f"in/{name}".replace("2026-12-31", "2027-03-31").replace("20261231", "20270331"), content
            )
        office.write("dewitt.toml", text.replace("[2026-12-31]", "[2027-03-31]"))
        assert "4 read, 4 valued" in office.run("check").out


def test_files_that_are_laid_out_alike_are_one_source_and_strays_are_named(office):
    more = RETAIL.replace("\n00", "\n10").replace("DOB,", "dob,INCR_RATE,").replace("1956,", "1956,0,")
    files = {"east.csv": RETAIL, "west old/a.csv": more, "logo.png": b"\x89PNG\0\0", "notes.md": "# Notes"}
    files |= {"died.csv": "POLICY_NO,death_date\n002,2026-11-30", "sums.csv": "as_of,records\n2026-12-31,4"}
    text, inforce = proposed(office, files)
    assert "source" not in inforce and inforce["columns"]["cola_rate"] == "INCR_RATE"
    assert inforce["ignore_files"] == ["died.csv", "logo.png", "notes.md", "sums.csv"]
    assert (inforce["deaths"], inforce["control_totals"]) == ("in/died.csv", "in/sums.csv")
    assert re.search("# CONFIRM that these are part of the book.*: west old/a.csv", text)
    office.write("dewitt.toml", re.sub(r"valuation_dates.*", "valuation_dates = [2026-12-31]", text))
    assert {key: each for key, each in reserves(office).items() if each} == dict.fromkeys(
        ["001", "101", "102"], LIFE_RESERVE
    )
    office.write("dewitt.toml", re.sub("# CONFIRM(?! that)", "#", office.config.read_text()))
    assert "2 guesses marked CONFIRM" in office.run("check").out


def test_ids_that_collide_get_a_prefix_and_a_file_of_deaths_is_then_not_guessed_at(office):
    files = {f"{Q4}/a.csv": RETAIL, f"{Q4}/pensions.xlsx": workbook(Lives=pensions("001"))}
    text, inforce = proposed(office, files | {"deaths.csv": "contract_id,death_date\n001,2026-11-30"})
    assert re.search('id_prefix = "pensions-" +# CONFIRM: a has 1 id of this source too, such as 001', text)
    assert "deaths" not in inforce and re.search("# CONFIRM that these files of deaths.*: deaths.csv", text)
    assert reserves(office) == {"001": LIFE_RESERVE, "002": LIFE_RESERVE, "pensions-001": OF_A_PENSION}


def test_the_same_contracts_in_two_layouts_are_never_counted_twice(office):
    text, _ = proposed(
        office, {f"{Q4}/a.csv": RETAIL, f"{Q4}/b.csv": RETAIL.replace("POLICY_NO", "Contract")}
    )
    assert "id_prefix" not in text and "with the same dates of birth" in text
    office.run("value", status=1)


def test_a_new_layout_takes_over_but_a_late_extract_stops_the_run(office):
    files = {f"{Q3}/retail.csv": RETAIL, f"{Q4}/retail.csv": RETAIL.replace("POLICY_NO", "Contract")}
    text, inforce = proposed(office, files | {f"{Q3}/pensions.xlsx": PENSIONS})
    assert (inforce["source"]["retail"]["to"], inforce["source"]["retail_2"]["from"]) == (
        date(2026, 9, 30),
        YEAR_END,
    )
    assert "# to = 2026-09-30   # NEEDED: this line, or its extract for 2026-12-31" in text
    assert "In the source pensions" in office.run("value", status=1).err
    office.write(f"in/{Q4}/pensions.xlsx", PENSIONS)
    assert reserves(office) == {"001": LIFE_RESERVE, "002": LIFE_RESERVE, "G1": OF_A_PENSION}


def test_unlike_sheets_are_sources_and_a_file_that_may_hold_records_stops_the_run(office):
    book = workbook(
        Pensions=pensions(), Settlements=settlements(), Notes=pd.DataFrame({"Sent by": ["Admin"]})
    )
    foreign = "Vertrag;Beginn;Rente;Geschlecht;Geboren\n7;15.04.2020;100;M;09.08.1956\n"
    text, inforce = proposed(
        office, {"book 20261231.xlsx": book, "renten.csv": foreign, "cut.parquet": b"PAR1"}
    )
    assert list(inforce["source"]) == ["pensions", "settlements", "cut", "renten"]
    assert text.count("NEEDED: its columns") == 2 and "In the source cut" in office.run("value", status=1).err
    office.write("dewitt.toml", re.sub(r"\[inforce.source.(cut|renten)\]\npath.*", "", text))
    assert reserves(office) == {"G1": OF_A_PENSION, "S1": OF_A_SETTLEMENT}


def test_an_extract_is_not_taken_for_a_file_of_deaths(office):
    strange = "contract_id,Begins,Due,sex,birth_date,death_date\n8,2020-04-15,5,M,1956-08-09,\n"
    text, inforce = proposed(office, {"a.csv": RETAIL, "b.csv": strange})
    assert (
        list(inforce["source"]) == ["a", "b"]
        and "deaths" not in inforce
        and '# payment = ""   # NEEDED' in text
    )


def test_a_sheet_of_deaths_a_hidden_file_and_a_repeated_id_are_named(office):
    lives = pd.concat([pensions(), pensions()])
    died = lives[["Certificate", "Gender", "Birth Date", "CA Sex"]].assign(DOD=YEAR_END)
    text, inforce = proposed(office, {"a.xlsx": workbook(Lives=lives, Died=died), "_old/a.csv": RETAIL})
    assert inforce["sheet"] == ["Lives"] and "these must hold none: Died" in text
    assert "ignore_files" not in inforce and re.search("# CONFIRM that .*may hold records.*: _old", text)
    assert "NEEDED: the id G1 is on several rows" in text


HEADERS = {
    "contract_id": "Certificate|CASE_NO|Cert #|PLCY_NBR",
    "start_date": "Annuity Starting Date|BCD|1ST_PYMT_DT",
    "payment": "MO_BEN_AMT|Curr Pymt",
    "joint_birth_date": "CA Birth Date|CONT_ANN_DOB|Contingent Annuitant's DOB|DOB (CA)|JA_BRTH_DT",
    "joint_sex": "CA Sex|SURV_GNDR",
    "joint_death_date": "CA DOD|CONT_DTH_DT",
    "survivor_fraction": "CA Pct|CONT_PCT|J&S %|Continuance",
    "early_reduction": "ERF|Early Retirement Factor|EARLY_RET_RED_PCT",
    "cola_rate": "INCR_RATE|Incr %|INC_PCT|ESCAL_RT",
    "cola_month": "INCR_MTH",
    "premium": "SINGLE_PREM|Purchase Price|PREM_AMT",
    "premium_date": "Premium Determination Date|PREM_DT",
    "surrender_value": "Cash Value|SURR_VAL",
    None: "CA|INC|CONT_RATE|CO_SHARE|ANN_AMT|CA Tax|Beneficiary DOB|Case Name|Premium Tax|Certain Period",
}


@pytest.mark.parametrize("name", HEADERS)
def test_usual_abbreviations_are_known_and_doubtful_ones_are_not_guessed(name):
    for header in HEADERS[name].split("|"):
        assert likely_columns([header]) == ({name: [header]} if name else {})


def test_a_header_is_weighed_with_its_neighbours_and_its_cells():
    assert likely_columns(["CASE_NO", "Certificate"]) == {"contract_id": ["Certificate", "CASE_NO"]}
    assert likely_columns(["Beneficiary DOB", "Surv %"])["joint_birth_date"] == ["Beneficiary DOB"]
    assert likely_codes("early_reduction", "ERF", ["3", "6"]).meanings == {"3": "3%", "6": "6%"}
    for factors in (["0.85", "1"], ["70", "85"]):
        assert likely_codes("early_reduction", "ERF", factors)[:2] == ({}, factors)
