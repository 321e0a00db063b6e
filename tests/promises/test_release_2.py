"""What version 1.1.0 stored, in `data/release-2.zip`, which is never made again.

Two quarters of every job are signed. The first was signed with a keying error, restated and signed again.
Its config has no control totals, and accepts a suspect column by its bare code.
"""

import json
import zipfile
from decimal import Decimal

import pytest

import dewitt
from dewitt.reporting.gaap_views import bridge
from tests.support import DATA, LIFE_RESERVE, Office, codes, messages, uncontrolled

RESERVE = 2 * Decimal(str(LIFE_RESERVE))
RESTATED, LAST, NEXT = "2026-09-30", "2026-12-31", "2027-03-31"


@pytest.fixture
def stored(tmp_path):
    with zipfile.ZipFile(DATA / "release-2.zip") as archive:
        archive.extractall(tmp_path)
    return Office(tmp_path)


def edit(office, old, new):
    assert old in office.config.read_text()
    office.write("dewitt.toml", office.config.read_text().replace(old, new, 1))


def test_every_version_opens_whole_and_is_as_it_was_signed(stored):
    history = dewitt.history(stored.config).drop_duplicates("path")
    assert set(history["job"]) == {
        "valuation",
        "rollforward",
        "projection",
        "simulation",
        "study",
        "gaap",
        "close",
    }
    for result in map(dewitt.read_result, history["path"]):
        assert [list(result.table(name)) for name in result.manifest["tables"]] == [
            list(columns) for columns in result.manifest["tables"].values()
        ]
    valuations = history.query("job == 'valuation'")
    assert valuations["signed_by"].tolist() == ["Appointed actuary", "Chief actuary", "Appointed actuary"]
    assert set(dewitt.verify(stored.config)["status"]) == {"unchanged"}
    assert stored.result().table("reserves").query("basis == 'main'")["reserve"].sum() == RESERVE
    assert [(each.code, each.kind, str(each.date)) for each in stored.result().findings] == [
        ("UNUSED_COLUMNS", "note", LAST),
        ("SUSPECT_COLUMN", "stop", LAST),
    ]


def test_its_signed_quarter_is_reported_and_explained_and_is_not_stale(stored):
    assert "Signed by Appointed actuary" in stored.run("run").out
    assert "STALE_RESULT" not in codes(stored.result("report"))
    assert dewitt.explain(stored.config, "C1").ties
    gaap = stored.result("gaap")
    [filed] = gaap.table("disclosure").itertuples()
    assert bridge(gaap, stored.result("close")).rows[-1] == [
        "Liabilities on the balance sheet",
        filed.closing + filed.deferred_profit_closing + filed.investment_contracts,
    ]


def test_its_loaded_extract_gives_the_same_reserve(stored):
    edit(stored, 'path = "exports"', 'path = "loaded"\nignore_columns = "Policy Status"')
    [result] = dewitt.value(stored.config, date=LAST, output=stored.folder / "again", engine="local")
    assert result.table().query("basis == 'main'")["reserve"].sum() == RESERVE


def test_the_next_quarter_is_closed_and_signed_after_the_upgrade_steps(stored):
    extract = (stored.folder / f"exports/as_of={LAST}/extract.csv").read_text()
    stored.write(f"exports/as_of={NEXT}/extract.csv", extract)
    edit(stored, f"{LAST}]", f"{LAST}, {NEXT}]")
    assert 'ignore_columns = ["Policy Status"]' in stored.run("run", status=1).err
    edit(stored, "[inforce]", '[inforce]\nignore_columns = ["Policy Status"]')
    edit(stored, 'accept = ["SUSPECT_COLUMN", "WEEKLY_AS_MONTHLY"]', uncontrolled(NEXT))
    stored.run("run")
    lines = stored.result("rollforward").table().query("basis == 'main'").set_index("line")["amount"]
    assert (lines["opening"], lines["basis_change"], lines["late_deaths"]) == (RESERVE, 0, 0)
    stored.run("sign", "--date", NEXT, "--by", "Appointed actuary")
    stale = [each.split(" is stale")[0] for each in messages(stored.result("report")) if " is stale" in each]
    assert stale == [], "the study was signed, so it stands on the extracts that there were"


def test_an_unsigned_result_with_what_is_now_a_stop_is_not_signed(stored):
    for signature in stored.output.glob(f"signatures/{LAST}/*"):
        assert "accepted" not in json.loads(signature.read_text())
        signature.unlink()
    error = stored.run("sign", "--date", LAST, "--by", "Appointed actuary", status=1).err
    assert "SUSPECT_COLUMN" in error and "NO_CONTROL_TOTALS" in error
