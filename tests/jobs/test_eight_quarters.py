"""Two years of a small company, closed from one config that is only ever added to."""

from collections import Counter
from decimal import Decimal

import pandas as pd
import pytest

import dewitt
from tests.support import JOINT, LIFE, LIFE_RESERVE, Office, codes, csv_files, messages, rows_of

pytestmark = pytest.mark.slow

DAYS = [f"{year}-{end}" for year in (2026, 2027) for end in ("03-31", "06-30", "09-30", "12-31")]
LAYOUT, MORTALITY, TREATY, SALE, RESTATED = DAYS[2], DAYS[3], DAYS[4], DAYS[5], DAYS[5]
FIRST_CONFIG = """entity = "company"

[inforce]
payment_after_death = "full"
control_totals = "controls.csv"

[inforce.source.retail]
path = "retail"
columns = { contract_id = "POLICY_NO" }
defaults = { block = "retail", product = "individual" }

[inforce.source.pensions]
path = "pensions"
id_prefix = "P-"
columns = { contract_id = "Certificate", payment = "Pension" }
defaults = { block = "pensions", product = "group" }

[basis.statutory]
mortality = "iar-2012"
interest = 0.04

[basis.tax]
tax_of = "statutory"

[basis.locked]
mortality = "iar-2012"
interest = 0.05

[basis.current]
extends = "locked"
interest = 0.055

[gaap]
locked = "locked"
current = "current"
opening = "none"

[close]
adjustments = "adjustments.csv"
"""
ADDED = {
    LAYOUT: f"""
[[inforce.source.pensions.change]]
from = {LAYOUT}
reason = "The new system"
columns = {{ contract_id = "MEMBER_REF", payment = "GROSS_AMT" }}
codes = {{ sex = {{ 1 = "M", 2 = "F" }} }}
""",
    MORTALITY: "".join(
        f'\n[[basis.{name}.change]]\nfrom = {MORTALITY}\nreason = "Yearly review"\nmortality = "gar-1994"\n'
        for name in ("statutory", "locked")
    ),
    TREATY: f'\n[treaty.atlas]\nkind = "coinsurance"\nshare = 1\nfrom = {TREATY}\nwhere = {{ source = "pensions" }}\n',
}
ACCOUNTS = {
    "Reserves": 1,
    "Reserve adjustments": 1,
    "Deferred profit liability": 1,
    "Reserve credit for reinsurance": -1,
    "Reserves: effect of current rates": -1,
    "Reinsurance recoverable: effect of current rates": 1,
}
"""The balance sheet's, each with the sign that a credit has in its item."""
CERTAIN = {"form": "certain", "issue_date": "2021-05-01", "start_date": "2021-06-01", "certain_months": 120}
SOLD = LIFE | {"issue_date": "2027-05-10", "start_date": "2027-06-10", "premium": 100_000}


def export(office, day, is_corrected=False):
    """Each system's extract and its control totals. The first export of one date overstates a pension."""
    retail = {
        "1": LIFE | {"company": "IN"},
        "2": JOINT | {"company": "NY"} | ({"death_date": "2026-08-20"} if day >= "2026-09-30" else {}),
        "3": CERTAIN | {"company": "IN", "payment": 250, "frequency": 12},
        **({"4": SOLD | {"company": "IN"}} if day >= SALE else {}),
    }
    pensions = {
        "1": JOINT | {"company": "IN", "payment": 7000 if day == RESTATED and not is_corrected else 700},
        "2": LIFE | {"company": "NY"} | ({"death_date": "2027-02-10"} if day >= "2027-09-30" else {}),
    }
    headers = {"contract_id": "Certificate", "payment": "Pension"}
    if day >= LAYOUT:
        headers = {"contract_id": "MEMBER_REF", "payment": "GROSS_AMT"}
        pensions = {name: record | {"sex": 1} for name, record in pensions.items()}
    controls = office.folder / "controls.csv"
    totals = [row for row in rows_of(controls) if row["as_of"] != day] if controls.exists() else []
    for source, records, names in (
        ("retail", retail, {"contract_id": "POLICY_NO"}),
        ("pensions", pensions, headers),
    ):
        rows = pd.DataFrame(records.values()).assign(contract_id=list(records))
        office.write(f"{source}/as_of={day}/export.csv", rows.rename(columns=names).to_csv(index=False))
        totals.append(
            {"as_of": day, "source": source, "records": len(rows), "payment": rows["payment"].sum()}
        )
    pd.DataFrame(totals).to_csv(controls, index=False)


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """The office, and every line that its ledger was given: each signed journal, and each correction."""
    office, config, ledger = Office(tmp_path_factory.mktemp("years")), FIRST_CONFIG, []
    adjustments = "valuation_date,basis,entity,block,amount,reason,prepared_by,approved_by\n"

    def close_and_sign(day, file, restate=None):
        for job in (dewitt.value, dewitt.rollforward, dewitt.gaap, dewitt.close):
            if job is not dewitt.rollforward or day != DAYS[0]:
                job(office.config, date=day, engine="local", restate=restate)
        dewitt.sign(office.config, date=day, by="Appointed actuary")
        ledger.extend(rows_of(office.output / "close" / day / file))

    for place, day in enumerate(DAYS):
        config += ADDED.get(day, "")
        office.write("dewitt.toml", f"valuation_dates = [{', '.join(DAYS[: place + 1])}]\n{config}")
        adjustments += f"{day},statutory,IN,retail,1500,Late data,Preparer,Reviewer\n" * (day == DAYS[3])
        office.write("adjustments.csv", adjustments)
        export(office, day)
        close_and_sign(day, "journal.csv")
        if day == RESTATED:
            export(office, day, is_corrected=True)
            close_and_sign(day, "correction.csv", "A pension was keyed with a zero too many")
    return office, ledger


def test_every_date_is_signed_and_none_is_stale(closed):
    office, _ = closed
    report = dewitt.report(office.config)
    assert report.about.status.startswith("Signed") and not {"STALE_RESULT", "NOT_COMPARED"} & {
        *codes(report)
    }, messages(report)
    history = dewitt.history(office.config).query("job == 'close' and status == 'current'")
    assert sorted({str(day) for day in history.query("signature_stands")["date"]}) == DAYS
    assert set(dewitt.verify(office.config)["status"]) == {"unchanged"}


def test_the_last_config_reproduces_every_date_to_the_byte(closed, tmp_path):
    office, _ = closed
    dewitt.run(office.config, output=tmp_path, engine="local")
    for job in ("valuation", "rollforward", "gaap", "close"):
        signed, again = (
            {
                path: rows
                for path, rows in csv_files(output / job).items()
                if "inputs" not in path.parts and path.name != "correction.csv"
            }
            for output in (office.output, tmp_path)
        )
        assert signed == again and len(signed) > len(DAYS)


def test_the_journals_add_up_to_the_last_balances(closed):
    office, ledger = closed
    posted, held = Counter(), Counter()
    for line in ledger:
        if line["account"] in ACCOUNTS:
            key = (line["basis"], line["entity"], line["block"], line["item"])
            posted[key] += ACCOUNTS[line["account"]] * (Decimal(line["credit"]) - Decimal(line["debit"]))
    close = office.result("close", DAYS[-1])
    for row in (*close.table("balances").to_dict("records"), *close.table("gaap").to_dict("records")):
        for item in row.keys() & {"gross", "adjustments", "ceded", "deferred_profit", "aoci", "ceded_aoci"}:
            held[row["basis"], row["entity"], row["block"], item] = row[item] * (row["basis"] != "current")
    assert {key: amount for key, amount in posted.items() if amount} == {
        key: amount for key, amount in held.items() if amount
    }
    assert {key[3] for key in posted} >= {"gross", "adjustments", "ceded", "aoci", "ceded_aoci"}
    assert sum(Decimal(line["debit"]) - Decimal(line["credit"]) for line in ledger) == 0


def test_each_event_shows_where_it_happened(closed):
    office, _ = closed
    assert office.reserves(MORTALITY, "locked")["1"] == LIFE_RESERVE
    moved = {
        day: office.result("rollforward", day).table().groupby("line")["amount"].sum() for day in DAYS[1:]
    }
    assert [day for day, lines in moved.items() if lines["basis_change"]] == [MORTALITY]
    assert not any(lines[line] for lines in moved.values() for line in ("data_changes", "exits", "entries"))
    sale = office.result("gaap", SALE).table("cohorts").query("issue_year == 2027")
    assert sale["loss"].sum() > 20_000
    ceded = office.result("gaap", DAYS[-1]).table("cohorts").query("block == 'pensions'")
    assert ceded["aoci"].sum() == ceded["ceded_aoci"].sum() > 0
    [overpaid] = office.result("rollforward", "2027-09-30").table("overpayments").itertuples()
    assert (overpaid.contract_id, overpaid.amount) == ("P-2", 5 * 1000)
