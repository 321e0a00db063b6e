"""Results hold no more of a person's data than they need, and what is shared holds no cell of a record."""

import zipfile

import pyarrow.parquet as pq

import dewitt
from tests.support import BASIS, LIFE

DAYS = ["2026-09-30", "2026-12-31"]


def everything_in(folder):
    content = b""
    for path in filter(lambda each: each.is_file(), folder.rglob("*")):
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as workbook:
                content += b"".join(map(workbook.read, workbook.namelist()))
        else:
            content += (
                str(pq.read_table(path).to_pylist()).encode()
                if path.suffix == ".parquet"
                else path.read_bytes()
            )
    return content.decode()


def test_only_the_ids_and_dates_of_the_deaths_are_kept_and_they_still_serve(office):
    office.write(
        "deaths.csv",
        "Name;Policy;National id;Died;Cause of death\nJane Roe;C1;078-05-1120;05.03.2026;Sepsis\n",
    )
    records = [LIFE | {"Policy": name, "Died": ""} for name in ("C0", "C1")]
    settings = (
        'deaths = "deaths.csv"\ndate_format = "%d.%m.%Y"\ncolumns = { contract_id = "Policy", death_date = "Died" }\n'
        'codes = { death_date = { "01.01.1970" = "" } }'
    )
    office.set_up(dict.fromkeys(DAYS, records), dates=", ".join(DAYS), inforce=settings).run("run")
    stored = everything_in(office.output)
    assert not [cell for cell in ("Jane Roe", "078-05-1120", "Sepsis") if cell in stored]
    [copy] = office.output.glob(f"valuation/{DAYS[0]}/inputs/deaths*")
    assert str(pq.read_table(copy)["death_date"][0]) == "2026-03-05"
    assert dewitt.explain(office.config, "C1").benefits[0].status == "ended"
    assert office.result("rollforward").table().query("line == 'late_deaths'")["amount"].tolist() == [0]
    office.write("dewitt.toml", office.config.read_text() + "# a comment")
    office.run("run")


def test_no_cell_of_a_record_reaches_the_report_or_a_workbook(office):
    office.write("rates.csv", "birth_date_to,interest\n1960-01-01,0.05\n")
    records = [
        LIFE,
        LIFE | {"contract_id": "Jane Roe", "payment": "078-05-1120"},
        LIFE | {"birth_date": "1961-02-17"},
        LIFE | {"birth_date": 20345},
        LIFE | {"payment_status": "In hospice"},
    ]
    top = 'max_rejects = 2\naccept = [{ code = "UNKNOWN_STATUS", date = 2026-12-31, count = 1, reason = "Alive" }]'
    office.set_up(records, BASIS.replace("0.05", '{ rules = "rates.csv" }') + "[close]", top=top).run("run")
    shared = everything_in(office.output / "report") + everything_in(office.output / "close")
    cells = ["Jane Roe", "078-05-1120", "1961-02-17", "20345", "In hospice"]
    assert "matches no rule in rates.csv" in shared and not [cell for cell in cells if cell in shared]
    assert "078-05-1120" in office.result().table("rejects")["value"].tolist()


def test_nor_does_a_faulty_cell_that_has_since_come_into_the_file_of_deaths(office):
    office.write("deaths.csv", "contract_id,death_date\nC1,2026-03-05\n")
    office.set_up([LIFE, LIFE], inforce='deaths = "deaths.csv"').run("run")
    office.write("deaths.csv", "contract_id,death_date\nC1,Sepsis\n")
    assert "NOT_COMPARED" in office.run("report").out
    assert "Sepsis" not in everything_in(office.output / "report")
