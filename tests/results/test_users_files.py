"""Nothing that a user owns is written over."""

import pandas as pd
import pytest

from tests.support import BASIS, LIFE, LIFE_RESERVE, dewitt, warnings_of


def test_files_added_anywhere_in_a_result_survive(office):
    office.set_up([LIFE]).run("value")
    added = ["memo.txt", "inputs/memo.txt", "reserves/mine.parquet", "reserves/checks/a.csv", ".hidden"]
    for name in added:
        office.write(f"out/valuation/2026-12-31/{name}", name)
    for _ in range(2):
        office.run("value", "--overwrite")
    assert [(office.output / "valuation/2026-12-31" / name).read_text() for name in added] == added
    assert office.reserves() == {"C0": LIFE_RESERVE}
    assert "129,225.68" in office.run("explain", "C0").out


@pytest.mark.parametrize("target", ["book.xlsx", "rates.xlsx", "link.xlsx", "./x/../book.xlsx"])
def test_a_proof_is_not_written_over_an_input(office, target):
    pd.DataFrame([LIFE | {"contract_id": "A"}]).to_excel(office.folder / "book.xlsx", index=False)
    pd.DataFrame({"interest": [0.05]}).to_excel(office.folder / "rates.xlsx", index=False)
    (office.folder / "link.xlsx").symlink_to(office.folder / "book.xlsx")
    before = {path: path.read_bytes() for path in office.folder.glob("*.xlsx")}
    office.set_up(rest=BASIS.replace("0.05", '{ rules = "rates.xlsx" }'), path="book.xlsx")
    assert (
        "never written over"
        in office.run("explain", "A", "--xlsx", f"{office.folder}/{target}", status=2).err
    )
    assert before == {path: path.read_bytes() for path in before}


def test_a_table_is_not_written_over_the_file_that_a_config_names(office):
    table = office.write("own.csv", "age,rate\n" + "".join(f"{age},{age / 120}\n" for age in range(121)))
    office.set_up(rest='[mortality.own]\ntable = "own.csv"\n')
    outcome = dewitt("tables", "show", "own", "--config", office.config, "--to", table)
    assert outcome.status == 2 and "which this command reads" in outcome.err


def test_results_may_lie_beside_the_dated_folders(office):
    office.write("as_of=2026-12-31/a.csv", [LIFE])
    office.set_up(path=".").run("run")
    office.run("explain", "C0", "--xlsx", office.folder / "proof.xlsx")
    office.run("run")
    assert office.reserves() == {"C0": LIFE_RESERVE}
    assert warnings_of(office.result("report")) == []
