"""Results as the first release stored them. Every later release must open them; the files are never edited."""

import json
import shutil
from decimal import Decimal

import pytest

import dewitt
from tests.support import DATA, LIFE_RESERVE, Office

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
    assert stored.result("rollforward").warnings == []


def test_a_newer_format_gets_a_clear_message_and_is_not_replaced(stored):
    path = stored.output / "valuation/2026-12-31/manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    for arguments in (["report"], ["value", "--overwrite"]):
        assert "Upgrade dewitt" in stored.run(*arguments, status=1).err


def test_a_folder_with_no_manifest_is_not_a_result(stored):
    (stored.output / "valuation/2026-12-31/manifest.json").unlink()
    assert str(stored.result().date) == "2026-09-30"
