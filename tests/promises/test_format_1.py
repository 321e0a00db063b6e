"""Results as the first release stored them. Every later release must open them; the files are never edited."""

import json
import shutil
from decimal import Decimal

import pytest

import dewitt
from tests.support import DATA, LIFE, LIFE_RESERVE, Office, messages, uncontrolled

RESERVE = Decimal(str(LIFE_RESERVE))


@pytest.fixture
def stored(tmp_path):
    return Office(shutil.copytree(DATA / "format-1", tmp_path / "stored"))


def test_every_table_of_every_job_opens(stored):
    tables = {
        job: {name: stored.result(job).table(name) for name in stored.result(job).tables}
        for job in ("valuation", "rollforward", "projection", "study")
    }
    assert (
        tables["valuation"]["summary"]["reserve"].tolist()
        == tables["valuation"]["reserves"]["reserve"].tolist()
        == [RESERVE]
    )
    assert tables["rollforward"]["movements"].set_index("line").at["closing", "amount"] == RESERVE
    assert tables["projection"]["reserves"]["reserve"][0] == RESERVE
    assert tables["study"]["summary"]["exposure"].sum() == pytest.approx(1)
    assert stored.result("report").manifest["format"] == 1


def test_a_report_is_made_from_them(stored):
    stored.run("report")
    assert "129,225.68" in (stored.output / "report/2026-12-31/report.html").read_text("utf-8")


def test_the_loaded_extract_and_the_stored_inputs_still_give_the_reserve(stored):
    explanation = dewitt.explain(stored.config, "C0")
    assert (explanation.published, explanation.ties) == (RESERVE, True)
    assert explanation.payments["value"].sum() == pytest.approx(LIFE_RESERVE, abs=0.005)
    stored.run("rollforward", "--overwrite")
    assert messages(stored.result("rollforward")) == []


def test_a_newer_format_gets_a_clear_message_and_is_not_replaced(stored):
    path = stored.output / "valuation/2026-12-31/manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    for arguments in (["report"], ["value", "--overwrite"]):
        assert "Upgrade dewitt" in stored.run(*arguments, status=1).err


def test_a_folder_with_no_manifest_is_not_a_result(stored):
    (stored.output / "valuation/2026-12-31/manifest.json").unlink()
    assert str(stored.result().date) == "2026-09-30"


def test_its_quarter_opens_a_year_that_this_release_closes(stored):
    stored.write("inforce/as_of=2027-03-31/extract.csv", [LIFE | {"company": "NY"}])
    config = (
        stored.config.read_text().split("[projection]")[0].replace("2026-12-31]", "2026-12-31, 2027-03-31]")
    )
    config = config.replace("[inforce]", 'entity = "company"\n[inforce]\ndefaults = { company = "IN" }')
    treaty = '[treaty.half]\nkind = "coinsurance"\nshare = 0.5\nfrom = 2027-01-01\n'
    stored.write(
        "dewitt.toml",
        f"{uncontrolled('2027-03-31')}\n" + config + treaty + '[basis.tax]\ntax_of = "main"\n[close]',
    )
    stored.run("run")
    year = stored.result("close").table("year_to_date").set_index(["entity", "line"])["amount"]
    assert (year["IN", "opening"], year["IN", "basis_change"], year["IN", "closing"]) == (RESERVE, 0, 0)
    assert year["NY", "closing"] == stored.result().table()["reserve"][0]
    journal = stored.result("close").table("journal").query("entity == 'IN' and account == 'Reserves'")
    assert journal["debit"].tolist() == [RESERVE]
    earlier = (
        stored.result("close", "2026-12-31").table("year_to_date").set_index(["entity", "line"])["amount"]
    )
    assert earlier["IN", "closing"] == RESERVE
    stored.run("sign", "--date", "2027-03-31", "--by", "Appointed actuary")
    assert "unchecked" in stored.run("verify").out


def test_one_that_is_signed_is_hashed_then(stored):
    stored.write("dewitt.toml", f"{uncontrolled('2026-12-31')}\n{stored.config.read_text()}")
    refusal = stored.run("sign", "--date", "2026-12-31", "--by", "Appointed actuary", status=1).err
    assert "Files of the projection" in refusal and "Files of the valuation" not in refusal
    for job in ("project", "study"):
        stored.run(job, "--overwrite")
    stored.run("sign", "--date", "2026-12-31", "--by", "Appointed actuary")
    (stored.output / "valuation/2026-12-31/exhibit.csv").write_text("edited")
    assert "exhibit.csv has changed" in stored.run("verify", status=1).err
